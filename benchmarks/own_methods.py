"""Methods of the user's own: what scoring their picks costs, and how the example's rivals fare."""

import csv
from pathlib import Path

import numpy as np

import sparsenet as sn
from benchmarks.measure import Rows, model_of, public, selection, timed

EXAMPLES = Path(__file__).parent.parent / "examples"


def scoring() -> Rows:
    """100 given picks in com-dblp, against choosing 100. Each has a fresh model, and the best of three turns counts."""
    network = public("com-dblp")
    best = selection(network, 100)[1].selected
    anyone = np.random.default_rng(0).choice(model_of(network).regular, 100, replace=False).tolist()
    cases = {
        "select": lambda: sn.select(model_of(network), 100),
        "score, greedy's picks": lambda: sn.score(model_of(network), best),
        "score, random picks": lambda: sn.score(model_of(network), anyone),
        "a method that returns greedy's": lambda: sn.select(model_of(network), 100, method=lambda model, k: best),
        "a method that returns random ones": lambda: sn.select(model_of(network), 100, method=lambda model, k: anyone),
    }
    seconds = np.min([[timed(case)[0] for case in cases.values()] for _ in range(3)], axis=0).tolist()
    for name, taken in zip(cases, seconds):
        yield {"work": name, "seconds": taken, "over_select": taken / seconds[0]}


def rivals() -> Rows:
    """One run at a time, so that none slows another."""
    sn.run_batch(EXAMPLES / "rivals.toml", jobs=1)
    with (EXAMPLES / "results/rivals/ranking.csv").open(newline="") as stream:
        yield from csv.DictReader(stream)
