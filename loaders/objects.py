"""Reading NetworkX and igraph graphs, SciPy and NumPy matrices, pandas tables and lists of links."""

from collections.abc import Iterator, Set
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError, require_choice
from sparsenet.loaders.foreign import is_instance
from sparsenet.loaders.formats import frames, graphs, matrices
from sparsenet.loaders.layouts.choose import LAYOUTS, read_links
from sparsenet.loaders.links import Links
from sparsenet.loaders.table import Table
from sparsenet.network import Network, links_and_loops
from sparsenet.options import ReadOptions
from sparsenet.support.frames import as_pandas
from sparsenet.wording import flag


def read_object(source: Any, options: ReadOptions) -> tuple[str, Links]:
    """A name for the object, and its links. The object is left as it is."""
    if options.format:
        require_choice(flag("format"), options.format, LAYOUTS)
    name, found = _read(as_pandas(source), options)
    return name, read_links(found, options) if isinstance(found, Table) else found


def _read(source: Any, options: ReadOptions) -> tuple[str, Links | Table]:
    if is_instance(source, "networkx", "Graph"):
        return "the graph", graphs.from_networkx(source, options)
    if is_instance(source, "igraph", "Graph"):
        return "the graph", graphs.from_igraph(source, options)
    if is_instance(source, "pandas", "DataFrame"):
        return "the DataFrame", frames.frame_table(source, "the DataFrame")
    if isinstance(source, np.ndarray):
        return "the matrix", matrices.from_array(source, "the matrix", options)
    if sp.issparse(source):
        if options.columns is not None or options.format not in (None, "adjacency", "two-mode"):
            raise InputError(
                f"A sparse matrix has no columns of links. Drop {flag('columns')} and {flag('format')}, or pass an "
                "array."
            )
        return "the matrix", matrices.from_matrix(source, "the matrix", options)
    if isinstance(source, Network):
        return source.name, _from_network(source)
    if isinstance(source, list | tuple | Set | Iterator):
        return "the list", frames.links_table(list(source), "the list")
    raise InputError(
        f"Cannot read a network from a {type(source).__name__}. Pass a path, a NetworkX or igraph graph, "
        "a SciPy matrix, a DataFrame or a list of links."
    )


def _from_network(network: Network) -> Links:
    """A directed one lists each listener as the source."""
    links = matrices.from_matrix(links_and_loops(network), network.name, ReadOptions(max_nodes=network.nodes))
    attributes = dict(network.attributes)
    return replace(
        links, format=network.format, labels=network.labels, directed=network.directed, attributes=attributes
    )
