"""Models at the edge of what is accepted, against a dense solution in 90 digits."""

import itertools

import networkx as nx
import numpy as np
import pytest
from sweep import Case, judge, verdict_on

import sparsenet as sn


def listening(*links):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(links)
    return graph


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 120, 30))
def test_no_random_model_gets_a_wrong_answer_and_few_are_refused(first):
    verdicts = {seed: judge(seed) for seed in range(first, first + 30)}
    assert not {seed: reason for seed, (verdict, reason) in verdicts.items() if verdict == "wrong"}
    assert sum(verdict == "refused" for verdict, _ in verdicts.values()) <= 2


def test_the_sweep_sees_a_wrong_digit(monkeypatch):
    case = Case(nx.cycle_graph(7), selecting={"k": 3})
    result = case.select()
    result.residual_variance[1] *= 1 + 2e-6
    monkeypatch.setattr(case, "select", lambda: result)
    assert verdict_on(case)[1].startswith("G after pick 2")


@pytest.mark.parametrize("solver", ["auto", "superlu"])
def test_a_loud_node_counts_however_far_away_it_is(solver):
    """Node 1 hears node 20 through 19 others, each of whom passes on 40% of it."""
    graph = listening(*((node, node + 1, 1.0) for node in range(1, 20)), (20, 0, 1.0))
    noise = dict.fromkeys(range(1, 20), 1.0) | {20: 0.4**-19}
    case = Case(graph, {"noise": noise, "anchor": 0.6, "target_weights": {1: 1}, "solver": solver}, {"k": 1}, True)
    assert case.select().variance == pytest.approx(1 / (1 - 0.4**2) + 1, rel=1e-7)


@pytest.mark.parametrize("solver", ["auto", "superlu", "cg"])
@pytest.mark.parametrize("seed", range(3))
def test_every_residual_variance_is_right_under_great_inertia_and_wild_weights(seed, solver):
    graph = nx.random_labeled_tree(24, seed=seed)
    for (*_, link), exponent in zip(graph.edges(data=True), np.random.default_rng(seed).uniform(-4, 4, 23)):
        link["weight"] = 10**exponent
    case = Case(graph, {"noise": "uniform", "inertia": 0.999, "solver": solver}, {"k": 6})
    assert verdict_on(case) == ("right", "")


def test_a_directed_ring_that_fades_over_a_million_steps_is_squared():
    ring = sn.load(nx.cycle_graph(400, nx.DiGraph), direction="follows")
    result = sn.select(sn.Model(ring, anchor=1e-6, noise="uniform"), 2)
    each = 1 / (1 - (1 - 1e-6) ** 2)  # the nodes are independent: each holds the noise of other times
    assert result.solver == "squaring"
    assert result.residual_variance == pytest.approx([399 * each / 400**2, 398 * each / 400**2], rel=1e-9)


@pytest.mark.parametrize(("is_directed", "solver"), list(itertools.product([False, True], ["auto", "superlu"])))
@pytest.mark.parametrize("grip", [1e9, 1e40])
def test_a_group_that_holds_on_for_ever_is_answered_rightly_or_refused(is_directed, solver, grip):
    graph = listening((1, 0, 1 / grip), (1, 2, grip), (2, 3, 2 * grip), (3, 1, grip), (4, 3, 1.0), (5, 4, 1.0))
    modelling = {"noise": "uniform", "inertia": 0.999999, "solver": solver}
    verdict, reason = verdict_on(Case(graph if is_directed else graph.to_undirected(), modelling, {"k": 2}))
    assert verdict == "right" or (verdict == "refused" and "--min-weight" in reason)


def test_loud_and_quiet_leaves_on_uneven_links_are_answered():
    random = np.random.default_rng(0)
    star = nx.Graph((1, leaf, {"weight": 10 ** random.uniform(-3, 3)}) for leaf in (0, *range(2, 22)))
    noise = {node: 10 ** random.uniform(-1.5, 1.5) for node in range(1, 22)}
    assert verdict_on(Case(star, {"noise": noise}, {"k": 4})) == ("right", "")
