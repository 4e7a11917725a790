"""Compiling kernels before they are called, in other processes, since Numba compiles one at a time in each.

`signatures.jsonl` lists the kernels of each *stage* of a selection with their arguments' types, in the order of their
first calls. A run compiles from the front of that list as it goes, and its helpers work from the back until they meet.
The list only saves time: a kernel that it lacks is compiled when it is called. `make signatures` rewrites it.
"""

import atexit
import importlib
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sparsenet.support.resources import fits_in_memory

LISTING = Path(__file__).with_name("signatures.jsonl")
PROCESS_BYTES = 400e6  # that a process takes while it compiles
_MOST_HELPERS = 3  # with more, a stage's longest kernel sets the time

_expected: dict[str, int] = {}  # the stages that have begun, and the helpers that each may have


class Entry(NamedTuple):
    """One kernel with one signature."""

    stage: str
    kernel: str  # module:name
    arguments: list[Any]  # see `described`

    @property
    def dispatcher(self) -> Any:
        module, name = self.kernel.split(":")
        return getattr(importlib.import_module(module), name)

    @property
    def signature(self) -> tuple[Any, ...]:
        return tuple(map(_numba_type, self.arguments))

    def is_stored(self) -> bool:
        return self.dispatcher._cache.holds(self.signature)

    def compile(self, *, wait: bool) -> float:
        """Return the seconds that it took. Without `wait`, a kernel that another process is compiling is left to it."""
        began = time.perf_counter()
        with self.dispatcher._cache.claim(self.signature, wait=wait) as is_ours:
            if is_ours or wait:
                self.dispatcher.compile(self.signature)
        return time.perf_counter() - began


def entries() -> list[Entry]:
    return [Entry(*json.loads(line)) for line in LISTING.read_text().splitlines()]


def expect(stage: str, jobs: int) -> None:
    """Note that a stage begins. Nothing is started unless a kernel then has to be compiled."""
    _expected.setdefault(stage, min(jobs - 1, _MOST_HELPERS))


def start_helpers() -> None:
    """Put the spare cores to the stages that have begun. A helper that fails costs only its help."""
    stages = [stage for stage, helpers in _expected.items() if helpers]
    helpers = max(_expected.values(), default=0)
    _expected.update(dict.fromkeys(stages, 0))
    if not stages or not fits_in_memory((helpers + 1) * PROCESS_BYTES):
        return
    line = [sys.executable, "-P", "-m", __name__, *stages]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OMP_NUM_THREADS": "1"}
    nowhere = subprocess.DEVNULL
    for _ in range(helpers):
        with suppress(OSError):
            atexit.register(
                _stop, subprocess.Popen(line, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            )


def described(kind: Any) -> Any:
    """A Numba type as JSON: "int64", "float64 2C" for an array, a list for a tuple, {class: list} for a named one."""
    from numba import types

    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim}{kind.layout}" + ("" if kind.mutable else " readonly")
    if hasattr(kind, "types"):
        members = list(map(described, kind.types))
        named = getattr(kind, "instance_class", None)
        return {f"{named.__module__}:{named.__name__}": members} if named else members
    return "generator" if isinstance(kind, types.NumPyRandomGeneratorType) else str(kind)


def _numba_type(description: Any) -> Any:
    """The inverse of `described`."""
    from numba import from_dtype, typeof, types

    if isinstance(description, list):
        return types.BaseTuple.from_types(list(map(_numba_type, description)))
    if isinstance(description, dict):
        ((named, members),) = description.items()
        module, name = named.split(":")
        return types.BaseTuple.from_types(
            list(map(_numba_type, members)), getattr(importlib.import_module(module), name)
        )
    if description == "generator":
        return typeof(np.random.default_rng())
    dtype, *array = description.split()
    if not array:
        return from_dtype(np.dtype(dtype))
    axes, layout = array[0]
    return types.Array(from_dtype(np.dtype(dtype)), int(axes), layout, readonly="readonly" in array)


def _stop(helper: "subprocess.Popen[bytes]") -> None:
    helper.terminate()
    helper.wait()


def _help(stages: list[str]) -> None:
    run = os.getppid()
    for entry in reversed(entries()):
        if entry.stage in stages and os.getppid() == run and not entry.is_stored():
            entry.compile(wait=False)


if __name__ == "__main__":
    _help(sys.argv[1:])
