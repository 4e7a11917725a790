"""Picking by a fixed ranking, to compare with."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from sparsenet.linalg.laplacians import SIGNS
from sparsenet.model.system import System
from sparsenet.selection.goal import require_reachable
from sparsenet.selection.partial import PartialSelection
from sparsenet.support import progress
from sparsenet.support.arrays import Array
from sparsenet.support.ties import ranking


def bonacich(system: System) -> Array:
    """(I − A²)⁻¹1 for each regular node: its walks in the two-hop network, as the paper counts them."""
    strength = system.laplacians.strength[None]
    return sum(system.solver.solve(sign, strength)[0] for sign in SIGNS) / 2  # type: ignore[return-value]


def _degree(system: System, seed: int) -> Array:
    return system.network.weights.sum(axis=1)


def _bonacich(system: System, seed: int) -> Array:
    scores = np.zeros(system.network.nodes)
    scores[system.regular] = bonacich(system)
    return scores


def _pagerank(system: System, seed: int) -> Array:
    import igraph

    links = sp.triu(system.network.weights, format="coo")
    graph = igraph.Graph(system.network.nodes, np.column_stack([links.row, links.col]))
    return np.array(graph.pagerank(weights=links.data.tolist()))


def _random(system: System, seed: int) -> Array:
    # A stream of its own, so that the picks do not echo --stubborn-random.
    return np.random.default_rng([seed, 1]).permutation(system.network.nodes).astype(float)


SCORES: dict[str, Callable[[System, int], Array]] = {
    "degree": _degree,
    "bonacich": _bonacich,
    "pagerank": _pagerank,
    "random": _random,
}


def ranked_steps(walk: PartialSelection, system: System, method: str, seed: int) -> Iterator[int]:
    """Extend a walk down the ranking, passing over nodes that the constraints bar."""
    queue = ranking(SCORES[method](system, seed)[system.askable])
    with progress.step("Scoring", walk.constraints.k) as advance:
        while not walk.complete and len(queue := queue[walk.constraints.open_after(walk.picks)[queue]]):
            node, queue = int(queue[0]), queue[1:]
            walk.take(node, queue)
            require_reachable(walk)
            advance(1)
            yield node
