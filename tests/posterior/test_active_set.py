"""The engine of large networks, made to run on small ones."""

import logging

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Dense, weighted

import sparsenet as sn
from sparsenet.covariance import low_precision
from sparsenet.covariance.base import TooFewDigitsError
from sparsenet.linalg.iterative import solver
from sparsenet.model.model import system_of
from sparsenet.posterior import active_set, base, shortlist

STUBBORN = list(range(0, 300, 12))


@pytest.fixture(autouse=True, scope="module")
def every_network_is_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "_SMALL_CORE", 1)
        for module in (base, shortlist):
            patch.setattr(module, "SHORTLIST_SIZE", 40)
        yield


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.DEBUG, "sparsenet")
    return caplog


def social(seed=0):
    return weighted(nx.powerlaw_cluster_graph(300, 9, 0.3, seed=seed), seed, decades=0.5)


def true_gains(dense, observed, noise):
    covariance = dense.C
    known = covariance[np.ix_(observed, observed)] + noise**2 * np.eye(len(observed))
    covariance = covariance - covariance[:, observed] @ np.linalg.solve(known, covariance[observed])
    free = np.setdiff1d(np.arange(len(covariance)), observed)
    return free, covariance.mean(axis=1)[free] ** 2 / (covariance.diagonal()[free] + noise**2)


def assert_greedy(result, dense, noise=0.0):
    picks = [dense.nodes.index(node) for node in result.selected]
    for step, pick in enumerate(picks):
        free, gains = true_gains(dense, picks[:step], noise)
        assert pick == free[np.argmax(gains >= gains.max() * (1 - 1e-9))]
    assert_allclose(result.residual_variance, dense.curve(result.selected), rtol=1e-7)
    assert_allclose(result.weights, dense.weights(result.selected), rtol=1e-6)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("noise", [0.0, 0.2])
def test_picks_variances_and_weights_match_the_dense_solution(monkeypatch, log, noise, is_large):
    monkeypatch.setattr(low_precision, "_LARGE_CORE", 0 if is_large else np.inf)
    model = sn.Model(social(), STUBBORN, solver="cg", answer_noise=noise)
    assert_greedy(sn.select(model, 45), Dense(social(), STUBBORN, answer_noise=noise), noise)
    assert isinstance(system_of(model).prior, active_set.ActiveSetPosterior)
    assert "full columns" not in log.text


def test_the_covariance_among_active_nodes_has_twice_the_digits_of_their_columns():
    columns = low_precision.LowPrecisionColumns(system_of(sn.Model(social(), STUBBORN, solver="cg")).covariance)
    columns.reserve(40, "")
    for slots in (np.arange(24), np.arange(20, 40)):
        columns.solve(slots * 5 + len(slots) % 5, slots)
    covariance = Dense(social(), STUBBORN).C
    scale = np.sqrt(covariance.diagonal())
    exact = covariance[columns.nodes]
    assert (
        np.abs(
            (columns.among - exact[:, columns.nodes]) / np.outer(scale, scale)[columns.nodes][:, columns.nodes]
        ).max()
        < 3e-10
    )
    for slot in (0, 22, 39):
        errors = np.abs(columns.combinations(np.eye(40)[[slot]], np.ones(1))[1] - exact[slot]) / scale
        assert 1e-8 * scale[columns.nodes[slot]] < errors.max() <= columns.errors[slot]


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.3]), st.sampled_from([5e-6, 1e-2]))
def test_gain_bounds_hold_however_inexact_the_columns_are(seed, noise, tolerance):
    dense = Dense(social(seed), STUBBORN, answer_noise=noise)
    posterior = system_of(sn.Model(social(seed), STUBBORN, solver="cg", answer_noise=noise)).prior.restart(12)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (("_TOLERANCE", tolerance), ("_INTENDED_ERROR", 1.0), ("_ACCEPTED_ERROR", 1.0)):
            patch.setattr(low_precision, name, value)
        for node in np.random.default_rng(seed).choice(275, 12, replace=False).tolist():
            posterior.observe(node)
    free, gains = true_gains(dense, posterior.observed, noise)
    posterior._lower_bounds = dense.C.diagonal().copy()  # so that the margins alone keep the bounds true
    assert np.all(posterior.gain_bounds[free] >= gains)
    assert tolerance > 1e-3 or np.median(posterior.gain_bounds[free] / gains) < 1.01


@pytest.mark.parametrize("engine", ["cg", "superlu"])
def test_a_shortlist_and_exact_ties_leave_the_picks_alone(engine):
    graph = nx.cartesian_product(nx.powerlaw_cluster_graph(100, 8, 0.3, seed=1), nx.cycle_graph(3))
    graph = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    stubborn = list(range(15))
    assert_greedy(sn.select(sn.Model(graph, stubborn, solver=engine), 30), Dense(graph, stubborn))


def test_solving_for_x_at_every_reevaluation_changes_no_pick(monkeypatch):
    solves = []
    solve = active_set.ActiveSetPosterior._solve_for_target
    monkeypatch.setattr(active_set.ActiveSetPosterior, "_solve_for_target", lambda self: solves.append(solve(self)))
    monkeypatch.setattr(active_set, "_WIDEST_MARGIN", 0.0)
    assert_greedy(sn.select(sn.Model(social(), STUBBORN, solver="cg"), 30), Dense(social(), STUBBORN))
    assert len(solves) > 1


