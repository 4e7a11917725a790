"""Choosing a solver from the predicted fill and memory, and building it."""

import logging
from functools import cache

import numpy as np

from sparsenet.errors import InputError
from sparsenet.linalg import ahead
from sparsenet.linalg.direct import libraries
from sparsenet.linalg.direct.solver import Analysis, DirectSolver
from sparsenet.linalg.elimination import Elimination, eliminate
from sparsenet.linalg.iterative.solver import IterativeSolver, iterative_memory
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import GroundedLaplacians
from sparsenet.linalg.solver import Solver
from sparsenet.support import progress
from sparsenet.support.arrays import Indices
from sparsenet.support.resources import MORE_MEMORY, fits_in_memory, memory_cure, require_memory
from sparsenet.support.workers import Workers
from sparsenet.wording import flag

log = logging.getLogger(__name__)

_USUAL_SOLVES = 100
# For each entry of the matrix, the operations in a factor that take as long as one pick by iteration.
_BREAK_EVEN = {"cholmod": 60.0, "superlu": 20.0}
_SOCIAL_DEPTH = 10  # levels of a breadth-first search
_SLOWING = 1.5  # the power of the depth that fits iteration's time on cubes, small worlds and geometric networks
_WIDTH_DOUBT = 5  # a level's width cubed overrates the operations, on a small world by more than this
_MOST_DISSECTION_GAIN = 4  # in operations over minimum degree; cubes gain 3 to 4


def make_solver(laplacians: GroundedLaplacians, name: str, workers: Workers, solves: float = _USUAL_SOLVES) -> Solver:
    """Build the named solver, or the one predicted to be faster where iteration would take that many solves."""
    if name == "cholmod" and libraries.cholmod() is None:
        raise InputError(
            f"{flag('solver', 'cholmod', of='Model')} needs scikit-sparse; {flag('solver', 'auto')} does not. "
            f"{libraries.HOW_TO_INSTALL}"
        )
    with progress.step("Eliminating nodes of low degree"):
        elimination = eliminate(laplacians, workers)
    log.debug("Elimination left a core of %d of %d nodes.", elimination.core.size, len(laplacians.grounding))
    if name == "auto":
        analysis = _worthwhile_factor(elimination, solves)
    else:
        analysis = None if name == "cg" else Analysis.of(elimination.core, name).dissected(elimination.core)
    need = iterative_memory(elimination, workers.jobs)
    if analysis is not None:
        ahead.expect("factor", workers.jobs)
        try:
            return _direct_solver(elimination, analysis, workers)
        except InputError as refusal:
            if name != "auto":
                cure = f"Use {flag('solver', 'cg', of='Model')}." if fits_in_memory(need) else MORE_MEMORY
                raise InputError(f"{refusal} {cure}") from None
            log.warning("%s Going on with cg, which needs no factor.", refusal)
    require_memory(need, "The cg solver", memory_cure(workers.jobs))
    ahead.expect("cg", workers.jobs)
    return IterativeSolver(elimination, workers)


def _direct_solver(elimination: Elimination, analysis: Analysis, workers: Workers) -> Solver:
    """Factor, or refuse with the cause alone."""
    factor = f"A {analysis.library} factor with {analysis.fill.entries:.2g} entries"
    if analysis.library == "superlu" and analysis.fill.entries > libraries.MOST_SUPERLU_ENTRIES:
        raise InputError(f"{factor} is beyond what SuperLU can index, though CHOLMOD could.")
    require_memory(_direct_memory(elimination, analysis), factor, "It is too large.")
    try:
        return DirectSolver(elimination, analysis, workers)
    except MemoryError:
        raise InputError(f"{factor} turned out too large for the memory.") from None


def factor_is_cheap(laplacians: GroundedLaplacians) -> bool:
    """Whether `auto` would factor a matrix of this pattern."""
    return _worthwhile_factor(eliminate(laplacians, Workers()), _USUAL_SOLVES) is not None


def _worthwhile_factor(elimination: Elimination, solves: float) -> Analysis | None:
    library = "cholmod" if libraries.cholmod() else "superlu"
    core = elimination.core
    width, depth = _level_structure(core.indptr, core.indices)
    # Iteration slows down as the network gets longer, and so does the convergence of the bounds.
    slowing = max(1.0, depth / _SOCIAL_DEPTH) ** _SLOWING
    budget = solves * _BREAK_EVEN[library] * max(elimination.laplacians.links.nnz, 20_000) * slowing
    # The way from one level of a search to the next is about a separator. Ordering costs time, so a wide one decides.
    if width**3 > _WIDTH_DOUBT * budget:
        log.debug("Chose cg: a separator of about %d nodes predicts a nearly dense factor.", width)
        return None
    analysis = Analysis.of(core, library)
    if analysis.fill.operations <= _MOST_DISSECTION_GAIN * budget:
        analysis = analysis.dissected(core)
    operations = analysis.fill.operations
    memory = _direct_memory(elimination, analysis)
    prediction = f"a factor takes {operations:.2g} operations and {memory / 1e9:.2g} GB"
    if operations > budget or not fits_in_memory(memory):
        log.debug("Chose cg: %s; iteration wins above %.2g operations or the free memory.", prediction, budget)
        return None
    log.debug("Chose %s: %s; iteration wins only above %.2g operations.", library, prediction, budget)
    if library == "superlu":
        _mention_cholmod()
    return analysis


def _direct_memory(elimination: Elimination, analysis: Analysis) -> float:
    return analysis.memory + 56.0 * len(elimination.columns.indices) + 150.0 * len(elimination.laplacians.grounding)


@cache
def _mention_cholmod() -> None:
    log.info("SciPy's SuperLU stands in for CHOLMOD, which is faster on large networks. %s", libraries.HOW_TO_INSTALL)


@kernel
def _level_structure(indptr: Indices, indices: Indices) -> tuple[int, int]:
    """In breadth-first searches: the most nodes of one level that lead on to the next, and the number of levels."""
    size = len(indptr) - 1
    queue = np.empty(size, np.int32)
    seen = np.zeros(size, np.bool_)
    widest = deepest = head = 0
    for root in range(size):
        if seen[root]:
            continue
        queue[head] = root
        seen[root] = True
        tail = head + 1
        depth = 0
        while head < tail:
            level_end = tail
            depth = depth + 1
            parents = 0
            for node in queue[head:level_end]:
                before = tail
                for other in indices[indptr[node] : indptr[node + 1]]:
                    if not seen[other]:
                        queue[tail] = other
                        seen[other] = True
                        tail = tail + 1
                parents += tail > before
            head = level_end
            widest = max(widest, parents)
            deepest = max(deepest, depth)
    return widest, deepest
