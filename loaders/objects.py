"""Reading NetworkX and igraph graphs, SciPy and NumPy matrices and pandas tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.loaders import cells
from sparsenet.loaders.formats import graphs, matrices, tables
from sparsenet.loaders.links import Links
from sparsenet.loaders.node_objects import is_instance
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import sort_labels
from sparsenet.network import Network
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Objects


def read_object(source: Any, options: ReadOptions) -> tuple[str, Links]:
    """A name for the object, and its links. The object is left as it is."""
    if is_instance(source, "networkx", "Graph"):
        return "the graph", graphs.from_networkx(source, "a NetworkX graph", options)
    if is_instance(source, "igraph", "Graph"):
        return "the graph", graphs.from_igraph(source, options)
    if is_instance(source, "pandas", "DataFrame"):
        return "the DataFrame", _from_frame(source, options)
    if sp.issparse(source) or isinstance(source, np.ndarray):
        return "the matrix", matrices.from_matrix(source, "the matrix", options)
    if isinstance(source, Network):
        links = matrices.from_matrix(sp.triu(source.weights), source.name, options, source.labels.tolist())
        return source.name, replace(links, format=source.format, directed=False, attributes=dict(source.attributes))
    raise InputError(
        f"Cannot read a network from a {type(source).__name__}. Pass a path, a NetworkX or igraph graph, "
        "a SciPy matrix or a pandas DataFrame."
    )


def _from_frame(frame: Any, options: ReadOptions) -> Links:
    import pandas as pd

    square = frame.shape[0] == frame.shape[1] and frame.index.is_unique and set(frame.index) == set(frame.columns)
    if not frame.size:
        raise InputError("The DataFrame is empty. It needs a row for each link.")
    if options.format == "adjacency" or (square and not options.format and options.columns is None):
        if not square:
            raise InputError("An adjacency DataFrame needs the same labels on its rows and its columns.")
        if isinstance(frame.columns, pd.RangeIndex) and len(frame) < 4 and not options.format:
            raise InputError("The DataFrame can be links or a matrix. Say format='edges' or format='adjacency'.")
        return matrices.from_matrix(frame[frame.index].to_numpy(), "the DataFrame", options, frame.index.tolist())
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    texts = [cells.from_strings(["" if gap else str(x) for x, gap in zip(c.tolist(), c.isna())]) for c in columns]
    header = None if isinstance(frame.columns, pd.RangeIndex) else [str(name) for name in frame.columns]
    table = Table("the DataFrame", texts, header, lambda row: f"The DataFrame's row {frame.index[row]}")

    def own_labels(source: int, target: int) -> tuple[Objects, list[Indices]]:
        """Labels keep their Python types, but for whole numbers that a missing value once made floats."""
        ends = pd.concat([columns[source].astype(object), columns[target].astype(object)])
        codes, distinct = pd.factorize(ends)
        labels, row = sort_labels([int(x) if isinstance(x, float) and x.is_integer() else x for x in distinct])
        return labels, np.split(row[codes], 2)

    return tables.read_links(table, replace(options, format=options.format or "table"), own_labels)
