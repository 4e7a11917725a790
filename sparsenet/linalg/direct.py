"""The direct solver: complete factors of D − W and D + W."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from sparsenet import progress
from sparsenet.arrays import Array, Sparse
from sparsenet.linalg.cholesky import fill_reducing_order, lower_factor
from sparsenet.linalg.elimination import Core, Elimination
from sparsenet.linalg.inversion import invert_columns
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.pair import MINUS, SIGNS, Solver
from sparsenet.linalg.symbolic import Fill
from sparsenet.linalg.triangular import Triangle
from sparsenet.workers import Workers


@dataclass(frozen=True)
class Analysis:
    """An order for the core, and what its factor will cost."""

    library: str
    order: Array
    fill: Fill

    @classmethod
    def of(cls, core: Core, library: str) -> "Analysis":
        links = core.off_diagonal(MINUS)
        links.data[:] = 1.0  # only the pattern counts, and no entry of it may be dropped as zero
        matrix = sp.diags_array(np.diff(core.indptr) + 1.0) - links if core.size else links
        order = fill_reducing_order(library, matrix) if core.size else np.arange(0)
        return cls(library, order, Fill.of(links[order][:, order]))

    @property
    def memory(self) -> float:
        """Peak bytes: our two factors, the library's own with its export, and the largest supernode."""
        return 64.0 * self.fill.entries + 16.0 * float(self.fill.counts.max(initial=0)) ** 2


class DirectSolver(Solver):
    """CHOLMOD or SuperLU factors the core. Its columns join the eliminated ones in one triangle."""

    exact_diagonal = True

    def __init__(self, elimination: Elimination, analysis: Analysis, workers: Workers) -> None:
        self.name, self.pair, self._workers = analysis.library, elimination.pair, workers
        self._operations = analysis.fill.operations
        self.position, leading = elimination.arranged(analysis.order)
        with (
            progress.step("Factoring"),
            threadpool_limits(workers.jobs) if self._operations > 1e7 else nullcontext(),
        ):
            self.triangle = Triangle.join([leading, _factor_core(elimination.core, analysis, leading.columns)])
        self.work = 8.0 * (len(self.triangle.indices) + len(self.position))

    def sweep(self, sign: int, block: Array) -> None:
        self.triangle.forward(sign, block)
        self.triangle.backward(sign, block)

    def floor(self) -> Array:
        return self._diagonal

    @cached_property
    def _diagonal(self) -> Array:
        def invert(sign: int) -> Array:
            factor = self.triangle
            inverse, diagonal = np.empty(len(factor.indices)), np.empty(factor.columns)
            invert_columns(
                factor.indptr, factor.indices, factor.values[sign], factor.inverse_pivots[sign], inverse, diagonal
            )
            return diagonal

        with progress.step("Finding every node's variance"):
            minus, plus = self._workers.map(invert, SIGNS, work=self.work + self._operations / 4)
        return (minus + plus)[self.position]


def _factor_core(core: Core, analysis: Analysis, offset: int) -> Triangle:
    indptr, indices = analysis.fill.pattern()
    values, inverse_pivots = np.zeros((2, len(indices))), np.empty((2, core.size))
    for sign in SIGNS if core.size else ():
        matrix: Sparse = sp.csr_array(sp.diags_array(core.diagonal(sign)) - core.off_diagonal(sign))
        # The triangles agree only to rounding, and a library may read either.
        half = sp.tril(matrix[analysis.order][:, analysis.order], format="csc")
        lower, pivots = lower_factor(analysis.library, half + sp.tril(half, -1).T)
        _copy_onto_pattern(lower.indptr, lower.indices, lower.data, indptr, indices, values[sign])
        inverse_pivots[sign] = 1 / pivots
    indices += offset
    return Triangle(indptr, indices, values, inverse_pivots)


@kernel
def _copy_onto_pattern(starts: Array, rows: Array, data: Array, indptr: Array, indices: Array, values: Array) -> None:
    """Libraries pad their factors with zeros or drop them; the kernels need the exact pattern."""
    dense = np.zeros(len(indptr) - 1)
    for column in range(len(dense)):
        for p in range(starts[column], starts[column + 1]):
            dense[rows[p]] = data[p]
        for p in range(indptr[column], indptr[column + 1]):
            values[p] = -dense[indices[p]] / dense[column]
        for p in range(starts[column], starts[column + 1]):
            dense[rows[p]] = 0.0
