"""Each node's worth when it alone is asked, beside the centralities that the paper compares it with."""

import itertools
from dataclasses import replace

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.errors import InputError
from sparsenet.linalg import lanes
from sparsenet.linalg.choice import make_solver
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model
from sparsenet.model.system import System
from sparsenet.options import CentralityOptions
from sparsenet.posterior.audit import Audit
from sparsenet.posterior.base import Posterior
from sparsenet.results import Centrality
from sparsenet.selection.baselines import bonacich
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.ties import ranking
from sparsenet.support.workers import limit_blas
from sparsenet.wording import flag

_MOST_WORK = 5e10  # a few minutes of solving for every node
_ALWAYS_AFFORDABLE = 6_000  # nodes
_MOST_SOLVES_WEIGHED = 2_000  # against a factor; one that costs more than these is not worth waiting for


def centrality(model: Model, *, top: int | None = None) -> Centrality:
    """Single-node variance reduction, intercentrality and Bonacich centrality of the regular nodes.

    Args:
        model: The model.
        top: List only the nodes of greatest variance reduction. This needs few solves, and stays exact.

    Returns:
        The three scores, by falling variance reduction.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> sn.centrality(model, top=1).labels
        [16]
    """
    options = CentralityOptions.among(locals())
    system = system_of(model)
    roles = system.roles
    with limit_blas(1):
        if options.top is None:
            system = _ready_for_every_node(system)
        prior = system.prior
        Audit(prior).confirm(prior, every_node=True)
        variances = None
        if options.top is None:
            _require_affordable(system)
            nodes, reduction, variances = _all_alone(prior, np.flatnonzero(roles.is_regular))
        else:
            nodes, reduction = _best_alone(prior, roles.is_regular.astype(float), min(options.top, len(roles.regular)))
        rows = np.searchsorted(roles.regular, roles.askable[nodes])
        walks = bonacich(system)[rows]
        inter = walks**2 / _returns(system, rows, variances)
    scores = {"variance_reduction": reduction, "intercentrality": inter, "bonacich": walks}
    return Centrality(
        labels=roles.labels(nodes),
        variance_reduction=reduction.tolist(),
        intercentrality=inter.tolist(),
        bonacich=walks.tolist(),
        rank_correlations={f"{a}~{b}": _spearman(scores[a], scores[b]) for a, b in itertools.combinations(scores, 2)},
        certified=True,
        **describe_model(system, **options.recorded()),
    )


def _ready_for_every_node(system: System) -> System:
    """Every node needs its own solve, which can repay a factor that a selection would not."""
    if system.options.solver != "auto" or system.network.directed or system.solver.exact_diagonal:
        return system
    solves = min(len(system.roles.regular), _MOST_SOLVES_WEIGHED)
    return replace(system, given_solver=make_solver(system.laplacians, "auto", system.workers, solves))


def _require_affordable(system: System) -> None:
    covariance = system.covariance
    work = 0.0 if covariance.exact_diagonal else covariance.work
    if covariance.size > _ALWAYS_AFFORDABLE and work * covariance.size / lanes.LANES > _MOST_WORK:
        raise InputError(
            f"Scoring all {covariance.size:,} nodes takes a solve for each with the {covariance.name} engine. "
            f"Use {flag('top', 'N')}, which needs few."
        )


def _returns(system: System, rows: Indices, variances: Values | None) -> Values:
    """The diagonal of (I − A²)⁻¹ at some regular nodes. Where links go both ways it is M⁻¹D."""
    if system.network.directed:

        def entries(block: Indices) -> Values:
            return system.two_hop_inverse(system.covariance.units(block))[np.arange(len(block)), block]

        return np.concatenate(list(system.workers.announced("Counting walks", entries, lanes.split(rows), work=0)))
    unit_noise = DegreeCovariance(system.solver, 1.0)
    strength = system.laplacians.strength[rows]
    if variances is not None and isinstance(system.covariance, DegreeCovariance):  # the same matrix, rescaled
        return variances * unit_noise.scale / system.covariance.scale * strength
    return _diagonal(unit_noise, rows) * strength


def _diagonal(covariance: Covariance, nodes: Indices) -> Values:
    if covariance.exact_diagonal:
        return covariance.lower_bounds()[nodes]
    blocks = lanes.split(nodes)
    parts = covariance.workers.announced("Solving for each node", covariance.variances, blocks, work=covariance.work)
    return np.concatenate(list(parts))


def _all_alone(prior: Posterior, nodes: Indices) -> tuple[Indices, Values, Values]:
    """The nodes by falling variance reduction, that reduction, and their variances."""
    variances = _diagonal(prior.covariance, nodes)
    with_target = prior.prior_target_covariance[:, nodes]
    reduction = with_target[0] * with_target[-1] / (variances + prior.answer_variance)
    order = ranking(reduction)
    return nodes[order], reduction[order], variances[order]


def _best_alone(prior: Posterior, priority: Values, count: int) -> tuple[Indices, Values]:
    posterior = prior.restart().with_all_digits()
    nodes: list[int] = []
    with progress.step("Ranking", count) as advance:
        while len(nodes) < count and (node := posterior.best(priority)) is not None:
            nodes.append(node)
            priority[node] = 0.0
            advance(1)
    return np.array(nodes), posterior.gain_bounds[nodes]


def _spearman(first: Values, second: Values) -> float | None:
    from scipy.stats import rankdata

    # Rounding lets scores that differ only by the solver's error share a rank.
    ranks = [rankdata(scores.astype(np.float32)) for scores in (first, second)]
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if all(np.ptp(rank) for rank in ranks) else None
