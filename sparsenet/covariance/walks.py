"""Lower bounds on the variances under any noise, directed or not, from random walks.

For every m,   C = Σ_{t<m} Aᵗ Σ Aᵗᵀ + Aᵐ C Aᵐᵀ.   The first term is the *near* part. Its diagonal is a sum of positive
terms, so following a node's walk and dropping its small shares bounds it from below. The second is the *far* part. It
is at least Σⱼ (Aᵐuⱼ)ᵢ² for any directions with C ⪰ Σⱼ uⱼuⱼᵀ, such as those that known columns give.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel, long_kernel, subroutine
from sparsenet.linalg.simd import get, plus_product, put
from sparsenet.support.arrays import CsrArrays, Indices, Mask, Sparse, Values, csr_arrays
from sparsenet.support.workers import Workers

HORIZONS = (2, 8, 32)  # the values of m for which the far part is kept
# By level: the steps that a walk is followed for, and the least share for each link that it passes on.
LEVELS = ((8, 1e-3), (32, 1e-4), (128, 1e-5), (512, 1e-6))
_FADED = 1e-7  # of the near part: a step that adds less ends the walk


class NearParts(NamedTuple):
    """By node."""

    by_horizon: Values  # a row for each of HORIZONS
    whole: Values  # for as long as the walk was followed
    is_spent: Mask  # whether it ended for want of budget


class Walks:
    """`transition` is A. Vectors go by node; inside, nodes that are linked lie close in memory."""

    def __init__(self, transition: Sparse, variances: Values, workers: Workers, *, reversible: bool) -> None:
        self.workers = workers
        self.is_reversible = reversible
        self.order: Indices = reverse_cuthill_mckee(transition, symmetric_mode=reversible)
        self.position = np.argsort(self.order).astype(np.int32)
        self.transition: Sparse = transition[self.order][:, self.order]
        self.transition.sort_indices()
        self.variances = variances[self.order]
        self._rows = csr_arrays(self.transition)

    def first_steps(self) -> Values:
        """Every node's near part for m = 2."""
        return (self.variances + self.transition.power(2) @ self.variances)[self.position]

    def after(self, vectors: Values, steps: int) -> Values:
        """Where walks that start as these rows say are, some steps later."""
        block = vectors.T[self.order]
        for _ in range(steps):
            block = self.transition.T @ block
        return np.ascontiguousarray(block[self.position].T)

    def near_parts(self, nodes: Indices, level: int, budget: float = np.inf) -> NearParts:
        """Follow the nodes' walks, each over at most `budget` links."""
        steps, threshold = LEVELS[level]
        _, first, inverse = np.unique(self.twins[nodes], return_index=True, return_inverse=True)

        def follow(starts: Indices) -> Values:
            return _near_parts(self._rows, self.variances, starts, np.array(HORIZONS), steps, threshold, budget)

        parts = np.array_split(self.position[nodes[first]], self.workers.jobs)
        found = self.workers.map(follow, parts, work=len(parts[0]) * steps / threshold / 10)
        rows = np.hstack(list(found))[:, inverse]
        return NearParts(rows[:-2], rows[-2], rows[-1] >= budget)

    def far_parts(self, directions: Values) -> Values:
        """Σⱼ (Aᵐuⱼ)², with a row for each of HORIZONS."""

        def spread(some: Values) -> Values:
            block = lanes.pack(some, self.position)
            spare = lanes.zeros(len(block))
            squares = []
            for step in range(1, HORIZONS[-1] + 1):
                multiply(self._rows, block, spare)
                block, spare = spare, block
                if step in HORIZONS:
                    squares.append(np.einsum("ij,ij->i", block, block))
            return np.array(squares)

        blocks = [directions[start : start + lanes.LANES] for start in range(0, len(directions), lanes.LANES)]
        total = np.zeros((len(HORIZONS), len(self.order)))
        for squares in self.workers.map(spread, blocks, work=4.0 * HORIZONS[-1] * self.transition.nnz):
            total += squares
        return total[:, self.position]

    @cached_property
    def twins(self) -> Indices:
        """For each node, a number that it shares only with nodes of the same variance.

        Those are nodes of equal noise and equal rows of A, such as a hub's leaves. Where links go both ways, so are
        linked nodes that could swap places, as in a clique.
        """
        marks = np.random.default_rng(0).integers(1, 2**63, len(self.order), np.uint64)
        indptr, indices, _ = self._rows
        sums = np.append(np.uint64(0), np.cumsum(marks[indices]))
        patterns = sums[indptr[1:]] - sums[indptr[:-1]]  # a hash of each row's pattern
        first = np.arange(len(marks))
        for hashes in (patterns, patterns + marks) if self.is_reversible else (patterns,):
            order = np.lexsort((self.variances, self.transition.sum(axis=1).astype(np.float32), hashes))
            _join_twins(self._rows, self.variances, order, hashes, hashes is not patterns, first)
        return first[self.position]


