"""Some nodes' columns of C to half the digits, and the covariance among those nodes to all of them.

With S a core, b a node's right-hand side in it, and y an approximate solution with residual r:

    bᵢᵀS⁻¹bⱼ = bᵢᵀyⱼ + yᵢᵀrⱼ + rᵢᵀS⁻¹rⱼ

The last term is the product of two errors, and is left out. Only each y is kept, rounded to what its
error leaves meaningful.
"""

from collections.abc import Iterator
from functools import cached_property, partial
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
from sparsenet.linalg.rounded_rows import RoundedRows
from sparsenet.support.arrays import Indices, Sparse, Values
from sparsenet.support.resources import release_freed_memory, require_memory, usable_memory

_TOLERANCE = 5e-6  # on SNAP's networks it leaves the covariance wrong by 10⁻¹⁰, a tenth of what makes a tie
_INTENDED_ERROR = 1e-4  # of a solution, in energy, were its whole residual in the slowest mode
_LEAST_TOLERANCE = 1e-6  # single precision gets no further
_ACCEPTED_ERROR = 5e-4  # found from the true residual, which rounding may lift above the tolerance
_ROUNDING = 1e-6  # added to each column's error, for the sums of columns in single precision
_STORED_ERROR = 2e-5  # the length of a solution's rounding: a fifth of its own error on com-dblp
_GREATEST_EIGENVALUE = 2.0  # of a scaled core, whose diagonal dominates
_LARGE_CORE = 1_000_000  # nodes; above it memory counts for more than time
_WORKSPACE_BYTES = 5 * 64  # for each node of the core: the five blocks of one solve
_MOST_AT_ONCE = 16  # solves. They take 128 nodes, and candidates further down are seldom picked.


class _Sources(NamedTuple):
    """Unit vectors, substituted through the eliminated columns. Each is a row."""

    eliminated: Sparse
    core: Sparse  # in the core's scale, and of length one
    lengths: Values  # what those were divided by


