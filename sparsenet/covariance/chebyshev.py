"""Polynomial filters fᵣ with Σᵣ fᵣ(a) fᵣ(b) ≈ 1/(1 − ab) over the spectrum of S."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.fft import dctn

from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.simd import get, plus_product, put
from sparsenet.support.arrays import Indices, Sparse, Values

_CHUNK = 4  # polynomials of each parity that are held at once; twice as many save a tenth of the time
_TILE = 512  # entries of a block that are mixed at once, so that the product stays in cache
_SINGLE_ROUNDING = 5e-7  # what the sums for one filter lose in single precision


def degree_needed(gap: float, tolerance: float) -> int:
    """The degree that reaches `tolerance` when the spectral radius is 1 − gap."""
    return math.ceil(math.log(1 / tolerance) / math.acosh((1 - gap) ** -2)) + 2


class ChebyshevFilters:
    """The eigenvectors of the kernel's Chebyshev coefficients. Even and odd degrees do not mix."""

    name = "chebyshev"

    def __init__(self, spread: Sparse, gap: float, tolerance: float) -> None:
        radius = 1 - gap
        self._doubled = sp.csr_array(spread * (2 / radius))
        self._count = 2 * math.ceil(degree_needed(gap, tolerance) / 2)
        points = radius * np.cos(np.pi * (np.arange(2 * self._count) + 0.5) / (2 * self._count))
        coefficients = dctn(1 / (1 - np.outer(points, points)))[: self._count, : self._count] / len(points) ** 2
        coefficients[0] /= 2
        coefficients[:, 0] /= 2
        spectra = [np.linalg.eigh(coefficients[parity::2, parity::2]) for parity in (0, 1)]
        rank = max(int(np.sum(values > max(10 * tolerance, 1e-15 * values[-1]))) for values, _ in spectra)
        # (parity, filter, polynomial)
        mix = np.array([(vectors * np.sqrt(np.abs(values)))[:, -rank:].T for values, vectors in spectra])
        # The filtered blocks are most of the memory, and the faint ones can do with half the digits.
        faint = min(int(np.sum(values[-rank:] * _SINGLE_ROUNDING < tolerance)) for values, _ in spectra)
        parts: dict[type[np.floating], Values] = {np.float64: mix[:, faint:], np.float32: mix[:, :faint]}
        self._groups = [
            (parity, dtype, part[parity]) for dtype, part in parts.items() if part.size for parity in (0, 1)
        ]
        self.rank = 2 * rank
        self.work = 2.0 * self._count * (4 * spread.nnz + (8 + rank) * spread.shape[0])
        self.memory = 64.0 * spread.shape[0] * (self.rank - faint + 2 * _CHUNK + 4)

    def terms(self, block: Values) -> Iterator[Values]:
        return (term for group in self.forward(block) for term in group)

    def forward(self, block: Values) -> list[Values]:
        """fᵣ(S) block for every r, by the three-term recurrence. They come in groups of one parity and precision."""
        terms = [lanes.zeros(len(mix), len(block), dtype=dtype) for _, dtype, mix in self._groups]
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
                for (parity, _, mix), group in zip(self._groups, terms):
                    _combine(mix[:, first:stop], ring[parity, : stop - first], group, add=True)
        return terms

    def backward(self, terms: list[Values]) -> Values:
        """Σᵣ fᵣ(S) terms[r], by Clenshaw's recurrence."""
        size = terms[0].shape[1]
        ring = lanes.zeros(2, _CHUNK, size)
        after, later = lanes.zeros(2, size)
        for first in reversed(range(0, self._count // 2, _CHUNK)):
            stop = min(first + _CHUNK, self._count // 2)
            for at, ((parity, _, mix), group) in enumerate(zip(self._groups, terms)):
                _combine(mix[:, first:stop].T, group, ring[parity, : stop - first], add=at >= 2)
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


def _combine(mix: Values, blocks: Values, out: Values, *, add: bool) -> None:
    _mix_tiles(np.ascontiguousarray(mix), blocks.reshape(len(blocks), -1), out.reshape(len(out), -1), add)


@kernel
def _mix_tiles(mix: Values, rows: Values, out: Values, add: bool) -> None:
    """out (+)= mix @ rows, without a temporary the size of `out`."""
    for start in range(0, rows.shape[1], _TILE):
        stop = min(start + _TILE, rows.shape[1])
        for a in range(len(out)):
            target = out[a, start:stop]
            if not add:
                target[:] = 0.0
            for b in range(0, len(rows) - 3, 4):
                p = mix[a, b]
                q = mix[a, b + 1]
                r = mix[a, b + 2]
                s = mix[a, b + 3]
                w = rows[b, start:stop]
                x = rows[b + 1, start:stop]
                y = rows[b + 2, start:stop]
                z = rows[b + 3, start:stop]
                for at in range(stop - start):
                    target[at] += (p * w[at] + q * x[at]) + (r * y[at] + s * z[at])
            for b in range(len(rows) // 4 * 4, len(rows)):
                p = mix[a, b]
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
