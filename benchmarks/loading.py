"""Reading files: against other readers, at ten times the size, and past the limits."""

import gzip
import tempfile
from pathlib import Path
from typing import Any

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.csv

import sparsenet as sn
from benchmarks.measure import Rows, in_fresh_process, timed
from sparsenet.support.resources import peak_memory_mb


def against_readers() -> Rows:
    """sparsenet and NetworkX read the packed file; igraph gets it unpacked and without its comments."""
    for name in ("com-dblp", "web-NotreDame"):
        path = sn.datasets([name], fetch=True).rows[0]["path"]
        with tempfile.NamedTemporaryFile() as plain, gzip.open(path) as packed:
            plain.writelines(line for line in packed if not line.startswith(b"#"))
            plain.flush()
            ours = min(timed(sn.load, path)[0] for _ in range(3))
            theirs = min(timed(igraph.Graph.Read_Edgelist, plain.name, directed=False)[0] for _ in range(3))
        slow = timed(nx.read_edgelist, path, nodetype=int)[0]
        yield {
            "network": name,
            "seconds": ours,
            "networkx_times_slower": slow / ours,
            "igraph_times_slower": theirs / ours,
        }


def growth_and_limits() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network"
        for links in (10**6, 10**7):
            source, target = np.random.default_rng(0).integers(0, links // 4, (2, links))
            pa.csv.write_csv(pa.table({"source": source, "target": target}), path)
            yield {"file": f"{links:,} links", **in_fresh_process(_read, path)}
        hostile = {
            "gzip that unpacks to 100 GB": gzip.compress(b"1 2\n" * 25_000_000) * 1000,
            "10^12 nodes declared": b"p tw 1000000000000 1\n1 2\n",
            "one line of 10 GB": gzip.compress(b"7" * 10**7) * 1000,
        }
        for name, content in hostile.items():
            path.write_bytes(content)
            yield {"file": name, **in_fresh_process(_read, path)}


def _read(path: Path) -> dict[str, Any]:
    def attempt() -> str:
        try:
            return f"{sn.load(path).edges:,} pairs"
        except sn.InputError:
            return "refused"

    sn.load("karate")
    seconds, outcome = timed(attempt)
    return {"outcome": outcome, "seconds": seconds, "peak_mb": peak_memory_mb()}
