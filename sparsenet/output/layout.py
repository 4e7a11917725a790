"""Which nodes and links a picture of a network shows, and where."""

import random
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import KDTree

from sparsenet.network import Network, both_ways
from sparsenet.support.arrays import Indices, Sparse, Values

MOST_DRAWN = 1000  # nodes; more merge into a blot
_LINKS_KEPT = 4  # of each node: enough to hold a group together, and too few to tie all groups to each other
_FEW_LINKS = 300  # a picture can show so many without thinning
_SPRING_STEPS = 600
_ELBOW_ROOM = 0.28  # the least distance, over that of nodes spread evenly on the picture
_EASING_STEPS = 80
_MARGIN = 1.5  # between components, in typical lengths of a link


@dataclass(frozen=True)
class Layout:
    """`points` are by position in `rows`, and so are the `ends` of the links that are drawn."""

    rows: Indices
    points: Values
    ends: Indices
    weights: Values
    links_left_out: int


def lay_out(network: Network, rows: Indices) -> Layout:
    """The same rows always get the same places."""
    weights = sp.csr_array(both_ways(network)[rows][:, rows])
    kept = sp.triu(_backbone(weights), format="coo")
    ends = np.column_stack([kept.row, kept.col])
    count, component = connected_components(kept, directed=False)
    closeness = kept.tocsr()
    members = sorted((np.flatnonzero(component == number) for number in range(count)), key=len, reverse=True)
    points = np.zeros((len(rows), 2))
    points[np.concatenate(members)] = _side_by_side([_spring_layout(closeness[part][:, part]) for part in members])
    drawn_weights = weights[kept.row, kept.col] if len(ends) else np.zeros(0)
    return Layout(rows, points, ends, drawn_weights, weights.nnz // 2 - len(ends))


def surroundings(network: Network, centres: Indices, size: int) -> Indices:
    """About that many rows: the centres and, ring by ring, the neighbours with the heaviest links to each."""
    weights = both_ways(network)
    centres = centres[: size // 2]
    each = size // len(centres)
    shown = set()
    for centre in centres.tolist():
        ball = [centre]
        for row in ball:  # it grows as it is read
            span = slice(weights.indptr[row], weights.indptr[row + 1])
            nearest = weights.indices[span][np.argsort(-weights.data[span], kind="stable")[:each]]
            ball += [other for other in nearest.tolist() if other not in ball][: each - len(ball)]
        shown.update(ball)
    return np.array(sorted(shown))


def _backbone(weights: Sparse) -> Sparse:
    """The closeness of the links worth drawing: each node's closest few, and those that hold a component together."""
    closeness = _closeness(weights)
    if weights.nnz // 2 <= _FEW_LINKS:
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


def _spring_layout(closeness: Sparse) -> Values:
    """One component, in units of a typical link. Kamada and Kawai untangle it; Fruchterman and Reingold weigh it."""
    import igraph

    size = closeness.shape[0]
    if size == 1:
        return np.zeros((1, 2))
    links = closeness.tocoo()
    graph = igraph.Graph(size, np.column_stack([links.row, links.col]).tolist())
    # Closeness spans many powers of ten, and springs that differ as much would crush the close pairs.
    stiffness = np.clip(np.sqrt(links.data / np.median(links.data)), 0.1, 3.0)
    igraph.set_random_number_generator(random.Random(0))
    try:
        start: Any = graph.layout_kamada_kawai()
        found = graph.layout_fruchterman_reingold(
            stiffness.tolist(), niter=_SPRING_STEPS, seed=start.coords, grid=False
        )
    finally:
        igraph.set_random_number_generator(random)
    points = np.array(found.coords)
    points = _eased_apart(points)
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long side lies flat
    return points * np.sqrt(size) / np.sqrt(np.square(points).sum(axis=1).mean()) / 2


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


def _side_by_side(components: list[Values]) -> Values:
    """Set components in rows, largest first, so that the whole is a little wider than high."""
    boxes = np.array([np.ptp(points, axis=0) + _MARGIN for points in components])
    row_width = max(boxes[:, 0].max(), 1.3 * np.sqrt(boxes.prod(axis=1).sum()))
    placed = []
    left = top = row_height = 0.0
    for points, (width, height) in zip(components, boxes):
        if left + width > row_width:
            left = 0.0
            top -= row_height
            row_height = 0.0
        placed.append(points - [points[:, 0].min() - left, points[:, 1].max() - top])
        left += width
        row_height = max(row_height, height)
    return np.concatenate(placed)
