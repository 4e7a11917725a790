"""Compiled kernels on disk, in a folder for each version of the source and each kind of machine.

Numba's own cache does not do here. It misses a change in another file than the kernel's, it stops the run when a
file is damaged or cannot be written, and two processes that add to its index at once can swap their entries. This
one has no index: each kernel and signature has one file, named for them and written atomically with a checksum.
"""

import hashlib
import logging
import os
import pickle
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from sparsenet.errors import InputError
from sparsenet.support.files import atomic_write

log = logging.getLogger(__name__)

_NAME_LENGTH = 16  # hexadecimal digits
_CHECKSUM_BYTES = 32
_VERSIONS_KEPT = 8  # several environments may share one cache; each version takes about 20 MB
_LONGEST_WAIT = 60.0  # seconds, for another process's kernel; the slowest takes a tenth of that
_TALLY = "interpreted"  # a file that grows by one byte for each tick, so that any number of processes can add to it
_TICK = 0.1  # seconds

_interpreted_here = 0.0  # seconds, in this process


class KernelCache:
    """What a Numba dispatcher asks of its cache. No failure in it stops a run: the kernel is compiled instead."""

    cache_path = None  # the dispatcher's `stats` reads it

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._source = _source_key()  # on import, since an upgrade may replace the files while this process runs

    def holds(self, signature: Any) -> bool:
        return any(os.path.lexists(root / self._file(signature)) for root in _roots())

    @contextmanager
    def claim(self, signature: Any, *, wait: bool = True) -> Iterator[bool]:
        """Keep other processes from compiling the same kernel meanwhile. The value says whether that has worked."""
        from filelock import FileLock

        with ExitStack() as stack:
            is_ours = False
            with suppress(OSError, NotImplementedError):  # a timeout, or a file system without locks
                path = _writable(self._file(signature).with_suffix(".lock"))
                stack.enter_context(FileLock(path, timeout=_LONGEST_WAIT if wait else 0))
                is_ours = True
            yield is_ours

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        for root in _roots():
            with suppress(Exception):
                stored = (root / self._file(signature)).read_bytes()
                checksum = stored[:_CHECKSUM_BYTES]
                code = stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return CompileResult._rebuild(context, *pickle.loads(code))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:  # it holds addresses that are this process's alone
            return
        code = dumps(compiled._reduce())
        for root in _roots():
            with suppress(OSError, InputError):
                with atomic_write(_with_folder(root, self._file(signature))) as stream:
                    stream.write(hashlib.sha256(code).digest() + code)
                return
        _announce_unsaved()

    def _file(self, signature: Any) -> Path:
        return Path(self._source, _machine_key(), f"{self._name}-{_key(signature)}.nbc")


def folder() -> Path:
    """Where this machine's kernels are saved."""
    return _writable(Path(_source_key(), _machine_key(), _TALLY)).parent


def interpreted_seconds() -> float:
    """For how long kernels have been interpreted, in this run and in earlier ones."""
    return _interpreted_earlier() + _interpreted_here


def count_interpreted(seconds: float) -> None:
    global _interpreted_here
    before = interpreted_seconds()
    _interpreted_here += seconds
    ticks = int(interpreted_seconds() / _TICK) - int(before / _TICK)
    if ticks:
        with suppress(OSError), (folder() / _TALLY).open("ab") as tally:
            tally.write(bytes(ticks))


@cache
def _interpreted_earlier() -> float:
    try:
        return (folder() / _TALLY).stat().st_size * _TICK
    except OSError:
        return 0.0


def require_compiler() -> None:
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        raise InputError("NUMBA_DISABLE_JIT is set, and sparsenet decides by itself what to compile. Unset it.")


def announce_if_empty() -> None:
    """Say that kernels will be compiled, on behalf of worker processes, whose notices nobody sees."""
    if not any(any((root / _source_key()).glob("*/*.nbc")) for root in _roots()):
        _announce_compiling()


def _roots() -> Iterator[Path]:
    """The folder that the user chose or the user's cache, and then a temporary folder that nobody else can write to."""
    import platformdirs

    chosen = os.environ.get("NUMBA_CACHE_DIR")
    yield Path(chosen) / "sparsenet-kernels" if chosen else platformdirs.user_cache_path("sparsenet-kernels")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            private = Path(tempfile.gettempdir()) / f"sparsenet-kernels-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield private


def _writable(file: Path) -> Path:
    """A file's place under the first root that can be written to."""
    for root in _roots():
        with suppress(OSError):
            if os.access((path := _with_folder(root, file)).parent, os.W_OK):
                return path
    raise PermissionError


def _with_folder(root: Path, file: Path) -> Path:
    path = root / file
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_old_versions(root)
    return path


@cache
def _source_key() -> str:
    """A kernel takes in the code and the constants of other files, so every file of the package counts."""
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        with suppress(OSError):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:_NAME_LENGTH]


@cache
def _machine_key() -> str:
    """The processor's name and features, and the versions of all that turns the source into code."""
    from numba.core.registry import cpu_target

    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = [sys.modules[name].__version__ for name in ("numba", "llvmlite", "numpy")]
    return _key((processor, sys.implementation.cache_tag, versions))


def _key(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:_NAME_LENGTH]


def _remove_old_versions(root: Path) -> None:
    versions = [path for path in root.iterdir() if re.fullmatch(f"[0-9a-f]{{{_NAME_LENGTH}}}", path.name)]
    for version in sorted(versions, key=lambda path: path.stat().st_mtime)[:-_VERSIONS_KEPT]:
        shutil.rmtree(version, ignore_errors=True)


@cache
def _announce_compiling() -> None:
    log.info("Compiling kernels for this processor, which can take half a minute. Later runs reuse them.")


@cache
def _announce_unsaved() -> None:
    log.warning(
        "The compiled kernels cannot be saved in %s, so the next run compiles them again. "
        "Free some space, or name another folder in NUMBA_CACHE_DIR.",
        next(_roots()),
    )
