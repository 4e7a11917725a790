"""Choosing how to apply the covariance where it has no closed form: under other noise, and on a directed network."""

import logging
import math

from sparsenet.covariance.adi import DirectedAdi, UndirectedAdi
from sparsenet.covariance.base import Covariance
from sparsenet.covariance.chebyshev import ChebyshevCovariance
from sparsenet.covariance.chebyshev_filters import degree_needed
from sparsenet.covariance.series import SeriesCovariance, steps_to_fade
from sparsenet.covariance.squaring import SquaringCovariance
from sparsenet.covariance.walks import Walks
from sparsenet.errors import AccuracyError
from sparsenet.linalg import ahead
from sparsenet.linalg.laplacians import GroundedLaplacians
from sparsenet.linalg.solver import Solver
from sparsenet.linalg.unsymmetric import UnsymmetricSolver
from sparsenet.support.arrays import Values
from sparsenet.support.workers import Workers

log = logging.getLogger(__name__)

FEW_LINKS = 10_000  # below this, all digits cost next to nothing
_TOLERANCE = 2e-8  # of what is cut off: it leaves six digits once the picks have explained most of the variance
_DIRECTED_TOLERANCE = 1e-7  # the same on a directed network, whose bound on the tail is far from tight
_FULL_TOLERANCE = 1e-13
_FILTER_ROUNDING = 1e-14  # over the gap: Chebyshev filters cannot be computed to a smaller error
_SHORT = 250  # degrees or terms. Beyond it squaring is faster where it fits, and so is ADI on a large factor.
_HIGHEST_DEGREE = 1_500  # beyond it, ADI steps are faster than polynomials even where each needs iterations
_LONGEST_SERIES = 3_000  # terms; ADI needs some forty solves, each worth some seventy terms
_MOST_SERIES_WORK = 3e10  # terms times links, where nothing else serves: a few minutes for each product
_STEP_OVERHEAD = 3_000  # links that take as long as the Python around one term
# Multiplications in one sparse product of the squaring: 300 nodes in full, and 1,300 where ADI does not serve either.
_QUICK_SQUARING = 3e7
_SLOW_SQUARING = 2e9
_SQUARING_BESIDE_FILTERS = 3e6  # 140 nodes; on a grid of 289, filters take under half the time


def undirected_covariance(solver: Solver, variances: Values, solver_name: str) -> Covariance:
    """Chebyshev filters, else squaring, else ADI steps. Only the last use a solver that the user has named."""
    ahead.expect("other noise", solver.workers.jobs)
    laplacians = solver.laplacians
    is_small = laplacians.links.nnz < FEW_LINKS
    tolerance = _FULL_TOLERANCE if is_small else _TOLERANCE
    gap = solver.spectral_gap()
    # The filters' error reaches a quiet node through the loudest one.
    needed = _TOLERANCE * float(variances.min() / variances.max())
    filter_tolerance = min(tolerance, needed)
    degree = degree_needed(gap, filter_tolerance) if needed * gap >= _FILTER_ROUNDING else math.inf
    log.debug("The spectral gap is %.2g, and polynomial filters would need degree %g.", gap, degree)
    if solver_name == "auto" and degree > _SHORT:
        most_work = _QUICK_SQUARING if math.isinf(degree) else _SQUARING_BESIDE_FILTERS
        squared = SquaringCovariance.within(most_work, laplacians, variances, "this noise", solver.workers)
        if squared:
            return squared
    walks = Walks(laplacians.transition(), variances, solver.workers, reversible=True)
    highest = _SHORT if solver.exact_diagonal and not is_small else _HIGHEST_DEGREE
    if solver_name == "auto" and degree <= highest:
        return ChebyshevCovariance(walks, laplacians, gap, filter_tolerance)
    return UndirectedAdi(walks, laplacians, gap, tolerance, solver.name)


def directed_covariance(
    laplacians: GroundedLaplacians, solver: UnsymmetricSolver, variances: Values, workers: Workers
) -> Covariance:
    """The series where it is short, else squaring, else ADI steps. Where those fail, the first two at any cost."""
    ahead.expect("direction", workers.jobs)
    transition = solver.transition
    tolerance = _FULL_TOLERANCE if transition.nnz < FEW_LINKS else _DIRECTED_TOLERANCE
    walks = Walks(transition, variances, workers, reversible=False)
    if solver.must_factor:
        return DirectedAdi(walks, solver, tolerance)

    def by_squaring(most_work: float) -> Covariance | None:
        return SquaringCovariance.within(most_work, laplacians, variances, "a directed network", workers)

    terms = steps_to_fade(transition, math.sqrt(tolerance), _LONGEST_SERIES)
    if (terms is None or terms > _SHORT) and (squared := by_squaring(_QUICK_SQUARING)):
        return squared
    if terms is not None:
        return SeriesCovariance(walks, terms, tolerance)
    try:
        return DirectedAdi(walks, solver, _DIRECTED_TOLERANCE)
    except AccuracyError:
        if squared := by_squaring(_SLOW_SQUARING):
            return squared
        if len(variances) ** 3 <= _SLOW_SQUARING:  # it had the room, so no series is long enough
            raise
        most_terms = int(_MOST_SERIES_WORK / (transition.nnz + len(variances) + _STEP_OVERHEAD))
        terms = steps_to_fade(transition, math.sqrt(_DIRECTED_TOLERANCE), most_terms)
        if terms is None:
            raise
        return SeriesCovariance(walks, terms, _DIRECTED_TOLERANCE)
