"""The wider model against the plain one, as whole commands, and the simulation against NumPy."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

import sparsenet as sn
from benchmarks.measure import Rows, model_of, outside_file, public, timed

_PLAIN_STEPS = 100  # of the NumPy loop, whose time is scaled up to the whole simulation
_PLAIN_RUNS = 64


def equal_noise() -> Rows:
    with TemporaryDirectory() as folder:
        grid = Path(folder) / "grid-77.txt"
        nx.write_edgelist(nx.convert_node_labels_to_integers(nx.grid_2d_graph(77, 77)), grid, data=False)
        for network in (grid, "facebook", "email-Enron", "com-dblp", outside_file("road-NY.gr*")):
            yield _against_plain(network, "--noise", "uniform")


def directed() -> Rows:
    for pattern in ("soc-[sS]lashdot*", "higgs-retweet*"):
        yield _against_plain(outside_file(pattern), "--direction", "follows")


def anchors() -> Rows:
    for network in (outside_file("road-NY.gr*"), "com-dblp"):
        yield _against_plain(network, "--anchor", "0.1", "--inertia", "0.5")


def simulation() -> Rows:
    model = model_of(public("email-Enron"))
    picks = sn.select(model, 10).selected
    sn.simulate(model, picks, runs=16)
    seconds, result = timed(sn.simulate, model, picks)
    weights = model.network.weights
    rows = np.flatnonzero(np.isin(model.network.labels, model.regular))
    strength = weights.sum(axis=1)[rows, None]
    transition = sp.csr_array(weights[rows][:, rows] / strength)
    plain = (
        timed(_numpy_steps, transition, strength**-0.5)[0] * result.runs * result.burn_in / _PLAIN_RUNS / _PLAIN_STEPS
    )
    yield {"seconds": seconds, "numpy_seconds_on_one_core": plain, "speed_up": plain / seconds}


def _numpy_steps(transition: sp.csr_array, deviations: np.ndarray) -> None:
    random = np.random.default_rng(0)
    opinions = np.zeros((len(deviations), _PLAIN_RUNS))
    for _ in range(_PLAIN_STEPS):
        opinions = transition @ opinions + deviations * random.standard_normal(opinions.shape)


def _against_plain(network: Path | str, *flags: str) -> dict[str, Any]:
    """50 picks with and without some flags. The nodes whose id is a multiple of 100 are stubborn."""
    labels = sn.load(network).labels
    with TemporaryDirectory() as folder:
        stubborn = Path(folder) / "stubborn.txt"
        np.savetxt(stubborn, labels[labels % 100 == 0], "%d")
        _select("karate", "-k", "3", "--stubborn", "0", *flags)  # so that the kernels are compiled
        line = [str(network), "-k", "50", "--stubborn-file", str(stubborn)]
        plain = timed(_select, *line)[0]
        seconds, result = timed(_select, *line, *flags)
    return {
        "network": Path(network).name.split(".")[0],
        "proven": result["certified"],
        "seconds": seconds,
        "plain_seconds": plain,
        "ratio": seconds / plain,
        "peak_mb": result["peak_memory_mb"],
    }


def _select(*arguments: str) -> dict[str, Any]:
    """The command's result, and its peak memory."""
    line = [sys.executable, "-m", "sparsenet", "select", *arguments, "--json"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        result = json.load(process.stdout)
        return result | {"peak_memory_mb": os.wait4(process.pid, 0)[2].ru_maxrss / 1024}
