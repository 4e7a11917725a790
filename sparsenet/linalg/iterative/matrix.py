"""The core as conjugate gradients take it: in the order of its communities, scaled, and split in two triangles."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparsenet.linalg.elimination import Core
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.laplacians import MINUS, SIGNS
from sparsenet.linalg.simd import get, plus_product, put
from sparsenet.support.arrays import CsrArrays, Indices, Values


class Communities(NamedTuple):
    """One vector w for each community, on its own nodes. The preconditioner adds w wᵀ for each."""

    of_node: Indices
    weights: Values


@dataclass(frozen=True)
class ScaledMatrix:
    """A positive definite matrix scaled to I − N − Nᵀ, with N strictly lower triangular and its rows sorted."""

    scale: Values  # one over the root of the original diagonal
    lower: CsrArrays
    upper: CsrArrays
    communities: Communities

    def add_neighbour_sums(self, block: Values, sums: Values) -> None:
        """sums += (N + Nᵀ) block."""
        _multiply_add(self.lower, block, sums)
        _multiply_add(self.upper, block, sums)


def scaled_matrices(core: Core, order: Indices, community: Indices | None) -> list[ScaledMatrix]:
    """One matrix for each sign, which share their pattern. `community` is by place in `order`, and may be left out."""
    scales = np.array([core.diagonal(sign)[order] ** -0.5 for sign in SIGNS])
    upper_indptr, upper_indices, upper_values = _upper_triangle(core.indptr, core.indices, core.links, order, scales)
    lower_indptr, lower_indices, lower_values = _transposed(upper_indptr, upper_indices, upper_values)
    matrices = []
    for sign in SIGNS:
        lower = lower_indptr, lower_indices, lower_values[sign]
        upper = upper_indptr, upper_indices, upper_values[sign]
        communities = Communities(np.zeros(core.size, np.int32), np.zeros(core.size, np.float32))
        if sign == MINUS and community is not None:  # the slow modes of D + W are not level on a community
            weights = _community_weights(upper, scales[sign], core.excess[order, sign], community)
            communities = Communities(community, weights.astype(np.float32))
        matrices.append(ScaledMatrix(scales[sign], lower, upper, communities))
    return matrices


@kernel
def _upper_triangle(indptr: Indices, indices: Indices, links: Values, order: Indices, scales: Values) -> CsrArrays:
    """Nᵀ in the new order, with a row of values for each sign. It is filled by columns, which sorts its rows."""
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    starts = np.zeros(len(order) + 1, np.int64)
    for node in range(len(order)):
        for other in indices[indptr[node] : indptr[node + 1]]:
            starts[place[node] + 1] += place[other] > place[node]
    starts = np.cumsum(starts)
    cursor = starts[:-1].copy()
    columns = np.empty(starts[-1], np.int32)
    values = np.empty((2, starts[-1]))
    for column, node in enumerate(order):
        for p in range(indptr[node], indptr[node + 1]):
            row = place[indices[p]]
            if row < column:
                columns[cursor[row]] = column
                for sign in range(2):
                    values[sign, cursor[row]] = links[p, sign] * scales[sign, column] * scales[sign, row]
                cursor[row] += 1
    return starts, columns, values


@kernel
def _transposed(indptr: Indices, indices: Indices, values: Values) -> CsrArrays:
    starts = np.zeros(len(indptr), np.int64)
    for column in indices:
        starts[column + 1] += 1
    starts = np.cumsum(starts)
    cursor = starts[:-1].copy()
    rows = np.empty_like(indices)
    moved = np.empty_like(values)
    for row in range(len(cursor)):
        for p in range(indptr[row], indptr[row + 1]):
            q = cursor[indices[p]]
            rows[q] = row
            moved[0, q] = values[0, p]
            moved[1, q] = values[1, p]
            cursor[indices[p]] += 1
    return starts, rows, moved


@kernel
def _community_weights(upper: CsrArrays, scale: Values, excess: Values, community: Indices) -> Values:
    """(I − Nᵀ) z on each community, where z is equal opinions on it alone, at unit energy."""
    indptr, indices, values = upper
    weights = 1 / scale
    energies = np.zeros(len(scale))  # a community's grounding and the links that leave it
    for node in range(len(scale)):
        energies[community[node]] += excess[node]
        for p in range(indptr[node], indptr[node + 1]):
            other = indices[p]
            if community[other] == community[node]:
                weights[node] -= values[p] / scale[other]
            else:
                link = values[p] / scale[other] / scale[node]
                energies[community[node]] += link
                energies[community[other]] += link
    return weights / np.sqrt(energies[community])


@kernel
def _multiply_add(half: CsrArrays, block: Values, out: Values) -> None:
    for node in range(len(block)):
        put(out, node, plus_product(get(out, node), half, node, block, 1))
