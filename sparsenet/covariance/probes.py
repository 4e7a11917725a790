"""Directions that hold the slow modes of C around some nodes, found by probing as in a randomised range finder
(Halko, Martinsson and Tropp, 2011).

Where each node has many links, its column of C is nearly all its own noise, and says little about the far part of its
neighbours. A probe is a random combination of some nodes' walks after a few steps, in which only the slow modes are
left.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dpstrf

from sparsenet.covariance.lyapunov import LyapunovCovariance
from sparsenet.covariance.walks import HORIZONS
from sparsenet.linalg.lanes import LANES
from sparsenet.support.arrays import Indices, Values

LEAST_NEW_SHARE = 1e-2  # of a direction's variance; with less beside the others, it is mostly the products' error
_BATCH = 2 * LANES
_STEPS = 8  # of the walks; after so many, what is local to a node has faded
_LARGEST = 20_000  # nodes; a larger network has more slow modes than probes can find
_MOST = 128  # probes; on facebook, more cost what they save


class Probes:
    """Probes V and directions U = VC with UVᵀ = I, so that C ⪰ UᵀU. `far` holds the far parts that they prove."""

    def __init__(self, covariance: LyapunovCovariance) -> None:
        self._covariance = covariance
        self._probes = np.empty((0, covariance.size))
        self._directions = np.empty((0, covariance.size))
        self.far = np.zeros((len(HORIZONS), covariance.size))
        self.products = 0

    @property
    def are_worthwhile(self) -> bool:
        return self.products < _MOST and self._covariance.size <= _LARGEST

    def extend(self, nodes: Indices) -> None:
        """Take one more batch of products, around these nodes."""
        covariance = self._covariance
        starts = np.zeros((_BATCH, covariance.size))
        starts[:, nodes] = np.random.default_rng(self.products).standard_normal((_BATCH, len(nodes)))
        probes = covariance.walks.after(starts, _STEPS)
        probes -= (probes @ self._directions.T) @ self._probes
        probes = np.linalg.qr(probes.T)[0].T
        blocks = [probes[start : start + LANES] for start in range(0, len(probes), LANES)]
        found = covariance.workers.map_shared(type(covariance).apply, covariance, blocks, work=covariance.work)
        products = np.vstack(list(found))
        self.products += _BATCH

        variances = np.einsum("ij,ij->i", probes, products)
        shares = probes @ self._directions.T
        probes -= shares @ self._probes
        products -= shares @ self._directions
        transform = whitening(probes @ products.T, variances)
        self._probes = np.vstack([self._probes, transform @ probes])
        self._directions = np.vstack([self._directions, transform @ products])
        self.far += covariance.walks.far_parts(transform @ products)


def whitening(gram: Values, variances: Values) -> Values:
    """T with T · gram · Tᵀ = I, by a pivoted Cholesky factor. It leaves out what is small beside `variances`."""
    scale = variances**-0.5
    scaled = scale[:, None] * gram * scale
    if scaled.diagonal().max() <= LEAST_NEW_SHARE:  # LAPACK always takes the first pivot
        return np.empty((0, len(gram)))
    factor, pivots, rank, _ = dpstrf(scaled, tol=LEAST_NEW_SHARE, lower=True)
    return solve_triangular(factor[:rank, :rank], np.diag(scale)[pivots[:rank] - 1], lower=True)
