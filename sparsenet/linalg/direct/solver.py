"""The direct solver: complete factors of D − W and D + W."""

import logging
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from sparsenet.linalg import lanes
from sparsenet.linalg.direct.gth import gth_factor
from sparsenet.linalg.direct.libraries import dissection_order, lower_factor, minimum_degree_order
from sparsenet.linalg.direct.symbolic import Fill
from sparsenet.linalg.elimination import Core, Elimination
from sparsenet.linalg.inversion import invert_columns
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import MINUS, SIGNS
from sparsenet.linalg.ldl import LDLFactor
from sparsenet.linalg.solver import Solver
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Sparse, Values, csr_arrays, diagonal_matrix
from sparsenet.support.workers import Workers

log = logging.getLogger(__name__)

_DISSECT_ABOVE = 4_000  # operations in the factor for each entry of the core
_HUB = 50  # times the mean degree. A network with such a node has no small separators to dissect it by.
_CLEAR_SAVING = 0.7
_THREADED_ABOVE = 1e7  # operations; a smaller factor is done before BLAS's threads have started
_FACTOR_TOLERANCE = 1e-8  # two digits beyond the six promised, which the picks may cancel


@dataclass(frozen=True)
class Analysis:
    """An order for the core, and what its factor will cost."""

    library: str
    order: Indices
    fill: Fill

    @classmethod
    def of(cls, core: Core, library: str) -> "Analysis":
        if not core.size:
            return cls(library, np.arange(0), Fill.of(core.off_diagonal(MINUS)))
        matrix = _pattern(core)
        order = minimum_degree_order(library, matrix)
        return cls(library, order, Fill.of(matrix[order][:, order]))

    def dissected(self, core: Core) -> "Analysis":
        """Try nested dissection too, where the factor costs enough to repay that slower ordering."""
        if self.library != "cholmod" or self.fill.operations <= _DISSECT_ABOVE * len(core.indices):
            return self
        degrees = np.diff(core.indptr)
        if degrees.max() > _HUB * degrees.mean():
            return self
        matrix = _pattern(core)
        order = dissection_order(matrix)
        if order is None:
            return self
        other = Analysis(self.library, order, Fill.of(matrix[order][:, order]))
        # It splits supernodes, which can cost more than a small saving in operations gains.
        return other if other.fill.operations < _CLEAR_SAVING * self.fill.operations else self

    @property
    def memory(self) -> float:
        """Peak bytes: our two factors, the library's own with its export, and the largest supernode."""
        return 64.0 * self.fill.entries + 16.0 * float(self.fill.counts.max(initial=0)) ** 2


def _pattern(core: Core) -> Sparse:
    links = core.off_diagonal(MINUS)
    links.data[:] = 1.0  # only the pattern counts, and no entry of it may be dropped as zero
    return sp.csr_array(sp.diags_array(np.diff(core.indptr) + 1.0) - links)


class DirectSolver(Solver):
    """CHOLMOD or SuperLU factors the core. Its columns join the eliminated ones in one factor."""

    exact_diagonal = True

    def __init__(self, elimination: Elimination, analysis: Analysis, workers: Workers) -> None:
        self.name = analysis.library
        self.laplacians = elimination.laplacians
        self.workers = workers
        self._operations = analysis.fill.operations
        self.position, leading = elimination.arranged(analysis.order)
        with (
            progress.step("Factoring"),
            threadpool_limits(workers.jobs) if self._operations > _THREADED_ABOVE else nullcontext(),
        ):
            self.factor = LDLFactor.join([leading, _factor_core(elimination.core, analysis, leading.columns)])
        self.work = 8.0 * (len(self.factor.indices) + len(self.position))

    def sweep(self, sign: int, block: Values, error: float = 0.0) -> None:
        self.factor.forward(sign, block)
        self.factor.backward(sign, block)

    def lower_bounds(self) -> Values:
        return self._diagonal

    @cached_property
    def _diagonal(self) -> Values:
        def invert(sign: int) -> Values:
            factor = self.factor
            inverse = np.empty(len(factor.indices))
            diagonal = np.empty(factor.columns)
            invert_columns(
                factor.indptr, factor.indices, factor.values[sign], factor.inverse_pivots[sign], inverse, diagonal
            )
            return diagonal

        with progress.step("Finding every node's variance"):
            minus, plus = self.workers.map(invert, SIGNS, work=self.work + self._operations / 4)
        return (minus + plus)[self.position]


def _factor_core(core: Core, analysis: Analysis, offset: int) -> LDLFactor:
    order, (indptr, indices) = analysis.order, analysis.fill.pattern()
    factor = LDLFactor(indptr, indices, np.zeros((2, len(indices))), np.empty((2, core.size)))
    needs_gth = False
    if not core.size:
        return factor
    for sign in SIGNS:
        # The triangles agree only to rounding, and a library may read either.
        half = sp.triu(core.off_diagonal(sign)[order][:, order], 1, format="csr")
        excess = core.excess[order, sign]
        if not needs_gth:
            matrix = diagonal_matrix(core.diagonal(sign)[order]) - half - half.T
            # D + W is never the worse conditioned of the two, so one check serves both.
            needs_gth = not _by_library(analysis.library, matrix, factor, sign) or (
                sign == MINUS and not _keeps_digits(factor, excess)
            )
            if needs_gth:
                log.info("Rounding spoiled the %s factor, so it is redone without subtraction.", analysis.library)
        if needs_gth:
            factor.inverse_pivots[sign] = 1 / gth_factor(csr_arrays(half), excess, indptr, indices, factor.values[sign])
    indices += offset
    return factor


def _by_library(library: str, matrix: Sparse, factor: LDLFactor, sign: int) -> bool:
    """Fill in one sign of the factor, and say whether the library could."""
    found = lower_factor(library, matrix, len(factor.indices))
    if found is None:
        return False
    lower, pivots = found
    _copy_onto_pattern(lower.indptr, lower.indices, lower.data, factor.indptr, factor.indices, factor.values[sign])
    factor.inverse_pivots[sign] = 1 / pivots
    return True


def _keeps_digits(factor: LDLFactor, excess: Values) -> bool:
    """The rows of D − W sum to their excess, so solving for the excess must give ones."""
    block = lanes.zeros(len(excess))
    block[:, 0] = excess
    factor.forward(MINUS, block)
    factor.backward(MINUS, block)
    return bool(np.abs(block[:, 0] - 1).max() <= _FACTOR_TOLERANCE)


@kernel
def _copy_onto_pattern(
    starts: Indices, rows: Indices, data: Values, indptr: Indices, indices: Indices, values: Values
) -> None:
    """Libraries pad their factors with zeros or drop them; the kernels need the exact pattern."""
    dense = np.zeros(len(indptr) - 1)
    for column in range(len(dense)):
        for p in range(starts[column], starts[column + 1]):
            dense[rows[p]] = data[p]
        for p in range(indptr[column], indptr[column + 1]):
            values[p] = -dense[indices[p]] / dense[column]
        for p in range(starts[column], starts[column + 1]):
            dense[rows[p]] = 0.0
