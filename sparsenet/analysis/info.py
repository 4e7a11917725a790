"""What was read."""

import numpy as np

from sparsenet.loaders.load import as_network
from sparsenet.network import NetworkSource, component_of, describe_input, each_link_once
from sparsenet.results import Info


def info(network: NetworkSource) -> Info:
    """Describe a network, so that a misreading shows.

    Args:
        network: A `Network`, or anything that `load` reads.

    Returns:
        Its counts, its heaviest links and the notes on how it was read.

    Examples:
        >>> found = sn.info("karate")
        >>> found.nodes, found.edges, found.attributes
        (34, 78, ['club'])
    """
    network = as_network(network)
    links = each_link_once(network).tocoo()
    heaviest = np.argsort(-links.data, kind="stable")[:3]
    return Info(
        input=describe_input(network),
        warnings=list(network.warnings),
        nodes=network.nodes,
        edges=network.edges,
        total_weight=network.total_weight,
        components=network.components,
        isolated=int(np.count_nonzero(np.bincount(component_of(network)) == 1)),
        largest_component=int(np.bincount(component_of(network)).max()),
        format=network.format,
        notes=list(network.notes),
        attributes=list(network.attributes),
        heaviest_links=[
            [*network.labels[[links.row[at], links.col[at]]].tolist(), float(links.data[at])] for at in heaviest
        ],
    )
