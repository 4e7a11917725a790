"""Subgroups, skipped questions and categories: by hand, and over many samples."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import Dense, small_world
from scipy.stats import t

import sparsenet as sn
from sparsenet.survey.intervals import stratified_mean

SIX = sn.sample(nx.path_graph(60), 6, reserves=1)
TOWN = sn.load(nx.connected_caveman_graph(20, 30))
RANDOM = np.random.default_rng(0)
PEOPLE = pd.DataFrame({"id": range(600), "age": RANDOM.integers(4, size=600), "asked": np.arange(600) < 150})
PEOPLE["asked"] |= RANDOM.random(600) < 0.2
PEOPLE["trust"] = (PEOPLE["id"] < 150) * 2 + PEOPLE["age"] / 2 + RANDOM.normal(size=600)


def of_six(**columns):
    return pd.DataFrame({"id": SIX.selected, **columns})


def test_a_skipped_question_is_a_domain_s_mean():
    # The domain has 40 people and the mean 4, so z is -3, 0, -1, 0, 0, 4, over 40.
    # Each stratum counts for 10 × 9, and half the squared differences sum to (9 + 1 + 1 + 0 + 16)/2.
    table = of_six(voted=[1, 0, 1, 1, 0, 1], left=[1, None, 3, 4, None, 8])
    found = sn.estimate(SIX, table)["left"]
    variance = 6 / 5 * 90 * 13.5 / 40**2
    assert (found.estimate, found.standard_error**2) == pytest.approx((4, variance))
    assert found.interval[1] == pytest.approx(4 + t.ppf(0.975, 3) * variance**0.5)
    assert (found.respondents, found.skipped, found.weights, found.warnings) == (4, 2, [0.25] * 4, [])
    assert sn.estimate(SIX, table, question="left").interval == found.interval


def test_a_reserve_does_not_answer_for_someone_who_skipped_one_question():
    table = of_six(voted=[1, 0, 1, 1, 0, 1], left=[1, None, 3, 4, None, 8])
    table.loc[6] = SIX.reserves[1][0], 1, 9
    with pytest.warns(sn.SparsenetWarning, match="A reserve answered 'left'"):
        assert sn.estimate(SIX, table.astype({"id": int}))["left"].estimate == 4


def test_a_subgroup_is_the_same_domain_and_a_small_one_gets_a_note():
    table = of_six(side=list("aaaaab"), trust=[1, 5, 3, 4, 2, 8])
    found = sn.estimate(SIX, table, by="side")
    # z is -2, 2, 0, 1, -1, 0, over 50.
    assert (found.by["a"].estimate, found.by["a"].respondents) == (pytest.approx(3), 5)
    assert found.by["a"].standard_error ** 2 == pytest.approx(6 / 5 * 90 * (16 + 4 + 1 + 4 + 1) / 2 / 50**2)
    assert found.by["b"] == sn.DomainEstimate(estimate=8, respondents=1, note="1 respondent: an interval takes 5")
    assert found.to_frame()["subgroup"].tolist()[1:] == ["a", "b"]


def test_a_share_is_the_mean_of_its_indicator():
    words = ["Agree", "agree ", "No idea yet", "Disagree", "Agree.", "Disagree"]
    found = sn.estimate(SIX, dict(zip(SIX.selected, words)))
    alone = sn.estimate(SIX, dict(zip(SIX.selected, [1, 1, 0, 0, 1, 0])))
    assert (found.estimate, list(found.shares)) == (None, ["Agree", "Disagree", "No idea yet"])
    assert found.shares["Agree"].interval == alone.interval
    assert sn.estimate(SIX, of_six(party=[3, 3, 7, 1, 3, 1]), categories="party").shares[3].interval == alone.interval


def test_words_beside_one_question_leave_its_kind_of_result_alone():
    table = of_six(trust=[1, 5, 3, 4, 2, 8], party=["left", "right"] * 3)
    with pytest.warns(sn.SparsenetWarning, match="'party'.*--question"):
        assert sn.estimate(SIX, table).question == "trust"
    assert sn.estimate(SIX, table, question=["trust", "party"])["party"].shares["left"].estimate == pytest.approx(0.5)
    assert list(sn.estimate(SIX, table.assign(age=range(6), notes=list("uvwxyz"))).questions) == [
        "trust",
        "party",
        "age",
    ]


def test_subgroups_come_from_the_sample_s_attributes_or_its_sheet_and_can_be_crossed(tmp_path):
    drawn = sn.sample(sn.load(TOWN, attributes=PEOPLE[["id", "age", "asked"]]), 60)
    sheet = drawn.to_frame().assign(answer=PEOPLE["trust"][drawn.selected].tolist())
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    found = sn.estimate(drawn, PEOPLE["trust"][drawn.selected].to_dict(), by="age,asked")
    from_sheet = sn.estimate(tmp_path / "sheet.csv", by=["age", "asked"])
    means = sheet.groupby(["node_age", "node_asked"])["answer"].mean()
    for result in (found, from_sheet):
        assert {name: one.estimate for name, one in result.by.items()} == pytest.approx(
            {f"{age}, {asked}": mean for (age, asked), mean in means.items()}
        )
    with pytest.raises(sn.InputError, match=r"no attribute or column 'aeg'.*'age'"):
        sn.estimate(sheet, by="aeg")


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(0, 5), st.booleans()), min_size=4, max_size=12))
def test_domains_add_up_to_the_whole(rows):
    sizes, answers, inside = (np.array(column) for column in zip(*rows))
    inside[:4] = True, True, False, False
    groups = np.zeros(len(rows), int)
    totals = [
        stratified_mean(np.where(part, answers, np.nan), sizes * 1.0, groups, 0.95).estimate * sizes[part].sum()
        for part in (inside, ~inside)
    ]
    assert sum(totals) == pytest.approx(sizes @ answers)


def coverage(found, truth):
    return np.mean([one.interval[0] <= truth <= one.interval[1] for one in found])


@pytest.mark.slow
def test_a_subgroup_and_a_skipped_question_are_unbiased_and_covered():
    table = PEOPLE.assign(since=PEOPLE["trust"].where(PEOPLE["asked"])).drop(columns="asked")
    first = sn.sample(TOWN, 80)
    found = [
        sn.estimate(drawn, table.loc[drawn.selected], by="age", question=["trust", "since"])
        for drawn in map(first.redraw, range(400))
    ]
    cases = [
        ([one["since"] for one in found], table["since"].mean()),
        ([one["trust"].by[3] for one in found], table["trust"][table["age"] == 3].mean()),
    ]
    for estimates, truth in cases:
        errors = np.array([one.estimate for one in estimates]) - truth
        assert abs(errors.mean()) < errors.std() / 5
        assert 0.92 <= coverage(estimates, truth) <= 0.99


def test_the_interval_holds_when_nearly_everyone_is_asked():
    """Four strata hold two people each. One of those pairs differs, among neighbours who do not."""
    first = sn.sample(nx.path_graph(40), 36)
    values = {label: 3.0 + (label % 7 == 3) for label in range(40)}
    pairs = [at for at, members in enumerate(first.members) if len(members) == 2]
    for at in pairs:
        values |= {label: 3.0 for members in first.members[max(at - 1, 0) : at + 2] for label in members}
    values[first.members[pairs[0]][0]] = 4.0
    found = [sn.estimate(one, {label: values[label] for label in one.selected}) for one in map(first.redraw, range(60))]
    assert coverage(found, np.mean(list(values.values()))) == 1
    assert max(np.ptp(one.interval) for one in found) < 0.25


def test_under_a_model_a_subgroup_is_another_target():
    graph, opinions, answers = small_world(18), {0: 1.0, 5: -1.0}, {3: 0.4, 8: -0.3, 13: 0.9}
    found = sn.estimate(sn.Model(graph, opinions, sigma=1), answers, by="team").by["b"]
    dense = Dense(graph, opinions, target_weights={node: 1 for node in graph if node % 3 == 1})
    mean = np.linalg.solve(np.eye(16) - dense.A, dense.B @ list(opinions.values()))
    surprise = [answer - mean[dense.nodes.index(node)] for node, answer in answers.items()]
    wanted = dense.t @ mean + dense.weights(list(answers)) @ surprise, dense.residual(list(answers)), 1
    assert (found.estimate, found.standard_error**2, found.respondents) == pytest.approx(wanted)
