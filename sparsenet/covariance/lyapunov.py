"""What the covariances under any noise share. Each solves the Lyapunov equation C = A C Aᵀ + Σ as a sum of squares:

    C = Σᵣ fᵣ(A) Σ fᵣ(A)ᵀ

They differ in the *filters* fᵣ. A product is a forward pass, which gives the terms fᵣ(A)ᵀv, and a backward pass. A
variance needs only the forward pass, and is then a sum in which nothing cancels.
"""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparsenet.covariance.base import Covariance, Recomputed
from sparsenet.covariance.walks import LEVELS, Walks
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.simd import get, put, spread, times, wide
from sparsenet.support.arrays import Indices, Values

STRICTER = 1e-2  # the tolerance of `recompute`, over that of `apply`


class Approximation(NamedTuple):
    """For some nodes, in low precision."""

    lower_bounds: Values  # on their variances. These are proven, and close.
    variances: Values  # closer still, but perhaps too large
    columns: Values  # as rows, if they were asked for. These prove nothing.


class ForwardPass:
    """The sum of termᵀ Σ term so far: each lane's variance, and in a strict pass the covariance among the lanes."""

    def __init__(self, *, is_strict: bool = False) -> None:
        self.is_strict = is_strict
        self.variances = np.zeros(LANES)
        self.gram = np.zeros((LANES, LANES))

    def add(self, noise_variances: Values, term: Values) -> None:
        self.variances += weighted_squares(noise_variances, term)
        if self.is_strict:
            _add_gram(noise_variances, term, self.gram)


class LyapunovCovariance(Covariance):
    """The diagonal is bounded from below by random walks. Blocks have their rows in the walks' order."""

    exact_diagonal = False
    refinements = len(LEVELS)
    approximate_width = 0  # the nodes that `approximate` takes at once; none, if it would not pay

    def __init__(self, walks: Walks) -> None:
        self.walks = walks
        self.size = len(walks.variances)
        self.workers = walks.workers
        self.kind = "this noise" if walks.is_reversible else "a directed network"

    @abstractmethod
    def _product(self, block: Values, forward: ForwardPass) -> Values:
        """C times a block, which may be overwritten."""

    @abstractmethod
    def _forward(self, block: Values, forward: ForwardPass) -> None:
        """The forward pass alone."""

    def apply(self, vectors: Values) -> Values:
        position = self.walks.position
        return lanes.unpack(self._product(lanes.pack(vectors, position), ForwardPass()), position, len(vectors))

    def recompute(self, vectors: Values, error: float = 0.0) -> Recomputed:
        """Through Cv = Σv + A C Aᵀv, which rounds in other places, and with less of the sum cut off."""
        walks = self.walks
        count = len(vectors)
        block = lanes.pack(vectors, walks.position)
        forward = ForwardPass(is_strict=True)
        forward.add(walks.variances, block)
        later = self._product(lanes.copy(walks.transition.T @ block), forward)
        products = walks.variances[:, None] * block + walks.transition @ later
        return Recomputed(products[walks.position, 0], forward.gram[:count, :count])

    def variances(self, nodes: Indices) -> Values:
        forward = ForwardPass()
        self._forward(lanes.units(self.size, self.walks.position[nodes]), forward)
        return forward.variances[: len(nodes)]

    def approximate(self, nodes: Indices, with_columns: bool) -> Approximation:
        """A few digits, at a fraction of the cost."""
        raise NotImplementedError

    def approximations(self, nodes: Indices, *, with_columns: bool) -> Approximation:
        """For any number of nodes, computed by all workers."""
        tasks = [(block, with_columns) for block in lanes.split(nodes, self.approximate_width)]
        found = self.workers.map_shared(_approximate, self, tasks, work=self.work / 4)
        return Approximation(*map(np.concatenate, zip(*found)))

    def lower_bounds(self) -> Values:
        return self._first_steps

    def local_lower_bounds(self, nodes: Indices, level: int) -> Values:
        return self.walks.near_parts(nodes, level).whole

    @cached_property
    def _first_steps(self) -> Values:
        return self.walks.first_steps()

    @cached_property
    def precision_upper_bounds(self) -> Values:
        return 1 / self.walks.variances[self.walks.position]  # a node's newest noise shows in no other node


def _approximate(covariance: LyapunovCovariance, task: tuple[Indices, bool]) -> Approximation:
    return covariance.approximate(*task)


@kernel
def weighted_squares(weights: Values, block: Values) -> Values:
    squares = np.zeros((1, *block.shape[1:]))
    total = get(squares, 0)
    for node in range(len(block)):
        row = wide(get(block, node))
        total = total + times(row, weights[node]) * row
    put(squares, 0, total)
    return squares[0]


@kernel
def _add_gram(variances: Values, block: Values, gram: Values) -> None:
    for node in range(len(block)):
        weighted = spread(variances[node]) * wide(get(block, node))
        for lane in range(LANES):
            put(gram, lane, get(gram, lane) + spread(np.float64(block[node, lane])) * weighted)
