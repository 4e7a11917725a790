"""The one entry to all readers."""

import hashlib
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Never

import pyarrow as pa

from sparsenet.errors import InputError
from sparsenet.loaders import catalogue, objects
from sparsenet.loaders.attribute_tables import add_attributes
from sparsenet.loaders.links import Links
from sparsenet.loaders.recognise import read_members
from sparsenet.loaders.unpack import TOO_LARGE, read_file, unpack
from sparsenet.loaders.weights import build
from sparsenet.network import Network, NetworkSource, fingerprint, unchecked_network
from sparsenet.options import NodeValues, ReadOptions
from sparsenet.support import progress
from sparsenet.support.files import PathLike
from sparsenet.support.notices import warn
from sparsenet.wording import flag

log = logging.getLogger(__name__)


def load(
    source: NetworkSource,
    *,
    format: str | None = None,
    columns: str | Sequence[str | int] | Mapping[str, Any] | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    member: str | None = None,
    nobody: str | float | Sequence[str | float] | None = None,
    within: str | None = None,
    combine: str | None = None,
    negative: str | None = None,
    direction: str | None = None,
    self_loops: str = "drop",
    unweighted: bool = False,
    time_from: str | float | date | None = None,
    time_to: str | float | date | None = None,
    min_weight: float | None = None,
    largest_component: bool = False,
    attributes: NodeValues | None = None,
    attribute_columns: str | Sequence[str] | None = None,
    max_bytes: int | None = None,
    max_line: int = 64 * 2**20,
    max_nodes: int = 100_000_000,
    **misspelt: Never,
) -> Network:
    """Read a network. A file's form is recognised by its content.

    Args:
        source: A path, "-" for standard input, a name in the catalogue, a NetworkX or igraph graph,
            a SciPy or NumPy matrix, a DataFrame of pandas, polars or Arrow, or a list of links.
        format: The form, such as "edges", "adjacency" or "pajek", where the content leaves a doubt.
        columns: The columns' roles, as "source=a,target=b,weight=w,time=t", a list in that order, or a mapping.
        encoding: The text's encoding.
        header: Whether the first row is a header.
        decimal: The decimal mark, "." or ",".
        member: A pattern for the files to read from an archive, or one sheet, variable or relation of a file.
        nobody: Codes that stand in a node's place, or in a matrix, and mean nobody, such as 999.
        within: A column within each of whose values the ids start again, such as a school. Labels become "north-7".
        combine: "sum", "max", "mean" or "once", for a pair on several rows.
        negative: "abs" or "drop", for negative weights.
        direction: "follows" if a link's source listens to its target, or "influences" for the reverse. By default
            links go both ways.
        self_loops: "drop", or "keep" to let people listen to themselves.
        unweighted: Give every linked pair weight 1.
        time_from: Keep the records from this time on, as a number or an ISO date.
        time_to: Keep the records before this time.
        min_weight: Drop pairs of less weight.
        largest_component: Keep the largest component only.
        attributes: A table of node attributes, as a file or a DataFrame.
        attribute_columns: Names for that table's columns, where it has no header.
        max_bytes: The limit on the unpacked size.
        max_line: The limit on a line's length, in bytes.
        max_nodes: The limit on a declared node count.
        **misspelt: Any other keyword is refused, with the nearest names.

    Returns:
        The `Network`. Its `notes` say how the input was understood.

    Raises:
        InputError: The input cannot be read, or can mean two things.

    Examples:
        >>> network = sn.load([("ash", "birch", 2.0), ("birch", "cedar", 0.5)])
        >>> network.nodes, network.edges, network.total_weight
        (3, 2, 2.5)
    """
    options = ReadOptions.among(locals())
    ReadOptions.of(misspelt)
    if isinstance(source, Network) and not options.given():
        return source
    if isinstance(source, Network):
        options = _keeping_its_form(source, options)
    if not isinstance(source, str | os.PathLike):
        network = _load_object(source, options)
    elif dataset := catalogue.dataset_named(source):
        network = load_dataset(dataset, options.given())
    else:
        network = _load_file(source, options)
    notes = [note for note in network.notes if note not in network.warnings]
    log.info(
        "Read %s as %s: %s nodes, %s links. %s",
        *(network.name, network.format, f"{network.nodes:,}", f"{network.edges:,}", " ".join(notes)),
    )
    warn(network.warnings)
    return network


