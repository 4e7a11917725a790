"""The covariance under any noise:  C = D^-½ Z D^-½,  Z = Σₜ Sᵗ E Sᵗ ≈ Σᵣ fᵣ(S) E fᵣ(S).

S = D^-½ W D^-½ spreads the noise, and E = diag(wᵢσᵢ²).
"""

import logging
import math
from functools import cached_property

import numpy as np

from sparsenet.covariance.adi import AdiFilters
from sparsenet.covariance.base import Covariance
from sparsenet.covariance.chebyshev import ChebyshevFilters, degree_needed
from sparsenet.errors import AccuracyError
from sparsenet.linalg import lanes
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.solver import ILL_CONDITIONED, Solver
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Sparse, Values, diagonal_matrix
from sparsenet.support.resources import require_memory

log = logging.getLogger(__name__)

EXACT_DIAGONAL_NODES = 6_000
_HIGHEST_DEGREE = 1_500  # beyond it, ADI steps are faster than polynomials
_PROBES = 32


class GeneralCovariance(Covariance):
    """Up to EXACT_DIAGONAL_NODES the diagonal is exact. Above, probes estimate all but its first two terms."""

    kind = "this noise"

    def __init__(self, solver: Solver, variances: Values, solver_name: str) -> None:
        workers = solver.workers
        laplacians = solver.laplacians
        self.size = len(variances)
        self._variances = variances
        self.workers = workers
        self._root = np.sqrt(laplacians.strength)
        self._energy = laplacians.strength * variances
        scaling = diagonal_matrix(1 / self._root)
        self._spread: Sparse = scaling @ laplacians.links @ scaling
        self.exact_diagonal = self.proven_bounds = self.size <= EXACT_DIAGONAL_NODES
        self._gap = solver.spectral_gap()
        # The filters' error reaches a quiet node through the loudest one.
        contrast = self._energy.max() / self._energy.min()
        tolerance = 1e-12 if self.exact_diagonal or contrast > 1e5 else 2e-8
        self._filters: ChebyshevFilters | AdiFilters
        if solver_name == "auto" and degree_needed(self._gap, tolerance) <= _HIGHEST_DEGREE:
            self._filters = ChebyshevFilters(self._spread, self._gap, tolerance)
        else:
            self._filters = AdiFilters(laplacians, self._spread, self._gap, tolerance, solver.name, workers)
        self.name = self._filters.name
        self.work = self._filters.work
        log.debug("Chose %s, with %d filters: the spectral gap is %.2g.", self.name, self._filters.rank, self._gap)
        require_memory(workers.jobs * self._filters.memory, "This noise model", "Use fewer --jobs, or --noise degree.")

    def apply(self, vectors: Values) -> Values:
        """Spare lanes carry Sv, which shows whether Z = S Z S + E holds."""
        scaled = vectors / self._root
        if len(vectors) > LANES // 2:
            return self._product(scaled) / self._root
        direct, shifted = np.split(self._product(np.vstack([scaled, np.asarray(self._spread @ scaled.T).T])), 2)
        residual = direct - (self._spread @ shifted.T).T - self._energy * scaled
        if not np.all(np.linalg.norm(residual, axis=1) <= 1e-6 * np.linalg.norm(direct, axis=1)):
            raise AccuracyError(f"The covariance for this noise cannot reach six digits. {ILL_CONDITIONED}")
        return direct / self._root

    def lower_bounds(self) -> Values:
        return self._lower_bounds

    def _bound_precision(self) -> Values:
        return 1 / self._variances  # a node's newest noise shows in no other node

    def _product(self, vectors: Values) -> Values:
        in_order = np.arange(self.size, dtype=np.int32)
        terms = self._filters.forward(lanes.pack(vectors, in_order))
        terms *= self._energy[:, None]
        return lanes.unpack(self._filters.backward(terms), in_order, len(vectors))

    @cached_property
    def _lower_bounds(self) -> Values:
        return (self._diagonal() if self.exact_diagonal else self._cautious_estimate()) / self._root**2

    def _diagonal(self) -> Values:
        def entries(nodes: Indices) -> Values:
            terms = self._filters.forward(lanes.units(self.size, nodes))
            return (self._energy @ np.square(terms, out=terms)).sum(axis=0)[: len(nodes)]

        blocks = lanes.split(np.arange(self.size))
        parts = self.workers.announced("Finding every node's variance", entries, blocks, work=self.work / 2)
        return np.concatenate(list(parts))

    def _cautious_estimate(self) -> Values:
        """Z = E + S E S + S² Z S², and Σᵣ fᵣ(S) E^½ gᵣ is a draw with covariance Z."""
        polynomial = isinstance(self._filters, ChebyshevFilters)
        filters = ChebyshevFilters(self._spread, self._gap, 1e-2) if polynomial else self._filters

        def squares(seed: int) -> Values:
            signs = np.random.default_rng(seed).integers(0, 2, (filters.rank, self.size, LANES), np.int8)
            draws = filters.backward((2 * signs - 1) * np.sqrt(self._energy)[:, None])
            return np.square(np.asarray(self._spread @ (self._spread @ draws))).sum(axis=1)

        with progress.step("Estimating every node's variance"):
            rest = sum(self.workers.map(squares, range(_PROBES // LANES), work=filters.work / 2)) / _PROBES
        one_error_low = 1 - math.sqrt(2 / _PROBES)
        return self._energy + self._spread.power(2) @ self._energy + one_error_low * rest
