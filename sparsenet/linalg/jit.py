"""The decorators that make kernels, and the decision whether to compile one or to interpret it.

Compiling a selection's kernels takes ten seconds or more, and a small network needs them for a fraction of a second.
So a kernel that is not in the cache runs as plain Python at first, with the same numbers. Compiling begins when a large
array turns up, or once interpreting has cost as much as compiling would: the rule of ski rental (Karlin et al., 1988).
"""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from sparsenet.linalg import ahead, kernel_cache
from sparsenet.linalg.kernel_cache import KernelCache, require_compiler
from sparsenet.support.stopwatch import is_timing

# Set to do without whatever leans on Numba's internals, should a release of Numba change them.
PLAIN_KERNELS = bool(os.environ.get("SPARSENET_PLAIN_KERNELS"))

_LONGEST_INTERPRETED = 40_000  # entries along an array; one pass over so many takes about a tenth of a second
_WORTH_COMPILING = 8.0  # seconds of interpreting, in all runs together: about what a small selection's kernels cost

Function = TypeVar("Function", bound=Callable[..., Any])

_may_interpret = not os.environ.get("SPARSENET_ALWAYS_COMPILE")


def kernel(function: Function) -> Function:
    """A function whose work is about in proportion to its arrays. Compiled, it releases the GIL for other threads."""
    return _dispatcher(function, is_short=True)


def long_kernel(function: Function) -> Function:
    """A kernel that may run for long on small arrays, and so is never interpreted."""
    return _dispatcher(function, is_short=False)


def subroutine(function: Function) -> Function:
    """A function that is compiled into the kernels that call it. Called from Python, it is plain Python."""
    return register_jitable(error_model="numpy")(function)


def bare_subroutine(function: Function) -> Function:
    """A subroutine that makes no array. It counts no references, which in a short step cost more than the step."""
    if PLAIN_KERNELS:
        return subroutine(function)
    return register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function)


def _dispatcher(function: Function, *, is_short: bool) -> Function:
    require_compiler()
    compile_lazily: Any = numba.njit
    dispatcher = compile_lazily(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    if not PLAIN_KERNELS:
        dispatcher._cache = KernelCache(function)
        # Numba calls this where it has no code for the arguments' types, and then calls whatever is returned.
        dispatcher._compile_for_args = partial(_code_for, dispatcher, is_short)
    return dispatcher


def _code_for(dispatcher: Any, is_short: bool, *arguments: Any) -> Callable[..., Any]:
    from numba.core.compiler_lock import global_compiler_lock

    global _may_interpret
    began = time.perf_counter()
    signature = tuple(map(dispatcher.typeof_pyval, arguments))
    if _longest(arguments) > _LONGEST_INTERPRETED:
        _may_interpret = False
    if dispatcher._cache.holds(signature):
        return dispatcher.compile(signature)
    if is_short and _may_interpret and not is_timing():
        if kernel_cache.interpreted_seconds() < _WORTH_COMPILING:
            return partial(_interpret, dispatcher.py_func, began)
        _may_interpret = False
    if not _may_interpret:
        ahead.start_helpers()
    # In this order, a process that holds a claim waits for nothing, so no two can wait for each other.
    with global_compiler_lock, dispatcher._cache.claim(signature):
        return dispatcher.compile(signature)


def _interpret(function: Callable[..., Any], began: float, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):  # as in compiled code
        result = function(*map(_as_numpy, arguments))
    kernel_cache.count_interpreted(time.perf_counter() - began)
    return _as_python(result)


def _longest(argument: object) -> int:
    if isinstance(argument, tuple):
        return max(map(_longest, argument), default=0)
    return max(argument.shape, default=0) if isinstance(argument, np.ndarray) else 0


def _as_numpy(argument: Any) -> Any:
    """Python's own floats raise an error on an overflow or a division by zero."""
    if type(argument) is tuple:
        return tuple(map(_as_numpy, argument))
    return np.float64(argument) if isinstance(argument, float) else argument


def _as_python(result: Any) -> Any:
    """Compiled code returns Python's own numbers."""
    if type(result) is tuple:
        return tuple(map(_as_python, result))
    return result.item() if isinstance(result, np.generic) else result
