"""The iterative solver: substitution through the eliminated nodes, conjugate gradients on the core."""

import logging
from functools import cached_property

import numpy as np

from sparsenet.linalg import lanes
from sparsenet.linalg.elimination import Elimination
from sparsenet.linalg.iterative.approximate_cholesky import ApproximateCholesky
from sparsenet.linalg.iterative.balls import BALL_BUDGET
from sparsenet.linalg.iterative.bounds import DiagonalBounds
from sparsenet.linalg.iterative.cg import conjugate_gradients, is_stiff
from sparsenet.linalg.iterative.matrix import scaled_matrices
from sparsenet.linalg.iterative.order import community_order
from sparsenet.linalg.laplacians import MINUS, PLUS, SIGNS
from sparsenet.linalg.solver import Solver
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.resources import MORE_MEMORY, require_memory
from sparsenet.support.ties import TIE
from sparsenet.support.workers import Workers

log = logging.getLogger(__name__)

_HARMLESS_CONTRAST = 100  # of the heaviest link over the faintest: below it, a core is not worth a trial for stiffness
_WIDE_CONTRAST = 1e5  # above it, picks can cancel more digits than the usual tolerance has to spare
_FAINT_GROUNDING = 1e-4  # of the total weight: the slowest mode is then so slow that the same holds
_SMALL_CORE = 50_000  # entries; a solve to full precision takes milliseconds
_TOLERANCE = TIE / 100  # of a residual; the slowest mode magnifies it, and the error must not decide a tie
_FULL_TOLERANCE = 1e-14
_INVERSE_ITERATIONS = 2  # a third raises the bound on the least eigenvalue by less than it costs


def iterative_memory(elimination: Elimination, jobs: int) -> float:
    """Further bytes at the peak: for the scaled core beside the plain one, or for up to three solves in its place."""
    core = elimination.core
    size = len(elimination.laplacians.grounding)
    return max(20.0 * len(core.indices), min(jobs + 1, 3) * 64.0 * (size + 4 * core.size))


class IterativeSolver(Solver):
    """Needs no factor of the core, and gives lower bounds in place of the diagonal."""

    name = "cg"
    exact_diagonal = False
    refinements = 1

    def __init__(self, elimination: Elimination, workers: Workers) -> None:
        core = elimination.core
        self.laplacians = elimination.laplacians
        self.workers = workers
        order, community = community_order(core.indptr, core.indices, workers)
        self.position, self.factor = elimination.arranged(order)
        self.work = 40.0 * len(core.indices) + 8.0 * len(self.position)
        weights = self.laplacians.links.data
        contrast = weights.max() / weights.min() if weights.size else 1.0
        faint_grounding = self.laplacians.grounding.sum() < _FAINT_GROUNDING * weights.sum()
        # Ties are judged at 10⁻⁹. Where picks will cancel many digits, or digits are cheap, take all there are.
        self._precise = bool(contrast > _WIDE_CONTRAST or faint_grounding or len(core.indices) < _SMALL_CORE)
        self._tolerance = _FULL_TOLERANCE if self._precise else _TOLERANCE
        self.matrices = scaled_matrices(core, order, None if self._precise else community, workers)
        self._bounds = [DiagonalBounds(self.factor, sign, self.matrices[sign]) for sign in SIGNS]
        self._approximate: list[ApproximateCholesky] = []
        if (contrast > _HARMLESS_CONTRAST or faint_grounding) and core.size and is_stiff(self.matrices[MINUS]):
            log.debug("A trial solve shows that the core is stiff, so approximate Cholesky preconditions it.")
            # Each of the two peaks at 80 to 125 bytes for an entry of the core, on roads as on social networks.
            need = 250.0 * len(core.indices)
            require_memory(need, "The cg solver's preconditioner", MORE_MEMORY)

            def approximate(sign: int) -> ApproximateCholesky:
                links = core.off_diagonal(sign)[order][:, order]
                return ApproximateCholesky(links, core.excess[order, sign], self.matrices[sign].scale)

            self._approximate = list(workers.map(approximate, SIGNS, work=self.work))

    @property
    def suits_single_precision(self) -> bool:
        return not self._precise and not self._approximate

    @cached_property
    def least_eigenvalue(self) -> float:
        """A lower bound for both scaled cores, by inverse iteration and the Collatz–Wielandt inequality.

        It is found for D − W. The core of D + W has the same pattern, and no entry of it is larger.
        """
        matrix = self.matrices[MINUS]
        block = lanes.zeros(len(matrix.scale))
        block[:, 0] = 1 / matrix.scale
        for _ in range(_INVERSE_ITERATIONS):
            block = self._iterate(MINUS, block / np.linalg.norm(block), 0.3 / np.sqrt(len(block)))
        sums = lanes.zeros(len(block))
        matrix.add_neighbour_sums(block, sums)
        mode = block[:, 0]
        return max(0.0, float(np.min(1 - sums[:, 0] / mode))) if mode.min() > 0 else 0.0

    def sweep(self, sign: int, block: Values, error: float = 0.0) -> None:
        tolerance = self._tolerance
        if error and self.suits_single_precision:
            tolerance = max(tolerance, error * np.sqrt(self.least_eigenvalue))
        core = block[self.factor.columns :]
        np.multiply(self._solve_core(sign, block, tolerance), self.matrices[sign].scale[:, None], out=core)
        self.factor.backward(sign, block)

    def lower_bounds(self) -> Values:
        return self._lower_bounds

    def local_lower_bounds(self, nodes: Indices, level: int) -> Values:
        def bound(part: Indices) -> Values:
            return self._bounds[MINUS].around(part) + self._bounds[PLUS].around(part)

        parts = np.array_split(self.position[nodes], self.workers.jobs)
        return np.concatenate(list(self.workers.map(bound, parts, work=20.0 * len(parts[0]) * BALL_BUDGET)))

    def lower_bounds_near(self, node: int) -> Values:
        def bound(sign: int) -> Values:
            unit = lanes.units(len(self.position), self.position[[node]])
            solution = self._solve_core(sign, unit, self._tolerance)
            return self._bounds[sign].along(unit[self.factor.columns :], solution)

        minus, plus = self.workers.map(bound, SIGNS, work=self.work)
        return (minus + plus)[self.position]

    def _solve_core(self, sign: int, block: Values, tolerance: float) -> Values:
        """Substitute forward and scale the core's rows, in place. Return the core's solution in that scale."""
        self.factor.forward(sign, block)
        core = block[self.factor.columns :]
        core *= self.matrices[sign].scale[:, None]
        return self._iterate(sign, core, tolerance)

    def _iterate(self, sign: int, block: Values, tolerance: float) -> Values:
        if self._approximate:
            return self._approximate[sign].solve(block, tolerance)
        return conjugate_gradients(self.matrices[sign], block, tolerance, single=not self._precise)

    @cached_property
    def _lower_bounds(self) -> Values:
        with progress.step("Bounding every node's variance"):
            minus, plus = self.workers.map(DiagonalBounds.everywhere, self._bounds, work=self.work / 4)
        return (minus + plus)[self.position]
