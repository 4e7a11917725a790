"""The engine that suits a prior."""

from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.prior import Prior
from sparsenet.linalg.direct.solver import DirectSolver
from sparsenet.posterior.base import Posterior
from sparsenet.posterior.columns import ColumnPosterior
from sparsenet.posterior.factor import FactorPosterior


def start(prior: Prior, picks: int) -> Posterior:
    """A posterior with nothing observed yet. `picks` says how many observations to make room for."""
    covariance = prior.covariance
    if isinstance(covariance, DegreeCovariance) and isinstance(covariance.solver, DirectSolver):
        return FactorPosterior(prior, covariance, covariance.solver)
    return ColumnPosterior(prior, picks)
