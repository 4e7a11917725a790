"""The core as conjugate gradients take it: in the order of its communities, scaled, and split in two triangles."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparsenet.linalg.elimination import Core
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import MINUS, SIGNS
from sparsenet.linalg.simd import get, plus_product, put
from sparsenet.support.arrays import CsrArrays, Indices, Values
from sparsenet.support.workers import Workers

_MOST_TRANSPOSERS = 8


class Communities(NamedTuple):
    """One vector w for each community, on its own nodes. The preconditioner adds w wᵀ for each."""

    of_node: Indices
    weights: Values


@dataclass(frozen=True)
class ScaledMatrix:
    """A positive definite matrix scaled to I − N − Nᵀ, with N strictly lower triangular and the rows of Nᵀ sorted."""

    scale: Values  # one over the root of the original diagonal
    lower: CsrArrays
    upper: CsrArrays
    communities: Communities

    def add_neighbour_sums(self, block: Values, sums: Values) -> None:
        """sums += (N + Nᵀ) block."""
        _multiply_add(self.lower, block, sums)
        _multiply_add(self.upper, block, sums)


def scaled_matrices(core: Core, order: Indices, community: Indices | None, workers: Workers) -> list[ScaledMatrix]:
    """One matrix for each sign, which share their pattern. `community` is by place in `order`, and may be left out."""
    scales = np.array(list(workers.map(lambda sign: core.diagonal(sign)[order] ** -0.5, SIGNS, work=core.indptr[-1])))
    lower_indptr, lower_indices, lower_values = triangle = _lower_triangle(core, order, scales, workers)
    upper_indptr, upper_indices, upper_values = _transposed(triangle, np.diff(core.indptr)[order], workers)
    matrices = []
    for sign in SIGNS:
        lower = lower_indptr, lower_indices, lower_values[sign]
        upper = upper_indptr, upper_indices, upper_values[sign]
        communities = Communities(np.zeros(core.size, np.int32), np.zeros(core.size, np.float32))
        if sign == MINUS and community is not None:  # the slow modes of D + W are not level on a community
            weights = 1 / scales[sign]
            energies = np.bincount(community, core.excess[order, sign]).astype(np.float64)
            _add_community_links(upper, scales[sign], community, weights, energies)
            weights /= np.sqrt(energies[community])
            communities = Communities(community, weights.astype(np.float32))
        matrices.append(ScaledMatrix(scales[sign], lower, upper, communities))
    return matrices


def _lower_triangle(core: Core, order: Indices, scales: Values, workers: Workers) -> CsrArrays:
    """N in the new order, with a row of values for each sign. The core is read from front to back."""
    place = np.empty(core.size, np.int32)
    place[order] = np.arange(core.size)
    counts = np.zeros(core.size, np.int64)
    workers.by_stretch(partial(_count_earlier, core.indptr, core.indices, place, counts), core.indptr)
    indptr = np.append(0, np.cumsum(counts[order]))
    triangle = indptr, np.empty(indptr[-1], np.int32), np.empty((2, indptr[-1]))
    workers.by_stretch(partial(_copy_earlier, (core.indptr, core.indices, core.links), place, triangle), core.indptr)
    workers.by_stretch(partial(_scale_rows, triangle, scales), indptr)
    return triangle


def _transposed(lower: CsrArrays, degrees: Indices, workers: Workers) -> CsrArrays:
    """Each worker reads the whole pattern and takes its own columns, so more of them would gain little."""
    indptr = np.append(0, np.cumsum(degrees - np.diff(lower[0])))
    upper = indptr, np.empty_like(lower[1]), np.empty_like(lower[2])
    cursor = indptr[:-1].copy()
    cuts = indptr.searchsorted(np.linspace(0, indptr[-1], min(workers.jobs, _MOST_TRANSPOSERS) + 1))
    copy = partial(_copy_columns, lower, upper, cursor)
    list(workers.map(lambda columns: copy(*columns), pairwise(cuts), work=indptr[-1]))
    return upper


@kernel
def _count_earlier(indptr: Indices, indices: Indices, place: Indices, counts: Indices, first: int, stop: int) -> None:
    for node in range(first, stop):
        count = 0
        for p in range(indptr[node], indptr[node + 1]):
            count += place[indices[p]] < place[node]
        counts[node] = count


@kernel
def _copy_earlier(core: CsrArrays, place: Indices, lower: CsrArrays, first: int, stop: int) -> None:
    indptr, indices, links = core
    starts, columns, values = lower
    for node in range(first, stop):
        p = indptr[node]
        q = starts[place[node]]
        while q < starts[place[node] + 1]:
            columns[q] = place[indices[p]]
            values[0, q] = links[p, 0]
            values[1, q] = links[p, 1]
            q += columns[q] < place[node]  # without a branch, which could not be predicted
            p += 1


@kernel
def _scale_rows(matrix: CsrArrays, scales: Values, first: int, stop: int) -> None:
    indptr, indices, values = matrix
    for sign in range(2):
        for row in range(first, stop):
            for p in range(indptr[row], indptr[row + 1]):
                values[sign, p] *= scales[sign, row] * scales[sign, indices[p]]


@kernel
def _copy_columns(lower: CsrArrays, upper: CsrArrays, cursor: Indices, first: int, stop: int) -> None:
    indptr, indices, values = lower
    _, rows, moved = upper
    for row in range(first, len(cursor)):
        for p in range(indptr[row], indptr[row + 1]):
            if first <= indices[p] < stop:
                q = cursor[indices[p]]
                rows[q] = row
                moved[0, q] = values[0, p]
                moved[1, q] = values[1, p]
                cursor[indices[p]] += 1


@kernel
def _add_community_links(
    upper: CsrArrays, scale: Values, community: Indices, weights: Values, energies: Values
) -> None:
    """With z equal opinions on one community alone: turn `weights` from z into (I − Nᵀ) z, and add to z's energy."""
    indptr, indices, values = upper
    for node in range(len(scale)):
        for p in range(indptr[node], indptr[node + 1]):
            other = indices[p]
            if community[other] == community[node]:
                weights[node] -= values[p] / scale[other]
            else:
                link = values[p] / scale[other] / scale[node]
                energies[community[node]] += link
                energies[community[other]] += link


@kernel
def _multiply_add(half: CsrArrays, block: Values, out: Values) -> None:
    for node in range(len(block)):
        put(out, node, plus_product(get(out, node), half, node, block, 1))
