"""Conjugate gradients for stiff cores, preconditioned by an approximate Cholesky factor.

Eliminating a node joins all its neighbours. The approximate factor of Kyng and Sachdeva (2016) puts a random
tree of the same expected weights in that clique's place, so it stays sparse and its quality does not depend on
the weights' range. Nothing subtracts two large terms, so faint links keep their digits.
"""

import numpy as np
import scipy.sparse as sp

from sparsenet.linalg import lanes
from sparsenet.linalg.iterative.cg import not_converged, substitute
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.simd import get, put, spread
from sparsenet.support.arrays import CsrArrays, Indices, Sparse, Values, csr_arrays

_MOST_ITERATIONS = 1_000  # a few dozen are usual
_ROUNDING = 1e-8  # the error in energy that storing the solution of a stiff system may cause


class ApproximateCholesky:
    """diag(excess + |links| 1) − links. Blocks come and go scaled by `scale`, as for a `ScaledMatrix`."""

    def __init__(self, links: Sparse, excess: Values, scale: Values) -> None:
        random = np.random.default_rng(0)
        self._order = np.lexsort((random.random(len(excess)), np.diff(links.indptr)))
        links = links[self._order][:, self._order]
        half = sp.triu(links, 1, format="csr")
        self._links = csr_arrays(sp.csr_array(half + half.T))
        self._excess = excess[self._order]
        self._scale = scale[self._order, None]
        indptr, indices, values, self._pivots = _approximate_factor(csr_arrays(half), self._excess.copy(), random)
        upper = sp.csr_array((values, indices, indptr), shape=links.shape, dtype=np.float64)
        self._lower = csr_arrays(upper.T.tocsr())
        self._upper = csr_arrays(upper)

    def solve(self, block: Values, tolerance: float) -> Values:
        """Iterate until each lane's error, measured in energy, has fallen by `tolerance`."""
        source = block[self._order] / self._scale
        solution, product = lanes.zeros(2, len(block))
        residual = lanes.copy(source)
        direction = self._precondition(source)
        first = norms = _dots(residual, direction)
        for _ in range(_MOST_ITERATIONS):
            busy = norms > tolerance**2 * first
            if not busy.any():
                break
            _multiply(self._links, self._excess, direction, product)
            alpha = np.divide(norms, _dots(direction, product), out=np.zeros_like(norms), where=busy)
            solution += alpha * direction
            residual -= alpha * product
            preconditioned = self._precondition(residual)
            before = norms
            norms = _dots(residual, preconditioned)
            direction *= np.divide(norms, before, out=np.zeros_like(norms), where=busy)
            direction += preconditioned
        _multiply(self._links, self._excess, solution, product)
        residual = source - product
        if not np.all(_dots(residual, self._precondition(residual)) <= max(2 * tolerance, _ROUNDING) ** 2 * first):
            raise not_converged()
        product[self._order] = solution / self._scale
        return product

    def _precondition(self, block: Values) -> Values:
        block = lanes.copy(block)
        substitute(self._lower, block, 1)
        block /= self._pivots[:, None]
        substitute(self._upper, block, -1)
        return block


def _dots(left: Values, right: Values) -> Values:
    return np.einsum("ij,ij->j", left, right)


@kernel
def _multiply(links: CsrArrays, excess: Values, block: Values, out: Values) -> None:
    """Take each link's difference before its weight, so that a heavy link between equals adds no rounding."""
    indptr, indices, values = links
    for node in range(len(block)):
        own = get(block, node)
        total = spread(excess[node]) * own
        for p in range(indptr[node], indptr[node + 1]):
            total = total + spread(values[p]) * (spread(np.sign(values[p])) * own - get(block, indices[p]))
        put(out, node, total)


@kernel
def _approximate_factor(
    half: CsrArrays, excess: Values, random: np.random.Generator
) -> tuple[Indices, Indices, Values, Values]:
    """The columns of I − L and the pivots. Each link hangs in a list under its earlier end."""
    size = len(excess)
    other = half[1].copy()
    weight = half[2].copy()
    head = np.full(size, -1)
    following = np.empty(len(other), np.int64)
    for node in range(size):
        for link in range(half[0][node], half[0][node + 1]):
            following[link] = head[node]
            head[node] = link
    indptr = np.zeros(size + 1, np.int64)
    indices = np.empty(size, np.int32)
    values = np.empty(size)
    pivots = np.empty(size)
    merged = np.zeros(size)
    seen = np.full(size, -1)
    kept = np.empty(size, np.int64)  # one link to each neighbour; the tree reuses them
    for node in range(size):
        link = head[node]
        count = 0
        while link >= 0:
            end = other[link]
            if seen[end] != node:
                seen[end] = node
                merged[end] = 0.0
                kept[count] = link
                count = count + 1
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
            indices = np.concatenate((indices, indices))
            values = np.concatenate((values, values))
        for at, end in enumerate(ends):
            share = merged[end] / pivot
            indices[start + at] = end
            values[start + at] = share
            excess[end] += abs(share) * excess[node]
            if at:  # join it to one of the heavier neighbours
                partner = ends[np.searchsorted(heavier[:at], random.random() * heavier[at - 1])]
                link = kept[at]
                earlier = min(end, partner)
                other[link] = max(end, partner)
                weight[link] = share * np.sign(merged[partner]) * heavier[at - 1]
                following[link] = head[earlier]
                head[earlier] = link
    return indptr, indices[: indptr[-1]], values[: indptr[-1]], pivots
