"""A weighted, undirected network with labelled nodes."""

import logging
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.support.arrays import Array, Sparse

log = logging.getLogger(__name__)

Label: TypeAlias = Hashable
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?")
_PLAIN_IDS = re.compile(r"(?:(?:0|[1-9][0-9]{0,17}),)*+")
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,4000})(?:[.,]0+)?")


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

    labels: Array
    weights: Sparse
    attributes: Mapping[str, Array] = field(default_factory=dict)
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
    def _component(self) -> Array:
        from scipy.sparse.csgraph import connected_components

        # On a symmetric matrix the strong components are the components, and SciPy needs no transpose for them.
        return connected_components(self.weights, connection="strong")[1]

    @cached_property
    def _by_label(self) -> dict[Label, int]:
        labels = self.labels.tolist()
        by_text = {unicodedata.normalize("NFC", str(label)): row for row, label in enumerate(labels)}
        return by_text | {label: row for row, label in enumerate(labels)}


def component_of(network: Network) -> Array:
    """Each node's component number."""
    return network._component


def find_row(network: Network, label: Label) -> int | None:
    """A label's row, whether it is given as a number or as text."""
    text = unicodedata.normalize("NFC", str(label)).strip()
    if text.startswith(("'=", "'+", "'-", "'@")) and label not in network._by_label:
        text = text[1:]  # as our own CSV files guard it from a spreadsheet
    number = _WHOLE.fullmatch(text)
    if network.labels.dtype.kind == "i":
        if not number or abs(value := int(number[1])) >= 2**63:
            return None
        row = int(network.labels.searchsorted(value))
        return row if row < network.nodes and network.labels[row] == value else None
    spellings = (label if isinstance(label, Hashable) else text, text, number[1] if number else text)
    return next((network._by_label[key] for key in spellings if key in network._by_label), None)


def row_of(network: Network, label: Label, where: str) -> int:
    """A label's row. An unknown label is refused with its closest matches."""
    row = find_row(network, label)
    if row is None:
        text, sample = str(label), network.labels
        if network.nodes > 20_000 and sample.dtype.kind == "i":  # spelling says little among so many numbers
            at = int(sample.searchsorted(int(text))) if text.isdecimal() and len(text) < 19 else 0
            sample = sample[max(0, at - 10) : at + 10]
        hint = closest(text, map(str, sample.tolist()))
        examples = ", ".join(repr(str(known)) for known in network.labels[:3].tolist())
        raise InputError(f"{where}: the network has no node {text!r}.{hint or f' Its labels look like {examples}.'}")
    return row


def rows_of(network: Network, labels: Sequence[Label], where: Callable[[int], str]) -> Array:
    """Many labels' rows. Whole numbers, of which there may be millions, are looked up all at once."""
    if network.labels.dtype.kind == "i" and (ids := _plain_ids(labels)) is not None:
        rows = network.labels.searchsorted(ids).clip(max=network.nodes - 1)
        if np.all((network.labels[rows] == ids) & (ids >= 0)):
            return rows
    return np.array([row_of(network, label, where(at)) for at, label in enumerate(labels)], np.int64)


def _plain_ids(labels: Sequence[Label]) -> Array | None:
    if set(map(type, labels)) <= {int, np.int64} and (ids := np.array(labels)).dtype.kind == "i":
        return ids
    if _PLAIN_IDS.fullmatch(",".join(texts := list(map(str, labels))) + ","):
        return np.array([int(text) if text.isdecimal() else -1 for text in texts], np.int64)
    return None


def rows_where(network: Network, condition: str | Mapping[str, Any], option: str) -> Array:
    """The rows whose attributes meet "name=value", or every item of a mapping."""
    if isinstance(condition, str):
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"{option} takes ATTRIBUTE=VALUE, such as class=Teachers, not {condition!r}.")
        condition = {name.strip(): value.strip()}
    matches = np.ones(network.nodes, bool)
    for name, value in condition.items():
        texts = attribute(network, name, option).astype(str)
        matches &= texts == str(value)
        known = sorted(set(texts.tolist()) - {"None"})
        if not matches.any():
            hint = closest(str(value), known) or f" Its values include {', '.join(known[:8])}."
            raise InputError(f"{option}: no node has {name}={value}.{hint}")
        warn_of_look_alikes(option, name, [text for text in known if _outline(text) == _outline(str(value))])
    return np.flatnonzero(matches)


def attribute(network: Network, name: str, option: str) -> Array:
    """One attribute's values. An unknown name is refused with those there are."""
    if name not in network.attributes:
        known = f"There are: {', '.join(network.attributes)}." if network.attributes else "Give them with --attributes."
        raise InputError(f"{option}: the nodes have no attribute {name!r}. {known}")
    return network.attributes[name]


def look_alikes(texts: Iterable[str]) -> tuple[str, str] | None:
    """The first two texts that differ only in case, in the form of their letters or by a final full stop."""
    seen: dict[str, str] = {}
    for text in texts:
        if (twin := seen.setdefault(_outline(text), text)) != text:
            return twin, text
    return None


def warn_of_look_alikes(option: str, name: str, values: Iterable[str]) -> None:
    """An attribute's values are kept as written, so say where one group may have become two."""
    if pair := look_alikes(values):
        log.warning(
            "%s: %r and %r count as different values of %s. If they are one, spell them alike.", option, *pair, name
        )


def _outline(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def restricted(network: Network, rows: Array) -> Network:
    """The network among some nodes."""
    attributes = {name: values[rows] for name, values in network.attributes.items()}
    return replace(network, labels=network.labels[rows], weights=network.weights[rows][:, rows], attributes=attributes)


def object_array(values: Iterable[Any]) -> Array:
    """A one-dimensional array, even of tuples."""
    return np.fromiter(values, dtype=object)


def sorted_order(labels: Sequence[Label]) -> list[int]:
    """The order that breaks ties: by value when all labels are numbers."""
    keys: Sequence[Any] = labels
    if all(isinstance(label, str) and _NUMBER.fullmatch(label) for label in labels):
        keys = [(Decimal(str(label)), label) for label in labels]
    elif not all(isinstance(label, int | float | np.number | str | tuple) for label in labels):
        keys = [str(label) for label in labels]
    try:
        return sorted(range(len(keys)), key=keys.__getitem__)
    except TypeError:
        return sorted(range(len(labels)), key=lambda row: (str(labels[row]), type(labels[row]).__name__))
