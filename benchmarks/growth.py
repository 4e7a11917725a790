"""Growth in the number of nodes, and in k."""

from typing import Any

import numpy as np
import psutil
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import sparsenet as sn
from benchmarks.families import lattice
from benchmarks.measure import RESULTS, Rows, in_fresh_process, timed, warm_up
from sparsenet.analysis.demo import power_law
from sparsenet.support.resources import peak_memory_mb, reset_peak_memory

SIZES = (10_000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000)
PICKS = (10, 100, 1000)


FAMILIES = {"lattice": lattice, "power law": power_law}


def growth() -> Rows:
    cases = [(size, 100) for size in SIZES] + [(30_000, k) for k in PICKS if k != 100]
    found = {(family, size, k): _median_run(family, size, k) for family in FAMILIES for size, k in cases}
    for (family, size, k), row in found.items():
        tenth = found.get((family, size // 10, k))
        ratios = {f"{key}_over_a_tenth": row[key] / tenth[key] for key in ("seconds", "peak_mb")} if tenth else {}
        yield {"family": family, "nodes": size, "k": k, **row, **ratios}
    _plot(found)


def _median_run(family: str, size: int, k: int) -> dict[str, Any]:
    """One run of a large network is long enough to be steady."""
    runs = [in_fresh_process(_measure, family, size, k) for _ in range(3 if size < 1_000_000 else 1)]
    return sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]


def _measure(family: str, size: int, k: int) -> dict[str, Any]:
    warm_up()
    idle, network = psutil.Process().memory_info().rss / 2**20, sn.load(FAMILIES[family](size))
    reset_peak_memory()
    seconds, result = timed(lambda: sn.select(sn.Model(network, stubborn_random="1%"), k))
    peak = peak_memory_mb()
    return {
        "solver": result.solver,
        "certified": result.certified,
        "seconds": seconds,
        "peak_mb": peak,
        "added_mb": peak - idle,
    }


def _plot(found: dict[tuple[str, int, int], dict[str, Any]]) -> None:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    time, memory, picks = figure.subplots(1, 3)
    for family, style in zip(FAMILIES, ({"color": "#0072B2", "marker": "o"}, {"color": "#D55E00", "marker": "s"})):
        time.loglog(SIZES, [found[family, size, 100]["seconds"] for size in SIZES], label=family, **style)
        memory.loglog(SIZES, np.array([found[family, size, 100]["peak_mb"] for size in SIZES]) / 1024, **style)
        picks.loglog(PICKS, [found[family, 30_000, k]["seconds"] for k in PICKS], **style)
    time.set(xlabel="Nodes (k = 100)", ylabel="Time (s)")
    memory.set(xlabel="Nodes (k = 100)", ylabel="Peak memory (GiB)")
    picks.set(xlabel="k (30,000 nodes)", ylabel="Time (s)")
    for ax in figure.axes:
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
    time.legend(frameon=False)
    figure.savefig(RESULTS / "growth.png", dpi=100)
