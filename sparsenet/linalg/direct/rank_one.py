"""A factor of the lifted precision matrix that takes observations as rank-one modifications.

In the basis of sums and differences, the double cover Q is diag(D − W, D + W): two independent
fields u and v whose sum is the opinion. Observing node i adds (uᵢ + vᵢ)²/noise to the energy. With uⱼ
and vⱼ next to each other in the order, that changes only the columns on i's path up the
elimination tree, and couples the two fields there without adding a row to any column.
"""

import numpy as np

from sparsenet.linalg.jit import bare_subroutine, kernel, subroutine
from sparsenet.linalg.ldl import LDLFactor
from sparsenet.support.arrays import Indices, Mask, Values

Parts = tuple[Indices, Indices, Values, Values, Values, Values, Mask]
_NEGLIGIBLE = 1e-22  # of a column's own variance: far below rounding, even summed along a path of the tree
_TINY = 1e-140  # subnormal numbers are very slow


class ModifiedFactor:
    """The covariance of u + v given the observations so far. Its memory does not depend on their number."""

    def __init__(self, factor: LDLFactor, position: Indices) -> None:
        size = factor.columns
        self._position = position
        self._order = np.empty_like(position)
        self._order[position] = np.arange(size)
        self._work = np.zeros((size, 2))
        self._parent = np.full(size, -1, np.int32)
        has_rows = np.diff(factor.indptr) > 0
        self._parent[has_rows] = factor.indices[factor.indptr[:-1][has_rows]]
        self._parts: Parts = (
            factor.indptr,
            factor.indices,
            factor.values.copy(),  # from a field to the same field
            np.zeros(factor.values.shape),  # from a field to the other one
            np.zeros(size),  # from uⱼ to vⱼ
            factor.inverse_pivots.copy(),
            np.zeros(size, bool),  # whether a column has been modified
        )

    def variances(self, nodes: Indices) -> Values:
        """Diagonal entries, each at the cost of one path."""
        return _variances(self._parts, self._position[nodes], self._work)

    def apply(self, vector: Values) -> Values:
        self._work[self._position] = vector[:, None]
        _forward(self._parts, self._work)
        return self._descend(_TINY)

    def observe(self, node: int, noise: float) -> Values:
        """Take in one observation whose error has variance `noise`, and return the node's column before it.

        Zero is exact: pivots are kept inverted. The modification leaves in the workspace what the new factor
        needs to give that column, so the path is climbed once.
        """
        total = _update(self._parts, int(self._position[node]), noise, self._work)
        return self._descend(max(_NEGLIGIBLE * (total - noise) / total, _TINY), total)

    def replay(self, node: int, noise: float) -> None:
        """As `observe`, without the column."""
        _update(self._parts, int(self._position[node]), noise, self._work)
        self._work[:] = 0.0

    def _descend(self, least: float, factor: float = 1.0) -> Values:
        _backward(self._parts, self._parent, least, self._work)
        return _collect(self._work, self._order, factor)


@subroutine
def _eliminate(parts: Parts, column: int, work: Values) -> float:
    """One column of forward substitution. Return its share of the quadratic form."""
    indptr, indices, same, cross, twist, pivots, _ = parts
    u = work[column, 0]
    v = work[column, 1] + twist[column] * u
    for p in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):  # unsigned: no wrap-around test
        row = np.uint32(indices[p])
        at_u = work[row, 0]
        at_v = work[row, 1]
        work[row, 0] = at_u + (same[0, p] * u + cross[1, p] * v)
        work[row, 1] = at_v + (cross[0, p] * u + same[1, p] * v)
    work[column, 0] = u * pivots[0, column]
    work[column, 1] = v * pivots[1, column]
    return u * work[column, 0] + v * work[column, 1]


@kernel
def _forward(parts: Parts, work: Values) -> None:
    for column in range(len(work)):
        _eliminate(parts, column, work)


@subroutine
def _climb(parts: Parts, column: int, work: Values) -> float:
    """Forward substitution for one node's unit vector. Return the node's variance."""
    indptr = parts[0]
    indices = parts[1]
    work[column, 0] = work[column, 1] = 1.0
    variance = 0.0
    while column >= 0:
        variance += _eliminate(parts, column, work)
        work[column, 0] = work[column, 1] = 0.0
        column = indices[indptr[column]] if indptr[column] < indptr[column + 1] else -1
    return variance


