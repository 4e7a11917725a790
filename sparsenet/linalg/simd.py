"""A block's row as one value inside kernels, because Numba does not vectorise a loop as short as LANES.

Rows add, subtract and multiply lane by lane, in the precision of their block. `simd_llvm` keeps a row in a vector
register and prefetches, for the gain that the benchmark `simd` measures. `simd_plain` gives the same numbers, and
stands in under SPARSENET_PLAIN_KERNELS or where Numba's internals have moved.
"""

import logging
from typing import TYPE_CHECKING

from sparsenet.linalg.jit import PLAIN_KERNELS

__all__ = ["get", "narrow", "plus_product", "put", "spread", "times", "wide"]

if TYPE_CHECKING or PLAIN_KERNELS:
    from sparsenet.linalg.simd_plain import get, narrow, plus_product, put, spread, times, wide
else:
    try:
        from sparsenet.linalg.simd_llvm import get, narrow, plus_product, put, spread, times, wide
    except (ImportError, AttributeError) as error:
        logging.getLogger(__name__).warning(
            "This Numba cannot build the vector kernels (%s), so slower ones run.", error
        )
        from sparsenet.linalg.simd_plain import get, narrow, plus_product, put, spread, times, wide
