"""Running the opinions' dynamics, straight from their definition and with none of the solvers' algebra:

    X(t+1) = (1 − a)[ℓ X(t) + (1 − ℓ) P X(t)] + a s + V(t+1)

A run follows each opinion's deviation from its mean, in which s and the stubborn nodes' expected opinions cancel.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtri, stdtrit

from sparsenet.linalg import lanes
from sparsenet.linalg.jit import long_kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.simd import get, plus_product, put, spread
from sparsenet.model.system import System
from sparsenet.support.arrays import CsrArrays, Indices, Values, csr_arrays, diagonal_matrix

# By their quantile functions. Five degrees of freedom keep the squared error's own variance finite.
_QUANTILES: dict[str, Callable[[Values], Values]] = {
    "gaussian": ndtri,
    "uniform": lambda chance: chance - 0.5,
    "student-t": lambda chance: stdtrit(5, chance),
}
_DRAWS_PER_CALL = 2**18  # their random bits fit a core's cache


class Dynamics:
    """Eight independent runs at a time, one in each lane of a block."""

    def __init__(self, system: System, distribution: str) -> None:
        roles = system.roles
        network = system.network
        regular = roles.regular
        listening = network.weights[regular]
        loops = np.zeros(len(regular)) if network.loops is None else network.loops[regular]
        weight = listening[:, np.union1d(regular, roles.stubborn)].sum(axis=1) + loops
        anchor = roles.anchors[regular]
        inertia = system.inertia[regular]
        share = (1 - anchor) * (1 - inertia) / weight  # of the next opinion, for each unit of weight
        own = diagonal_matrix((1 - anchor) * inertia + share * loops)
        transition = diagonal_matrix(share) @ listening[:, regular] + own
        transition.eliminate_zeros()
        self._transition = csr_arrays(transition)
        self._coupling = diagonal_matrix(share) @ listening[:, roles.stubborn]
        by_degree = system.sigma * np.sqrt(share)
        self._deviations = by_degree if system.deviations is None else np.sqrt(system.noise_variances)
        self._stubborn_sigma = system.options.stubborn_sigma
        self._table = _standard_quantiles(distribution)

    def draw(self, random: np.random.Generator, rows: int) -> Values:
        """A block of noise with mean 0 and variance 1."""
        return self._table[_bits(random, 1, rows)[0]]

    def equilibrium(self, random: np.random.Generator, steps: int) -> tuple[Values, Values]:
        """The regular and the stubborn nodes' deviations after that many steps."""
        size = len(self._deviations)
        stubborn = self._stubborn_sigma * self.draw(random, self._coupling.shape[1])
        pull = lanes.copy(self._coupling @ stubborn)
        states = lanes.zeros(2, size)
        stride = max(2, _DRAWS_PER_CALL // (size * LANES) // 2 * 2)
        # A constant pull settles like ρᵗ, half as fast as the variance.
        for left in range(2 * steps if self._stubborn_sigma else steps, 0, -stride):
            bits = _bits(random, min(stride, left + left % 2), size)
            _advance(self._transition, pull, self._deviations, self._table, bits, states)
        return states[0], stubborn


@cache
def _standard_quantiles(distribution: str) -> Values:
    """65,536 equally likely values of mean 0 and variance 1. Looking one up costs a tenth of drawing it afresh."""
    quantiles = _QUANTILES[distribution]((np.arange(2**16) + 0.5) / 2**16)
    return quantiles / math.sqrt(np.mean(quantiles**2))


def _bits(random: np.random.Generator, steps: int, rows: int) -> Indices:
    """Sixteen random bits for each step, row and lane."""
    return random.bit_generator.random_raw(steps * rows * LANES // 4).view(np.uint16).reshape(steps, rows, LANES)


@long_kernel
def _advance(
    transition: CsrArrays, pull: Values, deviations: Values, table: Values, bits: Indices, states: Values
) -> None:
    """An even number of steps, from the first of the two states and back into it."""
    for step in range(len(bits)):
        before = states[step % 2]
        after = states[1 - step % 2]
        for node in range(len(deviations)):
            for lane in range(LANES):
                after[node, lane] = table[bits[step, node, lane]]
        for node in range(len(deviations)):
            start = get(pull, node) + spread(deviations[node]) * get(after, node)
            put(after, node, plus_product(start, transition, node, before, 1))
