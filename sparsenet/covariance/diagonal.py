"""Every node's variance once some directions are known: the diagonal of C − UᵀU.

Where the covariance has no exact diagonal, Nyström's approximation takes the slow modes, and probes find the rest
(Bekas, Kokiopoulou and Saad, 2007). Each probe has random signs on a share of the nodes that lie far apart, so that
neighbours do not disturb each other (Tang and Saad, 2012). Some nodes' own columns show how well that went.
"""

from typing import NamedTuple

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.trace import slow_modes
from sparsenet.linalg import lanes
from sparsenet.linalg.lanes import LANES
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values

_FEW_NODES = 2_000  # their own columns cost little more than the probes might
_CHECKED = 4 * LANES  # nodes
_COLOURS = 8 * LANES  # probes in a round
_GOOD_ENOUGH = 0.03  # the relative error of a standard deviation, at which no further round is made
_MOST_ROUNDS = 8


class Variances(NamedTuple):
    by_node: Values
    probe_error: float | None  # the root mean square of the checked deviations' relative errors; None if exact


def variances_left(covariance: Covariance, known: Values, unasked: Indices, order: Indices) -> Variances:
    """`known` is U. In `order`, neighbours lie close. Only the `unasked` nodes are checked."""
    explained = np.einsum("ij,ij->j", known, known)
    if covariance.exact_diagonal:
        return Variances(covariance.lower_bounds() - explained, None)
    if covariance.size <= _FEW_NODES or len(unasked) < _CHECKED:
        return Variances(_exact(covariance, np.arange(covariance.size)) - explained, None)
    random = np.random.default_rng(0)
    checked = random.choice(unasked, _CHECKED, replace=False)
    truth = _exact(covariance, checked) - explained[checked]
    bounds = covariance.lower_bounds()
    total = np.zeros(covariance.size)
    with progress.step("Probing every node's variance"):
        probing = _Probing(covariance, known, bounds, random)
        for rounds in range(1, _MOST_ROUNDS + 1):
            total += probing.one_round(order)
            variances = np.maximum(
                total / rounds, np.maximum(bounds - explained, 1 / covariance.precision_upper_bounds)
            )
            error = float(np.sqrt(np.mean(np.square(np.sqrt(variances[checked] / truth) - 1))))
            if error <= _GOOD_ENOUGH:
                break
    return Variances(variances, error)


def _exact(covariance: Covariance, nodes: Indices) -> Values:
    blocks = lanes.split(nodes)
    found = covariance.workers.map_shared(type(covariance).variances, covariance, blocks, work=covariance.work)
    return np.concatenate(list(found))


class _Probing:
    """Probes are scaled by the bounds, so that a node of great variance does not drown the others."""

    def __init__(self, covariance: Covariance, known: Values, bounds: Values, random: np.random.Generator) -> None:
        self._covariance = covariance
        self._known = known
        self._modes = np.empty((0, covariance.size))
        self._scale = bounds**-0.5
        self._random = random

    def one_round(self, order: Indices) -> Values:
        """An unbiased estimate of the diagonal. Each round takes more modes, and gives the nodes other companions."""
        size = self._covariance.size
        sketch = self._scale**2 * self._rest_times(self._signs(LANES, size) * self._scale)
        self._modes = np.vstack([self._modes, slow_modes(self._rest_times, sketch)])
        colour = np.empty(size, np.int64)
        shifts = np.repeat(self._random.integers(_COLOURS, size=size // _COLOURS + 1), _COLOURS)[:size]
        colour[order] = (np.arange(size) + shifts) % _COLOURS
        signs = self._signs(size) * self._scale
        diagonal = np.einsum("ij,ij->j", self._modes, self._modes)

        def probe(first: int) -> None:
            nodes = np.flatnonzero(colour // LANES == first // LANES)
            probes = np.zeros((LANES, size))
            probes[colour[nodes] - first, nodes] = signs[nodes]
            diagonal[nodes] += self._rest_times(probes)[colour[nodes] - first, nodes] / signs[nodes]

        list(self._covariance.workers.map(probe, range(0, _COLOURS, LANES), work=self._covariance.work))
        return diagonal

    def _signs(self, *shape: int) -> Values:
        return self._random.choice([-1.0, 1.0], shape)

    def _rest_times(self, vectors: Values) -> Values:
        products = self._covariance.apply(vectors)
        for directions in (self._known, self._modes):
            products -= (vectors @ directions.T) @ directions
        return products
