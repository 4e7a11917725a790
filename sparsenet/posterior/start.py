"""The kind of posterior that suits a covariance."""

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.walked import WalkedCovariance
from sparsenet.linalg.direct.solver import DirectSolver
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
    is_factored = isinstance(covariance, DegreeCovariance) and isinstance(covariance.solver, DirectSolver)
    kind: type[Posterior] = FactorPosterior if is_factored else ColumnPosterior
    if isinstance(covariance, WalkedCovariance):
        kind = WalkedPosterior
    return kind(covariance, targets, target_covariance, answer_variance)