class _Solved(NamedTuple):
    """For one sign, and the new slots."""

    entries: Values  # of that inverse, between all slots and those
    residuals: Values  # their lengths
    roundings: Values  # likewise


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
        self._solutions = [RoundedRows(self.core_size, _STORED_ERROR, is_compact=self.is_large) for _ in SIGNS]

    @property
    def capacity(self) -> int:
        return len(self.errors)

    @cached_property
    def solves_at_once(self) -> int:
        """One for each worker, as far as a third of the free memory goes. Each is for a wide block and one sign."""
        width = self._solver.workers.width
        if width <= len(SIGNS):
            return width
        affordable = usable_memory() // 3 // (_WORKSPACE_BYTES * max(self.core_size, 1))
        return max(len(SIGNS), min(width, affordable, _MOST_AT_ONCE))

    def reserve(self, capacity: int, cure: str) -> None:
        """Make room for more slots."""
        need = (
            len(SIGNS) * (self._solutions[MINUS].entry_bytes * capacity + _WORKSPACE_BYTES) * self.core_size
            + 24.0 * capacity**2
        )
        require_memory(need, f"Storing the columns of {capacity:,} nodes", cure)
        for solutions in self._solutions:
            solutions.reserve(capacity)
        self.among = np.pad(self.among, (0, capacity - self.capacity))
        self.errors = np.pad(self.errors, (0, capacity - self.capacity))

    def solve(self, nodes: Indices, slots: Indices) -> None:
        """Put nodes in slots. New slots must follow the used ones without a gap."""
        used = max(len(self.nodes), int(slots.max()) + 1)
        self.nodes = np.pad(self.nodes, (0, used - len(self.nodes)))
        self.nodes[slots] = nodes
        release_freed_memory()
        minus, plus = self._solve_slots(slots)
        covariances = self._covariance.scale * (minus.entries + plus.entries)
        covariances[slots] = (covariances[slots] + covariances[slots].T) / 2
        self.among[:used, slots] = covariances
        self.among[slots, :used] = covariances.T
        energies = self._covariance.scale * (minus.residuals**2 + plus.residuals**2) / self._solver.least_eigenvalue
        of_storing = self._covariance.scale * _GREATEST_EIGENVALUE * (minus.roundings**2 + plus.roundings**2)
        self.errors[slots] = np.sqrt(energies) + np.sqrt(of_storing) + _ROUNDING * np.sqrt(self.among[slots, slots])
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
        sums = np.empty((2, len(minus)))
        self._solver.workers.by_stretch(partial(_reduce, minus, plus, shares, sums), LANES * np.arange(len(minus) + 1))
        squares, total = self._solver.workers.map(lambda by_row: by_row[self._solver.position], sums, work=len(minus))
        squares *= (root * self._unit) ** 2
        total *= root * self._unit
        return squares, total

    def state(self) -> dict[str, NDArray[Any]]:
        used = len(self.nodes)
        state = {"nodes": self.nodes, "among": self.among[:used, :used], "errors": self.errors[:used]}
        for sign in SIGNS:
            state |= self._solutions[sign].state(f"solutions_{sign}")
        return state

    def restore(self, state: Any) -> None:
        """From `state`, once its slots are reserved."""
        self.nodes = state["nodes"]
        used = len(self.nodes)
        self.among[:used, :used] = state["among"]
        self.errors[:used] = state["errors"]
        for sign in SIGNS:
            self._solutions[sign].restore(state, f"solutions_{sign}")

    def _solve_slots(self, slots: Indices) -> list[_Solved]:
        sources = [self._sources(sign) for sign in SIGNS]
        blocks = lanes.split(slots, 2 * LANES)
        solved = self._solved([(sign, sources[sign].core[block]) for sign in SIGNS for block in blocks])
        in_core = np.empty((len(SIGNS), len(self.nodes), len(self.nodes)))
        residual_lengths, roundings = np.zeros((2, len(SIGNS), len(self.nodes)))

        def correct(sign: int, waiting: tuple[Indices, Values]) -> None:
            block, residuals = waiting
            in_core[sign][:, block] += self._solutions[sign].times(residuals)[:, : len(block)]  # yᵢᵀrⱼ

        for sign in SIGNS:
            waiting = []
            for block in blocks:
                solutions, residuals, residual_lengths[sign, block] = next(solved)
                in_core[sign][:, block] = _times(sources[sign].core, solutions)[:, : len(block)]  # bᵢᵀyⱼ
                roundings[sign, block] = self._solutions[sign].store(block, solutions)
                waiting.append((block, residuals))
                del solutions, residuals
            list(
                self._solver.workers.map(partial(correct, sign), waiting, work=float(len(self.nodes) * self.core_size))
            )
        list(solved)  # this ends its threads
        return [
            _Solved(
                self._entries(sign, sources[sign], slots, in_core[sign][:, slots]),
                (residual_lengths[sign] * sources[sign].lengths)[slots],
                (roundings[sign] * sources[sign].lengths)[slots],
            )
            for sign in SIGNS
        ]

    def _solved(self, blocks: list[tuple[int, Sparse]]) -> Iterator[tuple[Values, Values, Values]]:
        """`low_precision_solutions` for each sign and block of sources, in order."""
        solver = self._solver
        tolerance = min(_TOLERANCE, _INTENDED_ERROR * np.sqrt(max(solver.least_eigenvalue, 0.0)))
        if tolerance < _LEAST_TOLERANCE:
            raise TooFewDigitsError("the slowest mode is too slow")
        tasks = [(sign, sources, tolerance) for sign, sources in blocks]
        together = self.solves_at_once if self.solves_at_once < solver.workers.width else len(tasks)
        for start in range(0, len(tasks), together):
            some = tasks[start : start + together]
            yield from solver.workers.map_shared(_solve_block, self._covariance, some, work=solver.work / 4)

    def _entries(self, sign: int, sources: _Sources, slots: Indices, in_core: Values) -> Values:
        """Add the eliminated columns' part to the core's."""
        weighted = sources.eliminated[slots]
        weighted.data *= self._solver.factor.inverse_pivots[sign, weighted.indices]
        in_core = in_core * np.outer(sources.lengths, sources.lengths[slots])
        return in_core + (sources.eliminated @ weighted.T).toarray()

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
        in_core = rows[factor.columns :]
        self._solutions[sign].combine(weights * sources.lengths[:, None], in_core, self._solver.workers)
        in_core *= (self._solver.matrices[sign].scale / self._unit).astype(np.float32)[:, None]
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
def _reduce(minus: Values, plus: Values, shares: Values, sums: Values, first: int, stop: int) -> None:
    for row in range(first, stop):
        row_squares = 0.0
        row_total = 0.0
        for lane in range(len(shares)):
            entry = np.float64(minus[row, lane]) + plus[row, lane]
            row_squares += entry * entry
            row_total += shares[lane] * entry
        sums[0, row] = row_squares
        sums[1, row] = row_total
