"""Exact elimination of low-degree nodes, which leaves a smaller core for either solver.

Each round removes nodes that are not linked to each other. A row's diagonal is carried as its
excess over the off-diagonal magnitudes, so no pivot is found by subtraction: long paths and
weights of very different size keep their digits.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import SIGNS, GroundedLaplacians
from sparsenet.linalg.ldl import LDLFactor
from sparsenet.support.arrays import Indices, Mask, Sparse, Values

DEGREE_LIMITS = (3, 5, 8, 12, 16)  # rising, so that the nodes that cause least fill go first
# A round costs a pass over the whole core, so it must remove a fair share of the nodes, or give way to the next limit.
_LEAST_SHARE = 0.08
_LEAST_LAST_SHARE = 0.02
_GROWTH = 1.05  # stop before the core holds this many times its fewest entries so far
_SMALL = 20_000  # entries below which growth does not matter

_CoreArrays = tuple[Indices, Indices, Values, Values]  # a core's fields, for a kernel


@dataclass(frozen=True)
class Core:
    """The Schur complements on the nodes that are left, as CSR rows in no particular order."""

    indptr: Indices
    indices: Indices
    links: Values  # (entries, 2): the negated off-diagonal entries, for each sign
    excess: Values  # (size, 2)

    @property
    def size(self) -> int:
        return len(self.excess)

    def off_diagonal(self, sign: int) -> Sparse:
        """The negated off-diagonal part of one Schur complement."""
        # SciPy widens the indices too, where the pointers need it.
        indptr = self.indptr.astype(np.int32) if len(self.indices) < 2**31 else self.indptr.copy()
        parts = self.links[:, sign].copy(), self.indices.copy(), indptr
        return sp.csr_array(parts, shape=(self.size, self.size))

    def diagonal(self, sign: int) -> Values:
        return self.excess[:, sign] + _magnitudes(self.indptr, self.links, sign)


@dataclass(frozen=True)
class Elimination:
    """A pair with its low-degree nodes eliminated."""

    laplacians: GroundedLaplacians
    columns: LDLFactor  # its rows are still node numbers
    eliminated: Indices
    kept: Indices
    core: Core

    def arranged(self, core_order: Indices) -> tuple[Indices, LDLFactor]:
        """Each node's position and the eliminated columns, once the core's own order is settled."""
        order = np.concatenate([self.eliminated, self.kept[core_order]])
        position = np.empty(len(order), np.int32)
        position[order] = np.arange(len(order))
        return position, self.columns.renumbered(position)


def eliminate(laplacians: GroundedLaplacians) -> Elimination:
    """Eliminate in rounds, lowest degrees first, for as long as that makes the core cheaper."""
    weights = laplacians.links
    core = Core(
        weights.indptr.astype(np.int64),
        weights.indices.astype(np.int32, copy=False),
        weights.data[:, None] * [1.0, -1.0],
        np.column_stack([laplacians.excess(sign) for sign in SIGNS]),
    )
    kept = np.arange(core.size, dtype=np.int32)
    parts: list[LDLFactor] = []
    eliminated = [kept[:0]]
    fewest = len(core.indices)
    for limit in DEGREE_LIMITS:
        least_share = _LEAST_LAST_SHARE if limit == DEGREE_LIMITS[-1] else _LEAST_SHARE
        while core.size:
            chosen = _independent_set(core.indptr, core.indices, limit)
            if np.count_nonzero(chosen) < least_share * core.size:
                break
            indptr, indices, values, inverse_pivots = _columns(
                core.indptr, core.indices, core.links, core.excess, chosen
            )
            smaller = _without(core, chosen, inverse_pivots)
            if len(smaller.indices) > max(_GROWTH * fewest, _SMALL):
                return Elimination(laplacians, LDLFactor.join(parts), np.concatenate(eliminated), kept, core)
            parts.append(LDLFactor(indptr, kept[indices], values, inverse_pivots))
            eliminated.append(kept[chosen])
            core = smaller
            kept = kept[~chosen]
            fewest = min(fewest, len(smaller.indices))
    return Elimination(laplacians, LDLFactor.join(parts), np.concatenate(eliminated), kept, core)


def _without(core: Core, chosen: Mask, inverse_pivots: Values) -> Core:
    degrees = np.diff(core.indptr)[chosen]
    capacity = len(core.indices) + int(degrees @ (degrees - 3))
    size = core.size - len(degrees)
    new = Core(
        np.zeros(size + 1, np.int64), np.empty(capacity, np.int32), np.empty((capacity, 2)), core.excess[~chosen]
    )
    _schur_complement(
        (core.indptr, core.indices, core.links, core.excess),
        chosen,
        inverse_pivots,
        (new.indptr, new.indices, new.links, new.excess),
    )
    return Core(new.indptr, new.indices[: new.indptr[-1]], new.links[: new.indptr[-1]], new.excess)


@kernel
def _magnitudes(indptr: Indices, links: Values, sign: int) -> Values:
    sums = np.zeros(len(indptr) - 1)
    for node in range(len(sums)):
        for p in range(indptr[node], indptr[node + 1]):
            sums[node] += abs(links[p, sign])
    return sums


@kernel
def _independent_set(indptr: Indices, indices: Indices, limit: int) -> Mask:
    size = len(indptr) - 1
    chosen = np.zeros(size, np.bool_)
    blocked = np.zeros(size, np.bool_)
    for most in (min(1, limit), (limit + 1) // 2, limit):
        for node in range(size):
            if indptr[node + 1] - indptr[node] <= most and not blocked[node]:
                chosen[node] = blocked[node] = True
                for p in range(indptr[node], indptr[node + 1]):
                    blocked[indices[p]] = True
    return chosen


@kernel
def _columns(
    indptr: Indices, indices: Indices, links: Values, excess: Values, chosen: Mask
) -> tuple[Indices, Indices, Values, Values]:
    nodes = np.nonzero(chosen)[0]
    starts = np.zeros(len(nodes) + 1, np.int64)
    for column, node in enumerate(nodes):
        starts[column + 1] = starts[column] + indptr[node + 1] - indptr[node]
    rows = np.empty(starts[-1], np.int32)
    values = np.empty((2, starts[-1]))
    inverse_pivots = np.empty((2, len(nodes)))
    for column, node in enumerate(nodes):
        for sign in range(2):
            pivot = excess[node, sign]
            for p in range(indptr[node], indptr[node + 1]):
                pivot += abs(links[p, sign])
            inverse_pivots[sign, column] = 1.0 / pivot
            for p in range(indptr[node], indptr[node + 1]):
                q = starts[column] + p - indptr[node]
                rows[q] = indices[p]
                values[sign, q] = links[p, sign] * inverse_pivots[sign, column]
    return starts, rows, values, inverse_pivots


@kernel
def _schur_complement(old: _CoreArrays, chosen: Mask, inverse_pivots: Values, new: _CoreArrays) -> None:
    indptr, indices, links, excess = old
    new_indptr, new_indices, new_links, new_excess = new
    # A kept node's new number, or the bitwise complement of a chosen node's column.
    number = np.empty(len(chosen), np.int32)
    row = 0
    column = 0
    for node in range(len(chosen)):
        if chosen[node]:
            number[node] = ~column
            column = column + 1
        else:
            number[node] = row
            row = row + 1
    slot = np.full(row, -1, np.int64)
    end = 0
    for node in range(len(chosen)):
        row = number[node]
        start = end
        touched = False
        if row < 0:
            continue
        for p in range(indptr[node], indptr[node + 1]):
            other = number[indices[p]]
            touched |= other < 0
            if other >= 0:
                new_indices[end] = other
                new_links[end, 0] = links[p, 0]
                new_links[end, 1] = links[p, 1]
                end += 1
        new_indptr[row + 1] = end
        if not touched:
            continue
        for q in range(start, end):
            slot[new_indices[q]] = q
        for p in range(indptr[node], indptr[node + 1]):
            gone = indices[p]
            if number[gone] >= 0:
                continue
            minus = links[p, 0] * inverse_pivots[0, ~number[gone]]
            plus = links[p, 1] * inverse_pivots[1, ~number[gone]]
            new_excess[row, 0] += minus * excess[gone, 0]
            new_excess[row, 1] += abs(plus) * excess[gone, 1]
            for q in range(indptr[gone], indptr[gone + 1]):
                other = number[indices[q]]
                if other == row:
                    continue
                if slot[other] < start:
                    slot[other] = end
                    new_indices[end] = other
                    new_links[end, 0] = 0.0
                    new_links[end, 1] = 0.0
                    end += 1
                held = new_links[slot[other], 1]
                fill = plus * links[q, 1]
                if (held < 0.0) != (fill < 0.0):  # what cancels off the diagonal stays on it
                    new_excess[row, 1] += 2.0 * min(abs(held), abs(fill))
                new_links[slot[other], 0] += minus * links[q, 0]
                new_links[slot[other], 1] = held + fill
        new_indptr[row + 1] = end
