"""The kind of posterior that suits a covariance."""

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.lyapunov import LyapunovCovariance
from sparsenet.linalg.iterative.solver import IterativeSolver
from sparsenet.posterior.active_set import ActiveSetPosterior
from sparsenet.posterior.base import Posterior
from sparsenet.posterior.columns import ColumnPosterior
from sparsenet.posterior.factor import FactorPosterior
from sparsenet.posterior.scout import ScoutedPosterior
from sparsenet.posterior.walked import WalkedPosterior
from sparsenet.support import progress
from sparsenet.support.arrays import Values

_FEW_NODES = 20_000  # on fewer, probes save more products than a scout does


def prior_of(covariance: Covariance, targets: Values, answer_variance: float) -> Posterior:
    """The posterior before anyone is asked."""
    kind: type[Posterior] = ColumnPosterior
    if isinstance(covariance, LyapunovCovariance):
        is_worth_scouting = covariance.approximate_width and covariance.size > _FEW_NODES
        kind = ScoutedPosterior if is_worth_scouting else WalkedPosterior
    tasks = [lambda: covariance.apply(targets)]
    if isinstance(covariance, DegreeCovariance):
        solver = covariance.solver
        if not isinstance(solver, IterativeSolver):
            kind = FactorPosterior
        elif len(targets) == 1 and solver.suits_single_precision:
            kind = ActiveSetPosterior
            tasks.append(lambda: np.array(solver.least_eigenvalue))  # D + W is soon solved, which leaves a worker idle
    with progress.step("Finding the variance of the mean"):
        target_covariance, *_ = covariance.workers.map(lambda task: task(), tasks, work=covariance.work)
    return kind(covariance, targets, target_covariance, answer_variance)
