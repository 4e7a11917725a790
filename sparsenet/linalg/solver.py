"""What every solver for the grounded Laplacians offers."""

from abc import ABC, abstractmethod

import numpy as np

from sparsenet.errors import AccuracyError
from sparsenet.linalg import lanes
from sparsenet.linalg.laplacians import MINUS, GroundedLaplacians
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.workers import Workers
from sparsenet.wording import flag

_ENERGY_TOLERANCE = 3e-7  # leaves room for a second solve's error within the six digits promised
_INVERSE_ITERATIONS = 4  # enough to come within a fifth of the spectral gap


def ill_conditioned(fact: str, engine: str = "") -> AccuracyError:
    """The refusal of a number that has lost its digits, with the usual cause and its cures."""
    message = (
        f"{fact} The weights span too wide a range, or the stubborn nodes are too weakly attached. "
        f"Drop the faintest links with {flag('min_weight', of='load')}, or name more stubborn nodes."
    )
    if engine == "cg":
        message += (
            f" Only if the network is small or sparse enough for a factor, {flag('solver', 'cholmod', of='Model')} may "
            "succeed instead."
        )
    return AccuracyError(message)


class Solver(ABC):
    """Solves with D − W and D + W, and knows the diagonal of (D − W)⁻¹ + (D + W)⁻¹ or lower bounds on it."""

    name: str
    laplacians: GroundedLaplacians
    position: Indices  # each node's row in the elimination order
    workers: Workers
    work: float  # about the number of steps in one call of `sweep`
    exact_diagonal: bool
    refinements = 0  # levels of `local_lower_bounds`

    @abstractmethod
    def sweep(self, sign: int, block: Values, error: float = 0.0) -> None:
        """Overwrite a block, whose rows are in elimination order, with its solution.

        An iterative solver may stop once the solution's relative error in the energy norm is below `error`.
        """

    @abstractmethod
    def lower_bounds(self) -> Values:
        """The diagonal, or lower bounds on it."""

    def local_lower_bounds(self, nodes: Indices, level: int) -> Values:
        """Tighter bounds for a few nodes; a higher level costs more."""
        return self.lower_bounds()[nodes]

    def lower_bounds_near(self, node: int) -> Values:
        """Bounds for all nodes that are exact for those attached in the same way as `node`."""
        return self.lower_bounds()

    def solve(self, sign: int, vectors: Values) -> Values:
        """Solve for up to eight vectors, given as rows, and check that bᵀy = yᵀAy for each."""
        block = lanes.pack(vectors, self.position)
        self.sweep(sign, block)
        solutions = lanes.unpack(block, self.position, len(vectors))
        for vector, solution in zip(vectors, solutions):
            energy = self.laplacians.energy(sign, solution)
            if not abs(vector @ solution - energy) <= _ENERGY_TOLERANCE * energy:
                raise ill_conditioned(f"The {self.name} solver cannot reach six digits here.", self.name)
        return solutions

    def spectral_gap(self) -> float:
        """A lower bound on 1 − ρ(D⁻¹W), by inverse iteration and the Collatz–Wielandt inequality."""
        vector = np.ones(len(self.position))
        gap = 0.0
        for _ in range(_INVERSE_ITERATIONS):
            image = self.solve(MINUS, (self.laplacians.strength * vector)[None])[0]
            gap = max(gap, float((vector / image).min()))
            vector = image / image.max() + 1e-4  # the offset keeps every entry far above the solver's error
        if not gap > 0:
            raise ill_conditioned("Opinions fade too slowly to tell how slowly.", self.name)
        return min(0.999 * gap, 0.5)
