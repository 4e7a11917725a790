"""The engine that suits a prior."""

from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.prior import Prior
from sparsenet.engines.columns import ColumnPosterior
from sparsenet.engines.factor import FactorPosterior
from sparsenet.engines.posterior import Posterior
from sparsenet.linalg.direct import DirectSolver


def start(prior: Prior, picks: int) -> Posterior:
    """A posterior with nothing observed yet. `picks` says how many observations to make room for."""
    covariance = prior.covariance
    if isinstance(covariance, DegreeCovariance) and isinstance(covariance.solver, DirectSolver):
        return FactorPosterior(prior, covariance, covariance.solver)
    return ColumnPosterior(prior, picks)
