"""The exact search, against the same search in NumPy."""

import numpy as np

import sparsenet as sn
from benchmarks.measure import Rows, public, timed, warm_up


def exact_search() -> Rows:
    warm_up()
    seconds, result = timed(lambda: sn.select(sn.Model(public("malawi"), [40, 70]), 10, method="exact"))
    model = sn.Model(public("malawi"), [40, 70])
    start = sn.select(model, 10).explained_variance[-1]
    plain, explained = timed(_numpy_branch_and_bound, np.linalg.inv(model.precision.toarray()), 10, start)
    yield {
        "certified": result.certified,
        "left": f"{result.residual_variance[-1] / model.variance:.6f}",
        "numpy_left": f"{1 - explained / model.variance:.6f}",
        "seconds": seconds,
        "numpy_seconds": plain,
        "speed_up": plain / seconds,
    }


def _numpy_branch_and_bound(covariance: np.ndarray, k: int, best: float) -> float:
    """The same bound and order of branches, from the same greedy start."""

    def visit(matrix: np.ndarray, sums: np.ndarray, explained: float, room: int) -> None:
        nonlocal best
        gains = sums**2 / matrix.diagonal()
        if room == 1:
            best = max(best, explained + gains.max())
            return
        order = np.argsort(-gains)
        matrix, sums, gains = matrix[order][:, order], sums[order], gains[order]
        for at in range(len(gains) - room + 1):
            if explained + gains[at : at + room].sum() <= best:
                return
            rest, slope = slice(at + 1, None), matrix[at, at + 1 :] / matrix[at, at]
            smaller = matrix[rest, rest] - np.outer(slope, matrix[at, rest])
            visit(smaller, sums[rest] - slope * sums[at], explained + gains[at], room - 1)

    visit(covariance, covariance.mean(axis=1), 0.0, k)
    return best
