import itertools
import tracemalloc
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Dense, small_world

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.selection import exact
from sparsenet.support import workers

GRAPH, STUBBORN = small_world(13, seed=4), [0, 6]
COSTS = {node: 1 + (node * 5 % 7) / 3 for node in GRAPH}
MODEL_OPTIONS = {
    "answer_noise": {"answer_noise": 0.6},
    "target_weights": {"target_weights": {node: node % 4 for node in GRAPH}},
    "stubborn_sigma": {"stubborn_sigma": 0.8},
    "noise": {"noise": "uniform"},
}
LIMITS = {
    "include": {"include": [4]},
    "candidates": {"candidates": [1, 2, 3, 5, 7, 8, 9, 11]},
    "exclude": {"exclude": [2, 9, 10]},
    "budget": {"costs": COSTS, "budget": 5.1},
    "per_group": {"per_group": "team=1"},
}
OPTIONS = [*MODEL_OPTIONS, *LIMITS]
COMBINATIONS = [(name,) for name in OPTIONS] + list(itertools.combinations(OPTIONS, 2))


def set_up(names, solver):
    options = {key: value for name in names for key, value in MODEL_OPTIONS.get(name, {}).items()}
    limits = {key: value for name in names for key, value in LIMITS.get(name, {}).items()}

    def allowed(nodes):
        return (
            set(nodes) <= set(limits.get("candidates", GRAPH)) - set(limits.get("exclude", ()))
            and sum(COSTS[node] for node in nodes) <= limits.get("budget", np.inf)
            and ("per_group" not in limits or max(Counter(node % 3 for node in nodes).values()) <= 1)
        )

    return sn.Model(GRAPH, STUBBORN, solver=solver, **options), Dense(GRAPH, STUBBORN, **options), limits, allowed


@pytest.mark.slow
@pytest.mark.parametrize("names", COMBINATIONS, ids="+".join)
def test_each_option_and_each_pair_match_brute_force(names, solver):
    model, dense, limits, allowed = set_up(names, solver)
    known, k = limits.get("include", []), None if "budget" in names else 3
    least, best = dense.optimum([k] if k else range(1, 6), known, allowed)
    results = {method: sn.select(model, k, method=method, **limits) for method in ("greedy", "swap", "exact", "degree")}
    for result in results.values():
        assert allowed(result.selected)
        assert_allclose(result.residual_variance, dense.curve(result.selected, known), rtol=1e-8)
        assert_allclose(
            result.included_weights + result.weights, dense.weights(known + result.selected), rtol=1e-7, atol=1e-12
        )
        assert (result.optimum_bound or 0) <= least * (1 + 1e-9)
    candidates = [dense.greedy(k, known, allowed), dense.greedy(k, known, allowed, COSTS.get)][
        : 1 + ("budget" in names)
    ]
    assert results["greedy"].selected == min(candidates, key=lambda nodes: round(dense.residual(known + nodes), 12))
    assert (results["greedy"].optimum_bound is None) == bool({"noise", "stubborn_sigma"} & set(names))
    assert results["swap"].residual_variance[-1] <= results["greedy"].residual_variance[-1]
    assert (sorted(results["exact"].selected), results["exact"].certified) == (best, True)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_picking_for_cost_is_exact_where_it_reuses_the_run_by_gain_or_runs_beside_it(solver, noise, monkeypatch):
    monkeypatch.setattr(workers, "_LEAST_PARALLEL_WORK", 0)
    graph = small_world(90, seed=2)
    costs = dict(zip(graph, np.random.default_rng(0).uniform(0.6, 1.4, 90).tolist()))
    dense = Dense(graph, [0], answer_noise=noise)
    expected = dense.greedy(None, [7], lambda nodes: sum(map(costs.get, nodes)) <= 30, costs.get)
    for jobs in (1, 2, 5):
        model = sn.Model(graph, [0], solver=solver, answer_noise=noise, jobs=jobs)
        result = sn.select(model, costs=costs, budget=30, include=[7])
        assert result.selected == expected
        assert_allclose(result.residual_variance, dense.curve(expected, [7]), rtol=1e-8)


