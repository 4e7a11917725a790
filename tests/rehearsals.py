"""Small jobs that between them call every kernel. Run as a script, this rewrites the package's list of signatures."""

import json
import os
import subprocess
import sys
import warnings

import networkx as nx
import numpy as np
from numba.core.dispatcher import Dispatcher

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.covariance import low_precision
from sparsenet.linalg import ahead
from sparsenet.posterior import start


def _social(size=1500, links=20):
    """Its core is large enough for single precision, and it has nodes to eliminate."""
    graph = nx.barabasi_albert_graph(size, links, seed=0)
    graph.add_edges_from((size + leaf, leaf // 2) for leaf in range(400))
    return graph


def factor():
    sn.select(sn.Model(_social(500), stubborn_top=9, solver="superlu"), 5)
    sn.select(sn.Model(_social(500), stubborn_top=9), 5)


def cg():
    sn.select(sn.Model(_social(), stubborn_top=30, solver="cg"), 40)


def other_noise():
    start._FEW_NODES = 0
    sn.select(sn.Model(_social(), stubborn_top=30, noise="uniform"), 10)


def direction():
    links = [(node, other) for node, other in _social().edges] + [(node + 1, node // 2) for node in range(1500)]
    sn.select(sn.Model(sn.load(links, direction="follows"), stubborn_random=100), 5)


def the_rest():
    club = sn.Model("karate", {0: 0.0, 33: 1.0}, sigma=1.0)
    sn.select(club, 3, method="exact")
    sn.select(club, 32)
    sn.simulate(club, k=3, runs=16)
    sn.centrality(club)
    sn.layout(_social(6000))
    sn.select(sn.Model("karate", [0], noise="uniform", spread=1.0), 3)
    sn.select(sn.Model("karate", [0], covariance="published"), 3)
    sn.select(sn.Model(_social(100), [0], noise="uniform", solver="cg"), 3)
    sn.select(sn.Model(power_law(20_000), stubborn_random="1%", solver="cg"), 40)
    low_precision._LARGE_CORE = 0
    cg()
    wild = _social(300)
    weights = 10 ** np.random.default_rng(0).uniform(-8, 8, len(wild.edges))
    nx.set_edge_attributes(wild, dict(zip(wild.edges, weights)), "weight")
    faint = _social(100)
    faint.add_edge(-1, 0, weight=1e-9)
    for solver in ("cg", "superlu"):
        sn.select(sn.Model(faint, [-1], solver=solver), 2)
    sn.select(sn.Model(wild, [0], solver="cg"), 2)


STAGES = {"factor": factor, "cg": cg, "other noise": other_noise, "direction": direction, "the rest": the_rest}


def called_in(stage):
    """The entries of one stage, from a process of its own."""
    environment = os.environ | {"SPARSENET_ALWAYS_COMPILE": "1"}
    lines = subprocess.check_output([sys.executable, __file__, stage], env=environment, text=True).splitlines()
    return [ahead.Entry(*json.loads(line)) for line in lines]


def _print_calls(stage):
    add_overload = Dispatcher.add_overload

    def noting(dispatcher, compiled):
        function = dispatcher.py_func
        names = [name for name, value in vars(sys.modules[function.__module__]).items() if value is dispatcher]
        if names and function.__module__.startswith("sparsenet"):
            arguments = list(map(ahead.described, compiled.signature.args))
            print(json.dumps([stage, f"{function.__module__}:{names[0]}", arguments]))
        add_overload(dispatcher, compiled)

    Dispatcher.add_overload = noting
    warnings.simplefilter("ignore")
    sn.Model.__init__.__kwdefaults__["jobs"] = 1  # so that the order of the calls is fixed
    STAGES[stage]()


def _rewrite():
    """The first two stages exclude each other. A later one lists only what no earlier one has."""
    entries = []
    for stage in STAGES:
        listed = [] if stage == "cg" else [entry[1:] for entry in entries]
        entries += [entry for entry in called_in(stage) if entry[1:] not in listed]
    ahead.LISTING.write_text("".join(json.dumps(entry) + "\n" for entry in entries))


if __name__ == "__main__":
    if sys.argv[1:]:
        _print_calls(sys.argv[1])
    else:
        _rewrite()
