"""Networks as survey platforms and published projects hold them: the right one, or a refusal whose cure gives it."""

import ast
import json
import re

import networkx as nx
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from readings import spelt

import sparsenet as sn
from sparsenet import wording

IMPORT_IDS = ",".join(['"{""ImportId"":""QID1""}"'] * 3)
TWO_NETWORKS = (
    '% A class\n*Network class.dat : HELP\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2 1 [1-3]\n*Edges\n\n'
    '*Network class.dat : TALK\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Edges\n2 3 [2]\n'
    "*Partition sex.clu\n% 1 is a girl\n*Vertices 3\n1\n2\n1\n\x1a"
)
NODES = [{"data": {"id": name}} for name in "abc"]
EDGE = {"data": {"id": "e", "source": "a", "target": "b", "weight": 2}}
JGF = {"directed": False, "nodes": {"a": {"label": "A"}, "b": {}, "c": {}}}
JGF["edges"] = [{"source": "a", "target": "b", "relation": "knows", "metadata": {"weight": 2}}]
READ = {
    "a platform's columns": (
        "start,end,pupil,friend1,friend2,_id,_uuid,_index\n"
        + "".join(
            f"2024-03-0{row},2024-03-0{row},{line},90{row},u{row},{row}\n"
            for row, line in enumerate(["3,1,2", "1,3,", "2,,"], 1)
        ),
        "1-3 2-3",
    ),
    "a first message that asks something": ("source,target,text\na,b,Coming along?\nc,d,Hi\nd,e,Yes\n", "a-b c-d d-e"),
    "an end that a platform might call its own": ("user,device_id,count\na,x,1\nb,x,1\nb,y,1\n", "a-x b-x b-y"),
    "parents and children": ("parent_index,child_index\n0,1\n0,2\n1,3\n", "0-1 0-2 1-3"),
    "names before numbers": ("source,target\na,b\n1,2\n2,3\n", "1-2 2-3 a-b"),
    "a last link to all": ("source,target\n1,2\n2,3\n3,4\n4,all\n", "1-2 2-3 3-4 4-all"),
    "a row number that is the id": ("_index,age,friend1,friend2\n1,3,2,3\n2,9,1,\n3,9,,\n", "1-2 1-3"),
    "three header rows": (f"id,friend1,friend2\nCode,Best friend,Next\n{IMPORT_IDS}\na,b,c\nb,a,\n", "a-b a-c"),
    "questions known by their numbers": (
        "StartDate,Q1,Q2_1,Q2_2\n2024-03-01,a,b,c\n2024-03-01,b,a,\n2024-03-02,c,,\n",
        "a-b a-c",
    ),
    "the respondent from the invitation": (
        "ResponseId,ExternalReference,friend1,friend2\nR1,a,b,c\nR2,b,a,\nR3,c,,\n",
        "a-b a-c",
    ),
    "units and totals": ("from,to,weight\n,,minutes\na,b,3\nb,c,4\nc,d,1\nTotal,,8\n", "a-b:3 b-c:4 c-d"),
    "a node called Total": ("from,to,weight\na,b,3\nb,c,4\nc,d,1\nTotal,a,8\n", "Total-a:8 a-b:3 b-c:4 c-d"),
    "rows for other events": ("id,redcap_event_name,friend1,friend2\n1,a,,\n1,b,2,3\n2,a,,\n2,b,1,\n", "1-2 1-3"),
    "words for nobody": ("id,friend1,friend2\n1,2,Don’t know\n2,Prefer not to say,#NV\n3,1,\n", "1-2 1-3"),
    "a word that is a node": (
        "source,target\nrefused,offer\noffer,missing\nmissing,refused\n",
        "missing-offer missing-refused offer-refused",
    ),
    "zeros lost in the nominations": ("id,friend1,friend2\n01,2,10\n02,1,\n10,,\n", "01-02 01-10"),
    "boxes after a slash": (
        "_index,me,pals,pals/ash,pals/elm,pals/red_oak\n1,elm,ash,1,0,0\n2,Red Oak,,0,1,0\n3,ash,,0,0,0\n",
        "Red Oak-elm ash-elm",
    ),
    "boxes after underscores": (
        "record_id,pal___1,pal___2,pal___3,pal___4\n1,0,1,0,1\n2,1,0,0,0\n3,0,0,0,0\n",
        "1-2 1-4 3",
    ),
    "boxes in words": ("id,Pals [a],Pals [b],Pals [c]\na,No,Yes,N/A\nb,No,No,Yes\nc,,,\n", "a-b b-c"),
    "boxes that hold their names": ("id,Q1_a,Q1_b,Q1_c\na,,b,c\nb,a,,\nc,,,\n", "a-b a-c"),
    "egos and alters with shared ids": ("egoID,alterID\n1,7\n1,2\n2,7\n3,1\n", "1-2 1-3 1-7 2-7"),
    "write.table": ('"id" "friend1" "friend2"\n"1" 7 8 NA\n"2" 8 9 7\n', "7-8 8-9"),
    "a matrix with unknown rows": (",a,b,c\na,0,2,0\nb,NA,NA,NA\nc,#N/A,1,0\n", "a-b:2 b-c"),
    "two-mode Pajek in full": ("*Vertices 3 2\n*Matrix\n0 0 1\n0 0 2\n0 0 0\n", "1-3 2-3:2"),
    "Cytoscape": (json.dumps({"data": {}, "elements": {"nodes": NODES, "edges": [EDGE]}}), "a-b:2 c"),
    "Cytoscape in one list": (json.dumps({"elements": [*NODES, EDGE]}), "a-b:2 c"),
    "JSON Graph Format 2": (json.dumps({"graph": JGF}), "a-b:2 c"),
    "JSON Graph Format 1": (json.dumps({"graphs": [JGF | {"nodes": [{"id": name} for name in "abc"]}]}), "a-b:2 c"),
}
# Each refusal or warning names keywords, and these are the networks that they give, in its order.
ADVISED = {
    "two columns of respondents": (
        "id,pupil,friend1,friend2\n1,2,1,\n2,3,4,5\n3,4,2,\n4,5,3,\n5,1,,\n",
        ["2-3 2-4 2-5 3-4 1", "1-2 2-4 3-4 3-5"],
    ),
    "schools by name": ("school,from,to\nn,1,2\nn,2,3\ns,1,2\ns,1,3\n", ["n-1-n-2 n-2-n-3 s-1-s-2 s-1-s-3"]),
    "schools by number": (
        "school,from,to\n5,1,2\n5,2,3\n6,1,2\n6,1,3\n",
        ["5-1-5-2 5-2-5-3 6-1-6-2 6-1-6-3", "1-2:11 1-3:6 2-3:5", "1-2 1-3 2-3"],
    ),
    "alters numbered for each ego": ("egoID,alterID\n1,1\n1,2\n2,1\n3,1\n", ["1-1-1 1-1-2 2-2-1 3-3-1", "1-2 1-3"]),
    "boxes for two questions": (
        "id,pal/a,pal/b,pal/c,help/a,help/b,help/c\na,0,1,0,0,0,1\nb,0,0,0,0,0,0\nc,0,1,0,0,0,0\n",
        ["a-b b-c", "a-c b"],
    ),
    "boxes in two classes": (
        "class,id,pal/1,pal/2,pal/3\nx,1,0,1,0\nx,2,0,0,0\nx,3,0,0,0\ny,1,0,0,1\ny,2,0,0,0\ny,3,0,0,0\n",
        ["x-1-x-2 y-1-y-3 x-3 y-2"],
    ),
    "blanks between people": ("id,friends\n1,2 3\n2,3\n3,1\n", ["1-2 1-3 2-3", "1-2 3 1-3 2-3"]),
    "a list beside a time": (
        'Timestamp,Your name,Whom do you meet?\n3/1/2024 10:00,a,"b, c"\n3/1/2024 10:05,b,a\n3/1/2024 10:07,c,a\n',
        ["a-b a-c", "a-b a-b, c a-c"],
    ),
    "a code among ids": ("ego,alter\n1,2\n2,-9\n3,1\n", ["1-2 1-3"]),
    "a refusal among names": ("ego,alter\na,b\nb,Refused\nc,a\n", ["a-b a-c"]),
    "a code in a matrix": (",a,b,c\na,0,1,9\nb,1,0,1\nc,9,1,0\n", ["a-b b-c"]),
    "words for weights": ("1 2 0x10\n2 3 0x1A\n", ["1-2 2-3"]),
    "a project of two networks": (TWO_NETWORKS, ["a-b c"]),
}
KEYWORD = re.compile(r"\b(columns|format|within|nobody|member|header)=('[^']*'|-?\w+)")