def test_gains_closer_than_their_error_get_a_solve_for_x_and_then_all_digits():
    posterior = system_of(sn.Model(social(), STUBBORN, solver="cg")).prior.restart(9)
    for _ in range(8):
        posterior.observe(posterior.best(np.ones(275)))
    free, gains = true_gains(Dense(social(), STUBBORN), posterior.observed, 0.0)
    first, second = np.argsort(-gains)[:2]
    priority = np.zeros(275)
    priority[free[[first, second]]] = 1 / gains[first], (1 + 3e-9) / gains[second]
    posterior._columns.errors *= 10
    with pytest.raises(TooFewDigitsError):
        posterior.best(priority)
    assert len(posterior._solved_shifts) == 8
    assert posterior.with_all_digits().best(priority) == free[second]


def test_a_crowd_of_leading_equals_gets_full_columns(log):
    graph = social()
    graph.add_weighted_edges_from([(299, 300, 1.0), *((300, leaf, 1.0) for leaf in range(301, 450))])
    assert_greedy(sn.select(sn.Model(graph, STUBBORN, solver="cg"), 12), Dense(graph, STUBBORN))
    assert "many equals" in log.text


def test_picks_that_explain_nearly_everything_get_full_columns(log):
    result = sn.select(sn.Model(social(), STUBBORN, solver="cg"), 274)
    assert_allclose(result.residual_variance[-1], Dense(social(), STUBBORN).residual(result.selected), rtol=1e-6)
    assert "nearly all of the variance" in log.text


@pytest.mark.parametrize(("weight", "sigma"), [(1e-90, 1.0), (1e90, 1e-20)])
def test_single_precision_does_not_limit_the_unit_of_the_weights(log, weight, sigma):
    links = sn.load(social()).weights
    plain = sn.select(sn.Model(links, STUBBORN, solver="superlu"), 40)
    scaled = sn.select(sn.Model(links * weight, STUBBORN, solver="cg", sigma=sigma), 40)
    assert scaled.selected == plain.selected
    assert_allclose(scaled.residual_variance, np.multiply(plain.residual_variance, sigma**2 / weight), rtol=1e-7)
    assert "full columns" not in log.text


def test_a_checkpoint_resumes_without_solving_for_its_picks(tmp_path, monkeypatch):
    model = sn.Model(social(), STUBBORN, solver="cg")
    first = sn.select(model, 40, include=[7], checkpoint=tmp_path / "run.npz")
    solved = []
    solve = low_precision.LowPrecisionColumns.solve
    monkeypatch.setattr(
        low_precision.LowPrecisionColumns, "solve", lambda self, *asked: (solved.extend(asked[0]), solve(self, *asked))
    )
    resumed = sn.select(model, 90, include=[7], checkpoint=tmp_path / "run.npz")
    assert solved
    assert not {model.regular[node] for node in solved} & set(first.selected)
    direct = sn.select(sn.Model(social(), STUBBORN, solver="superlu"), 90, include=[7])
    assert resumed.selected == direct.selected
    assert_allclose(resumed.residual_variance, direct.residual_variance, rtol=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {"k": 20, "method": "swap"},
        {"k": 2, "method": "exact", "include": [5]},
        {"k": 70, "method": "degree"},
        {"target_explained": 0.9},
        {"budget": 40, "costs": {node: 1 + node % 4 for node in range(300) if node % 12}},
        {"k": 20, "candidates": list(range(201, 300, 4))},
    ],
    ids=lambda options: "-".join(options),
)
def test_every_kind_of_selection_agrees_with_the_factor(options):
    direct, iterative = (sn.select(sn.Model(social(), STUBBORN, solver=name), **options) for name in ("superlu", "cg"))
    assert iterative.selected == direct.selected
    assert_allclose(iterative.residual_variance, direct.residual_variance, rtol=1e-7)


def test_a_checkpoint_that_holds_full_columns_resumes(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(solver, "_SMALL_CORE", np.inf)
        sn.select(sn.Model(social(), STUBBORN, solver="cg"), 10, checkpoint=tmp_path / "run.npz")
    observed = set()
    observe = base.Posterior.observe

    def noting(self, node, *others):
        observed.add(node)
        return observe(self, node, *others)

    monkeypatch.setattr(base.Posterior, "observe", noting)
    resumed = sn.select(sn.Model(social(), STUBBORN, solver="cg"), 25, checkpoint=tmp_path / "run.npz")
    assert_greedy(resumed, Dense(social(), STUBBORN))
    assert len(observed) == 15, "the first ten picks are restored, and not made again"


@pytest.mark.slow
def test_dask_workers_solve_for_the_active_set():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None, set_as_default=False) as client:
        result = sn.select(sn.Model(social(), STUBBORN, solver="cg", client=client), 20)
    assert_greedy(result, Dense(social(), STUBBORN))


def test_hundreds_of_exact_ties_go_to_the_first_label():
    """On a rook's board with a stubborn corner, all squares outside the rows and columns that are taken tie."""
    board = nx.cartesian_product(nx.complete_graph(32), nx.complete_graph(27))
    assert sn.select(sn.Model(board, [(0, 0)], solver="cg"), 3).selected == [(1, 1), (2, 2), (3, 3)]


def test_included_nodes_have_no_bound_yet_when_the_next_round_is_weighed():
    graph = nx.gnm_random_graph(500, 25_000, seed=2)
    direct, iterative = (
        sn.select(sn.Model(graph, range(20), solver=name), 70, include=[33, 44]) for name in ("superlu", "cg")
    )
    assert iterative.selected == direct.selected
