"""Cutting a population into strata of people who are alike, along the principal components of their coordinates."""

import heapq

import numpy as np

from sparsenet.support.arrays import Indices, Values


def cut_into_strata(coordinates: Values, rows: Indices, count: int) -> list[Indices]:
    """`count` strata whose sizes differ by at most one, in the order of the cuts, so that neighbours are alike."""
    if count == 1:
        return [np.sort(rows)]
    points = coordinates[rows]
    points -= points.mean(axis=0, dtype=np.float64).astype(points.dtype)
    axis = np.linalg.eigh((points.T @ points).astype(np.float64))[1][:, -1]
    axis *= np.sign(axis[np.abs(axis).argmax()])  # LAPACK may return either sign
    ordered = rows[np.argsort(points @ axis.astype(points.dtype), kind="stable")]
    del points
    lower_count = count // 2
    lower, upper = np.split(ordered, [len(rows) * lower_count // count])
    return cut_into_strata(coordinates, lower, lower_count) + cut_into_strata(coordinates, upper, count - lower_count)


def allocate(sizes: list[int], count: int) -> list[int]:
    """Strata for each of some groups: one at least, and then each to the group where it lowers the variance most."""
    shares = [1] * len(sizes)
    queue = [(-(size**2) / 2, group) for group, size in enumerate(sizes) if size > 1]
    heapq.heapify(queue)
    for _ in range(count - len(sizes)):
        _, group = heapq.heappop(queue)
        shares[group] += 1
        if shares[group] < sizes[group]:
            heapq.heappush(queue, (-(sizes[group] ** 2) / (shares[group] * (shares[group] + 1)), group))
    return shares