@pytest.mark.parametrize(("text", "expected"), READ.values(), ids=READ)
def test_it_is_read_without_options(write, text, expected):
    assert spelt(sn.load(write(text))) == expected


@pytest.mark.parametrize(("text", "networks"), ADVISED.values(), ids=ADVISED)
def test_each_cure_that_a_message_names_gives_its_network(write, monkeypatch, text, networks):
    monkeypatch.setattr(wording, "use_flags", False)
    path = write(text)
    try:
        said = " ".join(sn.load(path).warnings)
    except sn.InputError as refusal:
        said = str(refusal)
    cures = [{name: ast.literal_eval(value)} for name, value in KEYWORD.findall(said)]
    assert [spelt(sn.load(path, **cure)) for cure in cures] == networks


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("friend,_index,_parent_index\n2,1,1\n1,2,2\n", {}, "repeated answers.*workbook"),
        ("id,friend___1,friend___2,friend___3\nx,0,1,0\ny,1,0,0\n", {}, "checkboxes for 'friend'"),
        ("id,pal/a,pal/b,pal/c\na,0,1,0\nb,1,0,some\nc,0,0,0\n", {}, "'some', which is neither a tick"),
        ("from to\nr7 1 2\nr9 2 3\n", {}, "one field more.*R writes"),
        ("a b\n1 2\n2 3 4\n", {"format": "adjlist"}, "--header or --no-header"),
        ("from,to\n1,2\n", {"within": "school"}, "no column 'school'"),
        ("*Vertices 2\n*Edges\n1 2\n", {"within": "school"}, "names a column of a table"),
        (json.dumps({"graph": {"nodes": {"a": {}}, "hyperedges": [{"nodes": ["a"]}]}}), {}, "hypergraph"),
        (json.dumps({"graphs": [JGF | {"id": "x"}, JGF | {"id": "y"}]}), {}, "several graphs .x and y"),
    ],
    ids=range(9),
)
def test_a_refusal_names_the_true_cause(write, text, options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.load(write(text), **options)


def test_a_project_s_partitions_and_a_network_s_modes_become_attributes(write):
    talk = sn.load(write(TWO_NETWORKS), member="talk")
    assert (spelt(talk), talk.attributes["sex.clu"].tolist()) == ("b-c a", ["1", "2", "1"])
    assert sn.load(write("*Vertices 3 2\n*Edges\n1 3\n")).attributes["mode"].tolist() == [1, 1, 2]


@pytest.mark.parametrize("options", [{}, {"member": "pals"}, {"columns": "source=pupil,target=friend"}], ids=str)
def test_a_repeat_group_on_a_second_sheet_belongs_to_the_people_of_the_first(tmp_path, options):
    book = openpyxl.Workbook()
    sheets = {
        "forms": [["pupil", "age", "_id", "_index"], [3, 9, 801, 1], [1, 9, 802, 2], [2, 8, 803, 3], [7, 9, 804, 4]],
        "pals": [
            ["friend", "closeness", "_index", "_parent_table_name", "_parent_index", "_submission__id"],
            [1, 2, 1, "forms", 1, 801],
            [2, 1, 2, "forms", 1, 801],
            [3, 3, 3, "forms", 2, 802],
        ],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "export.xlsx")
    assert spelt(sn.load(tmp_path / "export.xlsx", **options)) == "1-3 2-3 7"


def test_local_ids_hold_for_the_attributes_too(write):
    people = write("school,id,age\nn,1,8\nn,2,9\ns,1,10\n", "people.csv")
    network = sn.load(write("school,from,to\nn,1,2\ns,1,2\n"), within="school", attributes=people)
    assert network.attributes["age"].tolist() == ["8", "9", "10", None]
    assert network.attributes["school"].tolist() == ["n", "n", "s", "s"]


def test_stata_s_labels_say_who_is_nobody_and_which_pairs_are_linked(tmp_path):
    frame = pd.DataFrame({"ego": [1, 1, 2, 3], "alter": [2, 3, 4, 2], "weight": [1, 2, 1, 1]})
    labels = {"alter": {4: "Refused"}, "weight": {1: "Yes", 2: "No"}}
    frame.to_stata(tmp_path / "ties.dta", write_index=False, value_labels=labels)
    assert spelt(sn.load(tmp_path / "ties.dta")) == "1-2 2-3"


def test_nan_is_no_node():
    graph = nx.from_pandas_edgelist(
        pd.DataFrame({"source": ["a", "b", "c"], "target": ["b", None, float("nan")]}).fillna(float("nan"))
    )
    with pytest.warns(sn.SparsenetWarning, match="NaN is no person.*2 links"):
        assert spelt(sn.load(graph)) == "a-b c"
    assert len(graph) > 3


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table], ids=["polars", "arrow"])
def test_any_data_frame_serves_wherever_pandas_does(make):
    big = 2**60
    network = sn.load(make({"id": [big + 1, big + 2], "friend1": [big + 2, big + 3], "friend2": [None, big + 1]}))
    assert network.labels.tolist() == [big + 1, big + 2, big + 3]
    people = make({"id": list("abcd"), "cost": [1.0, 9.0, 1.0, 9.0]})
    model = sn.Model(sn.load(nx.path_graph("abcd"), attributes=people), make({"id": ["a"], "opinion": [1.0]}))
    assert sn.select(model, costs=people, budget=2, candidates=people["id"][1:]).selected == ["c"]
    sheet = sn.sample(model.network, 2, roster=people).columns() | {"answer": [1, 3]}
    assert sn.estimate(make(sheet)).estimate == 2


