"""The kind of posterior that suits a covariance."""

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.lyapunov import LyapunovCovariance
from sparsenet.linalg.iterative.solver import IterativeSolver
from sparsenet.posterior.active_set import ActiveSetPosterior
from sparsenet.posterior.base import Posterior
from sparsenet.posterior.columns import ColumnPosterior
from sparsenet.posterior.factor import FactorPosterior
from sparsenet.posterior.walked import WalkedPosterior
from sparsenet.support import progress
from sparsenet.support.arrays import Values


def prior_of(covariance: Covariance, targets: Values, answer_variance: float) -> Posterior:
    """The posterior before anyone is asked."""
    with progress.step("Finding the variance of the mean"):
        target_covariance = covariance.apply(targets)
    kind = _kind(covariance, is_symmetric=len(targets) == 1)
    return kind(covariance, targets, target_covariance, answer_variance)


def _kind(covariance: Covariance, *, is_symmetric: bool) -> type[Posterior]:
    if isinstance(covariance, LyapunovCovariance):
        return WalkedPosterior
    if not isinstance(covariance, DegreeCovariance):
        return ColumnPosterior
    if not isinstance(covariance.solver, IterativeSolver):
        return FactorPosterior
    return ActiveSetPosterior if is_symmetric and covariance.solver.suits_single_precision else ColumnPosterior
