"""Rational filters fᵣ with Σᵣ fᵣ(a) fᵣ(b) ≈ 1/(1 − ab), for gaps so small that polynomials would be too long.

These are the ADI steps for the Lyapunov equation. With shifts p₀, p₁, …:

    fᵣ(a) = √(1 − pᵣ²)/(1 − pᵣa) · Bᵣ(a),     Bᵣ(a) = Π_{l<r} (a − p_l)/(1 − p_l a)

and the relative error is B(a)B(b). Shifts come as ±p, so one solver for D ∓ pW serves both.
"""

import math

import numpy as np

from sparsenet.linalg import lanes
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.laplacians import MINUS, SIGNS, GroundedLaplacians
from sparsenet.linalg.solver import Solver
from sparsenet.support import progress
from sparsenet.support.arrays import Sparse, Values
from sparsenet.support.workers import Workers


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
        spread: Sparse,
        gap: float,
        tolerance: float,
        solver: str,
        workers: Workers,
    ) -> None:
        self._spread = spread
        self._root = np.sqrt(laplacians.strength)[:, None]
        self._steps: list[tuple[Solver, int, float, float]] = []
        margins = shift_margins(gap, tolerance)
        with progress.step("Preparing shifted solves", len(margins)) as advance:
            for margin in margins:
                shifted = GroundedLaplacians(
                    laplacians.links * (1 - margin), laplacians.grounding + margin * laplacians.links.sum(axis=1)
                )
                made = make_solver(shifted, solver, workers)
                solver = made.name
                scale = math.sqrt(margin * (2 - margin))
                self._steps += [(made, sign, 1 - margin if sign == MINUS else margin - 1, scale) for sign in SIGNS]
                advance(1)
        self.name = solver
        self.rank = len(self._steps)
        self.work = 2 * sum(step[0].work for step in self._steps)
        self.memory = 64.0 * len(laplacians.grounding) * (self.rank + 6)

    def forward(self, block: Values) -> Values:
        """fᵣ(S) block for every r."""
        terms = np.empty((self.rank, len(block), LANES))
        for term, (solver, sign, shift, scale) in zip(terms, self._steps):
            solved = self._solve(solver, sign, block)
            term[:] = scale * solved
            block = self._spread @ solved - shift * solved
        return terms

    def backward(self, terms: Values) -> Values:
        """Σᵣ fᵣ(S) terms[r], by Horner's rule."""
        total = np.zeros_like(terms[0])
        for term, (solver, sign, shift, scale) in zip(terms[::-1], self._steps[::-1]):
            total = self._solve(solver, sign, scale * term + self._spread @ total - shift * total)
        return total

    def _solve(self, solver: Solver, sign: int, block: Values) -> Values:
        """(I − pS)⁻¹ = D^½ (D − pW)⁻¹ D^½."""
        ordered = lanes.zeros(len(block))
        ordered[solver.position] = self._root * block
        solver.sweep(sign, ordered)
        return self._root * ordered[solver.position]
