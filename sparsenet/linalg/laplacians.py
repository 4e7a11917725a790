"""The two matrices D − W and D + W, and what every solver for them offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparsenet.errors import AccuracyError
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Array, Sparse

MINUS, PLUS = 0, 1
SIGNS = (MINUS, PLUS)
ILL_CONDITIONED = (
    "The weights span too wide a range, or the stubborn nodes are too weakly attached. "
    "Drop the faintest links with --min-weight, or name more stubborn nodes."
)


@dataclass(frozen=True)
class GroundedLaplacians:
    """D ∓ W, with D = diag(W1 + grounding). The grounding is kept apart, so that a faint one is not rounded away."""

    links: Sparse
    grounding: Array

    @cached_property
    def strength(self) -> Array:
        """The diagonal of D."""
        return self.links.sum(axis=1) + self.grounding

    def energy(self, sign: int, vector: Array) -> float:
        """vᵀ(D ∓ W)v, as a sum of squares: free of cancellation."""
        links = self.links
        return _energy(links.indptr, links.indices, links.data, self.grounding, 1.0 if sign == PLUS else -1.0, vector)


@kernel
def _energy(indptr: Array, indices: Array, weights: Array, grounding: Array, sign: float, vector: Array) -> float:
    total = 0.0
    for node in range(len(grounding)):
        own = grounding[node] * vector[node] ** 2
        for p in range(indptr[node], indptr[node + 1]):
            own += 0.5 * weights[p] * (vector[node] + sign * vector[indices[p]]) ** 2
        total += own
    return total


class Solver(ABC):
    """Solves with a pair, and knows the diagonal of (D − W)⁻¹ + (D + W)⁻¹ or lower bounds on it."""

    name: str
    laplacians: GroundedLaplacians
    position: Array  # each node's row in the elimination order
    work: float  # rough steps in one call of `sweep`
    exact_diagonal: bool
    refinements = 0  # levels of `local_lower_bounds`

    @abstractmethod
    def sweep(self, sign: int, block: Array) -> None:
        """Overwrite a block, whose rows are in elimination order, with its solution."""

    @abstractmethod
    def lower_bounds(self) -> Array:
        """The diagonal, or lower bounds on it."""

    def local_lower_bounds(self, nodes: Array, level: int) -> Array:
        """Tighter bounds for a few nodes; a higher level costs more."""
        return self.lower_bounds()[nodes]

    def lower_bounds_near(self, node: int) -> Array:
        """Bounds for all nodes that are exact for those attached in the same way as `node`."""
        return self.lower_bounds()

    def solve(self, sign: int, vectors: Array) -> Array:
        """Solve for up to eight vectors, given as rows, and check that bᵀy = yᵀAy for each."""
        block = lanes.pack(vectors, self.position)
        self.sweep(sign, block)
        solutions = lanes.unpack(block, self.position, len(vectors))
        for vector, solution in zip(vectors, solutions):
            energy = self.laplacians.energy(sign, solution)
            if not abs(vector @ solution - energy) <= 3e-7 * energy:
                raise AccuracyError(f"The {self.name} solver cannot reach six digits here. {ILL_CONDITIONED}")
        return solutions

    def spectral_gap(self) -> float:
        """A lower bound on 1 − ρ(D⁻¹W), by inverse iteration and the Collatz–Wielandt inequality."""
        vector, gap = np.ones(len(self.position)), 0.0
        for _ in range(4):
            image = self.solve(MINUS, (self.laplacians.strength * vector)[None])[0]
            gap = max(gap, float((vector / image).min()))
            vector = image / image.max() + 1e-4  # the offset keeps every entry far above the solver's error
        return min(0.999 * gap, 0.5)
