"""`predict` and `layout`: their errors on real values against other methods', their time, and its growth."""

import random
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

import sparsenet as sn
from benchmarks.families import write_social
from benchmarks.measure import Rows, in_fresh_process, model_of, outside_file, public, selection, timed, warm_up
from sparsenet.support.resources import peak_memory_mb

DRAWS = 30
LEVEL = 0.9
DBLP = 317_080, 1_049_866  # nodes and links


def errors() -> Rows:
    """The error for those not asked, over that of giving them the answers' mean."""
    for name, network, people in _real_networks():
        truth = people["value"].to_numpy(float)
        for known in [None, "before"] if "before" in people else [None]:
            for k in (30, 100) if network.nodes > 200 else (30,):
                scores = np.mean([_one_draw(network, truth, asked, known) for asked in _draws(network, k)], axis=0)
                ours, propagated, plain, stated, covered, doubted = scores.tolist()
                yield {
                    "network": name + (", known" if known else ""),
                    "k": k,
                    "predict": round((ours / plain) ** 0.5, 2),
                    "stated": round(stated, 2),
                    "propagation": round((propagated / plain) ** 0.5, 2),
                    "share_covered": covered,
                    "share_doubted": doubted,
                }


def _one_draw(network: sn.Network, truth: Any, asked: Any, known: str | None) -> list[float]:
    found = _predict(network, truth, asked, known=known, confidence=LEVEL)
    rest = np.delete(np.arange(network.nodes), asked)
    guesses = np.array(found.predictions), _propagated(network, truth, asked), np.full(len(truth), truth[asked].mean())
    covered = (np.array(found.low) <= truth) & (truth <= np.array(found.high))
    squares = [np.mean((guess - truth)[rest] ** 2) for guess in guesses]
    is_doubted = any("hand-picked" in warning for warning in found.warnings)
    return [*squares, found.relative_error or 1.0, covered[rest].mean(), is_doubted]


def _propagated(network: sn.Network, truth: Any, asked: Any) -> Any:
    """Label propagation (Zhu and Ghahramani, 2002): everyone else has the mean of their neighbours."""
    weights = network.weights
    rest = np.delete(np.arange(network.nodes), asked)
    mean = truth[asked].mean()
    # The small term gives the answers' mean to a component without any respondent.
    laplacian = sp.diags_array(weights.sum(axis=1)[rest] + 1e-9) - weights[rest][:, rest]
    solution, status = cg(laplacian, weights[rest][:, asked] @ (truth[asked] - mean), rtol=1e-8)
    assert status == 0
    guesses = truth.copy()
    guesses[rest] = mean + solution
    return guesses


def categories() -> Rows:
    """The share of those not asked who get the wrong category, on the connected networks that have categories."""
    import graphlearning as gl

    for name, network, people in _real_networks():
        truth = np.unique(people["country" if "country" in people else "value"], return_inverse=True)[1]
        if truth.max() > 20 or network.components > 1 or network.nodes < 200:
            continue
        weights = sp.csr_matrix(network.weights)
        for k in (30, 100):
            wrong: dict[str, list[float]] = {}
            for asked in _draws(network, k):
                seen, classes = np.unique(truth[asked], return_inverse=True)
                guesses = {
                    "predict": np.array(_predict(network, truth, asked, categories="value").predictions),
                    "laplace": seen[gl.ssl.laplace(weights).fit_predict(asked, classes)],
                    "poisson": seen[gl.ssl.poisson(weights).fit_predict(asked, classes)],
                    "commonest": np.bincount(truth[asked]).argmax(),
                }
                for method, guess in guesses.items():
                    wrong.setdefault(method, []).append(np.delete(guess != truth, asked).mean())
            yield {"network": name, "k": k} | {f"share_{method}": float(np.mean(x)) for method, x in wrong.items()}


def layouts() -> Rows:
    """Of each person's ten nearest on lastfm-asia's map, the share who are of the same country."""
    network, people = next((network, people) for name, network, people in _real_networks() if name == "lastfm-asia")
    graph = network.to_igraph()
    random.seed(0)
    sn.layout(network)
    methods: dict[str, Callable[[], Any]] = {
        "sparsenet": lambda: list(sn.layout(network).values()),
        "Fruchterman-Reingold": lambda: graph.layout_fruchterman_reingold().coords,
        "LGL": lambda: graph.layout_lgl().coords,
        "DrL": lambda: graph.layout_drl().coords,
        "UMAP": lambda: graph.layout_umap().coords,
    }
    countries = people["country"].to_numpy()
    for name, method in methods.items():
        seconds, points = timed(method)
        nearest = KDTree(points).query(points, 11)[1][:, 1:]
        yield {"layout": name, "seconds": seconds, "share_alike": np.mean(countries[nearest] == countries[:, None])}


def against_select() -> Rows:
    """On com-dblp with 100 answers, and on generated networks of a tenth of its size, its size and ten times it."""
    select_seconds = selection(public("com-dblp"), 100)[0]
    for job in ("predict", "layout", "predict under a model"):
        row = in_fresh_process(_measure, job, None)
        yield {"network": "com-dblp", "job": job, **row, "over_select": row["seconds"] / select_seconds}
    with tempfile.TemporaryDirectory() as folder:
        for factor in (0.1, 1, 10):
            write_social(path := Path(folder) / "links.txt", *(round(factor * count) for count in DBLP))
            for job in ("predict", "layout"):
                yield {"network": f"generated, {factor:g} times", "job": job, **in_fresh_process(_measure, job, path)}


def _measure(job: str, path: Path | None) -> dict[str, Any]:
    warnings.simplefilter("ignore", sn.SparsenetWarning)
    warm_up()
    sn.layout(public("email-enron"))
    network = sn.load(path) if path else public("com-dblp")
    random = np.random.default_rng(0)
    asked = random.choice(network.labels[network.labels % 100 != 0], 100, replace=False)
    answers = dict(zip(asked.tolist(), random.normal(size=100).tolist()))
    opinions = dict.fromkeys(model_of(network).stubborn, 0.0) if "model" in job else {}
    jobs: dict[str, Callable[[], Any]] = {
        "predict": lambda: sn.predict(network, answers),
        "layout": lambda: sn.layout(network),
        "predict under a model": lambda: sn.predict(sn.Model(network, opinions), answers),
    }
    seconds, result = timed(jobs[job])
    probe_error = getattr(result, "probe_error", None)
    return {"links": network.edges, "seconds": seconds, "peak_mb": peak_memory_mb(), "probe_error": probe_error}


def _real_networks() -> Iterator[tuple[str, sn.Network, pd.DataFrame]]:
    """Each NAME.links.csv.gz with its NAME.values.csv.gz, in the order of the labels."""
    warnings.simplefilter("ignore", sn.SparsenetWarning)
    for values in sorted(outside_file("*.values.csv.gz").parent.glob("*.values.csv.gz")):
        people = pd.read_csv(values)
        network = sn.load(str(values).replace(".values.", ".links."), attributes=people.drop(columns="value"))
        yield values.name.split(".")[0], network, people.set_index("node").loc[network.labels]


def _draws(network: sn.Network, k: int) -> list[Any]:
    return [np.random.default_rng(seed).choice(network.nodes, k, replace=False) for seed in range(DRAWS)]


def _predict(network: sn.Network, truth: Any, asked: Any, **options: Any) -> Any:
    return sn.predict(network, dict(zip(network.labels[asked].tolist(), truth[asked].tolist())), **options)
