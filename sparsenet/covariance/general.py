"""The covariance under any noise, where links go both ways:  C = D^-½ Z D^-½,  Z = Σₜ Sᵗ E Sᵗ ≈ Σᵣ fᵣ(S) E fᵣ(S).

S = D^-½ W D^-½ spreads the noise, and E = diag(wᵢσᵢ²).
"""

import logging
from collections.abc import Iterable

import numpy as np

from sparsenet.covariance.adi import AdiFilters
from sparsenet.covariance.chebyshev import ChebyshevFilters, degree_needed
from sparsenet.covariance.walked import FEW_LINKS, WalkedCovariance
from sparsenet.covariance.walks import Walks
from sparsenet.linalg import lanes
from sparsenet.linalg.laplacians import GroundedLaplacians
from sparsenet.linalg.solver import Solver
from sparsenet.support.arrays import Indices, Sparse, Values, diagonal_matrix
from sparsenet.support.resources import memory_cure, require_memory

log = logging.getLogger(__name__)

_HIGHEST_DEGREE = 1_500  # beyond it, ADI steps are faster than polynomials even where each needs iterations
_HIGHEST_DEGREE_BESIDE_FACTORS = 250  # and beyond this, where each is a substitution
_TOLERANCE = 2e-8  # of the filters: it leaves six digits once the picks have explained most of the variance
_FULL_TOLERANCE = 1e-12
_WIDE_CONTRAST = 1e5  # of E. The filters' error reaches a quiet node through the loudest one.


class GeneralCovariance(WalkedCovariance):
    kind = "this noise"

    def __init__(self, solver: Solver, variances: Values, solver_name: str) -> None:
        laplacians = solver.laplacians
        self.size = len(variances)
        self.workers = solver.workers
        transition = diagonal_matrix(1 / laplacians.strength) @ laplacians.weights
        self.walks = Walks(transition, variances, self.workers, reversible=True)
        order = self.walks.order
        loops = None if laplacians.loops is None else laplacians.loops[order]
        ordered = GroundedLaplacians(laplacians.links[order][:, order], laplacians.grounding[order], loops)
        self._root = np.sqrt(ordered.strength)[:, None]
        energy = ordered.strength * self.walks.variances
        self._scale = float(energy.max())  # kept apart, so that single precision cannot overflow
        self._energy = energy / self._scale
        scaling = diagonal_matrix(1 / self._root[:, 0])
        spread: Sparse = scaling @ ordered.weights @ scaling
        spread.sort_indices()
        gap = solver.spectral_gap()
        is_full = spread.nnz < FEW_LINKS or self._energy.max() > _WIDE_CONTRAST * self._energy.min()
        tolerance = _FULL_TOLERANCE if is_full else _TOLERANCE
        is_large_factor = solver.exact_diagonal and spread.nnz >= FEW_LINKS
        highest = _HIGHEST_DEGREE_BESIDE_FACTORS if is_large_factor else _HIGHEST_DEGREE
        self._filters: ChebyshevFilters | AdiFilters
        if solver_name == "auto" and degree_needed(gap, tolerance) <= highest:
            self._filters = ChebyshevFilters(spread, gap, tolerance)
        else:
            self._filters = AdiFilters(ordered, spread, gap, tolerance, solver.name, self.workers)
            self.rough_levels = 1
        self.name = self._filters.name
        self.work = self._filters.work
        log.debug("Chose %s, with %d filters: the spectral gap is %.2g.", self.name, self._filters.rank, gap)
        memory = self.workers.jobs * self._filters.memory
        require_memory(memory, "This noise model", memory_cure(self.workers.jobs))

    def rough_variances(self, nodes: Indices) -> Values:
        assert isinstance(self._filters, AdiFilters)
        block = lanes.units(self.size, self.walks.position[nodes]) / self._root
        return self._energies(self._filters.terms(block, rough=True))[: len(nodes)]

    def _product(self, block: Values) -> Values:
        block /= self._root
        sizes = np.maximum(np.abs(block).max(axis=0), np.finfo(float).tiny)
        block /= sizes
        terms = self._filters.forward(block)
        for term in terms:
            term *= self._energy[:, None]
        product = self._filters.backward(terms)
        product /= self._root
        product *= self._scale * sizes
        return product

    def _quadratic_forms(self, block: Values) -> Values:
        return self._energies(self._filters.terms(block / self._root))

    def _energies(self, terms: Iterable[Values]) -> Values:
        return self._scale * np.sum([self._energy @ np.square(term, dtype=float) for term in terms], axis=0)
