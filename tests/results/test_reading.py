import pandas as pd
import pytest

import sparsenet as sn
from sparsenet.results import Result

MODEL = sn.Model("karate", {0: 0.0, 33: 1.0})
DRAWN = sn.sample("karate", 3)
RESULTS = {
    "selection": lambda: sn.select(MODEL, 3, include=[5]),
    "info": lambda: sn.info("karate"),
    "centrality": lambda: sn.centrality(MODEL),
    "estimate": lambda: sn.estimate(MODEL, {4: 0.1, 9: None, 20: 0.8}, by="club"),
    "simulation": lambda: sn.simulate(MODEL, k=2, runs=10),
    "comparison": lambda: sn.compare(MODEL, 2, repeats=2),
    "stability": lambda: sn.stability(MODEL, 2, resamples=2),
    "sample": lambda: sn.sample("karate", 4, reserves=1, strata="club"),
    "sample_estimate": lambda: sn.estimate(DRAWN, dict(zip(DRAWN.selected, [1, 0, 1]))),
    "estimates": lambda: sn.estimate(
        DRAWN, pd.DataFrame({"id": DRAWN.selected, "a": [1, 0, 1], "b": [3, 4, 5]}), categories="b", by="club"
    ),
    "prediction": lambda: sn.predict(MODEL, {4: 0.1, 9: None, 20: 0.8}),
    "predictions": lambda: sn.predict("karate", pd.DataFrame({"id": [1, 2, 30], "a": [1, 0, 1], "b": [3, 4, 5]})),
    "backtest": lambda: sn.backtest(MODEL, {node: node % 5 for node in range(34)}, 3, draws=3),
    "backtests": lambda: sn.backtest(MODEL, {node: node % 5 for node in range(34)}, [3, 5], draws=3),
    "table": lambda: sn.datasets("karate"),
}


def test_every_public_kind_of_result_is_tried():
    public = [getattr(sn, name) for name in sn.__all__]
    assert {kind.kind for kind in public if isinstance(kind, type) and issubclass(kind, Result)} == RESULTS.keys()


@pytest.mark.parametrize("kind", RESULTS)
def test_a_saved_result_opens_as_it_was(kind, tmp_path):
    result = RESULTS[kind]()
    sn.save(result, tmp_path / "result.json")
    opened = sn.read_result(tmp_path / "result.json")
    assert (opened.kind, opened, repr(opened)) == (kind, result, repr(result))
