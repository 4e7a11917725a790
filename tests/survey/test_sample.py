import itertools
import random
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import small_world
from scipy.stats import binomtest, t

import sparsenet as sn
from sparsenet.likeness import FOR_STRATA, likeness_coordinates
from sparsenet.support.workers import Workers

GRAPH = nx.disjoint_union_all([small_world(8), nx.path_graph(2), nx.empty_graph(1)])
nx.set_node_attributes(GRAPH, {node: "abc"[node % 3] for node in GRAPH}, "team")
VALUES = {node: (node * 7 % 5) + node / 3 for node in GRAPH}
DESIGNS = {
    "everyone": ({}, range(11)),
    "by team": ({"strata": "team"}, range(11)),
    "narrowed": ({"exclude": [1], "candidates": range(9)}, [0, *range(2, 9)]),
}


@pytest.mark.parametrize(("options", "population"), DESIGNS.values(), ids=DESIGNS)
def test_over_every_possible_sample_the_estimate_is_unbiased(options, population):
    drawn = sn.sample(GRAPH, 4, **options)
    assert sorted(itertools.chain(*drawn.members)) == list(population)
    estimates = [
        sn.estimate(replace(drawn, selected=list(people)), {person: VALUES[person] for person in people}).estimate
        for people in itertools.product(*drawn.members)
    ]
    assert np.mean(estimates) == pytest.approx(np.mean([VALUES[person] for person in population]), rel=1e-12)


def test_every_possible_sample_is_equally_likely_and_the_stated_chances_are_true():
    drawn, draws = sn.sample(GRAPH, 3, reserves=1), 6000
    samples = [drawn.redraw(seed) for seed in range(draws)]
    counts = Counter(tuple(one.selected) for one in samples)
    possible = list(itertools.product(*drawn.members))
    assert counts.keys() == set(possible)
    assert all(binomtest(count, draws, 1 / len(possible)).pvalue > 1e-4 for count in counts.values())
    reserves = Counter(others[0] for one in samples for others in one.reserves)
    for members, chance, weight in zip(drawn.members, drawn.chances, drawn.weights):
        for person in members:
            assert sum(person in people for people in possible) / len(possible) == pytest.approx(chance)
            assert binomtest(reserves[person], draws, 1 / weight).pvalue > 1e-4


@given(st.integers(0, 10**6), st.integers(6, 60), st.integers(2, 60), st.integers(0, 3))
def test_strata_share_out_the_people_evenly_and_nobody_is_drawn_twice(seed, size, k, reserves):
    drawn = sn.sample(nx.gnp_random_graph(size, 2 / size, seed=seed), min(k, size), reserves=reserves, seed=seed)
    assert sorted(itertools.chain(*drawn.members)) == list(range(size))
    assert max(drawn.weights) - min(drawn.weights) <= 1
    for first, others, members in zip(drawn.selected, drawn.reserves, drawn.members):
        assert len({first, *others} & set(members)) == min(1 + reserves, len(members))


def test_planted_communities_become_the_strata():
    graph = nx.relabel_nodes(nx.connected_caveman_graph(2, 30), {node: node * 7 % 60 for node in range(60)})
    assert sorted(sn.sample(graph, 2).members) == [
        sorted(node * 7 % 60 for node in range(at, at + 30)) for at in (0, 30)
    ]


def test_the_coordinates_are_those_of_three_exact_rounds_of_spreading():
    weights = sn.load(small_world(40)).weights
    spread = 0.1 * np.linalg.inv(np.eye(40) - 0.9 * weights.toarray() / weights.sum(axis=1)[:, None])
    opinions = np.hstack(
        [np.random.default_rng([5, at]).standard_normal((40, 16), np.float32) for at in (0, 16, 32, 48)]
    )
    for _ in range(3):
        opinions = spread @ opinions
        opinions -= opinions.mean(axis=0)
    expected = opinions / np.linalg.norm(opinions, axis=1, keepdims=True)
    assert_allclose(likeness_coordinates(weights, FOR_STRATA, Workers()), expected, atol=2e-3)


def test_the_picks_depend_on_the_seed_alone(write, monkeypatch):
    monkeypatch.setattr("sparsenet.support.workers._LEAST_PARALLEL_WORK", 0)
    lines = [f"{i} {j} {weight!r}\n" for i, j, weight in small_world(200).edges(data="weight")]
    first = sn.sample(write("".join(lines)), 12, jobs=1, seed=3)
    random.Random(0).shuffle(lines)
    assert sn.sample(write("".join(lines)), 12, jobs=3, reserves=2, seed=3).selected == first.selected
    assert sn.sample(write("".join(lines)), 12).redraw(3).selected == first.selected != first.redraw(4).selected


def test_an_attribute_s_values_get_strata_in_proportion():
    graph = nx.path_graph(100)
    nx.set_node_attributes(graph, {node: "x" if node < 2 else "y" if node < 34 else "z" for node in graph}, "part")
    drawn = sn.sample(graph, 10, strata="part")
    assert Counter(drawn.groups) == {"x": 1, "y": 3, "z": 6}
    assert drawn.groups == drawn.attributes["part"]


def test_the_result_says_whom_it_is_about():
    drawn = sn.sample(GRAPH, 2, target_where="team=a", exclude=[0])
    found = sn.estimate(drawn, dict(zip(drawn.selected, [1, 2])))
    assert drawn.population == found.population == "the 3 of 11 people who have team=a and are not excluded"


def test_the_interval_is_that_of_successive_differences():
    drawn, answers = sn.sample(nx.path_graph(60), 6), np.array([1.0, 3, 2, 5, 4, 9])
    error = np.sqrt((1 - 6 / 60) * np.sum(np.diff(answers) ** 2) / (2 * 6 * 5))
    found = sn.estimate(drawn, dict(zip(drawn.selected, answers)))
    assert_allclose(found.interval, 4 + np.array([-1, 1]) * t.ppf(0.975, 4) * error)


def test_unanimous_no_still_leaves_room_for_yes():
    drawn = sn.sample(nx.path_graph(1000), 9)
    found = sn.estimate(drawn, dict.fromkeys(drawn.selected, "No"))
    square = t.ppf(0.975, 6) ** 2
    assert_allclose(found.interval, [0, square / (9 / 0.991 + square)], rtol=1e-3)


def test_a_census_has_no_error():
    found = sn.estimate(sn.sample(GRAPH, 11), VALUES)
    assert_allclose(found.interval, np.mean(list(VALUES.values())))


def test_a_reserve_stands_in_and_an_empty_stratum_joins_its_neighbour():
    drawn = sn.sample(nx.path_graph(40), 4, reserves=2)
    answers = {drawn.selected[0]: 1.5, drawn.reserves[0][0]: 7, drawn.reserves[1][1]: 2, drawn.selected[2]: 4}
    with pytest.warns(sn.SparsenetWarning) as caught:
        found = sn.estimate(drawn, answers)
    assert found.estimate == pytest.approx((1.5 + 2 + 2 * 4) / 4)
    assert found.warnings == [str(warning.message) for warning in caught]
    assert [words in text for words, text in zip(("1 reserve in", "strata (4)", "not needed"), found.warnings)] == [
        True
    ] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1}, "at least 2"),
        ({"k": 12}, "Cannot draw 12 from all 11"),
        ({"k": 2, "strata": "team"}, "3 values"),
        ({"k": 2, "strata": "age"}, "no attribute 'age'"),
        ({"k": 2, "reserves": -1}, "reserves"),
    ],
)
def test_an_impossible_sample_is_refused(options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.sample(GRAPH, **options)
