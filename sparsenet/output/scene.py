"""Which nodes and links a picture of a network shows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsenet.network import Network, both_ways
from sparsenet.output.layout import Positions, places, positions_of
from sparsenet.output.springs import FEW_LINKS, FEW_NODES, backbone
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.workers import Workers

_SURROUNDINGS = 600  # nodes
_MOST_LINKS = 40_000  # more would lie hidden under the nodes


class View(NamedTuple):
    """How the user wants a network drawn: the arguments of `plot_network` that `save` takes too."""

    colour_by: str | None = None
    pos: Positions | None = None
    close_up: bool = False


@dataclass(frozen=True)
class Scene:
    """`points` are by position in `rows`, and so are the `ends` of the links that are drawn."""

    rows: Indices
    points: Values
    ends: Indices
    weights: Values
    links_left_out: int
    has_arrows: bool  # from the first end to the second

    @property
    def is_crowded(self) -> bool:
        return len(self.rows) > FEW_NODES


def scene_of(network: Network, pos: Positions | None, centres: Indices | None) -> Scene:
    """Everyone, or in a large network the surroundings of any centres. The same rows always get the same places."""
    weights = both_ways(network)
    if centres is None or network.nodes <= FEW_NODES:
        rows: Indices = np.arange(network.nodes)
        points = positions_of(network, pos)
    else:
        rows = _surroundings(network, centres, _SURROUNDINGS)
        weights = sp.csr_array(weights[rows][:, rows])
        points = places(weights, 0, Workers()) if pos is None else positions_of(network, pos)[rows]
    pairs = weights.nnz // 2
    if network.directed and pairs <= FEW_LINKS:
        links = network.weights[rows][:, rows].tocoo()
        return Scene(rows, points, np.column_stack([links.row, links.col]), links.data, 0, has_arrows=True)
    if len(rows) <= FEW_NODES:
        weights = sp.csr_array(weights.multiply(backbone(weights).sign()))
    elif pairs > _MOST_LINKS:
        weights = sp.csr_array(weights.shape)
    links = sp.triu(weights, format="coo")
    return Scene(rows, points, np.column_stack([links.row, links.col]), links.data, pairs - links.nnz, has_arrows=False)


def _surroundings(network: Network, centres: Indices, size: int) -> Indices:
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
