"""The places of a small network's nodes, by igraph's springs along its closest links."""

import random
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from sparsenet.support.arrays import Indices, Sparse, Values

FEW_NODES = 1000  # Kamada and Kawai's method takes time and memory for each pair
_LINKS_KEPT = 4  # of each node: enough to hold a group together, and too few to tie all groups to each other
FEW_LINKS = 300  # a picture can show so many without thinning
_SPRING_STEPS = 600
_ELBOW_ROOM = 0.28  # the least distance, over that of nodes spread evenly on the picture
_EASING_STEPS = 80


def spring_layout(weights: Sparse, sizes: Indices, seed: int) -> Values:
    """The nodes come component by component, with these sizes. Each component lies around the origin."""
    closeness = sp.csr_array(sp.triu(backbone(weights), format="csr"))
    parts = np.split(np.arange(weights.shape[0]), np.cumsum(sizes)[:-1])
    return np.concatenate([_one_component(closeness[part][:, part], seed) for part in parts])


def backbone(weights: Sparse) -> Sparse:
    """The closeness of the links worth drawing: each node's closest few, and those that hold a component together."""
    closeness = _closeness(weights)
    if weights.nnz // 2 <= FEW_LINKS:
        return closeness
    links = closeness.tocoo()
    order = np.lexsort((-links.data, links.row))
    rank = np.arange(len(order)) - closeness.indptr[links.row[order]]
    closest = order[rank < _LINKS_KEPT]
    kept = sp.csr_array((np.ones(len(closest)), (links.row[closest], links.col[closest])), shape=weights.shape)
    kept = kept - sp.csr_array(minimum_spanning_tree(-closeness))
    return sp.csr_array(closeness.multiply((kept + kept.T).sign()))


def _closeness(weights: Sparse) -> Sparse:
    """A link's weight against its ends' totals, raised where they share neighbours. Equal weights leave only that."""
    links = weights.tocoo()
    if not links.nnz:
        return weights
    roots = np.sqrt(weights.sum(axis=1))
    relative = links.data / (roots[links.row] * roots[links.col])
    pattern = weights.sign()
    degrees = np.diff(weights.indptr)
    shared = (pattern @ pattern)[links.row, links.col]
    overlap = (shared + 1) / (degrees[links.row] + degrees[links.col] - shared)
    return sp.csr_array((relative * overlap, (links.row, links.col)), shape=weights.shape)


def _one_component(closeness: Sparse, seed: int) -> Values:
    """Kamada and Kawai (1989) untangle it; Fruchterman and Reingold (1991) weigh it."""
    import igraph

    size = closeness.shape[0]
    if size == 1:
        return np.zeros((1, 2))
    links = closeness.tocoo()
    graph = igraph.Graph(size, np.column_stack([links.row, links.col]).tolist())
    # Closeness spans many powers of ten, and springs that differ as much would crush the close pairs.
    stiffness = np.clip(np.sqrt(links.data / np.median(links.data)), 0.1, 3.0)
    igraph.set_random_number_generator(random.Random(seed))
    try:
        start: Any = graph.layout_kamada_kawai()
        found = graph.layout_fruchterman_reingold(
            stiffness.tolist(), niter=_SPRING_STEPS, seed=start.coords, grid=False
        )
    finally:
        igraph.set_random_number_generator(random)
    return _eased_apart(np.array(found.coords))


def _eased_apart(points: Values) -> Values:
    """Springs draw a close group into a blot. Push its nodes apart until each can be seen."""
    least = _ELBOW_ROOM * np.ptp(points, axis=0).max() / np.sqrt(len(points))
    for _ in range(_EASING_STEPS):
        first, second = KDTree(points).query_pairs(least, output_type="ndarray").T
        gaps = points[first] - points[second]
        distances = np.linalg.norm(gaps, axis=1, keepdims=True).clip(least * 1e-9)
        pushes = gaps / distances * (least - distances) / 4
        np.add.at(points, first, pushes)
        np.subtract.at(points, second, pushes)
    return points
