"""The covariance under degree noise:  C = σ²/2 · [(D − W)⁻¹ + (D + W)⁻¹]."""

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import MINUS, PLUS
from sparsenet.linalg.solver import Solver
from sparsenet.support.arrays import Indices, Values


class DegreeCovariance(Covariance):
    kind = "degree noise"
    is_submodular = True  # its inverse is an M-matrix

    def __init__(self, solver: Solver, sigma: float) -> None:
        self.workers = solver.workers
        self.solver = solver
        self.scale = sigma**2 / 2
        self.name = solver.name
        self.size = len(solver.position)
        self.work = 2 * solver.work
        self.exact_diagonal = solver.exact_diagonal
        self.refinements = solver.refinements

    def apply(self, vectors: Values) -> Values:
        return self.scale * (self.solver.solve(MINUS, vectors) + self.solver.solve(PLUS, vectors))

    def columns(self, nodes: Indices) -> Values:
        position = self.solver.position
        minus = lanes.units(self.size, position[nodes])
        plus = lanes.units(self.size, position[nodes])
        self.solver.sweep(MINUS, minus)
        self.solver.sweep(PLUS, plus)
        minus += plus
        del plus
        return lanes.unpack(minus, position, len(nodes), self.scale)

    def lower_bounds(self) -> Values:
        return self.scale * self.solver.lower_bounds()

    def local_lower_bounds(self, nodes: Indices, level: int) -> Values:
        return self.scale * self.solver.local_lower_bounds(nodes, level)

    def lower_bounds_near(self, node: int) -> Values:
        return self.scale * self.solver.lower_bounds_near(node)

    def _bound_precision(self) -> Values:
        links = self.solver.laplacians.weights
        strength = self.solver.laplacians.strength
        rounding = 1e-15 * (4 + np.diff(links.indptr))
        returning = _squares_times(links.indptr, links.indices, links.data, 1 / strength)
        return (strength * (1 + rounding) - returning) / (2 * self.scale)

    def precision_times(self, vector: Values) -> Values:
        """H v, with H = (D − W D⁻¹ W)/σ²."""
        links = self.solver.laplacians.weights
        strength = self.solver.laplacians.strength
        return (strength * vector - links @ (links @ vector / strength)) / (2 * self.scale)


@kernel
def _squares_times(indptr: Indices, indices: Indices, weights: Values, vector: Values) -> Values:
    """(W ∘ W) v, without a copy of W."""
    product = np.zeros(len(vector))
    for node in range(len(vector)):
        for p in range(indptr[node], indptr[node + 1]):
            product[node] += weights[p] ** 2 * vector[indices[p]]
    return product
