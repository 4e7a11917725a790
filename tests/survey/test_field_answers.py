"""Answers as they come back from the field."""

import csv
import json

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sparsenet as sn

DRAWN = sn.sample(nx.cycle_graph(range(1, 41)), 8, seed=2)
PEOPLE = DRAWN.selected
TRUST = [3, 5.5, None, 4, 1, None, 2, 4]
MODEL = sn.Model(nx.cycle_graph(range(1, 42)), {41: 1.0})


def saved(path, rows, separator=","):
    with path.open("w", newline="") as stream:
        csv.writer(stream, delimiter=separator).writerows(rows)
    return path


def with_people(tmp_path, **columns):
    return saved(tmp_path / "export.csv", [["id", *columns], *zip(PEOPLE, *columns.values())])


def used(found):
    return dict(zip(found.answered, found.answers))


# Each has a title, the text of its question, its unit and its cells.
EXTRA_COLUMNS = [
    ("_index", "", "", list(range(1, 9))),
    ("_id", "", "", list(range(701, 709))),
    ("id", "Response ID", "", list(range(1, 9))),
    ("StartDate", "Start Date", "", [f"2024-03-0{day} 10:00:00" for day in range(1, 9)]),
    ("_uuid", "", "", [f"u{number}x" for number in range(8)]),
    ("remarks", "Anything else?", "", ["", "called twice", *[""] * 6]),
]


@settings(max_examples=200)
@given(
    people_title=st.sampled_from(["pupil", "Your code", "Q1", "record_id"]),
    extras=st.lists(st.sampled_from(EXTRA_COLUMNS), unique_by=lambda column: column[0]),
    header_rows=st.sampled_from([(), ("texts",), ("units",), ("texts", "imports")]),
    gap=st.sampled_from(["", "NA", ".", "Don't know", "Refused", "#N/A", "#DIV/0!", "99", "-9"]),
    separator=st.sampled_from([",", ";", "\t"]),
    decimal=st.sampled_from([".", ","]),
    has_totals=st.booleans(),
    zeros=st.sampled_from([0, 3]),
    random=st.randoms(),
    subject=st.sampled_from([DRAWN, MODEL]),
)
def test_however_a_table_is_saved_it_gives_the_same_estimate_or_a_refusal_that_id_cures(
    tmp_path_factory, people_title, extras, header_rows, gap, separator, decimal, has_totals, zeros, random, subject
):
    cells = [gap if answer is None else str(answer).replace(".", decimal) for answer in TRUST]
    columns = [
        (people_title, "What is your code?", "", [f"{person:0{zeros}}" for person in PEOPLE]),
        ("trust", "How far do you trust the council?", "points", cells),
        *extras,
    ]
    random.shuffle(columns)
    titles, texts, units, values = zip(*columns)
    further = {"texts": texts, "units": units, "imports": [json.dumps({"ImportId": title}) for title in titles]}
    totals = [[{people_title: "Total", "trust": "19"}.get(title, "") for title in titles]] if has_totals else []
    rows = [titles, *(further[kind] for kind in header_rows), *zip(*values), *totals]
    path = saved(tmp_path_factory.mktemp("saved") / "export.csv", rows, separator)
    try:
        found = sn.estimate(subject, path, missing=[99, -9])
    except sn.InputError as refusal:
        assert "id" in titles and "--id" in str(refusal)
        found = sn.estimate(subject, path, missing=[99, -9], id=people_title)
    plain = sn.estimate(subject, dict(zip(PEOPLE, TRUST)))
    assert (used(found), found.estimate) == (used(plain), pytest.approx(plain.estimate))


def test_the_summary_says_what_was_understood(tmp_path):
    path = with_people(tmp_path, trust=[1, "", "Refused", 99, 2, 3, "#REF!", 1], _uuid=list("abcdefgh"))
    for found in (sn.estimate(DRAWN, path, missing=99), sn.predict(MODEL.network, path, missing=99)):
        said = " ".join(found.summary())
        assert "people from 'id', and the answers from 'trust'" in said
        assert "Passed over '_uuid' (the platform's own)" in said
        assert "4 cells: 1 blank, 1 'Refused', 1 with a code that was named and 1 with a spreadsheet's error" in said


def test_small_numbers_that_happen_to_be_labels_are_not_the_people(tmp_path):
    path = saved(tmp_path / "export.csv", [["trust", "who asked", "age"], [3, 31, 1], [2, 77, 1], [1, 33, 2]])
    with pytest.raises(sn.InputError, match="no node '77'"):
        sn.estimate(MODEL, path, id="who asked")
    with pytest.raises(sn.InputError, match="no node '77'"):
        sn.estimate(MODEL, saved(path, [["trust", "pupil", "age"], [3, 31, 1], [2, 77, 1], [1, 33, 2]]))


