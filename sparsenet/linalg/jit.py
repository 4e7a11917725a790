"""The decorator that compiles a kernel and caches it on disk."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

# Set to do without whatever leans on Numba's internals, should a release of Numba change them.
PLAIN_KERNELS = bool(os.environ.get("SPARSENET_PLAIN_KERNELS"))

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use. The kernel releases the GIL, so threads run it in parallel."""
    return _compiled(function)


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array. It counts no references, which in a short step cost more than the step."""
    return _compiled(function) if PLAIN_KERNELS else _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    # The cache cannot tell plain kernels from the others, so they stay out of it.
    compile_lazily: Any = numba.njit(cache=not PLAIN_KERNELS, nogil=True, error_model="numpy", **options)
    try:
        return compile_lazily(function)
    except RuntimeError:  # Numba can write neither beside the package nor in the user's cache
        numba.config.CACHE_DIR = _private_folder()  # type: ignore[attr-defined]
        return compile_lazily(function)


def _private_folder() -> str:
    """A temporary folder that lasts between runs, unless someone else could plant code in it."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"sparsenet-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return str(folder)
    fresh = tempfile.mkdtemp(prefix="sparsenet-kernels-")
    atexit.register(shutil.rmtree, fresh, ignore_errors=True)
    return fresh
