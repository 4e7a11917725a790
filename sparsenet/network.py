"""A weighted, undirected network with labelled nodes."""

import hashlib
import unicodedata
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

from sparsenet.support.arrays import Indices, Objects, Sparse
from sparsenet.support.json_values import as_json

Label: TypeAlias = Hashable


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """What `load` returns. Nodes are in sorted order, so nothing depends on the order of a file's lines.

    Attributes:
        labels: The nodes' labels.
        weights: A symmetric CSR matrix of positive, finite weights in the order of `labels`, with no diagonal.
        attributes: For each attribute, every node's value, or None where it has none.
        name: The file or the dataset that it came from.
        format: The form that was recognised.
        notes: How the input was understood, and what was merged or dropped.
        checksum: The SHA-256 of the file as stored, or of a graph object's labels and weights.
        options: The options that `load` was given.
        counts_records: Whether each weight is a number of contact records.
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

    @property
    def nodes(self) -> int:
        """The number of nodes, also those without links."""
        return len(self.labels)

    @property
    def edges(self) -> int:
        """The number of linked pairs."""
        return int(self.weights.nnz) // 2

    @property
    def total_weight(self) -> float:
        """The sum of the weights, each pair once."""
        return float(self.weights.data.sum()) / 2

    @property
    def components(self) -> int:
        """The number of connected components, single nodes included."""
        return int(self._component.max(initial=-1)) + 1

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {self.nodes:,} nodes, {self.edges:,} links>"

    @cached_property
    def _component(self) -> Indices:
        from scipy.sparse.csgraph import connected_components

        # On a symmetric matrix the strong components are the components, and SciPy needs no transpose for them.
        return connected_components(self.weights, connection="strong")[1]

    @cached_property
    def _row_by_label(self) -> dict[Label, int]:
        """Each row under its label, and under that label's text."""
        labels = self.labels.tolist()
        by_text = {unicodedata.normalize("NFC", str(label)): row for row, label in enumerate(labels)}
        return by_text | {label: row for row, label in enumerate(labels)}


def component_of(network: Network) -> Indices:
    """Each node's component number."""
    return network._component


def restricted(network: Network, rows: Indices) -> Network:
    """The network among some nodes."""
    attributes = {name: values[rows] for name, values in network.attributes.items()}
    return replace(network, labels=network.labels[rows], weights=network.weights[rows][:, rows], attributes=attributes)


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
    return digest.hexdigest()
