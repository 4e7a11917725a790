"""The joint covariance of regular and stubborn nodes, when the stubborn opinions are random too.

With P = (D − W)⁻¹ W_RS and opinions of variance s², it is   [ C + s² P Pᵀ   s² P ]
                                                             [ s² Pᵀ         s² I ].
"""

from functools import cached_property

import numpy as np

from sparsenet.covariance.base import Covariance, Recomputed
from sparsenet.linalg import lanes
from sparsenet.linalg.laplacians import MINUS
from sparsenet.linalg.solver import Solver
from sparsenet.support.arrays import Indices, Mask, Sparse, Values


class UncertainStubborn(Covariance):
    """Nodes keep the order of their labels; `is_regular` tells the two kinds apart."""

    kind = "uncertain stubborn opinions"

    def __init__(self, inner: Covariance, solver: Solver, coupling: Sparse, is_regular: Mask, sigma: float) -> None:
        self._inner = inner
        self._solver = solver
        self._coupling = coupling
        self.workers = solver.workers
        self._is_regular = is_regular
        self._variance = sigma**2
        self._inner_index = np.cumsum(is_regular) - 1
        self.name = inner.name
        self.size = len(is_regular)
        self.work = inner.work + 2 * solver.work
        self.exact_diagonal = inner.exact_diagonal
        self.refinements = inner.refinements

    def apply(self, vectors: Values) -> Values:
        return self._with_opinions(vectors, self._inner.apply(vectors[:, self._is_regular]))[0]

    def recompute(self, vectors: Values, error: float = 0.0) -> Recomputed:
        inner = self._inner.recompute(vectors[:, self._is_regular], error)
        products, exposure = self._with_opinions(vectors, inner.first_product)
        return Recomputed(products[0], inner.gram + self._variance * exposure @ exposure.T)

    def _with_opinions(self, vectors: Values, inner_products: Values) -> tuple[Values, Values]:
        """The whole products, and how far each vector's sum moves with each stubborn opinion."""
        pulled = (self._coupling.T @ self._solver.solve(MINUS, vectors[:, self._is_regular]).T).T
        exposure = vectors[:, ~self._is_regular] + pulled
        products = np.empty_like(vectors)
        products[:, ~self._is_regular] = self._variance * exposure
        products[:, self._is_regular] = inner_products + self._influence(self._variance * exposure)
        return products, exposure

    def lower_bounds(self) -> Values:
        return self._joined(self._inner.lower_bounds() + self._inherited, self._variance)

    def local_lower_bounds(self, nodes: Indices, level: int) -> Values:
        bounds = np.full(len(nodes), self._variance)
        regular = self._is_regular[nodes]
        inner = self._inner_index[nodes[regular]]
        bounds[regular] = self._inner.local_lower_bounds(inner, level) + self._inherited[inner]
        return bounds

    def lower_bounds_near(self, node: int) -> Values:
        if not self._is_regular[node]:
            return self.lower_bounds()
        return self._joined(self._inner.lower_bounds_near(self._inner_index[node]) + self._inherited, self._variance)

    @cached_property
    def precision_upper_bounds(self) -> Values:
        return self._joined(self._inner.precision_upper_bounds, np.inf)

    def _influence(self, opinions: Values) -> Values:
        return self._solver.solve(MINUS, (self._coupling @ opinions.T).T)

    def _joined(self, regular: Values, stubborn: float) -> Values:
        joined = np.full(self.size, stubborn)
        joined[self._is_regular] = regular
        return joined

    @cached_property
    def _inherited(self) -> Values:
        """The diagonal of s² P Pᵀ, at one solve for each stubborn node."""
        by_stubborn = self._coupling.T.tocsr()
        position = self._solver.position

        def squares(stubborn: Indices) -> Values:
            block = lanes.zeros(len(position))
            part = by_stubborn[stubborn].tocoo()
            block[position[part.col], part.row] = part.data
            self._solver.sweep(MINUS, block)
            return np.einsum("ij,ij->i", block, block)

        total = np.zeros(len(position))
        blocks = lanes.split(np.flatnonzero(np.diff(by_stubborn.indptr)))
        step = "Spreading the stubborn nodes' uncertainty"
        for part in self.workers.announced(step, squares, blocks, work=self._solver.work):
            total += part
        return self._variance * total[position]
