"""In Python, bad input ends in an InputError that names keywords."""

import contextlib
import inspect

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sparsenet as sn
from sparsenet import wording

GRAPH = nx.path_graph(6)
MODEL = sn.Model(GRAPH, {0: 1.0})
CHOSEN = sn.select(MODEL, 1)
CALLS = {
    "load": {"source": pd.DataFrame({"source": [1, 2], "target": [2, 3]})},
    "Network": {"labels": [1, 2], "weights": np.array([[0, 1], [1, 0]])},
    "Model": {"network": GRAPH, "stubborn": [0]},
    "info": {"network": GRAPH},
    "select": {"model": MODEL, "k": 2},
    "score": {"model": MODEL, "nodes": [1]},
    "sample": {"network": GRAPH, "k": 2},
    "estimate": {"model": MODEL, "answers": {1: 0.5}},
    "backtest": {"network": GRAPH, "values": dict(enumerate(range(6))), "k": 2, "draws": 2},
    "centrality": {"model": MODEL},
    "simulate": {"model": MODEL, "runs": 2},
    "compare": {"model": MODEL, "k": 1, "methods": ["greedy"]},
    "stability": {"model": MODEL, "k": 1, "resamples": 2},
    "datasets": {"names": "karate"},
    "run_batch": {"plan": "absent.toml"},
    "read_result": {"path": "absent.json"},
    "save": {"result": CHOSEN, "path": "r.json"},
    "annotate": {"graph": GRAPH, "result": CHOSEN},
    "plot_curve": {"result": CHOSEN, "ax": Figure().subplots()},
}
JUNK = [
    None,
    -1.5,
    float("nan"),
    "no such thing",
    b"bytes",
    [],
    [[1, 2], [3]],
    {"a": [1]},
    object(),
    np.ones((2, 3)),
    pd.Series(["x"]),
    pd.DataFrame(),
]


@pytest.mark.parametrize("name", CALLS)
def test_no_argument_ends_in_another_library_s_exception(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function, refused = getattr(sn, name), 0
    for parameter in inspect.signature(function).parameters:
        for junk in JUNK:
            refused += 1
            with contextlib.suppress(sn.InputError):
                function(**CALLS[name] | {parameter: junk})
                refused -= 1
    assert refused >= len(JUNK) / 2


def test_stability_takes_a_time_limit_and_a_single_candidate():
    assert sn.stability(MODEL, 1, resamples=2, method="exact", time_limit=5).settings["time_limit"] == 5
    model = sn.Model(nx.lollipop_graph(6, 4), [0])
    assert 0 < sn.stability(model, 1, resamples=30, candidates=[9], miss_links=0.2).frequency[0] < 1


@pytest.mark.parametrize(
    ("written", "read"),
    [
        (
            "Use --negative abs, --negative drop or --unweighted.",
            "Use negative='abs', negative='drop' or unweighted=True.",
        ),
        ("Say --columns source=1,target=2 or --no-header.", "Say columns='source=1,target=2' or header=False."),
        ("--from and --to need times. Use -k 3.", "time_from and time_to need times. Use k=3."),
        ("--stubborn-top N, or --decimal , for '--jobs'", "stubborn_top=N, or decimal=',' for '--jobs'"),
    ],
)
def test_messages_name_keywords(monkeypatch, written, read):
    monkeypatch.setattr(wording, "use_flags", False)
    assert str(sn.InputError(written)) == read
