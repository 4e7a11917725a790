"""The roster, known attributes, crossed strata and the number of people to ask."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

import sparsenet as sn

PATH = nx.path_graph(20)
PEOPLE = pd.DataFrame({"id": range(5, 45), "class": list("ab") * 20, "year": np.arange(40) // 10})


def everyone_in(drawn):
    return sorted(label for members in drawn.members for label in members)


@pytest.mark.parametrize("form", ["labels", "frame", "file"])
def test_a_roster_is_the_population_linked_or_not(form, tmp_path):
    PEOPLE[::-1].rename(columns={"id": "code"}).to_csv(tmp_path / "roster.csv", index=False)
    roster = {"labels": range(5, 45), "frame": PEOPLE, "file": tmp_path / "roster.csv"}[form]
    drawn = sn.sample(PATH, 8, roster=roster)
    assert (everyone_in(drawn), drawn.population) == (list(range(5, 45)), "all 40 people on the roster")


def test_those_off_the_roster_still_carry_links():
    stars = nx.Graph([(hub, leaf) for hub in "xy" for leaf in (f"{number}{hub}" for number in range(6))])
    drawn = sn.sample(stars, 2, roster=[label for label in stars if len(label) == 2])
    assert sorted("".join({label[1] for label in members}) for members in drawn.members) == ["x", "y"]


def test_a_roster_may_hold_names_with_blanks(write):
    drawn = sn.sample(nx.path_graph(["red oak", "elm"]), 2, roster=write("name\nwild fir\nred oak\nelm\n"))
    assert everyone_in(drawn) == ["elm", "red oak", "wild fir"]


def test_the_unlinked_keep_their_attributes_from_either_table():
    from_attributes = sn.sample(sn.load(PATH, attributes=PEOPLE), 8, roster=PEOPLE["id"], strata="class,year")
    from_roster = sn.sample(PATH, 8, roster=PEOPLE, strata=["class", "year"])
    wanted = {f"{name}, {year}": list(part["id"]) for (name, year), part in PEOPLE.groupby(["class", "year"])}
    for drawn in (from_attributes, from_roster):
        assert (dict(zip(drawn.groups, drawn.members)), drawn.warnings) == (wanted, [])


def test_without_a_roster_those_left_out_get_a_warning():
    with pytest.warns(sn.SparsenetWarning, match="list 25 people whom the network does not.*--roster"):
        assert sn.sample(sn.load(PATH, attributes=PEOPLE), 4).people == 20


def test_a_sheet_from_a_roster_goes_on_to_everyone_s_prediction():
    sheet = sn.sample(PATH, 20, roster=PEOPLE).to_frame()
    found = sn.predict(PATH, sheet.assign(answer=sheet["node_year"]), roster=PEOPLE, known="year")
    assert found.predictions[5:] == pytest.approx(PEOPLE["year"].tolist(), abs=0.2)


def test_a_known_attribute_sharpens_the_strata():
    random = np.random.default_rng(0)
    people = pd.DataFrame({"id": range(300), "before": random.normal(size=300)})
    network = sn.load(nx.gnp_random_graph(300, 0.05, seed=0), attributes=people)
    now = people["before"] + 0.3 * random.normal(size=300)
    errors = [sn.backtest(network, now, 20, draws=300, known=known).relative_errors[1] for known in (None, "before")]
    assert errors[1] < 0.6 < 0.85 < errors[0]


@pytest.mark.parametrize(
    ("options", "deviation", "level", "words"),
    [({"margin": "10%"}, 0.5, 0.975, "worst case"), ({"margin": 0.5, "spread": 2, "confidence": 0.9}, 2, 0.95, "of 2")],
)
def test_a_margin_gives_the_fewest_people_who_meet_it(options, deviation, level, words):
    drawn = sn.sample(nx.path_graph(5000), **options)
    k = len(drawn.selected)
    half_widths = [t.ppf(level, 2 * size / 3) * deviation * np.sqrt(1 / size - 1 / 5000) for size in (k, k - 1)]
    assert half_widths[0] <= drawn.settings["margin"] < half_widths[1] * 1.001
    assert words in drawn.summary()[-1]


def test_a_margin_that_only_a_census_meets_gives_one():
    assert sn.sample(PATH, margin=0.01).weights == [1] * 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one of -k N and --margin"),
        ({"k": 3, "margin": 0.1}, "one of -k N and --margin"),
        ({"margin": 5}, "write --margin 5%"),
        ({"k": 3, "spread": 1}, "no effect without --margin"),
        ({"k": 2, "roster": [77, 78]}, "none of the network's nodes"),
        ({"k": 2, "roster": [1, None]}, "without a label"),
    ],
)
def test_a_plan_that_cannot_be_is_refused(options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.sample(PATH, **options)


def test_the_sheet_shows_its_seed_and_an_older_one_may_ask_about_seed():
    drawn = sn.sample(PATH, 4, seed=77)
    sheet = drawn.to_frame()
    assert (set(sheet["seed"]), "The seed is 77." in repr(drawn)) == ({77}, True)
    assert sn.estimate(sheet.assign(answer=[1, 2, 3, 6])).estimate == 3
    assert sn.estimate(sheet.assign(seed=[1, 2, 3, 6])).question == "seed"
