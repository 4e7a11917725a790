"""Reading Python objects that list nodes, or give a value for each: collections, arrays, pandas and NetworkX views."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders import names
from sparsenet.loaders.cleaning import find_body
from sparsenet.loaders.foreign import has_default_index, is_instance, python_values
from sparsenet.loaders.no_answer import plain_cell
from sparsenet.loaders.node_table import VALUE_NAMES, NodeTable
from sparsenet.loaders.people import SAMPLE, People, Seeking
from sparsenet.loaders.side_files import is_node, require_distinct
from sparsenet.network import Network
from sparsenet.support.frames import as_pandas
from sparsenet.support.notices import warn
from sparsenet.wording import flag


def read_node_object(
    source: Any, network: Network, option: str, what: str | None, seeking: Seeking, *, needs_values: bool
) -> NodeTable:
    """The object as a table. `what` names the value that may stand beside each label."""
    source = as_pandas(source)
    if is_instance(source, "pandas", "DataFrame"):
        return _from_frame(source, network, option, seeking)
    if seeking.id is not None:
        raise InputError(f"{flag('id')} names a column, and {option} is no table. Drop it.")
    if is_instance(source, "pandas", "Series"):
        return _from_series(source, network, option, what, needs_values)
    if is_instance(source, "networkx.classes.reportviews", "NodeView"):
        source = list(source)
    if hasattr(source, "items"):
        return _from_pairs(list(source.items()), option, needs_values or what is not None)
    is_one_label = not isinstance(source, Iterable) or (isinstance(source, tuple) and is_node(network, source))
    if isinstance(source, np.ndarray):
        source = np.atleast_1d(source[:, 0] if source.ndim == 2 and source.shape[1] == 1 else source).tolist()
    items = [source] if is_one_label or isinstance(source, str) else list(source)
    if items and all(isinstance(item, list | tuple) for item in items):
        items = [tuple(item) for item in items]
        if not is_node(network, items[0]) and all(len(item) == 2 for item in items):
            return _from_pairs(items, option, needs_values or what is not None)
    if needs_values or _is_mask(items):
        return _from_positions(items, network, option, needs_values)
    return _table(option, items)


def _table(option: str, labels: Sequence[Any], columns: Mapping[str, Sequence[object]] | None = None) -> NodeTable:
    return NodeTable(option, list(labels), columns or {}, lambda row: option, has_header=True)


def _from_pairs(pairs: list[tuple[Any, Any]], option: str, keeps_values: bool) -> NodeTable:
    labels = [label for label, _ in pairs]
    values = [value for _, value in pairs]
    if keeps_values:
        return _table(option, labels, {"value": values})
    if _is_mask(values):
        return _table(option, [label for label, wanted in pairs if wanted])
    return _table(option, labels)


def _from_positions(items: list[Any], network: Network, option: str, needs_values: bool) -> NodeTable:
    """A mask, or values, in the order of the network's labels."""
    if len(items) != network.nodes:
        raise InputError(
            f"{option} got {len(items):,} values without labels, and there are {network.nodes:,} nodes. "
            "Give a mapping from label to value, or one value for each of network.labels, in that order."
        )
    return _from_pairs(list(zip(network.labels.tolist(), items)), option, needs_values)


def _from_series(series: Any, network: Network, option: str, what: str | None, needs_values: bool) -> NodeTable:
    values = python_values(series)
    is_mask = _is_mask(values)
    if not needs_values and not is_mask and _holds_labels(series, values, network, option, what):
        return _table(option, values)
    if has_default_index(series) and not np.array_equal(network.labels, range(len(series))):
        raise InputError(
            f"{option} got a Series whose index only counts its rows, so its values belong to nobody. "
            "Give it the labels, as in frame.set_index('id')[column], or pass series.to_dict() if those are the labels."
        )
    keeps_values = needs_values or (what is not None and not is_mask)
    return _from_pairs(list(zip(series.index.tolist(), values)), option, keeps_values)


def _holds_labels(series: Any, values: list[Any], network: Network, option: str, what: str | None) -> bool:
    """Whether a Series is a column of labels, rather than values under an index of labels."""
    title = "" if series.name is None else str(series.name)
    if names.names_a_node(title):
        return True
    if names.plain(title) in (*VALUE_NAMES.get(what or "", ()), "value"):
        return False
    values_fit = all(is_node(network, value) for value in values[:SAMPLE])
    if has_default_index(series):
        return values_fit or len(series) != network.nodes
    index_fits = all(is_node(network, label) for label in series.index[:SAMPLE].tolist())
    if not (values_fit and index_fits):
        return not index_fits
    if series.index.tolist() == values:
        return True
    if series.index.name is not None or series.dtype.kind == "f" or not series.is_unique:
        return False
    raise InputError(
        f"{option} got a Series whose values and whose index both name nodes. "
        "Pass series.tolist() for the values, or series.to_dict() for the index."
    )


def _from_frame(frame: Any, network: Network, option: str, seeking: Seeking) -> NodeTable:
    titles = [str(title) for title in frame.columns]
    columns = [python_values(frame.iloc[:, at]) for at in range(len(titles))]
    if frame.index.nlevels > 1:
        return _from_frame(frame.reset_index(), network, option, seeking)
    if not has_default_index(frame):
        titles.insert(0, "" if frame.index.name is None else str(frame.index.name))
        columns.insert(0, python_values(frame.index))
    if not titles:
        return _table(option, [])
    if len(titles) == 2 and not titles[0] and not names.names_a_node(titles[1]) and seeking.id is None:
        both_fit = all(is_node(network, label) for column in columns for label in column[:SAMPLE])
        if both_fit and not _is_values(titles[1], frame.dtypes.iloc[0]):
            raise InputError(
                f"{option}: both the DataFrame's index and its column {titles[1]!r} name nodes. "
                "Call the one with the labels 'id'."
            )

    def row(at: int) -> list[str]:
        return [plain_cell(column[at]) for column in columns]

    body = find_body(titles, len(frame), row, lambda at: f"{option}, row {frame.index[at]}", partial(is_node, network))
    columns = [column[body.start : body.stop] for column in columns]
    people = People(titles, [column[:SAMPLE] for column in columns], network, seeking)
    warn([*body.doubts, *people.confirm(option)])
    others = [at for at, title in enumerate(titles) if at != people.at and names.plain(title)]
    require_distinct([titles[at] for at in others], option)
    labels = people.labels(columns[people.at], None if people.within is None else columns[people.within])
    table = _table(option, labels, {titles[at]: columns[at] for at in others})
    return replace(
        table,
        people=titles[people.at],
        within=people.within_title,
        notes=body.notes,
        decimal=network.options.get("decimal"),
    )


def _is_values(title: str, dtype: Any) -> bool:
    return dtype.kind == "f" or any(names.plain(title) in (*usual, "value") for usual in VALUE_NAMES.values())


def _is_mask(values: list[Any]) -> bool:
    return bool(values) and all(isinstance(value, bool | np.bool_) for value in values)