def test_a_data_frame_is_cleaned_like_a_file():
    frame = pd.DataFrame({"trust": ["How far?", 1, 2, 3], "Q1": ["What is your code?", 5, 9, 7]})
    assert used(sn.estimate(MODEL, frame, question="trust")) == {5: 1, 9: 2, 7: 3}


@pytest.mark.parametrize("text", ['"id" "answer"\n"1" 7 3\n"2" 9 NA\n"3" 5 1\n', '"answer"\n"7" 3\n"5" 1\n'])
def test_r_s_header_is_one_name_short(write, text):
    assert used(sn.estimate(MODEL, write(text))) == {7: 3, 5: 1}


@pytest.mark.parametrize(
    "cells",
    [
        ["1 2", "3", "2 3", "1", "1 2 3", "2", "1", "1"],
        ["1,2", "3", "2,3", "1", "1,2,3", "2", "1", "1"],
        ["a;b", "c", "b;c", "a", "a;b;c", "b", "a", "a"],
        ["a, b", "c", "b, c", "a", "a, b, c", "b", "a", "a"],
    ],
)
def test_several_choices_in_a_cell_each_get_a_share(tmp_path, cells):
    found = sn.estimate(DRAWN, with_people(tmp_path, news=cells), export=tmp_path / "out.csv")
    assert [share.estimate for share in found.shares.values()] == pytest.approx([5 / 8, 4 / 8, 3 / 8])
    assert pd.read_csv(tmp_path / "out.csv").iloc[:, -3:].sum().tolist() == [5, 4, 3]


def test_words_of_one_choice_stay_whole(tmp_path):
    words = ["Strongly agree", "Agree", "Strongly disagree", "Disagree", "Yes, often", "Yes", "Agree", "Agree"]
    assert sn.estimate(DRAWN, with_people(tmp_path, view=words)).shares.keys() == set(words)


def test_a_comma_that_can_mean_two_things_is_decided_by_either_cure(tmp_path):
    path = with_people(tmp_path, news=["1,2", "3", "2,4", "1", "1", "1", "1", "1"])
    with pytest.raises(sn.InputError, match="--decimal , for a number, or --categories news"):
        sn.estimate(DRAWN, path)
    assert sn.estimate(DRAWN, path, decimal=",").estimate == pytest.approx(11.6 / 8)
    assert sn.estimate(DRAWN, path, categories="news").shares[2].estimate == pytest.approx(2 / 8)


def test_boxes_of_a_form_that_was_never_filled_are_no_answers(tmp_path):
    path = with_people(
        tmp_path,
        age=range(20, 28),
        intake_complete=[2] * 8,
        news___1=[1, 0, 0, 1, 0, 0, 1, 0],
        news___2=[0, 1, 0, 1, 0, 0, 0, 0],
        media_complete=[2, 2, 0, 2, 0, 2, 2, 0],
    )
    with pytest.warns(sn.SparsenetWarning, match="3 forms with no box ticked"):
        found = sn.estimate(DRAWN, path)
    assert (list(found.questions), found["news___1"].answers) == (["age", "news___1", "news___2"], [1, 0, 1, 0, 1])


def test_a_form_that_is_said_to_be_complete_counts_without_any_tick(tmp_path):
    path = with_people(tmp_path, news___1=[1, 0] * 4, news___2=[1, 0, 0, 0] * 2, form_complete=[2] * 8)
    assert sn.estimate(DRAWN, path)["news___1"].answers == [1, 0] * 4


@pytest.mark.parametrize("mark", [": ", " - ", "/"])
def test_a_no_to_every_item_of_a_grid_is_an_answer(tmp_path, mark):
    columns = {f"trust{mark}police": ["yes", "no"] * 4, f"trust{mark}courts": ["yes", "no", "no", "no"] * 2}
    assert sn.estimate(DRAWN, with_people(tmp_path, **columns))[f"trust{mark}police"].answers == [1, 0] * 4


def test_a_question_may_have_a_name_that_platforms_use(tmp_path):
    rows = [["record_id", "status", "income"], *([person, at % 2, 100 * at] for at, person in enumerate(PEOPLE))]
    assert list(sn.estimate(DRAWN, saved(tmp_path / "records.csv", rows)).questions) == ["status", "income"]
    assert sn.estimate(DRAWN, with_people(tmp_path, code=range(100, 108))).answers == list(range(100, 108))
    path = with_people(tmp_path, duration=range(100, 108), start_time=[900] * 8)
    with pytest.raises(sn.InputError, match="'duration' and 'start_time' should count, name each with --question"):
        sn.estimate(DRAWN, path)
    assert sn.estimate(DRAWN, path, question="duration").answers == list(range(100, 108))


