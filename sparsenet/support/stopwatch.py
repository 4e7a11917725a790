"""Timing work without the imports and the compiling that happen to fall into it."""

import builtins
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


class _Overhead:
    """The time during which any thread has been importing or compiling."""

    def __init__(self) -> None:
        self.listener: Callable[[bool], None] = lambda is_overhead: None
        self.is_watched = False
        self._lock = threading.RLock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, event: object = None) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()
                self.listener(True)

    def on_end(self, event: object = None) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since
                self.listener(False)

    def working_clock(self) -> float:
        """Seconds on a clock that stands still during the overhead."""
        with self._lock:
            return (self._since if self._depth > 0 else time.perf_counter()) - self._total


_overhead = _Overhead()
_hooking = threading.RLock()
working_clock = _overhead.working_clock


def is_timing() -> bool:
    """Whether times are being taken, which would mean little if a kernel were interpreted."""
    return _overhead.is_watched


@contextmanager
def discounting_overhead(listener: Callable[[bool], None] = lambda is_overhead: None) -> Iterator[None]:
    """Within the block, imports and Numba's compiler stop the working clock. `listener` hears of each stop and start.

    Such blocks take turns, since the hooks are the whole process's, and times taken side by side would not be fair.
    """
    from numba.core import event

    class CompilerListener(event.Listener):
        on_start = staticmethod(_overhead.on_start)
        on_end = staticmethod(_overhead.on_end)

    def noted_import(name: str, *arguments: Any, **keywords: Any) -> Any:
        if name in sys.modules:
            return plain_import(name, *arguments, **keywords)
        _overhead.on_start()
        try:
            return plain_import(name, *arguments, **keywords)
        finally:
            _overhead.on_end()

    with _hooking, ExitStack() as stack:
        plain_import = builtins.__import__
        stack.callback(setattr, builtins, "__import__", plain_import)
        stack.callback(setattr, _overhead, "listener", _overhead.listener)
        stack.callback(setattr, _overhead, "is_watched", _overhead.is_watched)
        stack.enter_context(event.install_listener("numba:compiler_lock", CompilerListener()))
        builtins.__import__ = noted_import
        _overhead.listener = listener
        _overhead.is_watched = True
        yield


class Stopwatch:
    """It adds up the working time of the blocks in which it is `running`."""

    def __init__(self) -> None:
        self._counted = 0.0
        self._began: float | None = None

    @property
    def seconds(self) -> float:
        return self._counted + (0.0 if self._began is None else working_clock() - self._began)

    def add(self, seconds: float) -> None:
        self._counted += seconds

    @contextmanager
    def running(self) -> Iterator[None]:
        self._began = working_clock()
        try:
            yield
        finally:
            self._counted = self.seconds
            self._began = None

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = self.seconds
        yield
        self.add(before - self.seconds)