@kernel
def multiply(matrix: CsrArrays, block: Values, out: Values) -> None:
    zero = get(np.zeros((1, lanes.LANES)), 0)
    for node in range(len(block)):
        put(out, node, plus_product(zero, matrix, node, block, 1))


@long_kernel
def _near_parts(
    matrix: CsrArrays,
    variances: Values,
    starts: Indices,
    horizons: Indices,
    steps: int,
    threshold: float,
    budget: float,
) -> Values:
    indptr, indices, values = matrix
    size = len(variances)
    arriving = np.zeros(size)
    reached = np.empty(size + 1, np.uint32)
    holders = np.empty(size, np.uint32)  # the nodes that pass their share on, and those shares
    shares = np.empty(size)
    parts = np.empty((len(horizons) + 2, len(starts)))
    for at in range(len(starts)):
        holders[0] = starts[at]
        shares[0] = 1.0
        count = 1
        total = variances[starts[at]]
        parts[:, at] = total
        used = 0
        for step in range(1, steps):
            found = 0
            for holder in range(count):
                node = holders[holder]
                used += indptr[node + 1] - indptr[node]
                for p in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                    other = np.uint32(indices[p])
                    reached[found] = other
                    found += arriving[other] == 0.0  # without a branch, which could not be predicted
                    arriving[other] += max(shares[holder] * values[p], 1e-300)
            count = 0
            term = 0.0
            for node in reached[:found]:
                share = arriving[node]
                arriving[node] = 0.0
                term += share * share * variances[node]
                holders[count] = node
                shares[count] = share
                count += share >= threshold * (indptr[node + 1] - indptr[node])
            total += term
            for row in range(len(horizons) + 1):
                if row == len(horizons) or step < horizons[row]:
                    parts[row, at] = total
            if not count or term < _FADED * total or used >= budget:
                break
        parts[-1, at] = used
    return parts


@kernel
def _join_twins(
    matrix: CsrArrays, variances: Values, order: Indices, hashes: Indices, swapped: bool, first: Indices
) -> None:
    """Compare each node with the one before it in `order`, entry by entry, since a hash proves nothing."""
    entries = np.zeros(len(order))  # a workspace for one row
    for at in range(1, len(order)):
        earlier = order[at - 1]
        node = order[at]
        is_alike = hashes[earlier] == hashes[node] and variances[earlier] == variances[node]
        if is_alike and _rows_agree(matrix, earlier, node, swapped, entries):
            first[node] = first[earlier]


@subroutine
def _rows_agree(matrix: CsrArrays, one: int, other: int, swapped: bool, entries: Values) -> bool:
    """Whether two rows are equal; if `swapped`, once the two nodes have changed places in the second."""
    indptr, indices, values = matrix
    if indptr[other + 1] - indptr[other] != indptr[one + 1] - indptr[one]:
        return False
    for p in range(indptr[one], indptr[one + 1]):
        entries[indices[p]] = values[p]
    agree = True
    for p in range(indptr[other], indptr[other + 1]):
        column = indices[p]
        if swapped and column in (one, other):
            column = one + other - column
        agree &= entries[column] == values[p] != 0.0
    for p in range(indptr[one], indptr[one + 1]):
        entries[indices[p]] = 0.0
    return agree
