"""Polynomials with Σᵣ fᵣ(a) fᵣ(b) ≈ 1/(1 − ab), and their products with a block.

Expanded in Chebyshev polynomials, 1/(1 − ab) has a matrix of coefficients whose eigenvalues fall quickly. Its leading
eigenvectors are the filters. Each has only even degrees, or only odd ones. Three things then save work. Faint filters
are summed in single precision. So are the high degrees, whose coefficients are small. And the filters are rotated among
each other, which leaves the sum as it is, until most of them end at a low degree.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.fft import dctn

from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.simd import get, plus_product, put, times
from sparsenet.support.arrays import CsrArrays, Sparse, Values, csr_arrays
from sparsenet.support.workers import ByRows

_LEFT_OUT = 0.1  # of the tolerance. On facebook, what is dropped below it then adds up to the tolerance.
_LEFT_OUT_IF_SINGLE = 3.0  # for whole filters, whose loss only lowers a variance and so needs no margin
_CHUNK_BYTES = 64  # for each lane: the polynomials of one parity that are held at once. More save no time.
_MANY_NODES = 100_000  # above it fewer are held, which costs little time there and saves a quarter of the memory
_TILE = 2048  # entries of a block that are combined at once, so that the product stays in cache
_SINGLE_ROUNDING = 5e-7  # the share that a filter, or its high degrees, loses in single precision
_BETWEEN_POINTS = 1.1  # a wave that is sampled 32 times rises by only half a percent more
_PARITIES = (0, 1)

Precision = type[np.floating]


class _Chunk(NamedTuple):
    """The polynomials of degrees 2·first to 2·stop − 1."""

    first: int
    stop: int
    dtype: Precision


class _Group(NamedTuple):
    """Filters of one parity and precision."""

    parity: int
    dtype: Precision
    coefficients: list[Values]  # for each chunk, (filter, polynomial). The filters that have ended are left out.


def degree_needed(gap: float, tolerance: float) -> int:
    """The degree that reaches `tolerance` when the spectral radius is 1 − gap."""
    decay = 2 * math.asinh(math.sqrt(gap * (1 - gap / 2)) / (1 - gap))  # acosh (1 − gap)⁻², also for a tiny gap
    return math.ceil(math.log(1 / tolerance) / decay) + 2


class ChebyshevFilters:
    """The filters of a symmetric matrix S whose spectral radius is at most 1 − gap."""

    def __init__(self, matrix: Sparse, gap: float, tolerance: float, *, single: bool = False) -> None:
        """With `single`, all is in single precision, and blocks may be wide."""
        self._gap = gap
        self._pairs = math.ceil(degree_needed(gap, tolerance) / 2)
        filters = [
            _leading_factor(expansion, (_LEFT_OUT_IF_SINGLE if single else _LEFT_OUT) * tolerance)
            for expansion in _expansions(gap, self._pairs)
        ]
        tails = np.sqrt(np.cumsum(np.square(np.vstack(filters)).sum(axis=0)[::-1]))
        in_double = 0 if single else int(np.sum(tails * _SINGLE_ROUNDING > tolerance))
        self._chunk_bytes = _CHUNK_BYTES if matrix.shape[0] <= _MANY_NODES else _CHUNK_BYTES // (4 if single else 2)
        self._chunks = _chunks(self._pairs, in_double, self._chunk_bytes)
        indptr, indices, values = csr_arrays(matrix)
        dtypes = {chunk.dtype for chunk in self._chunks}
        self._doubled = {dtype: (indptr, indices, (2 / (1 - gap) * values).astype(dtype)) for dtype in dtypes}
        self._groups = []
        for parity, rows in zip(_PARITIES, filters):
            is_faint = single | (np.square(rows).sum(axis=1) * _SINGLE_ROUNDING < tolerance)
            parts: dict[Precision, Values] = {np.float64: rows[~is_faint], np.float32: rows[is_faint]}
            for dtype, part in parts.items():
                if len(part):
                    staircase = _staircase(part, self._chunks, _LEFT_OUT * tolerance / np.linalg.norm(part))
                    self._groups.append(_Group(parity, dtype, [step.astype(dtype) for step in staircase]))
        held = sum(len(group.coefficients[0]) * np.dtype(group.dtype).itemsize for group in self._groups)
        self.work = 4.0 * self._pairs * (4 * matrix.nnz + (8 + len(filters[0])) * matrix.shape[0])
        self.memory = lanes.LANES * matrix.shape[0] * (held + 2 * self._chunk_bytes + 32.0)

    def forward(self, block: Values, by_rows: ByRows) -> list[Values]:
        """fᵣ(S) block for every r, by the three-term recurrence. They come in groups of one parity and precision."""
        terms = [
            lanes.zeros(len(group.coefficients[0]), *block.shape[:-1], dtype=group.dtype) for group in self._groups
        ]
        ring = np.empty(0, bool)
        before = earlier = block
        for at, chunk in enumerate(self._chunks):
            if ring.dtype != chunk.dtype:
                before = lanes.copy(before, chunk.dtype)
                earlier = lanes.copy(earlier, chunk.dtype)
                ring = current = np.empty(0)  # so that two rings are never held at once
                ring = self._ring(block, chunk.dtype)
            for degree in range(2 * chunk.first, 2 * chunk.stop):
                current = ring[degree % 2, degree // 2 - chunk.first]
                if degree == 0:
                    current[:] = block
                else:
                    by_rows(partial(_recur, self._doubled[chunk.dtype], before, earlier, 0.0, current))
                if degree == 1:  # what stood in for the polynomial before the first was the block itself
                    current += block
                    current /= 2
                earlier = before
                before = current
            for group, filtered in zip(self._groups, terms):
                by_rows(partial(_add_products, group.coefficients[at], ring[group.parity], filtered))
        return terms

    def backward(self, terms: list[Values], by_rows: ByRows, share: float = 1.0) -> Values:
        """Σᵣ fᵣ(S) terms[r], by Clenshaw's recurrence. Only about that share of the degrees is taken."""
        ring = np.empty(0, bool)
        after = later = lanes.zeros_like(terms[0][0])
        for at, chunk in reversed([pair for pair in enumerate(self._chunks) if pair[1].first < share * self._pairs]):
            after = lanes.copy(after, chunk.dtype)  # the ring is about to be refilled
            later = lanes.copy(later, chunk.dtype)
            if ring.dtype != chunk.dtype:
                ring = current = np.empty(0)
                ring = self._ring(after, chunk.dtype)
            else:
                ring[:] = 0.0
            for group, filtered in zip(self._groups, terms):
                by_rows(partial(_add_products, group.coefficients[at].T, filtered, ring[group.parity]))
            for degree in reversed(range(2 * chunk.first, 2 * chunk.stop)):
                current = ring[degree % 2, degree // 2 - chunk.first]
                by_rows(
                    partial(_recur, self._doubled[chunk.dtype], after if degree else after / 2, later, 1.0, current)
                )
                later = after
                after = current
        return after

    def _ring(self, block: Values, dtype: Precision) -> Values:
        """Blocks for one chunk's polynomials, by parity."""
        return lanes.zeros(
            len(_PARITIES), self._chunk_bytes // np.dtype(dtype).itemsize, *block.shape[:-1], dtype=dtype
        )

    def excess(self) -> float:
        """With 0 ⪯ E ⪯ I, the sum Σᵣ ‖√E fᵣ(S) v‖² is too large by at most this share of Σᵣ ‖fᵣ(S) v‖².

        The filters' error is Σₛ μₛ gₛ(a) gₛ(b), with the eigenvalues μ of its coefficients. It adds μₛ ‖√E gₛ(S) v‖²
        for each s. Over those with μₛ > 0 that is at most vᵀ Σₛ μₛ gₛ(S)² v, which is compared with Σᵣ fᵣ(S)².
        """
        pairs = math.ceil(degree_needed(self._gap, np.finfo(float).eps) / 2)
        angles = np.linspace(0, np.pi / 2, 16 * pairs)  # 32 points to the shortest wave
        excess, squares = np.zeros((2, len(angles)))
        for parity, expansion in zip(_PARITIES, _expansions(self._gap, pairs)):
            polynomials = np.cos(np.outer(angles, 2 * np.arange(pairs) + parity))
            for group in (group for group in self._groups if group.parity == parity):
                rows = np.zeros((len(group.coefficients[0]), pairs))
                for chunk, step in zip(self._chunks, group.coefficients):
                    rows[: len(step), chunk.first : chunk.stop] = step
                expansion -= rows.T @ rows
                squares += np.square(polynomials @ rows.T).sum(axis=1)
            values, vectors = np.linalg.eigh(-expansion)
            excess += np.square(polynomials @ vectors) @ values.clip(min=0)
        return _BETWEEN_POINTS * float((excess / squares).max())


def _expansions(gap: float, pairs: int) -> list[Values]:
    """The coefficients of 1/(1 − ab) for each parity, with a and b divided by the radius."""
    count = 2 * pairs
    points = (1 - gap) * np.cos(np.pi * (np.arange(2 * count) + 0.5) / (2 * count))
    expansion = dctn(1 / (1 - np.outer(points, points)))[:count, :count] / len(points) ** 2
    expansion[0] /= 2
    expansion[:, 0] /= 2
    return [expansion[parity::2, parity::2] for parity in _PARITIES]


def _leading_factor(expansion: Values, least: float) -> Values:
    """F with FᵀF ≈ expansion."""
    values, vectors = np.linalg.eigh(expansion)
    counts = values > max(least, 1e-15 * values[-1])
    return (vectors[:, counts] * np.sqrt(values[counts])).T


def _chunks(pairs: int, in_double: int, chunk_bytes: int) -> list[_Chunk]:
    """At least the first `in_double` polynomials of each parity are in double precision."""
    chunks = []
    first = 0
    while first < pairs:
        dtype = np.float64 if first < in_double else np.float32
        chunks.append(_Chunk(first, min(first + chunk_bytes // np.dtype(dtype).itemsize, pairs), dtype))
        first = chunks[-1].stop
    return chunks


def _staircase(filters: Values, chunks: list[_Chunk], negligible: float) -> list[Values]:
    """The filters by chunk, rotated so that each chunk needs only those of the later chunks and a few more."""
    unused = np.eye(len(filters))
    rotation = unused[:0]
    steps: list[Values] = []
    for chunk in reversed(chunks):
        coefficients = filters[:, chunk.first : chunk.stop]
        directions, sizes, _ = np.linalg.svd(unused @ coefficients)
        unused = directions.T @ unused
        needed = int(np.sum(sizes > negligible))
        rotation = np.vstack([rotation, unused[:needed]])
        unused = unused[needed:]
        steps.append(rotation @ coefficients)
    return steps[::-1]


def _add_products(coefficients: Values, blocks: Values, out: Values, first: int, stop: int) -> None:
    """For the leading blocks of both, and some of their rows."""
    count_out, count = coefficients.shape
    if coefficients.size:
        width = blocks[0, 0].size
        wider = coefficients.astype(np.result_type(blocks, out), order="C")
        _add_by_tiles(
            wider,
            blocks[:count].reshape(count, -1),
            out[:count_out].reshape(count_out, -1),
            first * width,
            stop * width,
        )


@kernel
def _add_by_tiles(coefficients: Values, rows: Values, out: Values, first: int, last: int) -> None:
    """out += coefficients @ rows, without a temporary the size of `out`."""
    for start in range(first, last, _TILE):
        stop = min(start + _TILE, last)
        for a in range(len(out)):
            target = out[a, start:stop]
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
def _recur(matrix: CsrArrays, block: Values, minus: Values, keep: float, out: Values, first: int, stop: int) -> None:
    """out = keep · out + A block − minus."""
    for node in range(first, stop):
        start = times(get(out, node), keep) - get(minus, node)
        put(out, node, plus_product(start, matrix, node, block, 1))
