"""The one entry to all readers."""

import hashlib
import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from sparsenet.errors import InputError
from sparsenet.loaders import catalogue, objects
from sparsenet.loaders.links import Links, build
from sparsenet.loaders.options import ReadOptions
from sparsenet.loaders.recognise import read_members
from sparsenet.loaders.side_files import add_attributes
from sparsenet.loaders.unpack import read_file, unpack
from sparsenet.network import Network
from sparsenet.support import progress
from sparsenet.support.files import PathLike

log = logging.getLogger(__name__)


def load(source: Any, **options: Any) -> Network:
    """Read a network. A file's form is recognised by its content.

    Args:
        source: A path, "-" for standard input, a name in the catalogue, a NetworkX or igraph graph,
            a SciPy or NumPy matrix, or a pandas DataFrame.
        **options: The command line's reading options, with underscores: `format`, `columns`, `encoding`,
            `header`, `decimal`, `member`, `combine`, `negative`, `unweighted`, `time_from` and `time_to`
            (for --from and --to), `min_weight`, `largest_component`, `attributes`, `attribute_columns`,
            `max_bytes`, `max_line` and `max_nodes`.

    Raises:
        InputError: The input cannot be read, or can mean two things.
    """
    if isinstance(source, Network) and not options:
        return source
    how = ReadOptions.of(options)
    if not isinstance(source, str | os.PathLike):
        network = _load_object(source, how)
    elif dataset := catalogue.dataset_named(source):
        network = load_dataset(dataset, options)
    else:
        network = _load_file(source, how)
    log.info(
        "Read %s as %s: %s nodes, %s links. %s",
        *(network.name, network.format, f"{network.nodes:,}", f"{network.edges:,}", " ".join(network.notes)),
    )
    return network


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


def fingerprint(network: Network) -> str:
    """A SHA-256 of the labels and the weights, whatever form they were read from."""
    labels, weights = network.labels, network.weights
    digest = hashlib.sha256(
        labels.astype("<i8").tobytes() if labels.dtype.kind == "i" else repr(labels.tolist()).encode()
    )
    for part in (weights.indptr.astype("<i8"), weights.indices.astype("<i8"), weights.data.astype("<f8")):
        digest.update(part.tobytes())
    return digest.hexdigest()


def load_dataset(dataset: catalogue.Dataset, options: dict[str, Any]) -> Network:
    if dataset.bundled:
        import networkx as nx

        return replace(_load_object(getattr(nx, dataset.bundled)(), ReadOptions.of(options)), name=dataset.name)
    path = fetch(dataset)
    network = verify(dataset, path)  # the counts hold only for the catalogue's own options
    if options:
        network = _load_file(path, ReadOptions.of({**dataset.options, **options}))
    return replace(network, name=dataset.name)


def _load_file(path: PathLike, options: ReadOptions) -> Network:
    with progress.step("Reading the network"):
        stored = read_file(path, options)
        name, checksum = stored.name, hashlib.sha256(stored.data).hexdigest()
        links = read_members(name, unpack(stored, options), options)
        del stored
        network = replace(_finish(links, name, options), checksum=checksum)
        del links
        pa.default_memory_pool().release_unused()  # Arrow would keep the text's memory, which NumPy cannot reuse
        return network


def _load_object(source: Any, options: ReadOptions) -> Network:
    name, links = objects.read_object(source, options)
    network = _finish(links, name, options)
    return replace(network, checksum=fingerprint(network))


def _finish(links: Links, name: str, options: ReadOptions) -> Network:
    if not len(links.labels):
        raise InputError(f"{name} is empty: it names no nodes. Check that it was saved in full.")
    network = build(links, name, options)
    return add_attributes(network, options) if options.attributes else network