@pytest.mark.parametrize("name", OPTIONS)
def test_a_target_stops_at_the_first_pick_that_meets_it(name, solver):
    model, dense, limits, allowed = set_up([name], solver)
    known = limits.get("include", [])
    expected = dense.greedy(2, known, allowed)
    goal = 1.001 * dense.residual(known + expected)
    for target in ({"target_error": goal**0.5}, {"target_explained": f"{100 * (1 - goal / dense.variance)}%"}):
        result = sn.select(model, **target, **limits)
        assert result.residual_variance[-1] <= goal < [result.starting_variance, *result.residual_variance][-2]
        assert result.selected == expected or result.cost < sum(COSTS[node] for node in expected)


def test_a_target_that_cannot_be_reached_says_what_can():
    dense = Dense(GRAPH, STUBBORN)
    with pytest.raises(sn.InputError, match=f"explains {1 - dense.residual([1, 2]) / dense.variance:.2%}"):
        sn.select(sn.Model(GRAPH, STUBBORN), target_explained=0.999, candidates=[1, 2])
    graph = small_world(400)
    dense = Dense(graph, [0], answer_noise=2)
    with pytest.raises(sn.InputError, match=f"all 399 candidates .* {dense.residual(dense.nodes) ** 0.5:.4g}"):
        sn.select(sn.Model(graph, [0], answer_noise=2), target_error=1e-5)


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from(["auto", "cg"]))
def test_branch_and_bound_equals_brute_force_and_the_bound_holds(seed, k, solver):
    graph = small_world(12, seed)
    model, dense = sn.Model(graph, [0], solver=solver), Dense(graph, [0])
    least, best = dense.optimum([k])
    assert sorted(sn.select(model, k, method="exact").selected) == best
    greedy = sn.select(model, k)
    assert greedy.optimum_bound <= least * (1 + 1e-9)
    assert all(bound <= dense.optimum([size])[0] * (1 + 1e-9) for size, bound in enumerate(greedy.optimum_bounds, 1))
    assert greedy.explained_variance[-1] >= (1 - 1 / np.e) * (dense.variance - greedy.optimum_bound)


@pytest.mark.parametrize("options", [{}, {"noise": "uniform"}, {"noise": "uniform", "covariance": "published"}])
@pytest.mark.parametrize("graph", [nx.cycle_graph(14), nx.star_graph(13), small_world(14)])
def test_a_search_cut_into_waves_finds_the_first_optimal_set(graph, options, monkeypatch):
    monkeypatch.setattr(exact, "_WAVE_STEPS", 2000)
    result = sn.select(sn.Model(graph, [13], jobs=3, **options), 4, method="exact")
    assert sorted(result.selected) == Dense(graph, [13], **options).optimum([4])[1]


@pytest.mark.slow
def test_a_hopeless_search_is_refused_and_a_time_limit_gives_a_proven_gap():
    model = sn.Model(small_world(300), [0])
    for refused in (model, sn.Model(small_world(300), [0], noise="uniform")):
        with pytest.raises(sn.InputError, match=r"e\d+ sets of 40.*--time-limit"):
            sn.select(refused, 40, method="exact")
    greedy, stopped = sn.select(model, 40), sn.select(model, 40, method="exact", time_limit=0.5)
    assert not stopped.certified
    assert greedy.optimum_bound <= stopped.optimum_bound < stopped.residual_variance[-1] <= greedy.residual_variance[-1]


def test_the_exact_optimum_in_malawi(public_file):
    model = sn.Model(public_file("tnet_malawi_pilot.csv.gz"), [40, 70])
    table = {1: 0.502640, 2: 0.265973, 3: 0.175980, 4: 0.137295, 6: 0.089700, 8: 0.062301, 10: 0.045844}
    assert {
        k: round(sn.select(model, k, method="exact").residual_variance[-1] / model.variance, 6) for k in table
    } == table


def gain(model, known, node):
    curve = sn.score(model, [*known, node]).residual_variance
    return curve[-2] - curve[-1]


@given(st.integers(0, 10**6), st.permutations(range(1, 10)), st.integers(1, 4), st.sampled_from([0.0, 0.5]))
def test_gains_only_shrink_under_degree_noise(seed, order, size, answer_noise):
    model = sn.Model(small_world(10, seed), [0], answer_noise=answer_noise)
    assert gain(model, order[:size], order[-1]) >= gain(model, order[: size + 3], order[-1]) - 1e-12


