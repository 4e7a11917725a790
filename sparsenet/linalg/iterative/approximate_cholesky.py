"""Conjugate gradients for stiff cores, preconditioned by a sampled factor.

Eliminating a node joins all its neighbours. The sampled factor puts a random tree of the same expected
weights in that clique's place (Kyng and Sachdeva), so it stays sparse and its quality does not depend on
the weights' range. Nothing subtracts two large terms, so faint links keep their digits.
"""

import numpy as np
import scipy.sparse as sp

from sparsenet.linalg import lanes
from sparsenet.linalg.iterative.cg import Rows, not_converged, rows_of, substitute
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.simd import get, put, spread
from sparsenet.support.arrays import Array, Sparse

_MOST_ITERATIONS = 1_000
_ROUNDING = 1e-8  # the error in energy that storing the solution of a stiff system may cause


class ApproximateCholesky:
    """diag(excess + |links| 1) − links. Blocks come and go scaled by `scale`, as for a `ScaledMatrix`."""

    def __init__(self, links: Sparse, excess: Array, scale: Array) -> None:
        random = np.random.default_rng(0)
        self._order = np.lexsort((random.random(len(excess)), np.diff(links.indptr)))
        links = links[self._order][:, self._order]
        half = sp.triu(links, 1, format="csr")
        self._links, self._excess = rows_of(sp.csr_array(half + half.T)), excess[self._order]
        self._scale = scale[self._order, None]
        indptr, indices, values, self._pivots = _sample_factor(rows_of(half), self._excess.copy(), random)
        upper = sp.csr_array((values, indices, indptr), shape=links.shape)
        self._lower, self._upper = rows_of(upper.T.tocsr()), rows_of(upper)

    def solve(self, block: Array, tolerance: float) -> Array:
        """Iterate until each lane's error, measured in energy, has fallen by `tolerance`."""
        source = block[self._order] / self._scale
        solution, image = lanes.zeros(2, len(block))
        residual, direction = lanes.copy(source), self._precondition(source)
        first = norms = _dots(residual, direction)
        for _ in range(_MOST_ITERATIONS):
            busy = norms > tolerance**2 * first
            if not busy.any():
                break
            _multiply(self._links, self._excess, direction, image)
            length = np.divide(norms, _dots(direction, image), out=np.zeros_like(norms), where=busy)
            solution += length * direction
            residual -= length * image
            turned = self._precondition(residual)
            before, norms = norms, _dots(residual, turned)
            direction *= np.divide(norms, before, out=np.zeros_like(norms), where=busy)
            direction += turned
        _multiply(self._links, self._excess, solution, image)
        residual = source - image
        if not np.all(_dots(residual, self._precondition(residual)) <= max(2 * tolerance, _ROUNDING) ** 2 * first):
            raise not_converged()
        image[self._order] = solution / self._scale
        return image

    def _precondition(self, block: Array) -> Array:
        block = lanes.copy(block)
        substitute(self._lower, block, 1)
        block /= self._pivots[:, None]
        substitute(self._upper, block, -1)
        return block


def _dots(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->j", left, right)


@kernel
def _multiply(links: Rows, excess: Array, block: Array, out: Array) -> None:
    """Take each link's difference before its weight, so that a heavy link between equals adds no rounding."""
    indptr, indices, values = links
    for node in range(len(block)):
        own = get(block, node)
        total = spread(excess[node]) * own
        for p in range(indptr[node], indptr[node + 1]):
            total = total + spread(values[p]) * (spread(np.sign(values[p])) * own - get(block, indices[p]))
        put(out, node, total)


@kernel
def _sample_factor(half: Rows, excess: Array, random: np.random.Generator) -> tuple[Array, Array, Array, Array]:
    """The columns of I − L and the pivots. Each link hangs in a list under its earlier end."""
    size, other, weight = len(excess), half[1].copy(), half[2].copy()
    head, following = np.full(size, -1), np.empty(len(other), np.int64)
    for node in range(size):
        for link in range(half[0][node], half[0][node + 1]):
            following[link], head[node] = head[node], link
    indptr, indices, values = np.zeros(size + 1, np.int64), np.empty(size, np.int32), np.empty(size)
    pivots, merged, seen = np.empty(size), np.zeros(size), np.full(size, -1)
    kept = np.empty(size, np.int64)  # one link to each neighbour; the tree reuses them
    for node in range(size):
        link, count = head[node], 0
        while link >= 0:
            end = other[link]
            if seen[end] != node:
                seen[end], merged[end], kept[count], count = node, 0.0, link, count + 1
            if (merged[end] < 0.0) != (weight[link] < 0.0):  # what cancels off the diagonal stays on it
                lost = 2.0 * min(abs(merged[end]), abs(weight[link]))
                excess[node], excess[end] = excess[node] + lost, excess[end] + lost
            merged[end] += weight[link]
            link = following[link]
        ends = other[kept[:count]]
        ends = ends[np.argsort(-np.abs(merged[ends]))]
        heavier = np.cumsum(np.abs(merged[ends]))
        pivots[node] = pivot = excess[node] + (heavier[-1] if count else 0.0)
        start = indptr[node]
        indptr[node + 1] = start + count
        if start + count > len(indices):
            indices, values = np.concatenate((indices, indices)), np.concatenate((values, values))
        for at, end in enumerate(ends):
            share = merged[end] / pivot
            indices[start + at], values[start + at] = end, share
            excess[end] += abs(share) * excess[node]
            if at:  # join it to one of the heavier neighbours
                partner = ends[np.searchsorted(heavier[:at], random.random() * heavier[at - 1])]
                link, earlier = kept[at], min(end, partner)
                other[link], weight[link] = max(end, partner), share * np.sign(merged[partner]) * heavier[at - 1]
                following[link], head[earlier] = head[earlier], link
    return indptr, indices[: indptr[-1]], values[: indptr[-1]], pivots
