"""Each node's worth when it alone is asked, beside the centralities that the paper compares it with."""

import itertools
from dataclasses import replace

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.errors import InputError
from sparsenet.linalg import lanes
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model
from sparsenet.model.system import System
from sparsenet.posterior.start import start
from sparsenet.results import Centrality
from sparsenet.selection.baselines import bonacich
from sparsenet.support import progress
from sparsenet.support.arrays import Array
from sparsenet.support.checks import whole
from sparsenet.support.ties import ranking
from sparsenet.support.workers import limit_blas

_MOST_WORK = 5e10  # a few minutes of solving for every node


def centrality(model: Model, *, top: int | None = None) -> Centrality:
    """Single-node variance reduction, intercentrality and Bonacich centrality of the regular nodes.

    Args:
        model: The model.
        top: List only the nodes of greatest variance reduction. This needs few solves, and stays exact.
    """
    system = system_of(model)
    count = None if top is None else min(whole("--top", top), len(system.regular))
    with limit_blas(1):
        if count is None and system.solver_name == "auto" and not system.solver.exact_diagonal:
            system = replace(system, expected_solves=min(len(system.regular), 2_000))  # every node needs its solve
        prior, plain = system.prior, DegreeCovariance(system.solver, 1.0)
        is_regular = np.isin(system.askable, system.regular)
        variances = None
        if count is None:
            nodes = np.flatnonzero(is_regular)
            for covariance in (prior.covariance, plain):
                _require_affordable(covariance)
            variances = _diagonal(prior.covariance, nodes, system)
            reduction = prior.sums[0, nodes] * prior.sums[-1, nodes] / (variances + prior.answer_variance)
            order = ranking(reduction)
            nodes, reduction, variances = nodes[order], reduction[order], variances[order]
        else:
            nodes, reduction = _best_alone(system, is_regular.astype(float), count)
        rows = np.searchsorted(system.regular, system.askable[nodes])
        walks = bonacich(system)[rows]
        if variances is not None and isinstance(prior.covariance, DegreeCovariance):  # the same matrix, rescaled
            returns = variances * plain.scale / prior.covariance.scale
        else:
            returns = _diagonal(plain, rows, system)
        inter = walks**2 / (returns * system.laplacians.strength[rows])  # (I − A²)⁻¹ = M⁻¹D
    scores = {"variance_reduction": reduction, "intercentrality": inter, "bonacich": walks}
    return Centrality(
        labels=system.labels(nodes),
        variance_reduction=reduction.tolist(),
        intercentrality=inter.tolist(),
        bonacich=walks.tolist(),
        rank_correlations={f"{a}~{b}": _spearman(scores[a], scores[b]) for a, b in itertools.combinations(scores, 2)},
        certified=count is None or prior.covariance.proven_bounds,
        **describe_model(model, prior, top=top),
    )


def _require_affordable(covariance: Covariance) -> None:
    if not covariance.exact_diagonal and covariance.work * covariance.size / lanes.LANES > _MOST_WORK:
        raise InputError(
            f"Scoring all {covariance.size:,} nodes takes a solve for each with the {covariance.name} engine. "
            "Use --top N, or --solver cholmod with degree noise."
        )


def _diagonal(covariance: Covariance, nodes: Array, system: System) -> Array:
    if covariance.exact_diagonal:
        return covariance.lower_bounds()[nodes]

    def entries(block: Array) -> Array:
        return covariance.columns(block)[np.arange(len(block)), block]

    parts = system.workers.announced("Solving for each node", entries, lanes.split(nodes), work=covariance.work)
    return np.concatenate(list(parts))


def _best_alone(system: System, priority: Array, count: int) -> tuple[Array, Array]:
    posterior = start(system.prior, 0)
    nodes: list[int] = []
    with progress.step("Ranking", count) as advance:
        while len(nodes) < count and (node := posterior.best(priority)) is not None:
            nodes.append(node)
            priority[node] = 0.0
            advance(1)
    return np.array(nodes), posterior.gain_bounds[nodes]


def _spearman(first: Array, second: Array) -> float | None:
    from scipy.stats import rankdata

    # Rounding lets scores that differ only by the solver's error share a rank.
    ranks = [rankdata(scores.astype(np.float32)) for scores in (first, second)]
    return float(np.corrcoef(*ranks)[0, 1]) if all(np.ptp(rank) for rank in ranks) else None
