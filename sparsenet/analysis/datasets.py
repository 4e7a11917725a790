"""Listing, fetching and verifying the catalogue."""

from collections.abc import Sequence
from dataclasses import asdict

from sparsenet.errors import InputError, closest
from sparsenet.loaders import catalogue, load
from sparsenet.options import DatasetsOptions
from sparsenet.results import Table
from sparsenet.support.checks import words


def datasets(names: Sequence[str] = (), *, fetch: bool = False, verify: bool = False) -> Table:
    """The catalogue, with where each dataset's file is on this machine.

    Args:
        names: The datasets to list. By default, all.
        fetch: Download those that are not at hand.
        verify: Read those that are at hand, and check their node and link counts.
    """
    DatasetsOptions.among(locals())
    names = words("names", () if names is None else names)
    rows = []
    for name in names or catalogue.datasets():
        dataset = catalogue.find(name)
        if dataset is None:
            raise InputError(
                f"No dataset is called {name!r}.{closest(name, catalogue.datasets()) or ' List them all first.'}"
            )
        path = load.fetch(dataset) if fetch and not dataset.bundled else catalogue.at_hand(dataset)
        if path and verify:
            load.verify(dataset, path)
        status = (
            "bundled" if dataset.bundled else "not fetched" if path is None else "verified" if verify else "at hand"
        )
        rows.append(asdict(dataset) | {"status": status, "path": path and str(path)})
    credits = [f"{row['name']}: {row['description']}. Cite {row['citation']}. {row['url']}" for row in rows if names]
    notes = [*credits, f"Files are sought under SPARSENET_DATA, then in {catalogue.cache_folder()}."]
    return Table(input={}, rows=rows, shown=["name", "nodes", "edges", "megabytes", "licence", "status"], notes=notes)
