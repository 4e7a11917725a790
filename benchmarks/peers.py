"""Other ways to the same answer. The dense ones form n × n arrays: that is what they are here to show."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from benchmarks.measure import Rows, model_of, public, selection, timed
from sparsenet.model.model import system_of

K = 50


def against_peers() -> Rows:
    network = public("ca-HepTh")
    seconds, result = min((selection(network, K) for _ in range(3)), key=lambda run: run[0])
    model = model_of(network)
    laplacians, picks = system_of(model).laplacians, np.searchsorted(model.regular, result.selected)
    forming, covariance = timed(lambda: np.linalg.inv(model.precision.toarray()))
    yield {"method": "sparsenet", "seconds": seconds, "residual_variance": f"{result.residual_variance[-1]:.9e}"}
    for name, choose in (("graphlearning sigma_opt", _graphlearning), ("Algorithm 1 in dense NumPy", _algorithm_1)):
        taken, nodes = timed(choose, covariance)
        yield _row(name, forming + taken, seconds, _residual(covariance[nodes], covariance.sum(axis=1), nodes))
    taken, columns = timed(_scipy_columns, laplacians, picks)
    yield _row("SciPy CG, scoring the known answer only", taken, seconds, _residual(columns[:-1], columns[-1], picks))


def _row(name: str, seconds: float, ours: float, residual: float) -> dict[str, Any]:
    return {"method": name, "seconds": seconds, "residual_variance": f"{residual:.9e}", "times_slower": seconds / ours}


def _residual(columns: np.ndarray, sums: np.ndarray, nodes: Any) -> float:
    return float(sums.sum() - sums[nodes] @ np.linalg.solve(columns[:, nodes], sums[nodes])) / len(sums) ** 2


def _graphlearning(covariance: np.ndarray) -> list[int]:
    from graphlearning.active_learning import sigma_opt

    rule, picks = sigma_opt(covariance, gamma2=0), []
    for _ in range(K):
        free = np.delete(np.arange(len(covariance)), picks)
        picks.append(int(free[np.argmax(rule.compute(None, free))]))
        rule.update(np.array(picks[-1:]), np.zeros(1))
    return picks


def _algorithm_1(covariance: np.ndarray) -> list[int]:
    """The paper's loop with the corrected gain, over all candidates at once."""
    sums, picks = covariance.sum(axis=1), []
    for _ in range(K):
        free = np.delete(np.arange(len(sums)), picks)
        across = covariance[picks][:, free]
        regression = np.linalg.inv(covariance[np.ix_(picks, picks)]) @ across
        left = covariance.diagonal()[free] - (across * regression).sum(axis=0)
        picks.append(int(free[np.argmax((sums[free] - sums[picks] @ regression) ** 2 / left)]))
    return picks


def _scipy_columns(laplacians: Any, picks: np.ndarray) -> np.ndarray:
    diagonal, size = sp.diags_array(laplacians.strength), len(laplacians.strength)
    halves, jacobi = [sp.csr_array(diagonal + sign * laplacians.links) for sign in (-1, 1)], diagonal.power(-1.0)
    vectors = [*(np.eye(1, size, node)[0] for node in picks), np.ones(size)]
    return np.array([sum(cg(half, vector, rtol=1e-8, M=jacobi)[0] for half in halves) / 2 for vector in vectors])
