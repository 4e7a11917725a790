"""The iterative solver: substitution through the eliminated nodes, conjugate gradients on the core."""

import logging
from functools import cached_property, partial

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sparsenet.linalg import lanes
from sparsenet.linalg.elimination import Elimination
from sparsenet.linalg.iterative.approximate_cholesky import ApproximateCholesky
from sparsenet.linalg.iterative.balls import BALL_BUDGETS
from sparsenet.linalg.iterative.bounds import DiagonalBounds
from sparsenet.linalg.iterative.cg import ScaledMatrix, conjugate_gradients, is_stiff
from sparsenet.linalg.laplacians import MINUS, PLUS, SIGNS
from sparsenet.linalg.solver import Solver
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.resources import require_memory
from sparsenet.support.ties import TIE
from sparsenet.support.workers import Workers

log = logging.getLogger(__name__)

_HARMLESS_CONTRAST = 100  # of the heaviest link over the faintest: below it, a core is not worth a trial for stiffness
_WIDE_CONTRAST = 1e5  # above it, picks can cancel more digits than the usual tolerance has to spare
_FAINT_GROUNDING = 1e-4  # of the total weight: the slowest mode is then so slow that the same holds
_SMALL_CORE = 50_000  # entries; a solve to full precision takes milliseconds
_FULL_TOLERANCE = 1e-14


def iterative_memory(elimination: Elimination, jobs: int) -> float:
    """Peak bytes for the scaled core and for each worker's blocks."""
    core = elimination.core
    size = len(elimination.laplacians.grounding)
    return 76.0 * len(core.indices) + jobs * 64.0 * (3 * size + 8 * core.size)


class IterativeSolver(Solver):
    """Needs no factor of the core, and gives lower bounds in place of the diagonal."""

    name = "cg"
    exact_diagonal = False
    refinements = len(BALL_BUDGETS)

    def __init__(self, elimination: Elimination, workers: Workers) -> None:
        core = elimination.core
        self.laplacians = elimination.laplacians
        self.workers = workers
        # Neighbours that lie close in memory save a third of each iteration's time.
        order = reverse_cuthill_mckee(core.off_diagonal(MINUS), symmetric_mode=True) if core.size else np.arange(0)
        self.position, self._factor = elimination.arranged(order)
        self.work = 40.0 * len(core.indices) + 8.0 * len(self.position)
        self._matrices = list(
            workers.map(
                lambda sign: ScaledMatrix.of(core.off_diagonal(sign)[order][:, order], core.diagonal(sign)[order]),
                SIGNS,
                work=self.work / 4,
            )
        )
        weights = self.laplacians.links.data
        contrast = weights.max() / weights.min() if weights.size else 1.0
        faint_grounding = self.laplacians.grounding.sum() < _FAINT_GROUNDING * weights.sum()
        # Ties are judged at 10⁻⁹. Where picks will cancel many digits, or digits are cheap, take all there are.
        self._precise = bool(contrast > _WIDE_CONTRAST or faint_grounding or len(core.indices) < _SMALL_CORE)
        self._approximate: list[ApproximateCholesky] = []
        if (contrast > _HARMLESS_CONTRAST or faint_grounding) and core.size and is_stiff(self._matrices[MINUS]):
            log.debug("A trial solve shows that the core is stiff, so approximate Cholesky preconditions it.")
            # Each of the two peaks at 80 to 125 bytes for an entry of the core, on roads as on social networks.
            need = 250.0 * len(core.indices)
            require_memory(need, "The cg solver's preconditioner", "Use a machine with more memory.")

            def approximate(sign: int) -> ApproximateCholesky:
                links = core.off_diagonal(sign)[order][:, order]
                return ApproximateCholesky(links, core.excess[order, sign], self._matrices[sign].scale)

            self._approximate = list(workers.map(approximate, SIGNS, work=self.work))

    def sweep(self, sign: int, block: Values) -> None:
        core = block[self._factor.columns :]
        np.multiply(self._solve_core(sign, block), self._matrices[sign].scale[:, None], out=core)
        self._factor.backward(sign, block)

    def lower_bounds(self) -> Values:
        return self._lower_bounds

    def local_lower_bounds(self, nodes: Indices, level: int) -> Values:
        def bound(part: Indices) -> Values:
            return self._bounds[MINUS].around(part, level) + self._bounds[PLUS].around(part, level)

        parts = np.array_split(self.position[nodes], self.workers.jobs)
        return np.concatenate(list(self.workers.map(bound, parts, work=20.0 * len(parts[0]) * BALL_BUDGETS[level])))

    def lower_bounds_near(self, node: int) -> Values:
        def bound(sign: int) -> Values:
            unit = lanes.units(len(self.position), self.position[[node]])
            solution = self._solve_core(sign, unit)
            return self._bounds[sign].along(unit[self._factor.columns :], solution)

        minus, plus = self.workers.map(bound, SIGNS, work=self.work)
        return (minus + plus)[self.position]

    def _solve_core(self, sign: int, block: Values) -> Values:
        """Substitute forward and scale the core's rows, in place. Return the core's solution in that scale."""
        self._factor.forward(sign, block)
        core = block[self._factor.columns :]
        core *= self._matrices[sign].scale[:, None]
        return self._iterate(sign, core, _FULL_TOLERANCE if self._precise else TIE)

    def _iterate(self, sign: int, block: Values, tolerance: float) -> Values:
        if self._approximate:
            return self._approximate[sign].solve(block, tolerance)
        return conjugate_gradients(self._matrices[sign], block, tolerance, single=not self._precise)

    @cached_property
    def _bounds(self) -> list[DiagonalBounds]:
        return list(
            self.workers.map(
                lambda sign: DiagonalBounds(self._factor, sign, self._matrices[sign], partial(self._iterate, sign)),
                SIGNS,
                work=self.work,
            )
        )

    @cached_property
    def _lower_bounds(self) -> Values:
        with progress.step("Bounding every node's variance"):
            minus, plus = self.workers.map(DiagonalBounds.everywhere, self._bounds, work=self.work / 4)
        return (minus + plus)[self.position]
