"""The plain arrays from which a covariance is built, here or on a cluster's worker."""

from dataclasses import dataclass

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.uncertain import UncertainStubborn
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.laplacians import GroundedLaplacians, Solver
from sparsenet.support.arrays import Array, Sparse
from sparsenet.support.workers import Workers


@dataclass(frozen=True)
class Recipe:
    laplacians: GroundedLaplacians
    solver: str
    sigma: float
    variances: Array | None  # each node's noise variance; None for degree noise
    stubborn_sigma: float
    coupling: Sparse
    is_regular: Array


def assemble(recipe: Recipe, solver: Solver, workers: Workers) -> Covariance:
    """The covariance, over a solver for the recipe's pair."""
    covariance: Covariance = DegreeCovariance(solver, recipe.sigma)
    if recipe.variances is not None:
        from sparsenet.covariance.general import GeneralCovariance

        covariance = GeneralCovariance(solver, recipe.variances, recipe.solver, workers)
    if recipe.stubborn_sigma:
        return UncertainStubborn(covariance, solver, recipe.coupling, recipe.is_regular, recipe.stubborn_sigma, workers)
    return covariance


def assemble_alone(recipe: Recipe) -> Covariance:
    """The covariance with a solver of its own, since a factor is cheaper to rebuild than to send."""
    return assemble(recipe, make_solver(recipe.laplacians, recipe.solver, Workers()), Workers())