def as_network(source: NetworkSource) -> Network:
    """`load`, for a function that has no options for reading, and so has to say where they go."""
    try:
        return load(source)
    except InputError as refusal:
        if not any(f"{name}=" in str(refusal) for name in ReadOptions.declared()):
            raise
        raise InputError(f"{refusal} Options for reading go to load(), whose network you then pass on.") from None


def _keeping_its_form(network: Network, options: ReadOptions) -> ReadOptions:
    """Filtering a network again loses neither its direction nor its loops."""
    if network.directed and options.direction not in (None, network.options.get("direction", "follows")):
        raise InputError("This network has its direction already. To turn it round, load its source again.")
    if network.directed:
        options = replace(options, direction="follows")
    return options if network.loops is None else replace(options, self_loops="keep")


def fetch(dataset: catalogue.Dataset) -> Path:
    """A dataset's file, downloaded if it is not at hand. A download is kept only if it is the right network."""
    return catalogue.locate(dataset, lambda path: verify(dataset, path))


def verify(dataset: catalogue.Dataset, path: Path) -> Network:
    """Read a dataset's file as the catalogue says, and check its node and link counts."""
    network = _load_file(path, ReadOptions.of(dataset.options))
    if (network.nodes, network.edges) != (dataset.nodes, dataset.edges):
        raise InputError(
            f"{path} has {network.nodes:,} nodes and {network.edges:,} links, but {dataset.name} has "
            f"{dataset.nodes:,} and {dataset.edges:,}. Replace the file, or name it by its path to use it anyway."
        )
    return network


def load_dataset(dataset: catalogue.Dataset, options: dict[str, Any]) -> Network:
    if dataset.bundled:
        import networkx as nx

        return unchecked_network(
            _load_object(getattr(nx, dataset.bundled)(), ReadOptions.of(options)), name=dataset.name
        )
    path = fetch(dataset)
    network = verify(dataset, path)  # the counts hold only for the catalogue's own options
    if options:
        network = _load_file(path, ReadOptions.of({**dataset.options, **options}))
    return unchecked_network(network, name=dataset.name)


def _load_file(path: PathLike, options: ReadOptions) -> Network:
    try:
        return _read_network(path, options)
    except MemoryError:
        raise InputError(f"The memory ran out while {path} was read. {TOO_LARGE}") from None


def _read_network(path: PathLike, options: ReadOptions) -> Network:
    with progress.step("Reading the network"):
        stored = read_file(path, options)
        name = stored.name
        checksum = hashlib.sha256(stored.data).hexdigest()
        links = read_members(name, unpack(stored, options), options)
        del stored
        network = unchecked_network(_finish(links, name, options), checksum=checksum)
        del links
        pa.default_memory_pool().release_unused()  # Arrow would keep the text's memory, which NumPy cannot reuse
        return network


def _load_object(source: Any, options: ReadOptions) -> Network:
    name, links = objects.read_object(source, options)
    network = _finish(links, name, options)
    return unchecked_network(network, checksum=fingerprint(network))


def _finish(links: Links, name: str, options: ReadOptions) -> Network:
    if not len(links.labels):
        raise InputError(f"{name} is empty: it names no nodes. Check that it was saved in full.")
    if options.within is not None and not links.has_local_ids:
        raise InputError(f"{flag('within')} names a column of a table, and {name} is {links.format}. Drop it.")
    network = build(links, name, options)
    return add_attributes(network, options) if options.attributes is not None else network
