"""A Chebyshev series in a sparse matrix, times sixteen vectors in single precision."""

from collections.abc import Callable

from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.simd import get, plus_product, put, times
from sparsenet.support.arrays import CsrArrays, Sparse, Values, csr_arrays


def compiled_polynomial(doubled: Sparse, coefficients: list[float]) -> Callable[[Values], Values]:
    """The function that multiplies an (n, 16) array by Σⱼ cⱼ Tⱼ(A). `doubled` is 2A."""
    matrix = csr_arrays(doubled)

    def multiply(start: Values) -> Values:
        current, other, total = (lanes.single_zeros(*start.shape) for _ in range(3))
        current.reshape(start.shape)[:] = start
        total += coefficients[0] * current
        _next_term(matrix, current, other, coefficients[1] / 2, total)
        other /= 2  # T₁ is A, and not 2A
        for coefficient in coefficients[2:]:
            current, other = other, current
            _next_term(matrix, current, other, coefficient, total)
        return total.reshape(start.shape)

    return multiply


@kernel
def _next_term(doubled: CsrArrays, current: Values, other: Values, coefficient: float, total: Values) -> None:
    """Overwrite the term before the current one with the term after it, and add that to the total."""
    for node in range(len(current)):
        following = plus_product(times(get(other, node), -1.0), doubled, node, current, 1)
        put(other, node, following)
        put(total, node, get(total, node) + times(following, coefficient))
