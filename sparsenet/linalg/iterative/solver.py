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
from sparsenet.linalg.laplacians import MINUS, PLUS, SIGNS, Solver
from sparsenet.support import progress
from sparsenet.support.arrays import Array
from sparsenet.support.resources import require_memory
from sparsenet.support.workers import Workers

log = logging.getLogger(__name__)


def iterative_memory(elimination: Elimination, jobs: int) -> float:
    """Peak bytes for the scaled core and for each worker's blocks."""
    core, size = elimination.core, len(elimination.laplacians.grounding)
    return 76.0 * len(core.indices) + jobs * 64.0 * (3 * size + 8 * core.size)


class IterativeSolver(Solver):
    """Needs no factor of the core, and gives lower bounds in place of the diagonal."""

    name = "cg"
    exact_diagonal = False
    refinements = len(BALL_BUDGETS)

    def __init__(self, elimination: Elimination, workers: Workers) -> None:
        core = elimination.core
        self.laplacians, self._workers = elimination.laplacians, workers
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
        faint_grounding = self.laplacians.grounding.sum() < 1e-4 * weights.sum()
        # Ties are judged at 10⁻⁹. Where picks will cancel many digits, or digits are cheap, take all there are.
        self._precise = bool(contrast > 1e5 or faint_grounding or len(core.indices) < 50_000)
        self._approximate: list[ApproximateCholesky] = []
        if (contrast > 100 or faint_grounding) and core.size and is_stiff(self._matrices[MINUS]):
            log.debug("A trial solve shows that the core is stiff, so a sampled factor preconditions it.")
            # Each of the two peaks at 80 to 125 bytes for an entry of the core, on roads as on social networks.
            need = 250.0 * len(core.indices)
            require_memory(need, "The cg solver's preconditioner", "Use a machine with more memory.")

            def sample(sign: int) -> ApproximateCholesky:
                links = core.off_diagonal(sign)[order][:, order]
                return ApproximateCholesky(links, core.excess[order, sign], self._matrices[sign].scale)

            self._approximate = list(workers.map(sample, SIGNS, work=self.work))

    def sweep(self, sign: int, block: Array) -> None:
        core = block[self._factor.columns :]
        np.multiply(self._solve_core(sign, block), self._matrices[sign].scale[:, None], out=core)
        self._factor.backward(sign, block)

    def lower_bounds(self) -> Array:
        return self._lower_bounds

    def local_lower_bounds(self, nodes: Array, level: int) -> Array:
        def bound(part: Array) -> Array:
            return self._bounds[MINUS].around(part, level) + self._bounds[PLUS].around(part, level)

        parts = np.array_split(self.position[nodes], self._workers.jobs)
        return np.concatenate(list(self._workers.map(bound, parts, work=20.0 * len(parts[0]) * BALL_BUDGETS[level])))

    def lower_bounds_near(self, node: int) -> Array:
        def bound(sign: int) -> Array:
            unit = lanes.units(len(self.position), self.position[[node]])
            solution = self._solve_core(sign, unit)
            return self._bounds[sign].along(unit[self._factor.columns :], solution)

        minus, plus = self._workers.map(bound, SIGNS, work=self.work)
        return (minus + plus)[self.position]

    def _solve_core(self, sign: int, block: Array) -> Array:
        """Substitute forward and scale the core's rows, in place. Return the core's solution in that scale."""
        self._factor.forward(sign, block)
        core = block[self._factor.columns :]
        core *= self._matrices[sign].scale[:, None]
        return self._iterate(sign, core, 1e-14 if self._precise else 1e-9)

    def _iterate(self, sign: int, block: Array, tolerance: float) -> Array:
        if self._approximate:
            return self._approximate[sign].solve(block, tolerance)
        return conjugate_gradients(self._matrices[sign], block, tolerance, single=not self._precise)

    @cached_property
    def _bounds(self) -> list[DiagonalBounds]:
        return list(
            self._workers.map(
                lambda sign: DiagonalBounds(self._factor, sign, self._matrices[sign], partial(self._iterate, sign)),
                SIGNS,
                work=self.work,
            )
        )

    @cached_property
    def _lower_bounds(self) -> Array:
        with progress.step("Bounding every node's variance"):
            minus, plus = self._workers.map(DiagonalBounds.everywhere, self._bounds, work=self.work / 4)
        return (minus + plus)[self.position]
