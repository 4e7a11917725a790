"""Picking by a fixed ranking, to compare with."""

from collections.abc import Callable, Sequence

import numpy as np

from sparsenet.model.system import System
from sparsenet.network import each_link_once, heard_weights
from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.goal import require_reachable
from sparsenet.selection.partial import PartialSelection, Picks, Watcher
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.ties import ranking


def ranked(prior: Posterior, constraints: Constraints, queue: Indices, watchers: Sequence[Watcher] = ()) -> Picks:
    """Go down a ranking, and take each node that is still allowed."""
    partial = PartialSelection.start(prior, constraints, watchers)
    queue = queue[~np.isin(queue, partial.picks)]  # those that a checkpoint has brought
    with progress.step("Scoring", constraints.k) as advance:
        while not partial.complete:
            queue = queue[constraints.open_after(partial.picks)[queue]]
            if not len(queue):
                break
            partial.take(int(queue[0]), queue[1:])
            queue = queue[1:]
            require_reachable(partial)
            advance(1)
    return partial.finish()


def queue_of(system: System, method: str, seed: int) -> Indices:
    """The nodes by falling score."""
    return ranking(SCORES[method](system, seed)[system.roles.askable])


def bonacich(system: System) -> Values:
    """(I − A²)⁻¹1 for each regular node: its walks in the two-hop network, as the paper counts them."""
    return system.two_hop_inverse(np.ones((1, len(system.roles.regular))))[0]


def _degree(system: System, seed: int) -> Values:
    return heard_weights(system.network)


def _bonacich(system: System, seed: int) -> Values:
    scores = np.zeros(system.network.nodes)
    scores[system.roles.regular] = bonacich(system)
    return scores


def _pagerank(system: System, seed: int) -> Values:
    import igraph

    links = each_link_once(system.network).tocoo()
    graph = igraph.Graph(
        system.network.nodes, np.column_stack([links.row, links.col]), directed=system.network.directed
    )
    return np.array(graph.pagerank(weights=links.data.tolist()))


def _random(system: System, seed: int) -> Values:
    # A stream of its own, so that the picks do not echo --stubborn-random.
    return np.random.default_rng([seed, 1]).permutation(system.network.nodes).astype(float)


# Each gives a score to every row of the network, from the model and a seed.
SCORES: dict[str, Callable[[System, int], Values]] = {
    "degree": _degree,
    "bonacich": _bonacich,
    "pagerank": _pagerank,
    "random": _random,
}
