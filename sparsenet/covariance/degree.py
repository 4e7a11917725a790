"""The covariance under degree noise:  C = σ²/2 · [(D − W)⁻¹ + (D + W)⁻¹]."""

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.linalg import lanes
from sparsenet.linalg.laplacians import MINUS, PLUS, Solver
from sparsenet.support.arrays import Array


class DegreeCovariance(Covariance):
    def __init__(self, solver: Solver, sigma: float) -> None:
        self.solver, self.scale = solver, sigma**2 / 2
        self.name, self.size, self.work = solver.name, len(solver.position), 2 * solver.work
        self.exact_diagonal, self.refinements = solver.exact_diagonal, solver.refinements

    def apply(self, vectors: Array) -> Array:
        return self.scale * (self.solver.solve(MINUS, vectors) + self.solver.solve(PLUS, vectors))

    def columns(self, nodes: Array) -> Array:
        position = self.solver.position
        minus, plus = lanes.units(self.size, position[nodes]), lanes.units(self.size, position[nodes])
        self.solver.sweep(MINUS, minus)
        self.solver.sweep(PLUS, plus)
        minus += plus
        del plus
        return lanes.unpack(minus, position, len(nodes), self.scale)

    def lower_bounds(self) -> Array:
        return self.scale * self.solver.lower_bounds()

    def local_lower_bounds(self, nodes: Array, level: int) -> Array:
        return self.scale * self.solver.local_lower_bounds(nodes, level)

    def lower_bounds_near(self, node: int) -> Array:
        return self.scale * self.solver.lower_bounds_near(node)

    def precision_upper_bounds(self) -> Array:
        links, strength = self.solver.laplacians.links, self.solver.laplacians.strength
        rounding = 1e-15 * (4 + np.diff(links.indptr))
        return (strength * (1 + rounding) - links.power(2) @ (1 / strength)) / (2 * self.scale)

    def precision_times(self, vector: Array) -> Array:
        """H v, with H = (D − W D⁻¹ W)/σ²."""
        links, strength = self.solver.laplacians.links, self.solver.laplacians.strength
        return (strength * vector - links @ (links @ vector / strength)) / (2 * self.scale)
