"""The covariance under any noise by polynomial filters, where links go both ways.

S = D^-½ W D^-½ is then symmetric, and C = D^-½ Z D^-½ with Z = Σₜ Sᵗ E Sᵗ and E = diag(wᵢσᵢ²). Between eigenvalues a
and b of S, that sum is 1/(1 − ab). Expanded in Chebyshev polynomials, this function has a matrix of coefficients whose
eigenvalues fall quickly. Its leading eigenvectors give filters with Σᵣ fᵣ(a) fᵣ(b) ≈ 1/(1 − ab), so Z ≈ Σᵣ fᵣ(S) E
fᵣ(S).
"""

import itertools
import math
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.fft import dctn

from sparsenet.covariance.lyapunov import STRICTER, ForwardPass, LyapunovCovariance
from sparsenet.covariance.walks import Walks
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.laplacians import GroundedLaplacians
from sparsenet.linalg.simd import get, plus_product, put
from sparsenet.support.arrays import Indices, Sparse, Values, diagonal_matrix
from sparsenet.support.resources import memory_cure, require_memory

_LEAST_EIGENVALUE = 0.1  # of the tolerance. On facebook, what the filters below it leave out then equals the tolerance.
_CHUNK = 4  # polynomials of each parity that are held at once; twice as many save a tenth of the time
_TILE = 512  # entries of a block that are combined at once, so that the product stays in cache
_SINGLE_ROUNDING = 5e-7  # what the sums for one filter lose in single precision


def degree_needed(gap: float, tolerance: float) -> int:
    """The degree that reaches `tolerance` when the spectral radius is 1 − gap."""
    decay = 2 * math.asinh(math.sqrt(gap * (1 - gap / 2)) / (1 - gap))  # acosh (1 − gap)⁻², also for a tiny gap
    return math.ceil(math.log(1 / tolerance) / decay) + 2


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

    @cached_property
    def _strict_filters(self) -> "ChebyshevFilters":
        return ChebyshevFilters(self._matrix, self._gap, STRICTER * self._tolerance)

    def _forward(self, block: Values, forward: ForwardPass) -> None:
        self._terms(block, forward)

    def _product(self, block: Values, forward: ForwardPass) -> Values:
        groups, unit = self._terms(block, forward)
        greatest = self._energies.max()
        for group in groups:
            group *= self._energies[:, None] / greatest
        product = (self._strict_filters if forward.is_strict else self._filters).backward(groups)
        product /= self._root
        product *= greatest * unit
        return product

    def _terms(self, block: Values, forward: ForwardPass) -> tuple[list[Values], float]:
        """The terms, in a unit that keeps them in the range of single precision, and that unit."""
        block /= self._root
        unit = 2.0 ** math.frexp(np.abs(block).max())[1]  # a power of two changes no digit
        block /= unit
        groups = (self._strict_filters if forward.is_strict else self._filters).forward(block)
        energies = self._energies * unit**2
        for term in itertools.chain(*groups):
            forward.add(energies, term)
        return groups, unit


