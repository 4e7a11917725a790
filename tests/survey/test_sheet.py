import json

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import sparsenet as sn

GRAPH = nx.path_graph(["007", "=1+1", "Åse", *(f"p{number}" for number in range(9))])
nx.set_node_attributes(GRAPH, 40, "age")
DRAWN = sn.sample(GRAPH, 4, reserves=2)  # so everyone is on the sheet
ANSWERS = ["yes", None, None, "NO", None, None, None, True, None, "1", None, None]


@pytest.fixture
def sheet():
    return DRAWN.to_frame().assign(answer=ANSWERS)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame, path: frame.to_csv(path, index=False),
        lambda frame, path: (
            frame.sort_values("label").iloc[:, ::-1].to_csv(path, sep=";", decimal=",", encoding="utf-16")
        ),
        lambda frame, path: frame.dropna(subset="answer").replace({"007": "7"}).to_csv(path, index=False),
    ],
)
def test_a_filled_sheet_goes_straight_into_an_estimate(sheet, save, tmp_path):
    save(sheet, tmp_path / "sheet.csv")
    assert sn.estimate(tmp_path / "sheet.csv").estimate == sn.estimate(sheet).estimate == 0.75


def test_a_workbook_keeps_labels_as_text_and_comes_back_filled(tmp_path):
    sn.save(DRAWN, path := tmp_path / "sheet.xlsx")
    book = openpyxl.load_workbook(path)
    assert {cell.data_type for cell in book.active["A"]} == {"s"}
    for row, answer in zip(book.active.iter_rows(min_row=2), ANSWERS):
        assert row[-1].value is None
        row[-1].value = answer
    book.save(path)
    assert sn.estimate(path).estimate == sn.estimate(DRAWN, path).estimate == 0.75


def test_several_questions_are_estimated_at_once_or_by_name(sheet):
    sheet = sheet.assign(trust=[2, None, None, 99, None, None, None, 5, None, 8, None, None], notes="away")
    found = sn.estimate(sheet, missing=99)
    assert found.columns()["question"] == ["answer", "trust"]
    assert found["trust"].estimate == sn.estimate(sheet, question="Trust", missing=[99]).estimate == 5
    assert "'notes'" in found.warnings[-1]
    with pytest.warns(sn.SparsenetWarning, match="99 of .* far outside the others, 2 to 8"):
        sn.estimate(sheet, question="trust")


def changed(column, value):
    return lambda frame: frame.assign(**{column: [value, *frame[column][1:]]})


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (changed("stratum", 2), "was edited"),
        (changed("weight", 4), "was edited"),
        (changed("role", "reserve 1"), "was edited"),
        (changed("label", "Zed"), "'Zed' is not in the sample"),
        (
            lambda frame: pd.concat([frame, pd.DataFrame({"label": ["Zed"], "answer": [1]})]),
            "'Zed' is not in the sample",
        ),
        (lambda frame: frame[frame.stratum != 4], "no row for stratum 4"),
        (lambda frame: pd.concat([frame, frame[:1]]), "listed twice"),
        (lambda frame: pd.concat([frame, DRAWN.redraw(5).to_frame()]), "another sample"),
        (lambda frame: frame.drop(columns="check"), "lacks the columns check"),
        (lambda frame: frame.assign(answer=[1] + [None] * 11), "two answers at least"),
        (lambda frame: frame.assign(answer=None), "holds no answer"),
        (changed("answer", "maybe"), "line 2.*'maybe' is not a number"),
        (changed("answer", 3), "line 2.*stands among yes and no"),
    ],
)
def test_a_spoilt_sheet_is_refused_with_the_cause(sheet, edit, message, tmp_path):
    edit(sheet).to_csv(tmp_path / "sheet.csv", index=False)
    with pytest.raises(sn.InputError, match=message):
        sn.estimate(tmp_path / "sheet.csv")


def test_an_answer_from_outside_the_sample_is_refused():
    drawn = sn.sample(GRAPH, 2)
    stranger = next(person for person in GRAPH if person not in drawn.selected)
    with pytest.raises(sn.InputError, match="is not in the sample"):
        sn.estimate(drawn, dict.fromkeys([*drawn.selected, stranger], 1))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "html"])
def test_a_saved_estimate_holds_the_estimate(sheet, tmp_path, ending):
    sn.save(sn.estimate(sheet), path := tmp_path / f"estimate.{ending}")
    if ending == "html":
        assert "The mean opinion is 0.75, with a 95% interval" in path.read_text()
    else:
        assert set((pd.read_csv(path) if ending == "csv" else pd.read_excel(path, engine="calamine"))["estimate"]) == {
            0.75
        }


def test_the_commands_go_from_a_network_to_an_estimate(command, tmp_path, write):
    drawn = json.loads(command("sample", "karate", "-k", 3, "--json", "--out", "sample.json").stdout)
    answers = write("".join(f"{label},{answer}\n" for label, answer in zip(drawn["selected"], ("yes", "no", "yes"))))
    found = json.loads(command("estimate", "--sample", "sample.json", "--answers", answers, "--json").stdout)
    assert found["estimate"] == pytest.approx((34 - drawn["weights"][1]) / 34)
    assert "needs no network" in command("estimate", "karate", "--sample", "sample.json").stderr
