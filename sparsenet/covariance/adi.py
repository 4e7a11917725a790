"""The covariance by ADI steps (Wachspress, 1988; Penzl, 2000), where opinions fade too slowly for polynomials in A.

For a shift p, let  f = √(1 − p²)(I − pA)⁻¹  and  B = (A − pI)(I − pA)⁻¹.  Then  C = f Σ fᵀ + B C Bᵀ  for any A, and
each further shift does the same to the C that remains. B damps the modes whose eigenvalues lie near p.

B is applied as ((1 − p²)(I − pA)⁻¹ − I)/p, which needs no product with A and magnifies no rounding.
"""

import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparsenet.covariance.lyapunov import STRICTER, Approximation, ForwardPass, LyapunovCovariance
from sparsenet.covariance.walks import Walks
from sparsenet.linalg import lanes
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import MINUS, PLUS, GroundedLaplacians
from sparsenet.linalg.simd import get, put, spread
from sparsenet.linalg.solver import Solver, ill_conditioned
from sparsenet.linalg.unsymmetric import UnsymmetricSolver
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.resources import memory_cure, require_memory

_APPROXIMATE_TOLERANCE = 3e-2  # at the worst eigenvalue; a variance is then short by well under 1%
_CYCLE_TOLERANCE = 1e-3  # on a directed network, what one cycle of the shifts would reach if the eigenvalues were real
_MOST_TRIAL_STEPS = 600  # on a directed network; a longer run is no faster than the series
_LONGEST_LIFETIME = 1e9  # steps; rounding in I − A then leaves seven digits
_TERMS_PER_SOLVE = 70  # of the series, that take as long as one solve on a directed network


class Shift(NamedTuple):
    """p = ±(1 − margin). The margin is kept apart, since it can be smaller than rounding."""

    margin: float
    is_positive: bool

    @property
    def value(self) -> float:
        return 1 - self.margin if self.is_positive else self.margin - 1

    @property
    def damping(self) -> float:
        """1 − p²."""
        return self.margin * (2 - self.margin)


def shifts_for(gap: float, tolerance: float) -> list[Shift]:
    """Pairs ±p with B² ≤ tolerance on [gap − 1, 1 − gap]. Each goes where |B| is largest, on a grid in artanh a."""
    grid = np.linspace(0, math.log((2 - gap) / gap) / 2, 2000)
    error = np.ones(len(grid))
    shifts = []
    while error.max() ** 2 > tolerance:
        place = max(grid[len(grid) - 1 - error[::-1].argmax()], 0.05)  # a step divides by p
        error *= np.abs(np.tanh(grid - place) * np.tanh(grid + place))
        shifts += [Shift(2 / (1 + math.exp(2 * place)), is_positive) for is_positive in (True, False)]
    return shifts


class AdiCovariance(LyapunovCovariance):
    @abstractmethod
    def _resolvent(self, shift: Shift, block: Values, *, transposed: bool) -> Values:
        """(I − pA)⁻¹, or its transpose, times a block."""

    @abstractmethod
    def _terms(self, block: Values, forward: ForwardPass) -> Iterator[tuple[Shift, Values]]:
        """The forward pass: each shift, with fᵀ times what the earlier steps have left of the block."""

    def _step(self, shift: Shift, remainder: Values, forward: ForwardPass) -> Values:
        """Return fᵀ remainder, and overwrite the remainder with Bᵀ remainder."""
        solved = self._resolvent(shift, remainder, transposed=True)
        _combine(shift.damping / shift.value, solved, -1 / shift.value, remainder)
        solved *= math.sqrt(shift.damping)
        forward.add(self.walks.variances, solved)
        return solved

    def _forward(self, block: Values, forward: ForwardPass) -> None:
        for _ in self._terms(block, forward):
            pass

    def _product(self, block: Values, forward: ForwardPass) -> Values:
        return self._backward(list(self._terms(block, forward)))

    def _backward(self, steps: list[tuple[Shift, Values]]) -> Values:
        """Horner's rule: total ← f Σ term + B total."""
        total = lanes.zeros(self.size)
        while steps:
            shift, term = steps.pop()
            term *= self.walks.variances[:, None]
            _combine(shift.damping / shift.value, total, math.sqrt(shift.damping), term)
            _combine(1.0, self._resolvent(shift, term, transposed=False), -1 / shift.value, total)
        return total

    def _require_memory(self, steps: int) -> None:
        jobs = self.workers.jobs
        require_memory(64.0 * self.size * (steps + 6) * jobs, f"The covariance for {self.kind}", memory_cure(jobs))