def test_a_blank_box_beside_a_ticked_one_is_a_no(tmp_path):
    found = sn.estimate(
        DRAWN, with_people(tmp_path, Q2_1=["TV", "", "TV", ""] * 2, Q2_2=["", "Radio", "Radio", ""] * 2)
    )
    assert found["Q2_1"].answers == [1, 0, 1] * 2


def test_stata_s_labels_name_the_categories_and_a_mean_of_them_gets_a_warning(tmp_path):
    labels = {"party": {1: "Green", 2: "Red", 9: "Refused"}}
    frame = pd.DataFrame({"id": PEOPLE, "party": [1, 2, 2, 9] * 2})
    frame.to_stata(path := tmp_path / "export.dta", write_index=False, value_labels=labels)
    with pytest.warns(sn.SparsenetWarning, match="1 is 'Green'.*--categories party"):
        sn.estimate(DRAWN, path)
    assert list(sn.estimate(DRAWN, path, categories="party").shares) == ["Green", "Red"]


@pytest.mark.parametrize(
    ("answers", "codes"),
    [([1, 2, 98, 99, 3, 4, 2, 1], [98, 99]), ([1, 5, -1, 3, 4, 2, 1, 2], [-1]), ([70, 77, 88, 60, 99, 52, 61, 90], [])],
)
def test_a_usual_code_gets_a_warning_only_where_it_stands_apart(answers, codes):
    found = sn.estimate(DRAWN, dict(zip(PEOPLE, answers)))
    assert [int(warning.split()[-1].rstrip(".")) for warning in found.warnings] == codes


def test_local_ids_find_their_people_in_a_sample(write):
    drawn = sn.sample(sn.load(write("school,from,to\nn,1,2\ns,1,2\n"), within="school"), 4)
    answers = write("school,id,trust\nn,1,1\nn,2,2\ns,1,3\ns,2,4\n", "answers.csv")
    assert used(sn.estimate(drawn, answers, within="school")) == {"n-1": 1, "n-2": 2, "s-1": 3, "s-2": 4}


def test_a_label_that_became_a_date_is_refused_as_such():
    with pytest.raises(sn.InputError, match="turned the label into a date"):
        sn.predict(nx.path_graph(["3-11", "3-12", "3-13"]), {"11-Mar": 1, "3-12": 2, "3-13": 3})


def test_leading_zeros_may_be_lost_only_where_one_label_fits():
    assert sn.Model(nx.path_graph(["007", "08", "x"]), [7]).stubborn == ["007"]
    with pytest.raises(sn.InputError, match="no node '7'"):
        sn.Model(nx.path_graph(["007", "07", "x"]), [7])


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        ("id;value\n1;1,250\n2;2\n3;3\n4;3\n", ["--decimal", ","]),
        ("pupil,code,value\n1,2,1.25\n2,1,2\n3,4,3\n4,3,3\n", ["--id", "pupil"]),
        ({"notes": {"a": [1]}, "second": {"id": [1, 2, 3, 4], "value": [1.25, 2, 3, 3]}}, ["--member", "second"]),
    ],
    ids=["decimal", "id", "member"],
)
def test_each_command_takes_the_reading_option_that_it_advises(command, write, tmp_path, content, cure):
    links = write("1 2\n2 3\n3 4\n", "links.txt")
    sn.save(sn.sample(links, 4), tmp_path / "sample.json")
    path = tmp_path / "answers.xlsx"
    if isinstance(content, str):
        path = write(content, "answers.csv")
    else:
        with pd.ExcelWriter(path) as book:
            for name, columns in content.items():
                pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    lines = {
        "estimate": ["estimate", "--sample", "sample.json", "--answers", path],
        "predictions": ["predict", links, "--answers", path],
        "truth": ["backtest", links, "--values", path, "-k", 2, "--draws", 2],
    }
    for key, line in lines.items():
        assert cure[0] in command(*line).stderr
        found = json.loads(command(*line, *cure, "--json").stdout)[key]
        assert found == ([1.25, 2, 3, 3] if key == "predictions" else 9.25 / 4)


def test_two_columns_of_people_need_id_and_an_invitation_s_code_may_be_one(tmp_path):
    rows = [["sent_by", "asked", "answer"], *zip(PEOPLE[::-1], PEOPLE, range(8))]
    with pytest.raises(sn.InputError, match="--id sent_by or --id asked"):
        sn.estimate(DRAWN, saved(tmp_path / "export.csv", rows))
    rows = [["ResponseId", "Finished", "ExternalReference", "Q1"], *((f"R{at}", 1, at, 2) for at in PEOPLE)]
    assert sn.estimate(MODEL, saved(tmp_path / "export.csv", rows)).answered == PEOPLE
