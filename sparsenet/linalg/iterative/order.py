"""An order of the nodes in which neighbours lie close in memory, so that a product finds them in the cache.

Communities are found level by level, by a few moves of the Louvain method (Blondel et al., 2008), and each
becomes one stretch of the order, as in Rabbit Order (Arai et al., 2016).
"""

import numpy as np

from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Indices, Values

_SWEEPS = 2  # over the nodes, on each level; a third moves few of them
_LEAST_MERGING = 0.1  # of the nodes: a level that merges fewer is the last
_UNWEIGHTED = np.empty(0, np.float32)


def community_order(indptr: Indices, indices: Indices) -> tuple[Indices, Indices]:
    """The nodes of a symmetric CSR pattern, community by community, and each place's smallest community."""
    weights: Values = _UNWEIGHTED
    volumes = np.diff(indptr).astype(float)
    levels = []
    while len(indices):
        community = np.unique(_move_nodes(indptr, indices, weights, volumes), return_inverse=True)[1].astype(np.int32)
        levels.append(community)
        volumes = np.bincount(community, volumes)
        if len(volumes) > (1 - _LEAST_MERGING) * len(community):
            break
        indptr, indices, weights = _contract(indptr, indices, weights, community, np.argsort(community, kind="stable"))
    order = np.arange(len(volumes))
    for community in reversed(levels):
        rank = np.argsort(order).astype(np.int32)
        order = np.argsort(rank[community], kind="stable")
    smallest = levels[0][order] if levels else order
    return order, np.cumsum(np.diff(smallest, prepend=smallest[:1]) != 0, dtype=np.int32)


@kernel
def _move_nodes(indptr: Indices, indices: Indices, weights: Values, volumes: Values) -> Indices:
    """Move each node in turn to the neighbouring community that raises the modularity most."""
    size = len(volumes)
    community = np.arange(size).astype(np.int32)
    shares = (volumes / volumes.sum()).astype(np.float32)  # of each community in the whole volume
    attached = np.zeros(size, np.float32)  # the present node's weight to each community
    met = np.empty(np.diff(indptr).max(), np.int32)
    total = volumes.sum()
    for _ in range(_SWEEPS):
        for node in range(size):
            count = indptr[node + 1] - indptr[node]
            for at in range(count):
                met[at] = community[indices[indptr[node] + at]]
            for at in range(count):
                attached[met[at]] += weights[indptr[node] + at] if len(weights) else np.float32(1.0)
            best = community[node]
            shares[best] -= volumes[node] / total
            most = attached[best] - volumes[node] * shares[best]
            for at in range(count):
                gain = attached[met[at]] - volumes[node] * shares[met[at]]
                attached[met[at]] = 0.0
                if gain > most:
                    most = gain
                    best = met[at]
            community[node] = best
            shares[best] += volumes[node] / total
    return community


@kernel
def _contract(
    indptr: Indices, indices: Indices, weights: Values, community: Indices, members: Indices
) -> tuple[Indices, Indices, Values]:
    """The network among the communities, in CSR form. `members` lists the nodes community by community."""
    size = community.max() + 1
    new_indptr = np.zeros(size + 1, np.int64)
    new_indices = np.empty(len(indices), np.int32)
    new_weights = np.empty(len(indices), np.float32)
    slot = np.full(size, -1, np.int64)
    end = 0
    for node in members:
        row = community[node]
        for p in range(indptr[node], indptr[node + 1]):
            other = community[indices[p]]
            if other == row:
                continue
            if slot[other] < new_indptr[row]:
                slot[other] = end
                new_indices[end] = other
                new_weights[end] = 0.0
                end += 1
            new_weights[slot[other]] += weights[p] if len(weights) else np.float32(1.0)
        new_indptr[row + 1] = end
    return new_indptr, new_indices[:end], new_weights[:end]
