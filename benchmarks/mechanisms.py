"""What each optimisation gains: a selection with it and without it, on the network that it helps most."""

import signal
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import scipy.sparse as sp

import sparsenet as sn
from benchmarks.families import cube, lattice
from benchmarks.measure import Rows, outside_file, public, selection
from sparsenet.linalg.iterative import cg, matrix
from sparsenet.support.resources import peak_memory_mb, release_freed_memory, reset_peak_memory

_TURNS = 2  # the two settings take turns, and the best time of each counts
_GIVE_UP_AT = 5  # times the time with the mechanism
_EQUAL_NOISE = {"noise": "uniform"}


def _shuffled(name: str) -> sn.Network:
    """As when the labels are names, whose sorted order says nothing about the links."""
    weights = public(name).weights
    order = np.random.default_rng(0).permutation(weights.shape[0])
    return sn.load(weights[order][:, order])


def _with_wild_weights(name: str) -> sn.Network:
    links = sp.triu(public(name).weights, format="csr")
    links.data = 10 ** np.random.default_rng(0).uniform(-6, 6, links.nnz)
    return sn.load(links)


def _with_few_stubborn(name: str) -> sn.Network:
    """Nodes get other ids, so that a tenth as many are multiples of 100."""
    network = public(name)
    return sn.Network(100 * network.labels + (network.labels % 1000 > 0), network.weights)


NETWORKS = {
    "com-amazon, 0.1% stubborn": lambda: _with_few_stubborn("com-amazon"),
    "com-dblp, shuffled": lambda: _shuffled("com-dblp"),
    "com-amazon, shuffled": lambda: _shuffled("com-amazon"),
    "email-Enron, weights from 10⁻⁶ to 10⁶": lambda: _with_wild_weights("email-Enron"),
    "higgs-retweet": lambda: sn.load(outside_file("higgs-retweet*"), direction="follows"),
    "36³ grid": lambda: sn.load(cube(36)),
    "100² grid": lambda: sn.load(lattice(100**2)),
    "directed ring of 99": lambda: sn.load([(node, node % 99 + 1) for node in range(100)], direction="follows"),
}


class Trial(NamedTuple):
    without: dict[str, Any]  # what to replace in the package, by its path
    network: str
    k: int = 100
    options: dict[str, Any] | None = None


