"""The kind of posterior that suits a covariance."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.lyapunov import LyapunovCovariance
from sparsenet.linalg.iterative.solver import IterativeSolver
from sparsenet.linalg.laplacians import MINUS, PLUS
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
    apply: Callable[[Values], Values] = covariance.apply
    if isinstance(covariance, DegreeCovariance):
        solver = covariance.solver
        if not isinstance(solver, IterativeSolver):
            kind = FactorPosterior
        elif len(targets) == 1 and solver.suits_single_precision:
            kind = ActiveSetPosterior
            apply = partial(_beside_least_eigenvalue, solver, covariance.scale)
    with progress.step("Finding the variance of the mean"):
        target_covariance = apply(targets)
    return kind(covariance, targets, target_covariance, answer_variance)


def _beside_least_eigenvalue(solver: IterativeSolver, scale: float, targets: Values) -> Values:
    """C times the targets. D + W is soon solved, which leaves a worker time for what the active set needs next."""
    tasks = [
        lambda: solver.solve(MINUS, targets),
        lambda: np.array(solver.least_eigenvalue),
        lambda: solver.solve(PLUS, targets),
    ]
    minus, _, plus = solver.workers.map(lambda task: task(), tasks, work=solver.work)
    return scale * (minus + plus)
