"""Samples and greedy on networks whose every node has a real value, and the time that a sample takes."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import sparsenet as sn
from benchmarks.measure import Rows, in_fresh_process, outside_file, public, selection, timed
from sparsenet.analysis.demo import power_law
from sparsenet.support.resources import peak_memory_mb

K = 30


def backtests() -> Rows:
    """Each NAME.links.csv.gz under SPARSENET_DATA that has a NAME.values.csv.gz. Its heaviest 1% are stubborn."""
    files = sorted(Path(os.environ.get("SPARSENET_DATA", "data")).rglob("*.values.csv.gz"))
    for values in files or sys.exit("Put the networks of docs/backtests.md under SPARSENET_DATA."):
        network = sn.load(str(values).replace(".values.", ".links."))
        linked = pd.read_csv(values, index_col="node")["value"].loc[network.labels]
        result = sn.backtest(sn.Model(network, stubborn_top="1%"), linked, K)
        row = {"network": values.name.split(".")[0], "people": result.people}
        for method, error, coverage in zip(result.methods, result.relative_errors, result.coverages):
            row[method] = f"{error:.2f}, {coverage:.0%}"
        unasked = result.columns()["relative_error"][-1]
        yield row | {"no interview": f"{unasked:.2f}", "sample_worth": round(result.worth[1])}


def known_variables() -> Rows:
    """The networks whose values have an earlier wave, in the column `before`."""
    for name in ("korea-family-planning", "brazil-farmers"):
        values = outside_file(f"{name}.values.csv.gz")
        network = sn.load(str(values).replace(".values.", ".links."))
        plain, known = (sn.backtest(network, values, K, roster=values, known=known) for known in (None, "before"))
        yield {
            "network": name,
            "error": plain.relative_errors[1],
            "with_known": known.relative_errors[1],
            "share_covered": known.coverages[1],
            "worth": known.worth[1],
        }


def large_questionnaire() -> Rows:
    """50 questions by 10 subgroups from 5,000 respondents: 30 numbers, 10 of yes and no, and 10 of five words."""
    random = np.random.default_rng(0)
    network = sn.load(power_law(50_000))
    answers = {f"number{number}": random.integers(1, 8, 5000) for number in range(30)}
    answers |= {f"yes{number}": random.choice(["yes", "no"], 5000) for number in range(10)}
    answers |= {f"word{number}": random.choice(["ash", "elm", "fir", "oak", "yew"], 5000) for number in range(10)}
    skipped = pd.DataFrame(answers).mask(random.random((5000, 50)) < 0.1)
    sheet = sn.sample(network, 5000).to_frame().join(skipped).assign(region=random.integers(10, size=5000))
    with tempfile.TemporaryDirectory() as folder:
        sheet.to_csv(path := Path(folder) / "sheet.csv", index=False)
        seconds, found = timed(sn.estimate, path, by="region")
        row = {"figures": len(found.columns()["estimate"]), "estimate_seconds": seconds}
        row["over_one_question"] = seconds / timed(sn.estimate, path, question="number0")[0]
        yield row | {
            f"{form}_seconds": timed(sn.save, found, path.with_suffix(f".{form}"))[0] for form in ("html", "xlsx")
        }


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
