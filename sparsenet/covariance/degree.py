"""The covariance under degree noise:  C = σ²/2 · [(D − W)⁻¹ + (D + W)⁻¹]."""

from functools import cached_property, partial

import numpy as np

from sparsenet.covariance.base import Covariance, Recomputed
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import MINUS, PLUS, SIGNS
from sparsenet.linalg.solver import Solver
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.resources import release_freed_memory

_MANY_NODES = 1_000_000  # above it, two solves at once would set a factor's peak of memory, and save little time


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
        minus, plus = self.workers.map(lambda sign: self.solver.solve(sign, vectors), SIGNS, work=self.solver.work)
        return self.scale * (minus + plus)

    def recompute(self, vectors: Values, error: float = 0.0) -> Recomputed:
        """The covariance is formed from the links themselves, and relies on no factor and no stopping rule."""
        solver = self.solver

        def solve(sign: int) -> Values:
            release_freed_memory(self.size)
            block = lanes.pack(vectors, solver.position)
            solver.sweep(sign, block, error)
            return block

        def measure(sign: int, block: Values) -> tuple[Values, Values]:
            return block[:, 0].copy(), solver.laplacians.inverse_gram(
                sign, vectors, block, solver.position, self.workers
            )

        in_turn = self.size > _MANY_NODES and solver.exact_diagonal
        blocks = map(solve, SIGNS) if in_turn else list(self.workers.map(solve, SIGNS, work=solver.work))
        (minus, minus_gram), (plus, plus_gram) = map(measure, SIGNS, blocks)
        return Recomputed(self.scale * (minus + plus)[solver.position], self.scale * (minus_gram + plus_gram))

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

    @cached_property
    def precision_upper_bounds(self) -> Values:
        links = self.solver.laplacians.weights
        strength = self.solver.laplacians.strength
        rounding = 1e-15 * (4 + np.diff(links.indptr))
        returning = np.zeros(self.size)
        add = partial(_add_squares_times, links.indptr, links.indices, links.data, 1 / strength, returning)
        self.workers.by_stretch(add, links.indptr)
        return (strength * (1 + rounding) - returning) / (2 * self.scale)

    def precision_at(self, nodes: Indices, vector: Values) -> Values:
        """Some entries of H v, with H = (D − W D⁻¹ W)/σ². Only links within two steps of those nodes are read."""
        links = self.solver.laplacians.weights
        strength = self.solver.laplacians.strength
        two_steps = _two_steps(links.indptr, links.indices, links.data, strength, vector, nodes)
        return (strength[nodes] * vector[nodes] - two_steps) / (2 * self.scale)


@kernel
def _two_steps(
    indptr: Indices, indices: Indices, weights: Values, strength: Values, vector: Values, nodes: Indices
) -> Values:
    """W D⁻¹ W v at some nodes."""
    means = np.empty(len(vector))  # D⁻¹Wv by neighbour, since many nodes may share a hub
    is_known = np.zeros(len(vector), np.bool_)
    product = np.zeros(len(nodes))
    for at, node in enumerate(nodes):
        for p in range(indptr[node], indptr[node + 1]):
            neighbour = indices[p]
            if not is_known[neighbour]:
                is_known[neighbour] = True
                total = 0.0
                for q in range(indptr[neighbour], indptr[neighbour + 1]):
                    total += weights[q] * vector[indices[q]]
                means[neighbour] = total / strength[neighbour]
            product[at] += weights[p] * means[neighbour]
    return product


@kernel
def _add_squares_times(
    indptr: Indices, indices: Indices, weights: Values, vector: Values, product: Values, first: int, stop: int
) -> None:
    """Some rows of (W ∘ W) v, without a copy of W."""
    for node in range(first, stop):
        for p in range(indptr[node], indptr[node + 1]):
            product[node] += weights[p] ** 2 * vector[indices[p]]
