"""What leaves the survey: the export for other programs, and the reports."""

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sparsenet as sn
from sparsenet.survey.export import variance_strata

GRAPH = nx.relabel_nodes(nx.connected_caveman_graph(20, 25), lambda node: f"p{node}x")
nx.set_node_attributes(GRAPH, {label: ("north", "south")[int(label[1:-1]) % 2] for label in GRAPH}, "district")
RANDOM = np.random.default_rng(0)
SHEET = sn.sample(GRAPH, 121, strata="district").to_frame()
SHEET["answer"] = RANDOM.normal(size=121)
SHEET["2nd vote (%)"] = np.where(RANDOM.random(121) < 0.4, None, RANDOM.integers(9, size=121))
SHEET["party"] = RANDOM.choice(["grün", "red", "blue"], 121)
SHEET.loc[[7, 60], ["answer", "2nd vote (%)", "party"]] = None


@pytest.mark.parametrize(
    ("groups", "wanted"),
    [("aaaaa", "00111"), ("aaabb", "00011"), ("abbcc", "00011"), ("aabcc", "00011"), ("aabc", "0011"), ("abc", "000")],
)
def test_neighbouring_strata_are_paired(groups, wanted):
    assert "".join(map(str, variance_strata(np.array(list(groups))))) == wanted


@given(st.lists(st.integers(1, 5), min_size=2, max_size=8))
def test_no_variance_stratum_is_alone_or_joins_two_groups_that_could_do_without(counts):
    groups = np.repeat(np.arange(len(counts)), counts)
    paired = variance_strata(groups)
    assert np.bincount(paired).min() >= 2
    assert all(sum(counts[group] > 1 for group in set(groups[paired == number])) <= 1 for number in set(paired))


def test_r_gives_the_same_estimates_from_the_export(in_r, tmp_path):
    found = sn.estimate(SHEET, by="district", export=tmp_path / "respondents.csv")
    printed = in_r(
        "library(survey, quietly=TRUE, warn.conflicts=FALSE);"
        f"d <- read.csv('{tmp_path}/respondents.csv', na.strings='');"
        "s <- svydesign(ids=~1, strata=~variance_stratum, weights=~final_weight, fpc=~stratum_people, data=d);"
        "for (m in list(svymean(~answer, s), svymean(~X2nd.vote...., s, na.rm=TRUE),"
        "svymean(~as.numeric(party=='red'), s), svymean(~answer, subset(s, district=='south'))))"
        "cat(sprintf('%.12f', c(coef(m), SE(m))), '')"
    )
    means, errors = np.array(printed.split(), float).reshape(-1, 2).T
    ours = found["answer"], found["2nd vote (%)"], found["party"].shares["red"], found["answer"].by["south"]
    assert means == pytest.approx([one.estimate for one in ours], rel=1e-9)
    assert errors == pytest.approx([one.standard_error for one in ours], rel=0.15)


def test_stata_s_file_holds_what_the_csv_does(tmp_path):
    for ending in ("csv", "dta"):
        sn.estimate(SHEET, export=tmp_path / f"respondents.{ending}")
    plain = pd.read_csv(tmp_path / "respondents.csv")
    with pd.read_stata(tmp_path / "respondents.dta", iterator=True) as reader:
        titles = reader.variable_labels()
        stata = reader.read().rename(columns=titles)
    assert (titles["q2nd_vote"], plain["final_weight"].sum(), len(plain)) == ("2nd vote (%)", 500, 119)
    pd.testing.assert_frame_equal(stata.astype(plain.dtypes), plain)


def text_of(path):
    if path.suffix == ".html":
        return path.read_text().replace("src=", "\n")
    return " ".join(str(cell.value) for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row)


@pytest.mark.parametrize("ending", ["html", "xlsx"])
def test_a_report_shows_every_figure_and_names_nobody(ending, tmp_path):
    sheet = SHEET.assign(answer=[999, *SHEET["answer"][1:]])
    found = sn.estimate(sheet, by="district")
    assert repr(sheet["label"][0]) in found.warnings[-1] + "".join(found.warnings)
    sn.save(found, path := tmp_path / f"report.{ending}")
    text = text_of(path)
    assert all(word in text for word in ("2nd vote (%)", "south", "grün", "The answer 999 lies far"))
    assert not any(mark + label in text for label in sheet["label"] for mark in (">", "'", ";", " "))
    pictures = text.count("data:image/png") if ending == "html" else len(openpyxl.load_workbook(path)["plots"]._images)
    assert pictures == 3
    sn.save(found, path, with_labels=True)
    assert sheet["label"][5] in text_of(path)


def test_answers_given_in_python_stay_out_of_the_report_s_footer(tmp_path):
    model = sn.Model(nx.path_graph(["root", "quince", "rowan"]), {"root": 0.0})
    sn.save(sn.estimate(model, {"quince": 0.5}), tmp_path / "report.html")
    assert "quince" not in text_of(tmp_path / "report.html")


def test_the_export_does_not_replace_the_filled_sheet(tmp_path):
    SHEET.to_csv(path := tmp_path / "filled.csv", index=False)
    before = path.read_bytes()
    with pytest.raises(sn.InputError, match="is an input"):
        sn.estimate(path, export=tmp_path / "." / "filled.csv")
    assert path.read_bytes() == before
