"""Listing, fetching and verifying the catalogue."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sparsenet.errors import InputError, closest
from sparsenet.loaders import catalogue, load
from sparsenet.options import DatasetsOptions
from sparsenet.results import Table
from sparsenet.support.checks import words
from sparsenet.support.text import counted

log = logging.getLogger(__name__)


def datasets(names: Sequence[str] = (), *, fetch: bool = False, verify: bool = False) -> Table:
    """The catalogue, with where each dataset's file is on this machine.

    Args:
        names: The datasets to list. By default, all.
        fetch: Download those that are not at hand.
        verify: Read those that are at hand, and check their node and link counts.

    Returns:
        A row for each dataset, with its counts, citation, licence and `status`.

    Examples:
        >>> row = sn.datasets(["malawi"]).rows[0]
        >>> row["nodes"], row["directed"]
        (86, False)
    """
    DatasetsOptions.among(locals())
    names = words("names", () if names is None else names)
    rows = []
    failures = []
    for dataset in [_named(name) for name in names] or catalogue.datasets().values():
        try:
            rows.append(_row(dataset, fetch, verify))
        except InputError as error:
            if not (fetch or verify):
                raise
            log.info("%s failed; going on with the others.", dataset.name)
            failures.append(str(error))
    if failures:
        outcome = f"{counted(len(failures), 'dataset')} failed, and the other {len(rows):,} did not. " if rows else ""
        raise InputError(outcome + " ".join(dict.fromkeys(failures)))
    credits = [
        f"{row['name']}: {row['description']}. Cite {row['citation']}. Licence: {row['licence']}. {row['url']}"
        for row in (rows if names else ())
    ]
    notes = [*credits, f"Files are sought under SPARSENET_DATA, then in {catalogue.cache_folder()}."]
    return Table(input={}, rows=rows, shown=["name", "nodes", "edges", "directed", "megabytes", "status"], notes=notes)


def _named(name: str) -> catalogue.Dataset:
    dataset = catalogue.find(name)
    if dataset is None:
        hint = closest(name, catalogue.datasets()) or " List them all first."
        raise InputError(f"No dataset is called {name!r}.{hint}")
    return dataset


def _row(dataset: catalogue.Dataset, fetch: bool, verify: bool) -> dict[str, Any]:
    if dataset.bundled:
        return asdict(dataset) | {"status": "bundled", "path": None}
    path = load.fetch(dataset) if fetch else catalogue.at_hand(dataset)
    if path is None:
        return asdict(dataset) | {"status": "not fetched", "path": None}
    if verify:
        load.verify(dataset, path)
    return asdict(dataset) | {"status": "verified" if verify else "at hand", "path": str(path)}
