"""A factor of the lifted precision matrix that takes observations as rank-one modifications.

In the basis of sums and differences, the double cover Q is diag(D − W, D + W): two independent
fields u and v whose sum is the opinion. Observing node i adds (uᵢ + vᵢ)²/noise to the energy. With uⱼ
and vⱼ next to each other in the order, that changes only the columns on i's path up the
elimination tree, and couples the two fields there without adding a row to any column.
"""

import numpy as np

from sparsenet.arrays import Array
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.triangular import Triangle

Parts = tuple[Array, Array, Array, Array, Array, Array, Array]


class ModifiedFactor:
    """The covariance of u + v given the observations so far. Its memory does not depend on their number."""

    def __init__(self, triangle: Triangle, position: Array) -> None:
        size = triangle.columns
        self._position, self._work = position, np.zeros((size, 2))
        self._parts: Parts = (
            triangle.indptr,
            triangle.indices,
            triangle.values.copy(),  # from a field to the same field
            np.zeros(triangle.values.shape),  # from a field to the other one
            np.zeros(size),  # from uⱼ to vⱼ
            triangle.inverse_pivots.copy(),
            np.zeros(size, bool),  # whether a column has been modified
        )

    def variances(self, nodes: Array) -> Array:
        """Diagonal entries, each at the cost of one path."""
        return _variances(self._parts, self._position[nodes], self._work)

    def column(self, node: int) -> Array:
        _climb(self._parts, int(self._position[node]), self._work, True)
        return self._descend()

    def apply(self, vector: Array) -> Array:
        self._work[self._position] = vector[:, None]
        _forward(self._parts, self._work)
        return self._descend()

    def observe(self, node: int, noise: float) -> None:
        """Take in one observation whose error has variance `noise`. Zero is exact: pivots are kept inverted."""
        _update(self._parts, int(self._position[node]), noise, self._work)

    def _descend(self) -> Array:
        _backward(self._parts, self._work)
        return _collect(self._work, self._position)


@kernel
def _eliminate(parts: Parts, column: int, work: Array) -> float:
    """One column of forward substitution. Return its share of the quadratic form."""
    indptr, indices, same, cross, twist, pivots, _ = parts
    u = work[column, 0]
    v = work[column, 1] + twist[column] * u
    for p in range(indptr[column], indptr[column + 1]):
        work[indices[p], 0] += same[0, p] * u + cross[1, p] * v
        work[indices[p], 1] += cross[0, p] * u + same[1, p] * v
    work[column, 0], work[column, 1] = u * pivots[0, column], v * pivots[1, column]
    return u * work[column, 0] + v * work[column, 1]


@kernel
def _forward(parts: Parts, work: Array) -> None:
    for column in range(len(work)):
        _eliminate(parts, column, work)


@kernel
def _climb(parts: Parts, column: int, work: Array, keep: bool) -> float:
    """Forward substitution for one node's unit vector. Return the node's variance."""
    indptr, indices = parts[0], parts[1]
    work[column, 0] = work[column, 1] = 1.0
    variance = 0.0
    while column >= 0:
        variance += _eliminate(parts, column, work)
        if not keep:
            work[column, 0] = work[column, 1] = 0.0
        column = indices[indptr[column]] if indptr[column] < indptr[column + 1] else -1
    return variance


@kernel
def _variances(parts: Parts, columns: Array, work: Array) -> Array:
    variances = np.empty(len(columns))
    for at in range(len(columns)):
        variances[at] = _climb(parts, int(columns[at]), work, False)
    return variances


@kernel
def _backward(parts: Parts, work: Array) -> None:
    indptr, indices, same, cross, twist, _, modified = parts
    minus, plus = same[0], same[1]
    for column in range(len(work) - 1, -1, -1):
        u, v = work[column, 0], work[column, 1]
        start, stop = np.uint64(indptr[column]), np.uint64(indptr[column + 1])  # unsigned: no wrap-around test
        for p in range(start, stop):
            row = np.uint32(indices[p])
            u += minus[p] * work[row, 0]
            v += plus[p] * work[row, 1]
        if modified[column]:
            for p in range(start, stop):
                u += cross[0, p] * work[indices[p], 1]
                v += cross[1, p] * work[indices[p], 0]
            u += twist[column] * v
        # Columns decay with distance, and subnormal numbers are very slow.
        work[column, 0] = u if abs(u) > 1e-140 else 0.0
        work[column, 1] = v if abs(v) > 1e-140 else 0.0


@kernel
def _collect(work: Array, position: Array) -> Array:
    """Return u + v by node, and clear the workspace."""
    total = np.empty(len(position))
    for node in range(len(position)):
        row = position[node]
        total[node] = work[row, 0] + work[row, 1]
        work[row, 0] = work[row, 1] = 0.0
    return total


@kernel
def _update(parts: Parts, column: int, noise: float, work: Array) -> None:
    """The recurrence of Gill, Golub, Murray and Saunders, in the form that stays stable as a pivot grows."""
    indptr, indices, same, cross, twist, pivots, modified = parts
    work[column, 0] = work[column, 1] = 1.0
    total = noise
    while column >= 0:
        modified[column] = True
        for field in range(2):
            entry, work[column, field] = work[column, field], 0.0
            grown = total + entry * entry * pivots[field, column]
            keep, mix = (total / grown, entry * pivots[field, column] / grown) if grown > 0.0 else (1.0, 0.0)
            pivots[field, column] *= keep
            total = grown
            if field == 0:
                held = work[column, 1]
                work[column, 1], twist[column] = held + entry * twist[column], keep * twist[column] - mix * held
            for p in range(indptr[column], indptr[column + 1]):
                row = indices[p]
                own, other = work[row, field], work[row, 1 - field]
                work[row, field], same[field, p] = own + entry * same[field, p], keep * same[field, p] - mix * own
                work[row, 1 - field] = other + entry * cross[field, p]
                cross[field, p] = keep * cross[field, p] - mix * other
        column = indices[indptr[column]] if indptr[column] < indptr[column + 1] else -1
