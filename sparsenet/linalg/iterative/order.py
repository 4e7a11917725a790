"""An order of the nodes in which neighbours lie close in memory, so that a product finds them in the cache.

Communities are found level by level, by a few moves of the Louvain method (Blondel et al., 2008), and each
becomes one stretch of the order, as in Rabbit Order (Arai et al., 2016).
"""

from functools import partial

import numpy as np
import scipy.sparse as sp

from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import CsrArrays, Indices, Values
from sparsenet.support.workers import Workers, stretch_work, stretches

_SWEEPS = 2  # over the nodes, on each level; a third moves few of them
_WAVES = 4  # in a sweep. The stretches of one wave run side by side, and see only the moves of the earlier waves.
_LEAST_MERGING = 0.1  # of the nodes: a level that merges fewer is the last
_UNWEIGHTED = np.empty(0, np.float32)


def community_order(indptr: Indices, indices: Indices, workers: Workers) -> tuple[Indices, Indices]:
    """The nodes of a symmetric CSR pattern, community by community, and each place's smallest community."""
    links: CsrArrays = indptr, indices, _UNWEIGHTED
    volumes = np.diff(indptr).astype(float)
    levels = []
    while len(links[1]):
        community = _communities(links, volumes, workers)
        levels.append(community)
        volumes = np.bincount(community, volumes)
        if len(volumes) > (1 - _LEAST_MERGING) * len(community):
            break
        links = _contracted(links, community, workers)
    order: Indices = np.arange(len(volumes))
    for community in reversed(levels):
        rank = np.argsort(order).astype(np.int32)
        order = _members(rank[community])[1]
    smallest = levels[0][order] if levels else order
    return order, np.cumsum(np.diff(smallest, prepend=smallest[:1]) != 0, dtype=np.int32)


def _communities(links: CsrArrays, volumes: Values, workers: Workers) -> Indices:
    """Each node's community, numbered without gaps."""
    size = len(volumes)
    total = volumes.sum()
    most_links = np.diff(links[0]).max()

    def moved(community: Indices, shares: Values, rows: tuple[int, int]) -> Indices:
        own = community.copy()
        workspace = shares.astype(np.float32), np.zeros(size, np.float32), np.empty(most_links, np.int32)
        _move_nodes(links, volumes, total, *rows, own, workspace)
        return own[slice(*rows)]

    community = np.arange(size, dtype=np.int32)
    parts = stretches(links[0])
    for wave in [parts[start::_WAVES] for start in range(min(_WAVES, len(parts)))] * _SWEEPS:
        move = partial(moved, community.copy(), np.bincount(community, volumes, size) / total)
        for rows, found in zip(wave, workers.map(move, wave, work=stretch_work(links[0])), strict=True):
            community[slice(*rows)] = found
    return np.cumsum(np.bincount(community) > 0, dtype=np.int32)[community] - 1


def _contracted(links: CsrArrays, community: Indices, workers: Workers) -> CsrArrays:
    """The network among the communities."""
    starts, members = _members(community)
    room = np.append(0, np.cumsum(np.diff(links[0])[members]))[starts]

    def contract(first: int, stop: int) -> CsrArrays:
        counts = np.zeros(stop - first, np.int64)
        indices = np.empty(room[stop] - room[first], np.int32)
        weights = np.empty(len(indices), np.float32)
        slots = np.full(len(starts) - 1, -1)
        end = _contract(links, community, starts[first : stop + 1], members, (counts, indices, weights), slots)
        return counts, indices[:end], weights[:end]

    counts, indices, weights = map(np.concatenate, zip(*workers.by_stretch(contract, room)))
    return np.append(0, np.cumsum(counts)), indices, weights


def _members(community: Indices) -> tuple[Indices, Indices]:
    """Where each community starts among the nodes sorted by community, and those nodes. SciPy sorts by counting."""
    nodes = np.arange(len(community), dtype=np.int32)
    membership = sp.csr_array((np.ones(len(nodes), bool), (community, nodes)))
    return membership.indptr.astype(np.int64), membership.indices.astype(np.int64)


@kernel
def _move_nodes(
    links: CsrArrays,
    volumes: Values,
    total: float,
    first: int,
    stop: int,
    community: Indices,
    workspace: tuple[Values, Values, Indices],
) -> None:
    """Move each node in turn to the neighbouring community that raises the modularity most."""
    indptr, indices, weights = links
    # Each community's share of the volume, the present node's weight to each, and its neighbours' communities.
    shares, attached, met = workspace
    for node in range(first, stop):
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


@kernel
def _contract(
    links: CsrArrays, community: Indices, starts: Indices, members: Indices, new: CsrArrays, slots: Indices
) -> int:
    """Write some communities' rows, with their lengths in place of the pointers. Return the number of entries."""
    indptr, indices, weights = links
    counts, new_indices, new_weights = new
    end = 0
    for row in range(len(counts)):
        start = end
        for node in members[starts[row] : starts[row + 1]]:
            for p in range(indptr[node], indptr[node + 1]):
                other = community[indices[p]]
                if other == community[node]:
                    continue
                if slots[other] < start:
                    slots[other] = end
                    new_indices[end] = other
                    new_weights[end] = 0.0
                    end += 1
                new_weights[slots[other]] += weights[p] if len(weights) else np.float32(1.0)
        counts[row] = end - start
    return end
