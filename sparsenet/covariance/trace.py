"""The weighted mean of a covariance's diagonal, from products alone.

A low-rank Nyström approximation takes the slow modes, whose diagonal is known, and random sign probes estimate the
rest (Hutchinson, 1989; Meyer, Musco, Musco and Woodruff, 2021). The probes are fixed, so every solver gives the same.
"""

from collections.abc import Callable

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.linalg.lanes import LANES
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values

_STANDARD_ERROR = 0.003  # relative, so that the mean is within 1% at three standard errors
_FEWEST_PROBES = 4 * LANES  # before their scatter is trusted
_FEW_NODES = 512  # their own columns cost no more than the probes that a small network needs
_RANK_TOLERANCE = 1e-7  # directions of less relative variance hold only the solver's error


def mean_variance(covariance: Covariance, weights: Values) -> float:
    """Σ weightsᵢ Cᵢᵢ, to 1%."""
    nodes = np.flatnonzero(weights)
    with progress.step("Finding the scale"):
        estimate = _by_probes(covariance, weights, len(nodes)) if len(nodes) > _FEW_NODES else None
        return _by_columns(covariance, weights, nodes) if estimate is None else estimate


def slow_modes(apply: Callable[[Values], Values], sketch: Values) -> Values:
    """Rows U with C ⪰ UᵀU, which hold all of C along the rows of a sketch: Nyström's approximation."""
    sketch = sketch / np.linalg.norm(sketch, axis=1, keepdims=True)
    products = apply(sketch)
    variances, directions = np.linalg.eigh(sketch @ products.T)
    kept = variances > _RANK_TOLERANCE * variances[-1]
    return (directions[:, kept] / np.sqrt(variances[kept])).T @ products


def _by_columns(covariance: Covariance, weights: Values, nodes: Indices) -> float:
    blocks = covariance.column_blocks(nodes)
    return float(sum(weights[block] @ columns[np.arange(len(block)), block] for block, columns in blocks))


def _by_probes(covariance: Covariance, weights: Values, most_probes: int) -> float | None:
    """The estimate, or None if the columns would have been cheaper."""
    random = np.random.default_rng(0)

    def signs() -> Values:
        return np.sqrt(weights) * random.choice([-1.0, 1.0], (LANES, len(weights)))

    modes = slow_modes(covariance.apply, weights * covariance.apply(signs()))
    known = float(np.square(modes).sum(axis=0) @ weights)
    rest: list[float] = []
    while len(rest) < most_probes:
        probes = signs()
        rest.extend(np.sum(probes * covariance.apply(probes), axis=1) - np.square(probes @ modes.T).sum(axis=1))
        estimate = known + float(np.mean(rest))
        if len(rest) >= _FEWEST_PROBES and np.std(rest, ddof=1) <= _STANDARD_ERROR * estimate * np.sqrt(len(rest)):
            return estimate
    return None
