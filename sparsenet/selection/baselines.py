"""Picking by a fixed ranking, to compare with."""

from collections.abc import Callable, Iterator

import numpy as np

from sparsenet.model.model import Model
from sparsenet.network import each_link_once, heard_weights
from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.goal import require_reachable
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.ties import ranking


def ranked(prior: Posterior, constraints: Constraints, queue: Indices) -> Picks:
    """Pick down a ranking."""
    partial = PartialSelection.start(prior, constraints)
    for node, upcoming in next_in_line(partial, queue):
        partial.take(node, upcoming)
    return partial.finish()


def next_in_line(partial: PartialSelection, queue: Indices) -> Iterator[tuple[int, Indices]]:
    """Yield the first node that is allowed, with those behind it. The caller takes each before the next."""
    with progress.step("Scoring", partial.constraints.k) as advance:
        while not partial.complete:
            queue = queue[partial.constraints.open_after(partial.picks)[queue]]
            if not len(queue):
                return
            yield int(queue[0]), queue[1:]
            queue = queue[1:]
            require_reachable(partial)
            advance(1)


def queue_of(model: Model, method: str, seed: int) -> Indices:
    """The nodes by falling score."""
    return ranking(SCORES[method](model, seed)[model._roles.askable])


def bonacich(model: Model) -> Values:
    """(I − A²)⁻¹1 for each regular node: its walks in the two-hop network, as the paper counts them."""
    return model._two_hop_inverse(np.ones((1, len(model._roles.regular))))[0]


def _degree(model: Model, seed: int) -> Values:
    return heard_weights(model.network)


def _bonacich(model: Model, seed: int) -> Values:
    scores = np.zeros(model.network.nodes)
    scores[model._roles.regular] = bonacich(model)
    return scores


def _pagerank(model: Model, seed: int) -> Values:
    import igraph

    links = each_link_once(model.network).tocoo()
    graph = igraph.Graph(model.network.nodes, np.column_stack([links.row, links.col]), directed=model.network.directed)
    return np.array(graph.pagerank(weights=links.data.tolist()))


def _random(model: Model, seed: int) -> Values:
    # A stream of its own, so that the picks do not echo --stubborn-random.
    return np.random.default_rng([seed, 1]).permutation(model.network.nodes).astype(float)


# Each gives a score to every row of the network, from the model and a seed.
SCORES: dict[str, Callable[[Model, int], Values]] = {
    "degree": _degree,
    "bonacich": _bonacich,
    "pagerank": _pagerank,
    "random": _random,
}
