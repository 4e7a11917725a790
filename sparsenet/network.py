"""A weighted network with labelled nodes."""

import hashlib
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import MISSING, dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.support.arrays import Indices, Objects, Sparse, Values, diagonal_matrix, object_array
from sparsenet.support.json_values import as_json
from sparsenet.support.label_order import sort_labels

if TYPE_CHECKING:
    import igraph
    import networkx as nx
    import pandas as pd

    from sparsenet.support.files import PathLike

ATTRIBUTE_PREFIX = "node_"
_MANY_ENTRIES = 10_000_000  # above it, a search through every link misses the cache and takes seconds
Column = TypeVar("Column")
Label: TypeAlias = Hashable
Graph: TypeAlias = "nx.Graph | igraph.Graph"
Matrix: TypeAlias = "sp.sparray | sp.spmatrix | np.ndarray"
NetworkSource: TypeAlias = "Network | PathLike | Graph | Matrix | pd.DataFrame | Iterable[Sequence[object]]"


class Outsiders(NamedTuple):
    labels: list[Label]
    attributes: dict[str, list[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """What `load` returns. Nodes are in sorted order, so nothing depends on the order of a file's lines.

    Attributes:
        labels: The nodes' labels.
        weights: A CSR matrix of positive, finite weights in the order of `labels`, with no diagonal. It is
            symmetric unless the network is `directed`.
        attributes: For each attribute, every node's value, or None where it has none.
        name: The file or the dataset that it came from.
        format: The form that was recognised.
        notes: How the input was understood, and what was merged or dropped.
        checksum: The SHA-256 of the file as stored, or of a graph object's labels and weights.
        options: The options that `load` was given.
        counts_records: Whether each weight is a number of contact records.
        warnings: Those of the notes that may change a conclusion.
        directed: Whether links go one way. Row i of `weights` then holds those whom node i listens to.
        loops: Each node's weight on itself, if self-loops were kept.
    """

    labels: Objects
    weights: Sparse
    attributes: Mapping[str, Objects] = field(default_factory=dict)
    name: str = ""
    format: str = ""
    notes: tuple[str, ...] = ()
    checksum: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    counts_records: bool = False
    warnings: tuple[str, ...] = ()
    directed: bool = False
    loops: Values | None = None
    # Those whom a table of attributes names and the links do not, for a roster to bring in.
    _outsiders: "Outsiders | None" = field(default=None, init=False)

    def __post_init__(self) -> None:
        """Check a network that is built by hand, and put its nodes in order."""
        labels, row = sort_labels(_checked_labels(self.labels))
        order = np.argsort(row)
        weights = _checked_weights(self.weights, len(labels), self.directed is True)[order][:, order]
        weights.sort_indices()
        if not isinstance(self.attributes, Mapping) or any(
            not isinstance(x, Sized) or len(x) != len(labels) for x in self.attributes.values()
        ):
            raise InputError("A Network's attributes map each name to one value for each label.")
        attributes = {name: object_array(values)[order] for name, values in self.attributes.items()}
        loops = None if self.loops is None else _checked_loops(self.loops, len(labels))[order]
        vars(self).update(
            labels=labels, weights=weights, attributes=attributes, loops=loops, directed=self.directed is True
        )

    @property
    def nodes(self) -> int:
        """The number of nodes, also those without links."""
        return len(self.labels)

    @property
    def edges(self) -> int:
        """The number of linked pairs; of ordered ones, if the network is directed."""
        return int(self.weights.nnz) if self.directed else int(self.weights.nnz) // 2

    @property
    def total_weight(self) -> float:
        """The sum of the weights, each pair once."""
        total = float(self.weights.data.sum())
        return total if self.directed else total / 2

    @property
    def components(self) -> int:
        """The number of connected components, single nodes included."""
        return int(self._component.max(initial=-1)) + 1

    def to_networkx(self) -> "nx.Graph":
        """The network as a NetworkX graph, whose nodes are the labels.

        Returns:
            A new `Graph`, with the nodes' attributes and each link's `weight`. If the network is directed, a `DiGraph`
            whose links point from the listener, which `direction="follows"` reads back.

        Examples:
            >>> graph = sn.load("karate").to_networkx()
            >>> graph.nodes[0], graph.edges[0, 1]
            ({'club': 'Mr. Hi'}, {'weight': 4.0})
        """
        import networkx as nx

        graph = nx.DiGraph() if self.directed else nx.Graph()
        for row, label in enumerate(self.labels.tolist()):
            own = {name: values[row] for name, values in self.attributes.items() if values[row] is not None}
            graph.add_nodes_from([(label, own)])
        links = links_and_loops(self).tocoo()
        ends = self.labels[links.row].tolist(), self.labels[links.col].tolist()
        graph.add_weighted_edges_from(zip(*ends, links.data.tolist()))
        return graph

    def to_igraph(self) -> "igraph.Graph":
        """The network as an igraph graph, whose vertices are in the order of `labels`.

        Returns:
            A new `Graph`, with each label as `name`, the nodes' attributes and each link's `weight`. An attribute
            that is itself called `name` becomes `node_name`. Links point as in `to_networkx`.

        Examples:
            >>> graph = sn.load("karate").to_igraph()
            >>> graph.vs[0].attributes(), graph.ecount()
            ({'name': 0, 'club': 'Mr. Hi'}, 78)
        """
        import igraph

        links = links_and_loops(self).tocoo()
        graph = igraph.Graph(self.nodes, np.column_stack([links.row, links.col]).tolist(), directed=self.directed)
        graph.es["weight"] = links.data.tolist()
        graph.vs["name"] = self.labels.tolist()
        for name, values in beside(self.attributes, ["name"]).items():
            graph.vs[name] = values.tolist()
        return graph

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {self.nodes:,} nodes, {self.edges:,} links>"

    @cached_property
    def _component(self) -> Indices:
        from scipy.sparse.csgraph import connected_components

        if self.weights.nnz > _MANY_ENTRIES and not self.directed:
            return _components_by_sampling(self.weights)
        # On a symmetric matrix the strong components are the components, and SciPy needs no transpose for them.
        return connected_components(self.weights, connection="weak" if self.directed else "strong")[1]

    @cached_property
    def _row_by_label(self) -> dict[Label, int]:
        """Each row under its label, and under that label's text."""
        labels = self.labels.tolist()
        by_text = {
            unicodedata.normalize("NFC", str(label)).replace("\u00a0", " "): row for row, label in enumerate(labels)
        }
        return by_text | {label: row for row, label in enumerate(labels)}

    @cached_property
    def _row_by_bare_digits(self) -> dict[str, int | None]:
        """The labels of digits, without their leading zeros. None stands where two would then be the same."""
        rows: dict[str, int | None] = {}
        for row, text in enumerate(map(str, self.labels.tolist())):
            if text.isdecimal():
                bare = text.lstrip("0") or "0"
                rows[bare] = None if bare in rows else row
        return rows


def unchecked_network(base: Network | None = None, /, **values: object) -> Network:
    """A network, or a changed copy of one, from parts that the package has made and so need no check."""
    network = object.__new__(Network)
    for entry in fields(Network):
        if entry.name in values:
            vars(network)[entry.name] = values[entry.name]
        elif base is not None:
            vars(network)[entry.name] = getattr(base, entry.name)
        else:
            vars(network)[entry.name] = entry.default if entry.default_factory is MISSING else entry.default_factory()
    return network


def attribute_titles(names: Iterable[str], taken: Iterable[str]) -> dict[str, str]:
    """A title for each attribute beside some columns of ours: its name, with `node_` before it until that is free."""
    ours = set(taken)
    titles = {name: name for name in names}
    for name in [name for name in titles if name in ours]:
        title = name
        while title in ours or title in titles.values():
            title = ATTRIBUTE_PREFIX + title
        titles[name] = title
    return titles


def beside(attributes: Mapping[str, Column], taken: Iterable[str]) -> dict[str, Column]:
    """Attributes under those titles."""
    return {title: attributes[name] for name, title in attribute_titles(attributes, taken).items()}


def outsiders_of(network: Network) -> Outsiders:
    return network._outsiders or Outsiders([], {})


def with_people(network: Network, labels: list[Label]) -> Network:
    """The network with more people, who have no links and no attributes."""
    everyone, row = sort_labels([*network.labels.tolist(), *labels])
    row = row[: network.nodes]

    def spread(values: Objects, blank: object) -> Objects:
        wider = np.full(len(everyone), blank, values.dtype)
        wider[row] = values
        return wider

    links = network.weights.tocoo()
    return unchecked_network(
        network,
        labels=everyone,
        weights=sp.csr_array((links.data, (row[links.row], row[links.col])), shape=(len(everyone), len(everyone))),
        attributes={name: spread(values.astype(object), None) for name, values in network.attributes.items()},
        loops=None if network.loops is None else spread(network.loops, 0.0),
    )


def component_of(network: Network) -> Indices:
    """Each node's component number."""
    return network._component


def _components_by_sampling(weights: Sparse) -> Indices:
    """Two links of each node join most of the largest component, whose other links then need not be read.

    This is Afforest (Sutton, Ben-Nun and Barak, 2018). Components are numbered by their first nodes.
    """
    from scipy.sparse.csgraph import connected_components

    def joined(size: int, sources: Indices, targets: Indices) -> Indices:
        links = sp.csr_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
        return connected_components(links, directed=False)[1]

    linked = np.flatnonzero(np.diff(weights.indptr)).astype(np.int32)
    first_and_last = np.column_stack([weights.indptr[linked], weights.indptr[linked + 1] - 1]).ravel()
    part = joined(weights.shape[0], np.repeat(linked, 2), weights.indices[first_and_last])
    sizes = np.bincount(part)
    outside = np.flatnonzero(part != sizes.argmax())
    rest = weights[outside].tocoo()
    return joined(len(sizes), part[outside][rest.row], part[rest.col])[part]


def each_link_once(network: Network) -> Sparse:
    """A copy of the weights, of which an undirected network needs only the upper triangle."""
    return network.weights.copy() if network.directed else sp.csr_array(sp.triu(network.weights, format="csr"))


def links_and_loops(network: Network) -> Sparse:
    """Each link once, with any self-loops on the diagonal."""
    links = each_link_once(network)
    return links if network.loops is None else links + diagonal_matrix(network.loops)


def both_ways(network: Network) -> Sparse:
    """The weights with no regard to direction."""
    return sp.csr_array(network.weights + network.weights.T) if network.directed else network.weights


def heard_weights(network: Network) -> Values:
    """The total weight with which each node is listened to."""
    return network.weights.sum(axis=0 if network.directed else 1)


def restricted(network: Network, rows: Indices) -> Network:
    """The network among some nodes."""
    attributes = {name: values[rows] for name, values in network.attributes.items()}
    return unchecked_network(
        network,
        labels=network.labels[rows],
        weights=network.weights[rows][:, rows],
        attributes=attributes,
        loops=None if network.loops is None else network.loops[rows],
    )


def describe_input(network: Network) -> dict[str, Any]:
    """What a result records as its `input`."""
    return {"name": network.name, "checksum": network.checksum, "options": as_json(network.options)}


def fingerprint(network: Network) -> str:
    """A SHA-256 of the labels and the weights, whatever form they were read from."""
    digest = hashlib.sha256()
    if network.labels.dtype.kind == "i":
        digest.update(network.labels.astype("<i8").tobytes())
    else:
        digest.update(repr(network.labels.tolist()).encode())
    digest.update(network.weights.indptr.astype("<i8").tobytes())
    digest.update(network.weights.indices.astype("<i8").tobytes())
    digest.update(network.weights.data.astype("<f8").tobytes())
    if network.loops is not None:
        digest.update(network.loops.astype("<f8").tobytes())
    if network.directed:
        digest.update(b"directed")
    return digest.hexdigest()


def _checked_labels(given: Any) -> list[Label]:
    try:
        labels = given.tolist() if hasattr(given, "tolist") else list(given)
        distinct = len(set(labels))
    except TypeError:
        raise InputError("A Network's labels are a list of numbers, text or tuples. `load` takes more.") from None
    if distinct < len(labels) or not labels:
        raise InputError("A Network needs labels, each different from the others. Give every node its own.")
    return labels


def _checked_weights(given: Any, size: int, directed: bool) -> Sparse:
    is_matrix = bool(sp.issparse(given) or isinstance(given, np.ndarray))
    if not is_matrix or given.dtype.kind not in "biuf":
        raise InputError("A Network's weights are a SciPy or NumPy matrix of real numbers. `load` takes more.")
    if given.shape != (size, size):
        raise InputError(
            f"A Network of {size:,} labels needs a {size} × {size} matrix, not {given.shape}. Correct one."
        )
    weights: Sparse = sp.csr_array(given, dtype=np.float64, copy=True)
    weights.sum_duplicates()
    weights.eliminate_zeros()
    if not np.all(np.isfinite(weights.data) & (weights.data > 0)):
        raise InputError("A Network's weights must be finite, and not negative. `load` can drop the negative ones.")
    if weights.diagonal().any() or (not directed and (weights - weights.T).count_nonzero()):
        raise InputError("A Network's matrix must be symmetric, with no diagonal. `load` makes it so, and says how.")
    return weights


def _checked_loops(given: Any, size: int) -> Values:
    is_array = isinstance(given, np.ndarray) and given.shape == (size,) and given.dtype.kind in "iuf"
    if not is_array or not np.all(np.isfinite(given) & (given >= 0)):
        raise InputError("A Network's loops are an array with a finite weight of 0 or more for each label.")
    return given.astype(float)
