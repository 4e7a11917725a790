"""Exact elimination of low-degree nodes, which leaves a smaller core for either solver.

Each round removes nodes that are not linked to each other. A row's diagonal is carried as its
excess over the off-diagonal magnitudes, so no pivot is found by subtraction: long paths and
weights of very different size keep their digits.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import MINUS, PLUS, SIGNS, GroundedLaplacians
from sparsenet.linalg.ldl import LDLFactor
from sparsenet.support.arrays import Indices, Mask, Sparse, Values
from sparsenet.support.workers import Workers, stretch_work, stretches

DEGREE_LIMITS = (3, 5, 8, 12, 16)  # rising, so that the nodes that cause least fill go first
# A round costs a pass over the whole core, so it must remove a fair share of the nodes, or give way to the next limit.
_LEAST_SHARE = 0.08
_LEAST_LAST_SHARE = 0.02
_GROWTH = 1.05  # stop before the core holds this many times its fewest entries so far
_SMALL = 20_000  # entries below which growth does not matter
_WORTH_A_TRIAL = 10_000_000  # entries; a round that is thrown away then costs seconds, so some rows are tried first
_TRIAL_STRIDE = 61  # a prime, so that the rows of a grid are sampled evenly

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

    @property
    def arrays(self) -> _CoreArrays:
        return self.indptr, self.indices, self.links, self.excess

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


def eliminate(laplacians: GroundedLaplacians, workers: Workers) -> Elimination:
    """Eliminate in rounds, lowest degrees first, for as long as that makes the core cheaper."""
    weights = laplacians.links
    core = Core(
        weights.indptr.astype(np.int64),
        weights.indices.astype(np.int32, copy=False),
        np.empty((weights.nnz, 2)),
        np.column_stack([laplacians.excess(sign) for sign in SIGNS]),
    )
    workers.by_stretch(partial(_fill_both_signs, core, weights.data), core.indptr)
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
            columns = _columns_of(core, chosen)
            smaller = _without(core, chosen, columns, max(_GROWTH * fewest, _SMALL), workers)
            if smaller is None:
                return Elimination(laplacians, LDLFactor.join(parts), np.concatenate(eliminated), kept, core)
            parts.append(replace(columns, indices=kept[columns.indices]))
            eliminated.append(kept[chosen])
            core = smaller
            kept = kept[~chosen]
            fewest = min(fewest, len(smaller.indices))
    return Elimination(laplacians, LDLFactor.join(parts), np.concatenate(eliminated), kept, core)


def _fill_both_signs(core: Core, weights: Values, first: int, stop: int) -> None:
    entries = slice(core.indptr[first], core.indptr[stop])
    core.links[entries, MINUS] = weights[entries]
    np.negative(weights[entries], out=core.links[entries, PLUS])


def _columns_of(core: Core, chosen: Mask) -> LDLFactor:
    nodes = np.flatnonzero(chosen)
    indptr = np.append(0, np.cumsum(np.diff(core.indptr)[nodes]))
    columns = LDLFactor(indptr, np.empty(indptr[-1], np.int32), np.empty((2, indptr[-1])), np.empty((2, len(nodes))))
    _fill_columns(core.arrays, nodes, columns.indptr, columns.indices, columns.values, columns.inverse_pivots)
    return columns


def _without(core: Core, chosen: Mask, columns: LDLFactor, most_entries: float, workers: Workers) -> Core | None:
    """The smaller core, unless it has too many entries.

    Each stretch of rows is written where it has room for the most fill, and then moved up to the one before.
    """
    degrees = np.diff(columns.indptr)
    growth = np.bincount(columns.indices, np.repeat(degrees - 2, degrees), core.size).astype(np.int64)
    kept = np.flatnonzero(~chosen)
    room = np.append(0, np.cumsum((np.diff(core.indptr) + growth)[kept]))
    # A kept node's new number, or the bitwise complement of a chosen node's column.
    number = np.where(chosen, -np.cumsum(chosen, dtype=np.int32), np.cumsum(~chosen, dtype=np.int32) - 1)
    new = Core(np.zeros_like(room), np.empty(room[-1], np.int32), np.empty((room[-1], 2)), core.excess[kept])

    def fill(rows: tuple[int, int]) -> tuple[int, int]:
        first, stop = rows
        offsets = np.zeros(new.size, np.int32)
        _schur_complement(
            core.arrays, kept[first:stop], number, columns.inverse_pivots, new.arrays, room[first], offsets
        )
        return rows

    if room[-1] > max(most_entries, _WORTH_A_TRIAL):
        trial = Core(new.indptr.copy(), new.indices, new.links, new.excess.copy())
        offsets = np.zeros(new.size, np.int32)
        _schur_complement(
            core.arrays, kept[::_TRIAL_STRIDE].copy(), number, columns.inverse_pivots, trial.arrays, 0, offsets
        )
        if room[-1] * trial.indptr.max() / np.diff(room)[::_TRIAL_STRIDE].sum() > most_entries:
            return None
    for first, stop in workers.map(fill, stretches(room), work=stretch_work(room)):
        start = new.indptr[first]
        if gap := room[first] - start:
            new.indptr[first + 1 : stop + 1] -= gap
            end = new.indptr[stop]
            new.indices[start:end] = new.indices[start + gap : end + gap]
            flat = new.links.reshape(-1)  # NumPy moves overlapping entries without a copy only along one axis
            flat[2 * start : 2 * end] = flat[2 * (start + gap) : 2 * (end + gap)]
    entries = new.indptr[-1]
    return Core(new.indptr, new.indices[:entries], new.links[:entries], new.excess) if entries <= most_entries else None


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
def _fill_columns(
    core: _CoreArrays, nodes: Indices, starts: Indices, rows: Indices, values: Values, inverse_pivots: Values
) -> None:
    indptr, indices, links, excess = core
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


@kernel
def _schur_complement(
    old: _CoreArrays,
    nodes: Indices,
    number: Indices,
    inverse_pivots: Values,
    new: _CoreArrays,
    end: int,
    offsets: Indices,
) -> None:
    """Write some nodes' new rows from entry `end` on. `offsets` is a workspace: where each column stands in its row."""
    indptr, indices, links, excess = old
    new_indptr, new_indices, new_links, new_excess = new
    for node in nodes:
        row = number[node]
        start = end
        touched = False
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
            offsets[new_indices[q]] = q - start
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
                slot = start + offsets[other]
                if slot >= end or new_indices[slot] != other:  # the offset is left from an earlier row
                    slot = end
                    offsets[other] = end - start
                    new_indices[end] = other
                    new_links[end, 0] = 0.0
                    new_links[end, 1] = 0.0
                    end += 1
                held = new_links[slot, 1]
                fill = plus * links[q, 1]
                if (held < 0.0) != (fill < 0.0):  # what cancels off the diagonal stays on it
                    new_excess[row, 1] += 2.0 * min(abs(held), abs(fill))
                new_links[slot, 0] += minus * links[q, 0]
                new_links[slot, 1] = held + fill
        new_indptr[row + 1] = end
