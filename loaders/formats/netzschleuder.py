"""The zip files of Netzschleuder: edges.csv, whose ends are places in nodes.csv."""

from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.decode import decode
from sparsenet.loaders.headers import make_table
from sparsenet.loaders.layouts.choose import read_links
from sparsenet.loaders.links import Links
from sparsenet.loaders.rows import read_rows
from sparsenet.loaders.table import Table
from sparsenet.loaders.unpack import Member
from sparsenet.loaders.values import typed
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import object_array


def is_netzschleuder(members: list[Member]) -> bool:
    files = _by_name(members)
    starts = {"edges.csv": b"# source, target", "nodes.csv": b"# index"}
    return all(name in files and start in files[name].data[:30] for name, start in starts.items())


def read_netzschleuder(members: list[Member], options: ReadOptions) -> Links:
    files = _by_name(members)
    nodes = _table(files["nodes.csv"], options)
    links = read_links(_table(files["edges.csv"], options), options)
    places = links.labels
    is_counted = nodes.columns[0].to_pylist() == [str(row) for row in range(len(nodes))]
    if not is_counted or places.dtype.kind != "i" or places.min() < 0 or places.max() >= len(nodes):
        raise InputError(f"{nodes.name} does not list every node that the links name. Download the archive again.")
    attributes = {
        title: object_array(text or None for text in column.to_pylist())
        for title, column in zip(nodes.header or [], nodes.columns)
        if title != "index" and not title.startswith("_")
    }
    links = replace(
        links,
        format="a Netzschleuder archive",
        labels=np.arange(len(nodes)),
        sources=places[links.sources],
        targets=places[links.targets],
        attributes=attributes,
    )
    for key in ("name", "label"):
        if key in attributes and None not in attributes[key] and len(set(attributes[key])) == len(nodes):
            links.notes.append(f"The node attribute {key!r} became the label.")
            return links.relabelled(typed(attributes.pop(key).tolist()))
    return links


def _by_name(members: list[Member]) -> dict[str, Member]:
    return {PurePosixPath(member.name.rpartition(":")[2]).name: member for member in members}


def _table(member: Member, options: ReadOptions) -> Table:
    """The header is written as a comment."""
    text = decode(member, options)
    return make_table(
        read_rows(replace(text, data=text.data.lstrip(b"# ")), options, ","), replace(options, header=True)
    )
