"""In Python, bad input ends in an InputError that names keywords."""

import contextlib
import inspect
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sparsenet as sn
from sparsenet import wording
from sparsenet.support.declarations import Options

ROOT = Path(__file__).parent.parent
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
    "predict": {"network": GRAPH, "answers": {1: 0.5, 2: 0.1, 4: 0.3}},
    "layout": {"network": GRAPH},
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
    ("option", "on_the_command_line", "in_python"),
    [
        (("negative", "abs"), "--negative abs", "negative='abs'"),
        (("unweighted", True), "--unweighted", "unweighted=True"),
        (("header", False), "--no-header", "header=False"),
        (("time_from",), "--from", "time_from"),
        (("k", 3), "-k 3", "k=3"),
        (("stubborn_top", "N"), "--stubborn-top N", "stubborn_top=N"),
        (("missing", "no idea"), "--missing 'no idea'", "missing='no idea'"),
        (("missing", "NA"), "--missing NA", "missing='NA'"),
    ],
)
def test_an_option_is_named_as_its_reader_writes_it(monkeypatch, option, on_the_command_line, in_python):
    assert wording.flag(*option) == on_the_command_line
    monkeypatch.setattr(wording, "use_flags", False)
    assert wording.flag(*option) == in_python


def test_every_option_that_a_message_names_is_declared():
    declared = {name for options in Options.__subclasses__() for name in options.declared()}
    source = "".join(file.read_text() for part in ("sparsenet", "loaders") for file in (ROOT / part).rglob("*.py"))
    named = set(re.findall(r"""\bflag\(["'](\w+)""", source))
    assert len(named) > 50
    assert named <= declared


@pytest.mark.parametrize("name", ["links --sigma.csv", "top -k 5.csv"])
def test_a_file_s_name_is_never_taken_for_a_flag(monkeypatch, name):
    monkeypatch.setattr(wording, "use_flags", False)
    with pytest.raises(sn.InputError, match=name):
        sn.load(name)


def test_advice_says_whose_keyword_it_names(monkeypatch, write):
    monkeypatch.setattr(wording, "use_flags", False)
    with pytest.raises(sn.InputError, match=r"Model\(stubborn_top='1%'\)"):
        sn.backtest(GRAPH, dict(enumerate(range(6))), 2, methods=["greedy"])
    with pytest.raises(sn.InputError, match=r"negative='abs'.*go to load\(\)"):
        sn.sample(write("a b 1\nb c -2\n"), 2)


def test_compare_tells_a_slip_from_an_option_of_select():
    with pytest.raises(sn.InputError, match=r"no option 'repeat'.* Did you mean 'repeats'"):
        sn.compare(MODEL, 2, repeat=3)
    with pytest.raises(sn.InputError, match="takes no --budget"):
        sn.compare(MODEL, 2, budget=3)
