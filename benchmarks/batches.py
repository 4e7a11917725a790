"""What a batch adds to its runs, and the methods on every dataset."""

import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import scipy.sparse as sp

import sparsenet as sn
from benchmarks.growth import lattice
from benchmarks.measure import Rows, command_seconds, timed
from sparsenet.analysis.demo import power_law

_LOOP = """
import sys, sparsenet as sn
network = sn.load(sys.argv[1])
results = [sn.select(sn.Model(network, stubborn_random="1%", seed=seed), 10) for seed in range(1000)]
"""


def overheads() -> Rows:
    """Every run has a model of its own, so nothing is saved by sharing. Times are of whole processes."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sp.save_npz(folder / "large.npz", sp.csr_array(lattice(60_000)))
        sp.save_npz(folder / "small.npz", power_law(200))

        def batch(network: str, runs: int, k: int, *options: object) -> float:
            plan = folder / f"{network}-{len(options) and options[-1]}.toml"
            plan.write_text(
                f'output = "{plan.stem}"\nnetworks = "{network}.npz"\nstubborn = {{ random = "1%" }}\n'
                f"k = {k}\nseed = {list(range(runs))}\n"
            )
            return command_seconds("-m", "sparsenet", "batch", plan, *options)

        one, two = (batch("large", 40, 50, "--jobs", jobs) for jobs in (1, 2))
        loop, first, again = (
            command_seconds("-c", _LOOP, folder / "small.npz"),
            batch("small", 1000, 10),
            batch("small", 1000, 10),
        )
    for measure, seconds, against in (
        ("40 runs: one worker against two", one, two),
        ("1,000 small runs against a plain loop", first, loop),
        ("resuming them against the first run", again, first),
    ):
        yield {"measure": measure, "seconds": seconds, "against": against, "ratio": seconds / against}


def greedy_against_baselines() -> Rows:
    """The share of the variance that each method explains, from datasets.toml."""
    explained: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in sn.run_batch(Path(__file__).with_name("datasets.toml")).rows:
        if row["status"] != "ok":
            raise RuntimeError(row["error"])
        explained[row["network"]][row["method"]].append(1 - row["share_left"])
    for network, methods in explained.items():
        shares = {method: fmean(values) for method, values in methods.items()}
        cells = {method: f"{100 * share:.1f}" for method, share in shares.items() if method not in ("swap", "exact")}
        best = max(shares["swap"], shares["exact"])
        yield {"network": network, **cells, "most_added_by_swap_or_exact": f"{100 * (best - shares['greedy']):.2f}"}


def resuming() -> Rows:
    """1,000 picks in com-dblp as one job, and as two, of which the first gets SIGTERM halfway. It is tried twice."""
    for _ in range(2):
        yield from _resuming_once()


def _resuming_once() -> Rows:
    with tempfile.TemporaryDirectory() as scratch:
        plans = {name: Path(scratch, f"{name}.toml") for name in ("warm", "unbroken", "broken")}
        for name, plan in plans.items():
            k = 3 if name == "warm" else 1000
            plan.write_text(f'output = "{name}"\nnetworks = "com-dblp"\nstubborn = {{ random = "1%" }}\nk = {k}\n')
        _, unbroken = (command_seconds("-m", "sparsenet", "batch", plans[name]) for name in ("warm", "unbroken"))
        first = timed(_stop_after, plans["broken"], unbroken / 2)[0]
        saved = sn.run_batch(plans["broken"], status=True).rows[0]["picks_so_far"]
        (checkpoint,) = Path(scratch).rglob("*.npz")
        megabytes = checkpoint.stat().st_size / 1e6
        second = command_seconds("-m", "sparsenet", "batch", plans["broken"])
        picks = {sn.run_batch(plans[name], status=True).rows[0]["selected"] for name in ("unbroken", "broken")}
    yield {
        "unbroken_seconds": unbroken,
        "ratio": (first + second) / unbroken,
        "same_picks": len(picks) == 1,
        "picks_saved": saved,
        "seconds_to_stop": first - unbroken / 2,
        "checkpoint_mb": megabytes,
    }


def _stop_after(plan: Path, seconds: float) -> None:
    with subprocess.Popen([sys.executable, "-m", "sparsenet", "batch", plan, "--quiet"]) as process:
        time.sleep(seconds)
        process.terminate()