def test_polars_categories_are_labels_and_a_lazy_frame_is_refused():
    frame = pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}).cast(pl.Categorical)
    assert spelt(sn.load(frame)) == "a-b b-c"
    with pytest.raises(sn.InputError, match="collect"):
        sn.load(frame.lazy())


def test_info_says_what_was_passed_over(write):
    said = " ".join(sn.info(sn.load(write(READ["a platform's columns"][0]))).summary())
    assert "own columns: 'start', 'end' and '_uuid'" in said
    assert "The respondent is 'pupil'" in said
    assert "3 cells (3 blank) to name nobody" in said


def test_numbered_boxes_that_may_be_events_get_a_warning_whose_cure_works(write):
    path = write(",event_1,event_2,event_3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n4,1,1,1\n")
    assert any("two-mode" in warning for warning in sn.load(path).warnings)
    assert sn.load(path, format="two-mode").nodes == 7


def test_a_list_of_nodes_keeps_its_first_column_beside_numbers_that_could_be_labels(write):
    path = write("whom,degree,age\n5,4,21\n6,4,22\n20,2,23\n9,2,30\n11,3,31\n")
    with pytest.warns(sn.SparsenetWarning, match="'whom' and 'age'.*The first was taken"):
        found = sn.select(sn.Model("karate", [0, 33]), 5, candidates=path)
    assert sorted(found.selected) == [5, 6, 9, 11, 20]


def test_attributes_go_by_the_column_called_id_beside_a_code_that_could_be_one(write):
    path = write("id,code\n" + "".join(f"{node},{7 * node % 34}\n" for node in range(34)))
    assert sn.load(nx.karate_club_graph(), attributes=path).attributes["code"][:3].tolist() == ["0", "7", "14"]
