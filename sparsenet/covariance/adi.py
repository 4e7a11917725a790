"""Rational filters fᵣ with Σᵣ fᵣ(a) fᵣ(b) ≈ 1/(1 − ab), for gaps so small that polynomials would be too long.

These are the ADI steps for the Lyapunov equation. With shifts p₀, p₁, …:

    fᵣ(a) = √(1 − pᵣ²)/(1 − pᵣa) · Bᵣ(a),     Bᵣ(a) = Π_{l<r} (a − p_l)/(1 − p_l a)

and the relative error is B(a)B(b). Shifts come as ±p, so one solver for D ∓ pW serves both.
"""

import math
from collections.abc import Iterator

import numpy as np

from sparsenet.linalg import lanes
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import MINUS, SIGNS, GroundedLaplacians
from sparsenet.linalg.simd import get, plus_product, put, spread
from sparsenet.linalg.solver import Solver
from sparsenet.support import progress
from sparsenet.support.arrays import CsrArrays, Indices, Sparse, Values, csr_arrays
from sparsenet.support.workers import Workers

_ROUGH_TOLERANCE = 3e-2  # at the worst eigenvalue; a variance is then short by well under 1%


def shift_margins(gap: float, tolerance: float) -> list[float]:
    """1 − p for each pair of shifts. Each goes where |B| is largest, in the coordinate a = tanh s."""
    grid = np.linspace(0, math.log((2 - gap) / gap) / 2, 2000)
    error = np.ones(len(grid))
    margins = []
    while error.max() ** 2 > tolerance:
        shift = max(grid[len(grid) - 1 - error[::-1].argmax()], 0.05)
        error *= np.abs(np.tanh(grid - shift) * np.tanh(grid + shift))
        margins.append(2 / (1 + math.exp(2 * shift)))
    return margins


class AdiFilters:
    def __init__(
        self,
        laplacians: GroundedLaplacians,
        matrix: Sparse,
        gap: float,
        tolerance: float,
        solver: str,
        workers: Workers,
    ) -> None:
        self._spread = csr_arrays(matrix)
        self._root = np.sqrt(laplacians.strength)
        self._steps: list[tuple[Solver, int, float, float]] = []
        margins = shift_margins(gap, tolerance)
        with progress.step("Preparing shifted solves", len(margins)) as advance:
            for margin in margins:
                made = make_solver(laplacians.damped(margin), solver, workers)
                solver = made.name
                scale = math.sqrt(margin * (2 - margin))
                self._steps += [(made, sign, 1 - margin if sign == MINUS else margin - 1, scale) for sign in SIGNS]
                advance(1)
        self._rough_rank = 2 * len(shift_margins(gap, _ROUGH_TOLERANCE))
        self.name = solver
        self.rank = len(self._steps)
        self.work = 2 * sum(step[0].work for step in self._steps)
        self.memory = 64.0 * len(laplacians.grounding) * (self.rank + 6)

    def forward(self, block: Values) -> list[Values]:
        """fᵣ(S) block for every r."""
        return list(self.terms(block))

    def terms(self, block: Values, *, rough: bool = False) -> Iterator[Values]:
        """The same one at a time. What the later steps would add is positive, so `rough` leaves a lower bound."""
        for solver, sign, shift, scale in self._steps[: self._rough_rank if rough else None]:
            solved = self._solve(solver, sign, block)
            yield scale * solved
            block = self._shifted_product(shift, solved)

    def backward(self, terms: list[Values]) -> Values:
        """Σᵣ fᵣ(S) terms[r], by Horner's rule."""
        total = lanes.zeros(len(terms[0]))
        for term, (solver, sign, shift, scale) in zip(terms[::-1], self._steps[::-1]):
            total = self._shifted_product(shift, total)
            total += scale * term
            total = self._solve(solver, sign, total)
        return total

    def _shifted_product(self, shift: float, block: Values) -> Values:
        """(S − pI) block."""
        product = np.empty_like(block)
        _multiply_shifted(self._spread, shift, block, product)
        return product

    def _solve(self, solver: Solver, sign: int, block: Values) -> Values:
        """(I − pS)⁻¹ = D^½ (D − pW)⁻¹ D^½."""
        ordered = lanes.zeros(len(block))
        _move(block, self._root, solver.position, ordered, True)
        solver.sweep(sign, ordered)
        solved = np.empty_like(ordered)
        _move(solved, self._root, solver.position, ordered, False)
        return solved


@kernel
def _multiply_shifted(matrix: CsrArrays, shift: float, block: Values, out: Values) -> None:
    for node in range(len(block)):
        put(out, node, plus_product(spread(-shift) * get(block, node), matrix, node, block, 1))


@kernel
def _move(block: Values, scale: Values, position: Indices, ordered: Values, into_order: bool) -> None:
    """Scale a block's rows on their way into the solver's order, or back."""
    for node in range(len(block)):
        if into_order:
            put(ordered, position[node], spread(scale[node]) * get(block, node))
        else:
            put(block, node, spread(scale[node]) * get(ordered, position[node]))