_ITERATIVE = "linalg.iterative.solver."
_WALKS = "covariance.walks."
TRIALS = {
    "elimination": Trial({"linalg.elimination.DEGREE_LIMITS": (0,)}, "com-dblp"),
    "nested dissection": Trial({"linalg.direct.solver._DISSECT_ABOVE": np.inf}, "36³ grid", 100, {"solver": "cholmod"}),
    "supernodes": Trial({"linalg.inversion._WIDEST": 1}, "email-EuAll", 10),
    "skipped subtrees": Trial({"linalg.direct.rank_one._NEGLIGIBLE": 0.0}, "road-NY", 1000),
    "shortlist": Trial({"posterior.base.SHORTLIST_SIZE": 10**9}, "road-FLA", 500),
    "community order": Trial(
        {_ITERATIVE + "community_order": lambda indptr, *_: (np.arange(len(indptr) - 1), None)}, "com-amazon, shuffled"
    ),
    "coarse correction": Trial(
        {
            _ITERATIVE + "scaled_matrices": lambda core, order, _, workers: matrix.scaled_matrices(
                core, order, None, workers
            )
        },
        "com-amazon, 0.1% stubborn",
        30,
    ),
    "approximate Cholesky": Trial(
        {_ITERATIVE + "is_stiff": lambda _: False}, "email-Enron, weights from 10⁻⁶ to 10⁶", 10, {"solver": "cg"}
    ),
    "passes in single precision": Trial(
        {_ITERATIVE + "conjugate_gradients": lambda *given, single: cg.conjugate_gradients(*given, single=False)},
        "com-amazon",
        50,
        {"covariance": "published"},
    ),
    "balls": Trial({_ITERATIVE + "IterativeSolver.refinements": 0}, "com-amazon"),
    "active set": Trial({_ITERATIVE + "IterativeSolver.suits_single_precision": False}, "com-dblp"),
    "early rounds": Trial({"posterior.active_set._FEW_AHEAD": 0}, "com-dblp", 1000),
    "one solve for a tie": Trial({"posterior.solved._LARGE_TIE": 10**9}, "email-EuAll", 100, {"solver": "cg"}),
    "squaring": Trial(
        {"covariance.choice._QUICK_SQUARING": 0, "covariance.choice._SLOW_SQUARING": 0},
        "directed ring of 99",
        5,
        {"anchor": 1e-4},
    ),
    "walks' order": Trial(
        {_WALKS + "reverse_cuthill_mckee": lambda links, **_: np.arange(links.shape[0])},
        "com-dblp, shuffled",
        1,
        _EQUAL_NOISE,
    ),
    "twins": Trial({_WALKS + "_join_twins": lambda *_: None}, "email-Enron", 50, _EQUAL_NOISE),
    "far parts": Trial({_WALKS + "Walks.far_parts": lambda *_: 0.0}, "email-Enron", 20, _EQUAL_NOISE),
    "foresight": Trial(
        {"posterior.walked.WalkedPosterior._promising": lambda _, needed: needed}, "email-Enron", 20, _EQUAL_NOISE
    ),
    "scout": Trial({"posterior.start._FEW_NODES": np.inf}, "email-Enron", 50, _EQUAL_NOISE),
    "filters that end early": Trial(
        {
            "covariance.chebyshev_filters._staircase": lambda rows, chunks, _: [
                rows[:, c.first : c.stop] for c in chunks
            ]
        },
        "email-Enron",
        50,
        _EQUAL_NOISE,
    ),
    "one block on several workers": Trial({"support.workers._LEAST_SHARE": 10**12}, "com-dblp", 1, _EQUAL_NOISE),
    "probes": Trial({"covariance.probes._MOST": 0}, "facebook", 50, _EQUAL_NOISE),
    "short ADI": Trial(
        {"covariance.adi.UndirectedAdi.approximate_width": 0},
        "100² grid",
        10,
        _EQUAL_NOISE | {"solver": "cholmod"},
    ),
    "faint filters and high degrees in single precision": Trial(
        {"covariance.chebyshev_filters._SINGLE_ROUNDING": np.inf}, "email-Enron", 1, _EQUAL_NOISE
    ),
}


class _TooSlow(BaseException):
    pass


def gains(names: Iterable[str] = TRIALS) -> Rows:
    signal.signal(signal.SIGALRM, mock.Mock(side_effect=_TooSlow))
    for name in names:
        trial = TRIALS[name]
        network = NETWORKS[trial.network]() if trial.network in NETWORKS else public(trial.network)
        row = {"mechanism": name, "network": trial.network, "k": trial.k}
        turns = []
        try:
            for _ in range(_TURNS):
                with_it = _measure(network, trial, {}, 0)
                turns.append([with_it, _measure(network, trial, trial.without, _GIVE_UP_AT * with_it[0])])
        except _TooSlow:
            yield row | {"seconds": with_it[0], "time_without": f"over {_GIVE_UP_AT}"}
            continue
        (seconds, memory), without = np.min(turns, axis=0)
        yield row | {"seconds": seconds, "time_without": without[0] / seconds, "memory_without": without[1] / memory}


def _measure(network: sn.Network, trial: Trial, replacements: dict[str, Any], limit: float) -> tuple[float, float]:
    """The seconds, and the megabytes that the selection adds."""
    with ExitStack() as stack:
        for path, replacement in replacements.items():
            stack.enter_context(mock.patch(f"sparsenet.{path}", replacement))
        release_freed_memory()
        reset_peak_memory()
        before = peak_memory_mb()
        signal.setitimer(signal.ITIMER_REAL, limit)
        stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        return selection(network, trial.k, **(trial.options or {}))[0], peak_memory_mb() - before
