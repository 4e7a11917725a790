"""The covariance under degree noise:  C = σ²/2 · [(D − W)⁻¹ + (D + W)⁻¹]."""

import numpy as np

from sparsenet.arrays import Array
from sparsenet.covariance.base import Covariance
from sparsenet.linalg import lanes
from sparsenet.linalg.pair import MINUS, PLUS, Solver


class DegreeCovariance(Covariance):
    def __init__(self, solver: Solver, sigma: float) -> None:
        self.solver, self.scale = solver, sigma**2 / 2
        self.name, self.size, self.work = solver.name, len(solver.position), 2 * solver.work
        self.exact_floor, self.refinements = solver.exact_diagonal, solver.refinements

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

    def floor(self) -> Array:
        return self.scale * self.solver.floor()

    def local_floor(self, nodes: Array, level: int) -> Array:
        return self.scale * self.solver.local_floor(nodes, level)

    def floor_near(self, node: int) -> Array:
        return self.scale * self.solver.floor_near(node)

    def precision_ceiling(self) -> Array:
        links, strength = self.solver.pair.links, self.solver.pair.strength
        rounding = 1e-15 * (4 + np.diff(links.indptr))
        return (strength * (1 + rounding) - links.power(2) @ (1 / strength)) / (2 * self.scale)

    def precision_times(self, vector: Array) -> Array:
        """H v, with H = (D − W D⁻¹ W)/σ²."""
        links, strength = self.solver.pair.links, self.solver.pair.strength
        return (strength * vector - links @ (links @ vector / strength)) / (2 * self.scale)
