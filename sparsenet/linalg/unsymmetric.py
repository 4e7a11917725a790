"""Solving with D − pW where W is not symmetric: by SuperLU where its factor is cheap, and else by GMRES."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, gcrotmk, splu

from sparsenet.linalg.choice import factor_is_cheap
from sparsenet.linalg.laplacians import MINUS, GroundedLaplacians
from sparsenet.linalg.solver import ill_conditioned
from sparsenet.support.arrays import Sparse, Values, diagonal_matrix

_TOLERANCE = 1e-11  # of the residual; a small spectral gap makes the error that much larger
_ROUNDING = 1e-14  # no residual can be brought below this share of the solution
_MOST_RESTARTS = 500
_SMALL = 2_000  # nodes; even a dense factor of so few takes under a second


class UnsymmetricSolver:
    def __init__(self, laplacians: GroundedLaplacians, *, must_factor: bool = False) -> None:
        self.must_factor = must_factor
        self._laplacians = laplacians
        self.transition = laplacians.transition()
        self._factors: dict[float, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_factors": {}}  # SuperLU's cannot be pickled

    def solve(self, sign: int, vectors: Values) -> Values:
        """With D ∓ W, for vectors given as rows."""
        return self.resolvent(1.0 if sign == MINUS else -1.0, (vectors / self._laplacians.strength).T).T

    def resolvent(self, shift: float, block: Values, *, transposed: bool = False) -> Values:
        """(I − shift · A)⁻¹, or its transpose, times each column of a block. The residual is checked."""
        matrix = self._shifted(shift)
        operator = matrix.T if transposed else matrix
        if self.uses_factors:
            if shift not in self._factors:
                self._factors[shift] = _factor(matrix)
            solution = self._factors[shift].solve(block, "T" if transposed else "N")
        else:
            solution = np.column_stack([_iterate(operator, column) for column in block.T])
        residual, size, scale = (np.linalg.norm(x, axis=0) for x in (operator @ solution - block, block, solution))
        if not np.all(residual <= 100 * (_TOLERANCE * size + _ROUNDING * scale)):
            raise ill_conditioned("A solve on the directed network did not converge.")
        return solution

    @cached_property
    def uses_factors(self) -> bool:
        links = self._laplacians.links
        if self.must_factor or links.shape[0] <= _SMALL:
            return True
        return factor_is_cheap(GroundedLaplacians(sp.csr_array(links + links.T), np.ones(links.shape[0])))

    def _shifted(self, shift: float) -> Sparse:
        return diagonal_matrix(np.ones(self.transition.shape[0])) - shift * self.transition


def _factor(matrix: Sparse) -> SuperLU:
    options = {"SymmetricMode": True}  # the diagonal dominates, so no pivoting is needed
    try:
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except RuntimeError as error:
        raise ill_conditioned(f"SuperLU cannot factor the directed network: {str(error).strip()}.") from None


def _iterate(operator: Any, vector: Values) -> Values:
    """GMRES in the form that keeps its best directions over restarts, which a slow mode needs."""
    if not vector.any():
        return vector
    return gcrotmk(operator, vector, rtol=_TOLERANCE, maxiter=_MOST_RESTARTS)[0]
