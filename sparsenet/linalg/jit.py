"""The decorator that compiles a kernel and caches it on disk."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

import numba

from sparsenet.linalg.kernel_cache import KernelCache, require_compiler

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
    require_compiler()
    compile_lazily: Any = numba.njit(nogil=True, error_model="numpy", **options)
    dispatcher = compile_lazily(function)
    if not PLAIN_KERNELS:
        dispatcher._cache = KernelCache(function)
    return dispatcher
