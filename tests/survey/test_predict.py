"""`predict` from the network alone."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sparsenet as sn
from sparsenet import likeness
from sparsenet.support.workers import Workers
from sparsenet.survey import regression

CAMPS = nx.planted_partition_graph(3, 100, 0.12, 0.004, seed=0)
NETWORK = sn.load(nx.Graph(CAMPS.edges))
CAMP = np.arange(300) // 100
OPINIONS = CAMP + 0.3 * np.random.default_rng(0).normal(size=300)


def ask(values, k=30, seed=0):
    return {int(node): values[node] for node in np.random.default_rng(seed).choice(300, k, replace=False)}


def kriging(kernel, asked, answers, ratio):
    """Ordinary kriging by its bordered system: every row's prediction, and its error's variance."""
    count = len(asked)
    system = np.block(
        [[kernel[np.ix_(asked, asked)] + ratio * np.eye(count), np.ones((count, 1))], [np.ones(count), 0]]
    )
    sides = np.vstack([kernel[asked], np.ones(len(kernel))])
    weights = np.linalg.solve(system, sides)
    return answers @ weights[:count], kernel.diagonal() + ratio - (weights * sides).sum(axis=0)


@given(st.integers(3, 25), st.integers(0, 99))
def test_the_regression_is_ordinary_kriging_with_the_likeliest_noise(count, seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(40, 8)) / 3
    answers = (points[:, 0] + 0.2 * random.normal(size=40))[:count]
    kernel = points @ points.T
    asked = np.arange(count)

    def deviance(ratio):
        contrasts = np.diff(np.eye(count), axis=0)
        covariance = contrasts @ (kernel[:count, :count] + ratio * np.eye(count)) @ contrasts.T
        squares = np.diff(answers) @ np.linalg.solve(covariance, np.diff(answers))
        return (count - 1) * np.log(squares) + np.linalg.slogdet(covariance)[1]

    ratio = min(regression._NOISE_RATIOS, key=deviance)
    found = regression.regress(points, asked, answers[:, None], np.zeros(40))
    predictions, variances = kriging(kernel, asked, answers, ratio)
    assert_allclose(found.predictions[:, 0], predictions, atol=1e-8)
    assert_allclose(found.deviations[count:] ** 2, variances[count:] / ratio)
    predictions, variances = kriging(kernel, asked[1:], answers[1:], ratio)
    assert_allclose([found.left_out[0, 0], found.left_out_deviations[0] ** 2], [predictions[0], variances[0] / ratio])


def test_the_compiled_spreading_gives_the_coordinates_of_scipy_s(monkeypatch):
    plain = likeness.likeness_coordinates(NETWORK.weights, likeness.FOR_MAPS, Workers())
    monkeypatch.setattr(likeness, "_WORTH_COMPILING", 0)
    assert_allclose(likeness.likeness_coordinates(NETWORK.weights, likeness.FOR_MAPS, Workers()), plain, atol=2e-3)


def test_the_intervals_cover_and_the_stated_error_is_the_true_one():
    covered, stated, errors, doubts = [], [], [], []
    for seed in range(40):
        answers = ask(OPINIONS, seed=seed)
        found = sn.predict(NETWORK, answers, confidence=0.9)
        rows = found.to_frame().assign(truth=OPINIONS).query("not answered")
        covered.append(rows["truth"].between(rows["low"], rows["high"]).mean())
        plain = np.mean(list(answers.values()))
        errors.append(np.linalg.norm(rows["prediction"] - rows["truth"]) / np.linalg.norm(plain - rows["truth"]))
        stated.append(found.relative_error)
        doubts += found.warnings
    assert 0.87 < np.mean(covered) < 0.94
    assert np.mean(errors) < 0.45
    assert np.mean(stated) == pytest.approx(np.mean(errors), abs=0.04)
    assert not doubts


def test_it_says_when_the_network_does_not_help_and_a_known_attribute_does():
    before = np.random.default_rng(1).normal(size=300)
    people = pd.DataFrame({"id": range(300), "before": before.astype(str), "side": np.where(before > 0, "up", "down")})
    network = sn.load(NETWORK.to_networkx(), attributes=people)
    assert "the network did not help" in " ".join(sn.predict(network, ask(before, 60)).summary())
    assert sn.predict(network, ask(before, 60), known="before").relative_error < 0.1
    assert 0.4 < sn.predict(network, ask(before, 60), known="side").relative_error < 0.8


def test_words_and_codes_are_categories_with_probabilities():
    words = np.array(["left", "Centre", "right"])[CAMP]
    found = sn.predict(NETWORK, ask(words))
    assert np.mean(found.predictions == words) > 0.97
    assert_allclose(np.sum(list(found.probabilities.values()), axis=0), 1)
    assert found.to_frame()["probability"].mean() > 0.9
    table = pd.DataFrame(ask(10.0 * CAMP).items(), columns=["id", "party"])
    assert np.mean(sn.predict(NETWORK, table, categories="party").predictions == 10 * CAMP) > 0.97


def test_an_interval_for_yes_or_no_holds_one_of_the_two():
    rows = sn.predict(NETWORK, ask(np.where(OPINIONS > 0.6, "yes", "no"), 60), confidence=0.8).to_frame()
    assert ((rows["low"] == 0) | (rows["high"] == 1)).all()
    assert ((rows["low"] <= rows["prediction"]) & (rows["prediction"] <= rows["high"])).all()


def test_someone_without_links_gets_the_widest_interval():
    graph = NETWORK.to_networkx()
    graph.add_node(300)
    rows = sn.predict(graph, ask(OPINIONS)).to_frame()
    assert (rows["high"] - rows["low"]).idxmax() == 300


def test_too_few_answers_get_no_interval_and_the_advice_works():
    with pytest.warns(sn.SparsenetWarning, match="takes 19 answers, or --confidence 0.9"):
        assert sn.predict(NETWORK, ask(OPINIONS, 10)).low is None
    assert sn.predict(NETWORK, ask(OPINIONS, 10), confidence=0.9).low is not None


@pytest.mark.parametrize(
    ("asked", "sign"),
    [(np.argsort(-np.diff(NETWORK.weights.indptr))[:25], "more links"), (np.arange(25), "closer together")],
)
def test_hubs_or_one_corner_as_respondents_get_a_warning(asked, sign):
    with pytest.warns(sn.SparsenetWarning, match=f"hand-picked.*{sign}"):
        sn.predict(NETWORK, dict(zip(asked.tolist(), OPINIONS[asked])))


def test_answers_in_a_table_of_picks_get_a_warning():
    picks = sn.select(sn.Model(NETWORK, [0]), 4).to_frame().assign(answer=[1, 2, 3, 4])
    with pytest.warns(sn.SparsenetWarning, match="hand-picked.*select"):
        sn.predict(NETWORK, picks)


def test_a_filled_field_sheet_gives_each_of_its_questions(tmp_path):
    sheet = sn.sample(NETWORK, 30, reserves=1).to_frame()
    is_main = sheet["role"] == "main"
    sheet = sheet.assign(answer=OPINIONS[sheet["label"]], camp=CAMP[sheet["label"]]).convert_dtypes()
    sheet.loc[~is_main, ["answer", "camp"]] = None
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    found = sn.predict(NETWORK, tmp_path / "sheet.csv", categories="camp")
    alone = sn.predict(NETWORK, sheet[is_main].set_index("label")["answer"])
    assert_allclose(found["answer"].predictions, alone.predictions)
    assert {"label", "answer_low", "camp_probability_2"} < set(found.to_frame())
    sn.save(found, tmp_path / "found.json")
    assert sn.read_result(tmp_path / "found.json") == found


def test_the_printed_form_is_a_summary():
    found = sn.predict(NETWORK, ask(OPINIONS))
    assert len(repr(found).splitlines()) < 20 > found._repr_html_().count("<tr>")
    assert sum(found._printed()["people"]) == 300


@pytest.mark.parametrize(
    ("answers", "options", "message"),
    [
        ({1: 1, 2: 2, 999: 3}, {}, "no node '999'"),
        ({1: 1, 2: 2, 3: "abc"}, {}, "'abc' is not a number"),
        ({1: 1, 2: 2, 3: None}, {}, "has 2 of the 3 answers"),
        ([1, 2, 3], {}, "whose each answer is"),
        ({1: 1, 2: 2, 3: 3}, {"known": "age"}, "no attribute 'age'"),
        ({1: 1, 2: 2, 3: 3}, {"categories": "party"}, "--categories: .* no column 'party'"),
    ],
)
def test_bad_answers_are_refused(answers, options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.predict(NETWORK, answers, **options)