def test_a_gain_can_grow_under_equal_noise():
    model = sn.Model(nx.Graph([(0, 4), (1, 4), (2, 3), (2, 4), (3, 4)]), [0], noise="uniform")
    assert (round(gain(model, [2, 3], 4), 6), round(gain(model, [1, 2, 3], 4), 6)) == (0.084475, 0.096939)


def test_baselines_follow_their_centralities():
    model, dense = sn.Model(GRAPH, STUBBORN), Dense(GRAPH, STUBBORN)
    walks = np.linalg.solve(np.eye(11) - dense.A @ dense.A, np.ones(11))
    scores = {
        "degree": dict(GRAPH.degree(weight="weight")),
        "pagerank": nx.pagerank(GRAPH),
        "bonacich": dict(zip(dense.nodes, walks)),
    }
    for method, score in scores.items():
        result = sn.select(model, 4, method=method)
        assert (result.selected, result.certified) == (sorted(dense.nodes, key=score.get, reverse=True)[:4], False)
    draws = [sn.select(model, 5, method="random", seed=seed).selected for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]


def test_swap_mends_greedy_on_a_path():
    model = sn.Model(nx.path_graph(30), [0])
    greedy, swapped, best = (
        sn.select(model, 4, method=name).residual_variance[-1] for name in ("greedy", "swap", "exact")
    )
    assert best <= swapped * (1 + 1e-9) < 0.99 * greedy


def test_the_factor_engine_needs_no_more_memory_for_more_picks(monkeypatch):
    monkeypatch.setattr("sparsenet.posterior.audit._STAGE", 20)
    model, peaks = sn.Model(power_law(4000), stubborn_top=9, solver="superlu"), []
    for k in (2, 2, 300):
        tracemalloc.start()
        sn.select(model, k)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 10 * 8 * 4000  # far from one column a pick


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "-k must be a whole number of at least 1"),
        ({"k": 12}, "12 nodes: there are only 11 regular"),
        ({}, "Say how many"),
        ({"k": 2, "target_error": 0.1}, "Give one"),
        ({"k": 3, "candidates": [1, 2]}, "only 2 candidates"),
        ({"k": 1, "include": [1], "exclude": [1]}, "both"),
        ({"k": 1, "include": [0]}, "stubborn"),
        ({"budget": 3}, "needs --costs"),
        ({"k": 2, "costs": COSTS}, "no effect"),
        ({"budget": 0.5, "costs": COSTS}, "below the cheapest"),
        ({"budget": 5, "costs": COSTS | {3: 0}}, "'3' is 0"),
        ({"budget": 5, "costs": {1: 1}}, "cost is missing"),
        ({"k": 4, "per_group": "team=1"}, "allows 3"),
        ({"k": 2, "time_limit": 5}, "exact only"),
        ({"target_error": 0.1, "method": "exact"}, "not a target"),
        ({"k": 2, "method": "swap", "checkpoint": "x"}, "--method greedy"),
    ],
)
def test_contradictions_are_refused(options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.select(sn.Model(GRAPH, STUBBORN), **options)


@pytest.mark.parametrize("seed", range(4))
def test_several_quotas_hold_at_once(seed):
    graph = small_world(12, seed)
    floors = dict(enumerate(np.random.default_rng(seed).integers(3, size=12).tolist()))
    nx.set_node_attributes(graph, floors, "floor")
    model, dense = sn.Model(graph, [0]), Dense(graph, [0])

    def allowed(nodes):
        return len({node % 3 for node in nodes}) == len({floors[node] for node in nodes}) == len(nodes)

    greedy = sn.select(model, 3, per_group=["team=1", "floor=1"])
    best = dense.optimum([1, 2, 3], allowed=allowed)[1]
    assert greedy.selected == dense.greedy(3, allowed=allowed)
    assert bool(greedy.warnings) == (len(greedy.selected) < 3)
    assert sorted(sn.select(model, 3, per_group={"team": 1, "floor": 1}, method="exact").selected) == best
    assert greedy.optimum_bound <= dense.optimum([len(greedy.selected)], allowed=allowed)[0] * (1 + 1e-9)
