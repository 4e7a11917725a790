"""The grounded Laplacian D − W and its signless twin D + W, which share one sparsity pattern."""

from dataclasses import dataclass
from functools import cached_property

from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Indices, Sparse, Values

MINUS = 0
PLUS = 1
SIGNS = (MINUS, PLUS)


@dataclass(frozen=True)
class GroundedLaplacians:
    """D ∓ W, with D = diag(W1 + grounding).

    The grounding is each node's weight to stubborn ones. It is kept apart, so that a faint one is not rounded away.
    """

    links: Sparse
    grounding: Values

    @cached_property
    def strength(self) -> Values:
        """The diagonal of D."""
        return self.links.sum(axis=1) + self.grounding

    def energy(self, sign: int, vector: Values) -> float:
        """vᵀ(D ∓ W)v, as a sum of squares: free of cancellation."""
        links = self.links
        return _energy(links.indptr, links.indices, links.data, self.grounding, 1.0 if sign == PLUS else -1.0, vector)


@kernel
def _energy(
    indptr: Indices, indices: Indices, weights: Values, grounding: Values, sign: float, vector: Values
) -> float:
    total = 0.0
    for node in range(len(grounding)):
        own = grounding[node] * vector[node] ** 2
        for p in range(indptr[node], indptr[node + 1]):
            own += 0.5 * weights[p] * (vector[node] + sign * vector[indices[p]]) ** 2
        total += own
    return total
