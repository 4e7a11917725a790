"""Samples and greedy on networks whose every node has a real value, and the time that a sample takes."""

import os
import sys
from pathlib import Path

import sparsenet as sn
from benchmarks.measure import Rows, in_fresh_process, public, selection, timed
from sparsenet.support.resources import peak_memory_mb

K = 30


def backtests() -> Rows:
    """Each NAME.links.csv.gz under SPARSENET_DATA that has a NAME.values.csv.gz. Its heaviest 1% are stubborn."""
    files = sorted(Path(os.environ.get("SPARSENET_DATA", "data")).rglob("*.values.csv.gz"))
    for values in files or sys.exit("Put the networks of docs/backtests.md under SPARSENET_DATA."):
        network = sn.load(str(values).replace(".values.", ".links."))
        result = sn.backtest(sn.Model(network, stubborn_top="1%"), values, K)
        row = {"network": values.name.split(".")[0], "people": result.people}
        for method, error, coverage in zip(result.methods, result.relative_errors, result.coverages):
            row[method] = f"{error:.2f}, {coverage:.0%}"
        yield row | {"sample_worth": round(result.worth[1])}


def sample_against_select() -> Rows:
    seconds, peak = in_fresh_process(_sample)
    select_seconds = selection(public("com-dblp"), 100)[0]
    yield {
        "sample_seconds": seconds,
        "select_seconds": select_seconds,
        "ratio": seconds / select_seconds,
        "peak_mb": peak,
    }


def _sample() -> tuple[float, float]:
    return timed(sn.sample, public("com-dblp"), 100)[0], peak_memory_mb()