@kernel
def _variances(parts: Parts, columns: Indices, work: Values) -> Values:
    variances = np.empty(len(columns))
    for at in range(len(columns)):
        variances[at] = _climb(parts, int(columns[at]), work)
    return variances


@kernel
def _backward(parts: Parts, parent: Indices, least: float, work: Values) -> None:
    """Back substitution. A column decays with distance, so the subtrees where it is below `least` are skipped."""
    indptr, indices, same, cross, twist, _, modified = parts
    minus = same[0]
    plus = same[1]
    faded = np.zeros(len(work), np.bool_)  # it and all its rows are zero, and those hold every child's rows
    for column in range(len(work) - 1, -1, -1):
        u = work[column, 0]
        v = work[column, 1]
        if u == 0.0 and v == 0.0 and (parent[column] < 0 or faded[parent[column]]):
            faded[column] = True
            continue
        start = np.uint64(indptr[column])
        stop = np.uint64(indptr[column + 1])
        if modified[column]:
            for p in range(start, stop):
                at_u = work[np.uint32(indices[p]), 0]
                at_v = work[np.uint32(indices[p]), 1]
                u += minus[p] * at_u + cross[0, p] * at_v
                v += plus[p] * at_v + cross[1, p] * at_u
            u += twist[column] * v
        else:
            for p in range(start, stop):
                u += minus[p] * work[np.uint32(indices[p]), 0]
                v += plus[p] * work[np.uint32(indices[p]), 1]
        work[column, 0] = u if abs(u) > least else 0.0
        work[column, 1] = v if abs(v) > least else 0.0
        if u == 0.0 and v == 0.0:
            faded[column] = _all_zero(work, indices[start:stop])


@subroutine
def _all_zero(work: Values, rows: Indices) -> bool:
    for row in rows:  # noqa: SIM110  (Numba compiles no generator)
        if work[row, 0] != 0.0 or work[row, 1] != 0.0:
            return False
    return True


@kernel
def _collect(work: Values, order: Indices, factor: float) -> Values:
    """Return factor · (u + v) by node, and clear the workspace."""
    total = np.zeros(len(order))
    for row in range(len(order)):
        if work[row, 0] != 0.0 or work[row, 1] != 0.0:
            total[order[row]] = factor * (work[row, 0] + work[row, 1])
            work[row, 0] = 0.0
            work[row, 1] = 0.0
    return total


@kernel
def _update(parts: Parts, column: int, noise: float, work: Values) -> float:
    """The recurrence of Gill, Golub, Murray and Saunders (1974), in the form that stays stable as a pivot grows.

    Return the node's variance plus the noise. The node's column over that is L⁻ᵀ `work`, with the new L.
    """
    indptr, indices, same, cross, twist, pivots, modified = parts
    work[column, 0] = work[column, 1] = 1.0
    total = noise
    while column >= 0:
        modified[column] = True
        u = work[column, 0]
        held = work[column, 1]
        v = held + u * twist[column]
        total, keep_u, beta_u = _grow_pivot(pivots[0], column, u, total)
        total, keep_v, beta_v = _grow_pivot(pivots[1], column, v, total)
        work[column, 0] = beta_u
        work[column, 1] = beta_v
        twist[column] = keep_u * twist[column] - beta_u * held
        for p in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):
            row = np.uint32(indices[p])
            at_u = work[row, 0]
            at_v = work[row, 1]
            uu = same[0, p]
            uv = cross[0, p]
            vu = cross[1, p]
            vv = same[1, p]
            same[0, p] = keep_u * uu - beta_u * at_u
            cross[0, p] = keep_u * uv - beta_u * at_v
            at_u = at_u + u * uu
            at_v = at_v + u * uv
            cross[1, p] = keep_v * vu - beta_v * at_u
            same[1, p] = keep_v * vv - beta_v * at_v
            work[row, 0] = at_u + v * vu
            work[row, 1] = at_v + v * vv
        column = indices[indptr[column]] if indptr[column] < indptr[column + 1] else -1
    return total


@bare_subroutine
def _grow_pivot(inverse_pivots: Values, column: int, entry: float, total: float) -> tuple[float, float, float]:
    """Return the running total, the share of the column that stays, and the share of the update that joins it."""
    grown = total + entry * entry * inverse_pivots[column]
    keep, beta = (total / grown, entry * inverse_pivots[column] / grown) if grown > 0.0 else (1.0, 0.0)
    inverse_pivots[column] *= keep
    return grown, keep, beta
