"""The grounded Laplacian D − W and its signless twin D + W, which share one sparsity pattern."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.simd import get, put, spread, times
from sparsenet.support.arrays import CsrArrays, Indices, Sparse, Values, diagonal_matrix
from sparsenet.support.workers import Workers

MINUS = 0
PLUS = 1
SIGNS = (MINUS, PLUS)
_FACTORS = (-1.0, 1.0)  # of W, by sign


@dataclass(frozen=True)
class GroundedLaplacians:
    """D ∓ W, with W = links + diag(loops) and D = diag(W1 + grounding).

    The grounding is each node's weight to stubborn ones. It is kept apart, so that a faint one is not rounded away.
    """

    links: Sparse
    grounding: Values
    loops: Values | None = None

    @cached_property
    def strength(self) -> Values:
        """The diagonal of D."""
        total = self.links.sum(axis=1) + self.grounding
        return total if self.loops is None else total + self.loops

    @cached_property
    def weights(self) -> Sparse:
        """W."""
        return self.links if self.loops is None else self.links + diagonal_matrix(self.loops)

    def transition(self) -> Sparse:
        """A = D⁻¹W: row i holds the shares with which node i listens to the regular nodes."""
        transition = diagonal_matrix(1 / self.strength) @ self.weights
        transition.sort_indices()
        return transition

    def excess(self, sign: int) -> Values:
        """Each row's diagonal less the magnitudes beside it. A loop cancels in D − W, and counts twice in D + W."""
        return self.grounding if self.loops is None or sign == MINUS else self.grounding + 2 * self.loops

    def reordered(self, order: Indices) -> "GroundedLaplacians":
        loops = None if self.loops is None else self.loops[order]
        return GroundedLaplacians(self.links[order][:, order], self.grounding[order], loops)

    def damped(self, margin: float) -> "GroundedLaplacians":
        """D ∓ (1 − margin) W."""
        loops = None if self.loops is None else self.loops * (1 - margin)
        return GroundedLaplacians(self.links * (1 - margin), self.grounding + margin * self.weights.sum(axis=1), loops)

    def energy(self, sign: int, vector: Values) -> float:
        """vᵀ(D ∓ W)v, as a sum of squares: free of cancellation. The links must be symmetric."""
        links = self.links
        return _energy(links.indptr, links.indices, links.data, self.excess(sign), _FACTORS[sign], vector)

    def inverse_gram(
        self, sign: int, vectors: Values, solutions: Values, position: Indices, workers: Workers
    ) -> Values:
        """B(D ∓ W)⁻¹Bᵀ for some rows B, from a block Y near their solutions, with node i in row `position[i]`.

        BY + (BY)ᵀ − Yᵀ(D ∓ W)Y differs from it only by the square of Y's error.
        """
        links = self.links.indptr, self.links.indices, self.links.data
        of_rows = partial(_inverse_gram, links, self.excess(sign), _FACTORS[sign], vectors, solutions, position)
        sums = np.sum(workers.by_stretch(of_rows, self.links.indptr), axis=0)[:, : len(vectors)]
        return (sums + sums.T) / 2


@kernel
def _energy(indptr: Indices, indices: Indices, weights: Values, excess: Values, sign: float, vector: Values) -> float:
    total = 0.0
    for node in range(len(excess)):
        own = excess[node] * vector[node] ** 2
        for p in range(indptr[node], indptr[node + 1]):
            own += 0.5 * weights[p] * (vector[node] + sign * vector[indices[p]]) ** 2
        total += own
    return total


@kernel
def _inverse_gram(
    links: CsrArrays,
    excess: Values,
    sign: float,
    vectors: Values,
    solutions: Values,
    position: Indices,
    first: int,
    stop: int,
) -> Values:
    """Each link's difference is taken before its weight, so that a heavy link between equals adds no rounding."""
    indptr, indices, weights = links
    sums = np.zeros((len(vectors), LANES))
    signs = spread(sign)
    for node in range(first, stop):
        own = get(solutions, position[node])
        product = spread(excess[node]) * own
        for p in range(indptr[node], indptr[node + 1]):
            product = product + times(own + signs * get(solutions, position[indices[p]]), weights[p])
        for lane in range(len(vectors)):
            term = spread(2 * vectors[lane, node]) * own - spread(solutions[position[node], lane]) * product
            put(sums, lane, get(sums, lane) + term)
    return sums