class ChebyshevFilters:
    """The eigenvectors of the kernel's Chebyshev coefficients. Each has only even degrees, or only odd ones."""

    def __init__(self, matrix: Sparse, gap: float, tolerance: float) -> None:
        radius = 1 - gap
        self._doubled = sp.csr_array(matrix * (2 / radius))
        self._count = 2 * math.ceil(degree_needed(gap, tolerance) / 2)
        points = radius * np.cos(np.pi * (np.arange(2 * self._count) + 0.5) / (2 * self._count))
        expansion = dctn(1 / (1 - np.outer(points, points)))[: self._count, : self._count] / len(points) ** 2
        expansion[0] /= 2
        expansion[:, 0] /= 2
        spectra = [np.linalg.eigh(expansion[parity::2, parity::2]) for parity in (0, 1)]
        rank = max(
            int(np.sum(values > max(_LEAST_EIGENVALUE * tolerance, 1e-15 * values[-1]))) for values, _ in spectra
        )
        # (parity, filter, polynomial)
        coefficients = np.array([(vectors * np.sqrt(np.abs(values)))[:, -rank:].T for values, vectors in spectra])
        # The filtered blocks are most of the memory, and the faint ones can do with half the digits.
        faint = min(int(np.sum(values[-rank:] * _SINGLE_ROUNDING < tolerance)) for values, _ in spectra)
        parts: dict[type[np.floating], Values] = {
            np.float64: coefficients[:, faint:],
            np.float32: coefficients[:, :faint],
        }
        self._groups = [
            (parity, dtype, part[parity]) for dtype, part in parts.items() if part.size for parity in (0, 1)
        ]
        self.work = 2.0 * self._count * (4 * matrix.nnz + (8 + rank) * matrix.shape[0])
        self.memory = 64.0 * matrix.shape[0] * (2 * rank - faint + 2 * _CHUNK + 4)

    def forward(self, block: Values) -> list[Values]:
        """fᵣ(S) block for every r, by the three-term recurrence. They come in groups of one parity and precision."""
        terms = [lanes.zeros(len(coefficients), len(block), dtype=dtype) for _, dtype, coefficients in self._groups]
        ring = lanes.zeros(2, _CHUNK, len(block))
        for degree in range(self._count):
            current, before, earlier = (ring[back % 2, back // 2 % _CHUNK] for back in (degree, degree - 1, degree - 2))
            if degree == 0:
                current[:] = block
            else:
                self._step(before, earlier, current, keep=False)
                if degree == 1:
                    current /= 2
            if (degree + 1) % (2 * _CHUNK) == 0 or degree + 1 == self._count:
                first = degree // 2 // _CHUNK * _CHUNK
                stop = degree // 2 + 1
                for (parity, _, coefficients), group in zip(self._groups, terms):
                    _combine(coefficients[:, first:stop], ring[parity, : stop - first], group, add=True)
        return terms

    def backward(self, terms: list[Values]) -> Values:
        """Σᵣ fᵣ(S) terms[r], by Clenshaw's recurrence."""
        size = terms[0].shape[1]
        ring = lanes.zeros(2, _CHUNK, size)
        after, later = lanes.zeros(2, size)
        for first in reversed(range(0, self._count // 2, _CHUNK)):
            stop = min(first + _CHUNK, self._count // 2)
            for at, ((parity, _, coefficients), group) in enumerate(zip(self._groups, terms)):
                _combine(coefficients[:, first:stop].T, group, ring[parity, : stop - first], add=at >= 2)
            for degree in reversed(range(2 * first, 2 * stop)):
                current = ring[degree % 2, degree // 2 - first]
                self._step(after if degree else after / 2, later, current, keep=True)
                after, later = current, after
            after = lanes.copy(after)  # the ring is about to be refilled
            later = lanes.copy(later)
        return after

    def _step(self, block: Values, minus: Values, out: Values, *, keep: bool) -> None:
        matrix = self._doubled
        _recur(matrix.indptr, matrix.indices, matrix.data, block, minus, out, keep)


def _combine(coefficients: Values, blocks: Values, out: Values, *, add: bool) -> None:
    _combine_tiles(np.ascontiguousarray(coefficients), blocks.reshape(len(blocks), -1), out.reshape(len(out), -1), add)


@kernel
def _combine_tiles(coefficients: Values, rows: Values, out: Values, add: bool) -> None:
    """out (+)= coefficients @ rows, without a temporary the size of `out`."""
    for start in range(0, rows.shape[1], _TILE):
        stop = min(start + _TILE, rows.shape[1])
        for a in range(len(out)):
            target = out[a, start:stop]
            if not add:
                target[:] = 0.0
            for b in range(0, len(rows) - 3, 4):
                p = coefficients[a, b]
                q = coefficients[a, b + 1]
                r = coefficients[a, b + 2]
                s = coefficients[a, b + 3]
                w = rows[b, start:stop]
                x = rows[b + 1, start:stop]
                y = rows[b + 2, start:stop]
                z = rows[b + 3, start:stop]
                for at in range(stop - start):
                    target[at] += (p * w[at] + q * x[at]) + (r * y[at] + s * z[at])
            for b in range(len(rows) // 4 * 4, len(rows)):
                p = coefficients[a, b]
                w = rows[b, start:stop]
                for at in range(stop - start):
                    target[at] += p * w[at]


@kernel
def _recur(
    indptr: Indices, indices: Indices, values: Values, block: Values, minus: Values, out: Values, keep: bool
) -> None:
    """out (+)= A block − minus."""
    nothing = np.zeros((1, LANES))
    for node in range(len(block)):
        start = get(out if keep else nothing, node if keep else 0) - get(minus, node)
        put(out, node, plus_product(start, (indptr, indices, values), node, block, 1))
