"""The joint covariance of regular and stubborn nodes, when the stubborn opinions are random too.

With P = (D − W)⁻¹ W_RS and opinions of variance s², it is   [ C + s² P Pᵀ   s² P ]
                                                             [ s² Pᵀ         s² I ].
"""

from functools import cached_property

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.linalg import lanes
from sparsenet.linalg.laplacians import MINUS, Solver
from sparsenet.support.arrays import Array, Sparse
from sparsenet.support.workers import Workers


class UncertainStubborn(Covariance):
    """Nodes keep the order of their labels; `is_regular` tells the two kinds apart."""

    def __init__(
        self, inner: Covariance, solver: Solver, coupling: Sparse, is_regular: Array, sigma: float, workers: Workers
    ) -> None:
        self._inner, self._solver, self._coupling, self._workers = inner, solver, coupling, workers
        self._is_regular, self._variance = is_regular, sigma**2
        self._inner_index = np.cumsum(is_regular) - 1
        self.name, self.size, self.work = inner.name, len(is_regular), inner.work + 2 * solver.work
        self.exact_diagonal, self.proven_bounds, self.refinements = (
            inner.exact_diagonal,
            inner.proven_bounds,
            inner.refinements,
        )

    def apply(self, vectors: Array) -> Array:
        regular = vectors[:, self._is_regular]
        pulled = (self._coupling.T @ self._solver.solve(MINUS, regular).T).T
        opinions = self._variance * (vectors[:, ~self._is_regular] + pulled)
        product = np.empty_like(vectors)
        product[:, ~self._is_regular] = opinions
        product[:, self._is_regular] = self._inner.apply(regular) + self._influence(opinions)
        return product

    def lower_bounds(self) -> Array:
        return self._joined(self._inner.lower_bounds() + self._inherited, self._variance)

    def local_lower_bounds(self, nodes: Array, level: int) -> Array:
        floor, regular = np.full(len(nodes), self._variance), self._is_regular[nodes]
        inner = self._inner_index[nodes[regular]]
        floor[regular] = self._inner.local_lower_bounds(inner, level) + self._inherited[inner]
        return floor

    def lower_bounds_near(self, node: int) -> Array:
        if not self._is_regular[node]:
            return self.lower_bounds()
        return self._joined(self._inner.lower_bounds_near(self._inner_index[node]) + self._inherited, self._variance)

    def precision_upper_bounds(self) -> Array:
        return self._joined(self._inner.precision_upper_bounds(), np.inf)

    def _influence(self, opinions: Array) -> Array:
        return self._solver.solve(MINUS, (self._coupling @ opinions.T).T)

    def _joined(self, regular: Array, stubborn: float) -> Array:
        joined = np.full(self.size, stubborn)
        joined[self._is_regular] = regular
        return joined

    @cached_property
    def _inherited(self) -> Array:
        """The diagonal of s² P Pᵀ, at one solve for each stubborn node."""
        by_stubborn, position = self._coupling.T.tocsr(), self._solver.position

        def squares(stubborn: Array) -> Array:
            block, part = lanes.zeros(len(position)), by_stubborn[stubborn].tocoo()
            block[position[part.col], part.row] = part.data
            self._solver.sweep(MINUS, block)
            return np.einsum("ij,ij->i", block, block)

        total, blocks = np.zeros(len(position)), lanes.split(np.flatnonzero(np.diff(by_stubborn.indptr)))
        step = "Spreading the stubborn nodes' uncertainty"
        for part in self._workers.announced(step, squares, blocks, work=self._solver.work):
            total += part
        return self._variance * total[position]
