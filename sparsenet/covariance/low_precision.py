"""Some nodes' columns of C to half the digits, and the covariance among those nodes to all of them.

With S a core, b a node's right-hand side in it, and y an approximate solution with residual r:

    bᵢᵀS⁻¹bⱼ = bᵢᵀyⱼ + yᵢᵀrⱼ + rᵢᵀS⁻¹rⱼ

The last term is the product of two errors, and is left out. Only each y is kept, in single precision.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparsenet.covariance.base import TooFewDigitsError
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.linalg import lanes
from sparsenet.linalg.iterative.cg import low_precision_solutions
from sparsenet.linalg.iterative.solver import IterativeSolver
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.laplacians import MINUS, SIGNS
from sparsenet.support.arrays import Indices, Sparse, Values
from sparsenet.support.packing import pack_rows, unpack_rows
from sparsenet.support.resources import release_freed_memory, require_memory

_TOLERANCE = 5e-6  # on SNAP's networks it leaves the covariance wrong by 10⁻¹⁰, a tenth of what makes a tie
_INTENDED_ERROR = 1e-4  # of a solution, in energy, were its whole residual in the slowest mode
_LEAST_TOLERANCE = 1e-6  # single precision gets no further
_ACCEPTED_ERROR = 5e-4  # found from the true residual, which rounding may lift above the tolerance
_ROUNDING = 1e-6  # added to each column's error, for the sums of columns in single precision
_STORED_ERROR = 2e-5  # the length of a solution's rounding in a checkpoint: a fifth of its own error on com-dblp
_GREATEST_EIGENVALUE = 2.0  # of a scaled core, whose diagonal dominates
_LARGE_CORE = 1_000_000  # nodes; above it memory counts for more than time
_WORKSPACE_BYTES = 2 * 5 * 64  # for each node of the core: two solves at once, of five blocks each


class _Sources(NamedTuple):
    """Unit vectors, substituted through the eliminated columns. Each is a row."""

    eliminated: Sparse
    core: Sparse  # in the core's scale, and of length one
    lengths: Values  # what those were divided by


class LowPrecisionColumns:
    """Each node has a slot, which a later node may take over.

    Attributes:
        nodes: The node in each slot that is in use.
        among: C among them, by slot.
        errors: By slot. Entry i of such a column is wrong by at most this times √Cᵢᵢ.
    """

    def __init__(self, covariance: DegreeCovariance) -> None:
        assert isinstance(covariance.solver, IterativeSolver)
        self._covariance = covariance
        self._solver = covariance.solver
        self.core_size = len(self._solver.matrices[MINUS].scale)
        self.is_large = self.core_size > _LARGE_CORE
        # Sums of columns are held in this unit, which keeps them in single precision's range.
        self._unit = float(self._solver.matrices[MINUS].scale.mean())
        self.nodes: Indices = np.empty(0, np.int64)
        self.among = np.empty((0, 0))
        self.errors = np.empty(0)
        self._solutions = np.empty((len(SIGNS), 0, self.core_size), np.float32)

    @property
    def capacity(self) -> int:
        return len(self.errors)

    def reserve(self, capacity: int, cure: str) -> None:
        """Make room for more slots."""
        need = (8.0 * capacity + _WORKSPACE_BYTES) * self.core_size + 24.0 * capacity**2
        require_memory(need, f"Storing the columns of {capacity:,} nodes", cure)
        solutions = np.empty((len(SIGNS), capacity, self.core_size), np.float32)
        solutions[:, : len(self.nodes)] = self._solutions[:, : len(self.nodes)]
        self._solutions = solutions
        self.among = np.pad(self.among, (0, capacity - self.capacity))
        self.errors = np.pad(self.errors, (0, capacity - self.capacity))

    def solve(self, nodes: Indices, slots: Indices) -> None:
        """Put nodes in slots. New slots must follow the used ones without a gap."""
        used = max(len(self.nodes), int(slots.max()) + 1)
        self.nodes = np.pad(self.nodes, (0, used - len(self.nodes)))
        self.nodes[slots] = nodes
        release_freed_memory()
        (minus, minus_squares), (plus, plus_squares) = (self._solve_sign(sign, slots) for sign in SIGNS)
        covariances = self._covariance.scale * (minus + plus)
        covariances[slots] = (covariances[slots] + covariances[slots].T) / 2
        self.among[:used, slots] = covariances
        self.among[slots, :used] = covariances.T
        energies = self._covariance.scale * (minus_squares + plus_squares) / self._solver.least_eigenvalue
        self.errors[slots] = np.sqrt(energies) + _ROUNDING * np.sqrt(self.among[slots, slots])
        if not np.all(energies <= _ACCEPTED_ERROR**2 * self.among[slots, slots]):
            raise TooFewDigitsError("a solve in single precision fell short")

    def combinations(self, weights: Values, shares: Values) -> tuple[Values, Values]:
        """For up to 2 × LANES sums of columns, each with a row of weights by slot: Σ sum² and Σ share · sum, by node.

        Each sum should have a variance of about one, so that single precision holds it.
        """
        root = np.sqrt(self._covariance.scale)
        by_lane = np.zeros((len(self.nodes), LANES if len(weights) <= LANES else 2 * LANES))
        by_lane[:, : len(weights)] = root * weights.T
        minus, plus = self._solver.workers.map(
            partial(self._combinations_of_sign, by_lane), SIGNS, work=self._solver.work / 8
        )
        squares, total = _reduce(minus, plus, shares, self._solver.position)
        return (root * self._unit) ** 2 * squares, root * self._unit * total

    def state(self) -> dict[str, NDArray[Any]]:
        """The solutions are rounded to what their error leaves meaningful, and `errors` grows by that rounding."""
        used = len(self.nodes)
        step = _STORED_ERROR * np.sqrt(12 / self.core_size)  # rounding to a grid has the variance step²/12
        state = {"nodes": self.nodes, "among": self.among[:used, :used]}
        energies = np.zeros(used)
        for sign in SIGNS:
            packed, rounding = pack_rows(self._solutions[sign, :used], step, f"solutions_{sign}")
            state |= packed
            energies += _GREATEST_EIGENVALUE * (rounding * self._sources(sign).lengths) ** 2
        return state | {"errors": self.errors[:used] + np.sqrt(self._covariance.scale * energies)}

    def restore(self, state: Any) -> None:
        """From `state`, once its slots are reserved."""
        self.nodes = state["nodes"]
        used = len(self.nodes)
        self.among[:used, :used] = state["among"]
        self.errors[:used] = state["errors"]
        for sign in SIGNS:
            unpack_rows(state, f"solutions_{sign}", self._solutions[sign, :used])

    def _solve_sign(self, sign: int, slots: Indices) -> tuple[Values, Values]:
        """One inverse's entries between all slots and the new ones, and the squared residuals of those."""
        solver = self._solver
        workers = solver.workers
        sources = self._sources(sign)
        tolerance = min(_TOLERANCE, _INTENDED_ERROR * np.sqrt(max(solver.least_eigenvalue, 0.0)))
        if tolerance < _LEAST_TOLERANCE:
            raise TooFewDigitsError("the slowest mode is too slow")
        blocks = lanes.split(slots, 2 * LANES if len(slots) > LANES * workers.width else LANES)
        tasks = [(sign, sources.core[block], tolerance) for block in blocks]
        solved = list(workers.map_shared(_solve_block, self._covariance, tasks, work=solver.work / 4))
        residual_lengths = np.concatenate([lengths for _, _, lengths in solved])
        stored = self._solutions[sign, : len(self.nodes)]
        for block, (solutions, _, _) in zip(blocks, solved):
            _store(solutions, block, stored)

        def products(at: int) -> Values:
            solutions, residuals, lengths = solved[at]
            return (_times(sources.core, solutions) + stored @ residuals)[:, : len(lengths)]  # bᵢᵀyⱼ + yᵢᵀrⱼ

        in_core = np.hstack(list(workers.map(products, range(len(blocks)), work=float(stored.size))))
        in_core *= np.outer(sources.lengths, sources.lengths[slots])
        weighted = sources.eliminated[slots]
        weighted.data *= solver.factor.inverse_pivots[sign, weighted.indices]
        return in_core + (sources.eliminated @ weighted.T).toarray(), (residual_lengths * sources.lengths[slots]) ** 2

    def _sources(self, sign: int) -> _Sources:
        solver = self._solver
        paths = solver.factor.unit_paths(sign, solver.position[self.nodes], len(solver.position))
        core = paths[:, solver.factor.columns :]
        core.data *= solver.matrices[sign].scale[core.indices]
        lengths = np.sqrt(core.power(2).sum(axis=1))
        core.data /= np.repeat(np.where(lengths > 0, lengths, 1.0), np.diff(core.indptr))
        return _Sources(paths[:, : solver.factor.columns], core, lengths)

    def _combinations_of_sign(self, weights: Values, sign: int) -> Values:
        """A row for each node in elimination order, and in `_unit`."""
        factor = self._solver.factor
        sources = self._sources(sign)
        block = lanes.single_zeros(len(self._solver.position), weights.shape[1])
        rows = block.reshape(len(block), -1)
        paths = sources.eliminated.tocoo()
        shares = paths.data * factor.inverse_pivots[sign, paths.col] / self._unit
        np.add.at(rows, paths.col, shares[:, None] * weights[paths.row])
        in_core = (weights.T * sources.lengths).astype(np.float32) @ self._solutions[sign, : len(self.nodes)]
        np.multiply(
            in_core.T,
            (self._solver.matrices[sign].scale / self._unit).astype(np.float32)[:, None],
            out=rows[factor.columns :],
        )
        factor.backward(sign, block)
        return rows


