"""The decorator that compiles a kernel and caches it on disk."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use. The kernel releases the GIL, so threads run it in parallel."""
    compile_cached: Any = numba.njit(cache=True, nogil=True, error_model="numpy")
    try:
        return compile_cached(function)
    except RuntimeError:  # Numba can write neither beside the package nor in the user's cache
        numba.config.CACHE_DIR = _private_folder()  # type: ignore[attr-defined]
        return compile_cached(function)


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
