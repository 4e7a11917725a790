"""The covariance under any noise by polynomial filters, where links go both ways.

S = D^-½ W D^-½ is then symmetric, and C = D^-½ Z D^-½ with Z = Σₜ Sᵗ E Sᵗ and E = diag(wᵢσᵢ²). Between eigenvalues a
and b of S, that sum is 1/(1 − ab). So filters with Σᵣ fᵣ(a) fᵣ(b) ≈ 1/(1 − ab) give Z ≈ Σᵣ fᵣ(S) E fᵣ(S).
"""

import itertools
import math
from contextlib import AbstractContextManager
from functools import cached_property

import numpy as np

from sparsenet.covariance.chebyshev_filters import ChebyshevFilters
from sparsenet.covariance.lyapunov import STRICTER, Approximation, ForwardPass, LyapunovCovariance, weighted_squares
from sparsenet.covariance.walks import Walks
from sparsenet.linalg import lanes
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.laplacians import GroundedLaplacians
from sparsenet.support.arrays import Indices, Sparse, Values, diagonal_matrix
from sparsenet.support.resources import memory_cure, require_memory
from sparsenet.support.workers import ByRows

_LOW_TOLERANCE = 2e-2  # over the contrast in E. On email-Enron the margins are then under 1% of a variance.
_LEAST_LOW_TOLERANCE = 1e-6  # single precision gets no further
_BACKWARD_SHARE = 0.6  # of the degrees, for low-precision columns. With 0.4, a scout misses picks on email-Enron.
_SINGLE_ROUNDING = 1e-7  # of a filtered unit vector, for each unit of the slowest mode's lifetime


class ChebyshevCovariance(LyapunovCovariance):
    name = "chebyshev"

    def __init__(self, walks: Walks, laplacians: GroundedLaplacians, gap: float, tolerance: float) -> None:
        super().__init__(walks)
        ordered = laplacians.reordered(walks.order)
        self._root = np.sqrt(ordered.strength)[:, None]
        self._energies = ordered.strength * walks.variances
        scaling = diagonal_matrix(1 / self._root[:, 0])
        self._matrix: Sparse = scaling @ ordered.weights @ scaling
        self._matrix.sort_indices()
        self._gap = gap
        self._tolerance = tolerance
        self._filters = ChebyshevFilters(self._matrix, gap, tolerance)
        self.work = self._filters.work
        jobs = self.workers.jobs
        require_memory(jobs * self._filters.memory, "This noise model", memory_cure(jobs))
        self._low_tolerance = _LOW_TOLERANCE * float(self._energies.min() / self._energies.max())
        if self._low_tolerance >= _LEAST_LOW_TOLERANCE:
            self.approximate_width = 2 * LANES

    def approximate(self, nodes: Indices, with_columns: bool) -> Approximation:
        """By shorter filters in single precision. The bounds allow for the most that those can add."""
        filters, excess = self._low_filters
        rows = self.walks.position[nodes]
        block = lanes.single_zeros(self.size, self.approximate_width)
        block.reshape(self.size, -1)[rows, np.arange(len(rows))] = 1.0
        greatest = self._energies.max()
        shares = self._energies / greatest
        with self._team() as by_rows:
            groups = filters.forward(block, by_rows)
        weighted, plain = (
            np.sum([weighted_squares(weights, term).ravel() for term in itertools.chain(*groups)], axis=0)[: len(rows)]
            for weights in (shares, np.ones(self.size))
        )
        bounds = np.square((np.sqrt(weighted) - _SINGLE_ROUNDING / self._gap).clip(min=0)) - excess * plain
        root = self._root[rows, 0]
        found = Approximation(greatest * bounds / root**2, greatest * weighted / root**2, np.empty(0))
        if not with_columns:
            return found
        for group in groups:
            group *= shares.astype(np.float32)[:, None, None]
        with self._team() as by_rows:
            product = filters.backward(groups, by_rows, _BACKWARD_SHARE).reshape(self.size, -1)
        del groups, group
        product[rows, np.arange(len(rows))] = weighted  # which the forward pass has to more digits
        columns = np.multiply(product[self.walks.position, : len(rows)].T, (greatest / root)[:, None], order="C")
        columns /= self._root[self.walks.position, 0]
        return found._replace(columns=columns)

    def _team(self) -> AbstractContextManager[ByRows]:
        """A block that has several workers to itself is shared out by rows."""
        return self.workers.team(self._matrix.indptr)

    @cached_property
    def _strict_filters(self) -> ChebyshevFilters:
        return ChebyshevFilters(self._matrix, self._gap, STRICTER * self._tolerance)

    @cached_property
    def _low_filters(self) -> tuple[ChebyshevFilters, float]:
        filters = ChebyshevFilters(self._matrix, self._gap, self._low_tolerance, single=True)
        return filters, filters.excess()

    def _forward(self, block: Values, forward: ForwardPass) -> None:
        self._terms(block, forward)

    def _product(self, block: Values, forward: ForwardPass) -> Values:
        groups, unit = self._terms(block, forward)
        greatest = self._energies.max()
        for group in groups:
            group *= (self._energies[:, None] / greatest).astype(group.dtype)
        with self._team() as by_rows:
            product = (self._strict_filters if forward.is_strict else self._filters).backward(groups, by_rows)
        del groups, group
        product = lanes.copy(product)
        product /= self._root
        product *= greatest * unit
        return product

    def _terms(self, block: Values, forward: ForwardPass) -> tuple[list[Values], float]:
        """The terms, in a unit that keeps them in the range of single precision, and that unit."""
        block /= self._root
        unit = 2.0 ** math.frexp(np.abs(block).max())[1]  # a power of two changes no digit
        block /= unit
        with self._team() as by_rows:
            groups = (self._strict_filters if forward.is_strict else self._filters).forward(block, by_rows)
        energies = self._energies * unit**2
        for term in itertools.chain(*groups):
            forward.add(energies, term)
        return groups, unit