class UndirectedAdi(AdiCovariance):
    """The eigenvalues are real, so the shifts are known in advance. One solver for D ∓ pW serves a pair of them."""

    approximate_width = lanes.LANES

    def __init__(self, walks: Walks, laplacians: GroundedLaplacians, gap: float, tolerance: float, solver: str) -> None:
        """Where all wᵢσᵢ² are equal, B² is the relative error of any variance. Their contrast magnifies it at most."""
        super().__init__(walks)
        ordered = laplacians.reordered(walks.order)
        self._strength = ordered.strength
        energies = ordered.strength * walks.variances
        self._shifts = shifts_for(gap, tolerance * energies.min() / energies.max())
        self._approximate_steps = len(shifts_for(gap, _APPROXIMATE_TOLERANCE))
        self._require_memory(len(self._shifts))
        self._solvers: dict[float, Solver] = {}
        self.name = solver
        with progress.step("Preparing shifted solves", len(self._shifts) // 2) as advance:
            for shift in self._shifts[::2]:
                self._solvers[shift.margin] = make_solver(ordered.damped(shift.margin), self.name, self.workers)
                self.name = self._solvers[shift.margin].name
                advance(1)
        self.work = 2 * sum(self._solvers[shift.margin].work for shift in self._shifts)

    def approximate(self, nodes: Indices, with_columns: bool) -> Approximation:
        """By the first steps alone. What the later ones would add is positive."""
        block = lanes.units(self.size, self.walks.position[nodes])
        forward = ForwardPass()
        steps = [(shift, self._step(shift, block, forward)) for shift in self._shifts[: self._approximate_steps]]
        columns = lanes.unpack(self._backward(steps), self.walks.position, len(nodes)) if with_columns else np.empty(0)
        variances = forward.variances[: len(nodes)]
        return Approximation(variances, variances, columns)

    def _terms(self, block: Values, forward: ForwardPass) -> Iterator[tuple[Shift, Values]]:
        """The truncation is bounded in advance, so a strict pass differs only in the order of its steps."""
        for shift in reversed(self._shifts) if forward.is_strict else self._shifts:
            yield shift, self._step(shift, block, forward)

    def _resolvent(self, shift: Shift, block: Values, *, transposed: bool) -> Values:
        """(I − pA)⁻¹ = (D − pW)⁻¹D."""
        solver = self._solvers[shift.margin]
        ones = np.ones(self.size)
        ordered = lanes.zeros(self.size)
        _scatter(block, ones if transposed else self._strength, solver.position, ordered)
        solver.sweep(MINUS if shift.is_positive else PLUS, ordered)
        solved = np.empty_like(ordered)
        _gather(ordered, self._strength if transposed else ones, solver.position, solved)
        return solved


class DirectedAdi(AdiCovariance):
    """Real shifts damp complex eigenvalues less, so they are cycled until the tail is bounded, as in the series."""

    def __init__(self, walks: Walks, solver: UnsymmetricSolver, tolerance: float) -> None:
        """Raises an AccuracyError where a trial block does not fade, as on long cycles."""
        super().__init__(walks)
        self._solver = solver
        self._tolerance = tolerance
        sums = self._resolvent(
            Shift(0.0, True), np.column_stack([np.ones(self.size), walks.variances]), transposed=False
        )
        lifetimes, variance_bounds = sums.T  # Σₜ Aᵗ1, whose greatest entry is at least 1/(1 − ρ), and Σₜ Aᵗσ²
        if not (sums.min() > 0 and lifetimes.max() < _LONGEST_LIFETIME):
            raise ill_conditioned("Opinions take over 10⁹ steps to fade in this directed network.")
        self._deviations = np.sqrt(variance_bounds)
        self._shifts = shifts_for(min(1 / lifetimes.max(), 0.5), _CYCLE_TOLERANCE)
        trial = np.random.default_rng(0).standard_normal((self.size, lanes.LANES))
        trial[:, 0] = 1.0
        self._most_steps = _MOST_TRIAL_STEPS
        steps = sum(1 for _ in self._terms(trial, ForwardPass(is_strict=True)))
        self._most_steps *= 3  # a block may fade more slowly than the trial did
        self._require_memory(steps)
        self.name = "superlu" if solver.uses_factors else "gmres"
        self.work = 8.0 * (walks.transition.nnz + self.size) * _TERMS_PER_SOLVE * steps

    def _terms(self, block: Values, forward: ForwardPass) -> Iterator[tuple[Shift, Values]]:
        """B C Bᵀ ⪯ C, so entry i of the tail is at most √Cᵢᵢ times the standard deviation of the remainder."""
        tolerance = self._tolerance * (STRICTER if forward.is_strict else 1.0)
        for shift in itertools.islice(itertools.cycle(self._shifts), self._most_steps):
            yield shift, self._step(shift, block, forward)
            block[:, self._deviations @ np.abs(block) <= tolerance * np.sqrt(forward.variances)] = 0.0
            if not block.any():
                return
        raise ill_conditioned("Opinions circle in this directed network for too long to reach six digits.")

    def _resolvent(self, shift: Shift, block: Values, *, transposed: bool) -> Values:
        solved = self._solver.resolvent(shift.value, block[self.walks.position], transposed=transposed)
        return np.ascontiguousarray(solved[self.walks.order])


@kernel
def _combine(factor: float, block: Values, own_factor: float, out: Values) -> None:
    """out = factor · block + own_factor · out."""
    for node in range(len(block)):
        put(out, node, spread(factor) * get(block, node) + spread(own_factor) * get(out, node))


@kernel
def _scatter(block: Values, scale: Values, position: Indices, ordered: Values) -> None:
    for node in range(len(block)):
        put(ordered, position[node], spread(scale[node]) * get(block, node))


@kernel
def _gather(ordered: Values, scale: Values, position: Indices, block: Values) -> None:
    for node in range(len(block)):
        put(block, node, spread(scale[node]) * get(ordered, position[node]))