def _solve_block(covariance: DegreeCovariance, task: tuple[int, Sparse, float]) -> tuple[Values, Values, Values]:
    sign, sources, tolerance = task
    assert isinstance(covariance.solver, IterativeSolver)
    return low_precision_solutions(covariance.solver.matrices[sign], sources, tolerance)


def _times(rows: Sparse, columns: Values) -> Values:
    """rows @ columns in double precision, without converting the entries of `columns` that play no part."""
    gathered = sp.csr_array((rows.data, np.arange(rows.nnz), rows.indptr), shape=(rows.shape[0], rows.nnz))
    return gathered @ columns[rows.indices].astype(np.float64)


@kernel
def _store(columns: Values, slots: Indices, stored: Values) -> None:
    for start in range(0, len(columns), 256):  # a stretch that stays in the cache for all its lanes
        for lane, slot in enumerate(slots):
            for node in range(start, min(start + 256, len(columns))):
                stored[slot, node] = columns[node, lane]


@kernel
def _reduce(minus: Values, plus: Values, shares: Values, position: Indices) -> tuple[Values, Values]:
    squares = np.empty(len(position))
    total = np.empty(len(position))
    for row in range(len(position)):
        row_squares = 0.0
        row_total = 0.0
        for lane in range(len(shares)):
            entry = np.float64(minus[row, lane]) + plus[row, lane]
            row_squares += entry * entry
            row_total += shares[lane] * entry
        squares[row] = row_squares
        total[row] = row_total
    return squares[position], total[position]
