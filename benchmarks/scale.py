"""Reading and 100 picks on generated networks of the size of SNAP's LiveJournal and Orkut."""

from pathlib import Path
from typing import Any

import sparsenet as sn
from benchmarks.families import write_social
from benchmarks.measure import RESULTS, Rows, in_fresh_process, timed, warm_up
from sparsenet.support.resources import peak_memory_mb

SIZES = ((4_000_000, 35_000_000), (5_000_000, 150_000_000))  # nodes and rows


def large_networks() -> Rows:
    """The files take 3 GB, and are kept for the next run."""
    smallest = None
    for nodes, rows in SIZES:
        row = in_fresh_process(_measure, social_file(nodes, rows))
        smallest = smallest or row["seconds"]
        yield {**row, "seconds_over_smallest": row["seconds"] / smallest}


def social_file(nodes: int, rows: int) -> Path:
    path = RESULTS / f"social-{rows}.txt"
    if not path.exists():
        write_social(path.with_suffix(".part"), nodes, rows)
        path.with_suffix(".part").rename(path)
    return path


def _measure(path: Path) -> dict[str, Any]:
    warm_up()
    reading, network = timed(sn.load, path)
    reading_peak = peak_memory_mb()
    picking, result = timed(lambda: sn.select(sn.Model(network, stubborn_random="1%"), 100))
    return {
        "nodes": network.nodes,
        "links": network.edges,
        "proven": result.certified,
        "reading_seconds": reading,
        "reading_gib": reading_peak / 1024,
        "seconds": reading + picking,
        "peak_gib": peak_memory_mb() / 1024,
    }
