"""A block's row as one value inside kernels, because Numba does not vectorise a loop as short as LANES.

Rows add, subtract and multiply lane by lane, in the precision of their block. `simd_plain` defines the operations, and
an interpreted kernel runs them as they stand there. `simd_llvm` compiles them to vector registers and prefetches, for
the gain that the benchmark `simd` measures. All forms give the same numbers, to the last bit.
"""

import logging

from sparsenet.linalg import simd_plain
from sparsenet.linalg.jit import PLAIN_KERNELS
from sparsenet.linalg.simd_plain import get, narrow, plus_product, put, spread, times, wide

__all__ = ["get", "narrow", "plus_product", "put", "spread", "times", "wide"]

if PLAIN_KERNELS:
    simd_plain.make_compilable()
else:
    try:
        from sparsenet.linalg import simd_llvm
    except (ImportError, AttributeError) as error:
        logging.getLogger(__name__).warning(
            "This Numba cannot build the vector kernels (%s), so slower ones run.", error
        )
        simd_plain.make_compilable()
    else:
        simd_llvm.make_compilable()
