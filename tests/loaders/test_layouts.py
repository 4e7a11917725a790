"""Tables as surveys, R and pandas leave them: the right network, or a refusal whose advice gives it."""

import io
import re
import shlex

import pandas as pd
import pytest
import typer
from readings import spelt, zipped

import sparsenet as sn
from sparsenet.cli.app import app

RING = "0,1,0,0,1\n1,0,1,0,0\n0,1,0,1,0\n0,0,1,0,1\n1,0,0,1,0\n"
READ = {
    "nominations": ("id,friend1,friend2\n7,8,9\n8,7,\n9,,\n5,NA,.\n", "7-8 7-9 5"),
    "nominations by name": ("Name,Choice 1,Choice 2\nAda,Bo,Cy\nBo,Cy,\nCy,Ada,Di\n", "Ada-Bo Ada-Cy Bo-Cy Cy-Di"),
    "nominations beside attributes": ("sex,id,pal1,pal2,pal3\nF,1,2,3,\nM,2,1,,\nF,3,4,,\nM,4,,,\n", "1-2 1-3 3-4"),
    "numbered links are no nominations": ("id,node1,node2\n1,1,2\n2,2,3\n3,3,1\n", "1-2 1-3 2-3"),
    "NA among numbers": ("ego,alter\n1,2\n3,NA\n", "1-2 3"),
    "R's exponents": ("from,to\n1e+05,5\n100000,6\n", "5-100000 6-100000"),
    "R's row names": ('"from" "to"\n"3" 7 8\n"9" 8 4\n', "4-8 7-8"),
    "R's default header": ('"V1","V2"\n"a","b"\n"b","c"\n', "a-b b-c"),
    "pandas' default header": ("0,1,2\na,b,2\nb,c,3\n", "a-b:2 b-c:3"),
    "pandas' index too": (",0,1\n0,a,b\n1,b,c\n", "a-b b-c"),
    "ids beside names": ("from_name,from_id,to_id,to_name,weight\na,5,6,b,2\nb,6,7,c,3\n", "a-b:2 b-c:3"),
    "no-break space": ("source,target\na b,c\nd,a\u00a0b\n", "a b-c a b-d"),
    "ids twenty apart": ("1 2 5\n1 3 4\n21 2 7\n", "1-2:5 1-3:4 2-21:7"),
    "matrix with no labels": (RING, "0-1 0-4 1-2 2-3 3-4"),
    "matrix with a header": ("a,b,c,d,e\n" + RING, "a-b a-e b-c c-d d-e"),
    "matrix with row labels": ("a,0,2,0\nb,2,0,1\nc,0,1,0\n", "a-b:2 b-c"),
    "matrix from R": ('"","X7","a.b","c"\n"7",NA,2,0\n"a b",2,NA,1\n"c",0,1,NA\n', "7-a b:2 a b-c"),
    "matrix with dashes": (",a,b,c\na,-,2,\nb,2,-,1\nc,,1,-\n", "a-b:2 b-c"),
    "matrix symmetric to rounding": (",a,b,c\na,0,0.3333333,0\nb,0.3333334,0,1\nc,0,1,0\n", "a-b:0.333333 b-c"),
    "two-mode matrix": (",x,y\na,1,0\nb,1,1\nc,0,1\n", "a-x b-x b-y c-y"),
    "dictionaries": ("a;b;{'count': 2, 'kind': 'x'}\nb;c;{'count': 3}\n", "a-b:2 b-c:3"),
}
# Each refusal names options, and these are the networks that they give, in its order.
ADVISED = {
    "yes or no": ("ego,alter,friend\n1,2,TRUE\n1,3,FALSE\n", ["1-2 3", "1-2 1-3"]),
    "crosses": ("ego,alter,knows\n1,2,x\n1,3,\n", ["1-2 3", "1-2 1-3"]),
    "a tie beside a date": ("a,b,date,tie\n1,2,2024-05-01,1\n1,3,2024-05-01,0\n", ["1-2 3", "1-2 1-3"]),
    "a tie beside a weight": ("from,to,weight,met\n1,2,4,1\n1,3,5,0\n", ["1-2 3", "1-2:4 1-3:5"]),
    "unknown numbers": ("from,to,calls\n1,2,4\n2,3,0\n", ["1-2:4 3", "1-2 2-3"]),
    "a third end": ("from,to,via\na,b,c\nb,c,a\n", ["a-b a-c b-c", "a-b b-c"]),
    "years": ("# who, whom, year\n1,2,2019\n2,3,2020\n", ["1-2:2019 2-3:2020", "1-2 2-3"]),
    "times or weights": ("1 2 1000000000\n2 3 2000000000\n", ["1-2:1e+09 2-3:2e+09", "1-2 2-3"]),
    "contacts or weights": ("1 5 6\n2 6 7\n3 7 5\n", ["5-6 5-7 6-7", "1-5:6 2-6:7 3-7:5"]),
    "a kind in the middle": ("1 pp 2\n2 pp 3\n", ["1-2 2-3"]),
    "several in a cell": ('person,friend\na,"b, c"\nb,d\n', ["a-b a-c b-d", "a-b, c b-d"]),
    "a code for nobody": ("id,friend1,friend2\n1,2,99\n2,3,99\n", ["1-2 2-3", "1-2 1-99 2-3 2-99"]),
    "two questions": ("id,friend1,friend2,adviser\n1,2,,3\n2,1,,3\n", ["1-2 1-3 2-3", "1-2"]),
    "rows of any length": ("1 2 3 4\n2 3\n5\n", ["1-2 1-3 1-4 2-3 5"]),
    "a header or a link": ("lender,taker\na,b\nb,c\nc,a\n", ["a-b a-c b-c", "a-b a-c b-c lender-taker"]),
    "counts or a link": ("4 5\n1 2\n2 3\n3 4\n4 1\n1 3\n", ["1-2 1-3 1-4 2-3 3-4", "1-2 1-3 1-4 2-3 3-4 4-5"]),
    "a table of nodes": ("Id,Label\n1,a\n2,b\n3,c\n", ["1-a 2-b 3-c"]),
    "three by three": ("0 2 0\n2 0 1\n0 1 0\n", ["0-1:2 1-2", "0-2 1"]),
    "ids around a matrix": ("0,1,2,3\n1,0,5,0\n2,5,0,0\n3,0,0,0\n", ["1-2:5 3", "0-1 0-2:2 0-3:3 1-2:5"]),
    "weighted two-mode": ("name,x,y\na,2,0\nb,0,3\nc,1,0\n", ["a-x:2 b-y:3 c-x"]),
    "totals": (",a,b,All\na,0,1,1\nb,1,0,1\nAll,1,1,2\n", ["All-a All-b a-b"]),
    "negative": ("a b 2\nb c -3\n", ["a-b:2 b-c:3", "a-b:2 c", "a-b b-c"]),
    "decimal mark": ("a;b;1,250\nb;c;2\n", ["a-b:1.25 b-c:2", "a-b:1250 b-c:2"]),
    "METIS or links": ("3 3\n2 3\n1 3\n1 2\n", ["1-2 1-3 2-3", "1-2 1-3 2-3"]),
    "several matrices": ("dl n=2 nm=2 data:\n0 3 3 0\n0 4 4 0\n", ["1-2:3"]),
    "a rectangle": ("%%MatrixMarket matrix coordinate real general\n1 2 1\n1 2 5\n", ["L1-R2:5 R1"]),
}
OPTION = re.compile(
    r"--(?:(?:columns|format|nobody|negative|member) [\w=,+-]*\w|decimal [,.]|unweighted|header|no-header)"
)


@pytest.mark.parametrize(("text", "expected"), READ.values(), ids=READ)
def test_a_layout_is_read_without_options(write, text, expected):
    assert spelt(sn.load(write(text))) == expected


@pytest.mark.parametrize(
    "name", ["nominations by name", "ids beside names", "matrix with a header", "NA among numbers"]
)
def test_a_data_frame_goes_through_the_same_rules(name):
    text, expected = READ[name]
    assert spelt(sn.load(pd.read_csv(io.StringIO(text)))) == expected


@pytest.mark.slow
@pytest.mark.parametrize(("text", "networks"), ADVISED.values(), ids=ADVISED)
def test_following_a_refusal_s_advice_gives_the_network_that_it_promises(write, monkeypatch, text, networks):
    path, loaded = write(text), []
    with pytest.raises(sn.InputError) as refusal:
        sn.load(path)
    monkeypatch.setattr(sn, "info", loaded.append, raising=False)
    monkeypatch.setattr("sparsenet.cli.terminal.set_up", lambda **options: None)
    for advice in OPTION.findall(str(refusal.value)):
        typer.main.get_command(app).main(["info", str(path), *shlex.split(advice)], standalone_mode=False)
    assert list(map(spelt, loaded)) == networks


def test_unweighted_never_turns_a_zero_into_a_link(write):
    assert spelt(sn.load(write("ego,alter,helps\n1,2,1\n1,3,0\n"), unweighted=True)) == "1-2 3"
    assert spelt(sn.load(write("id1,id2,id3,id4,id5\n" + RING), unweighted=True)).count("-") == 5
    with pytest.raises(sn.InputError, match="'calls'"):
        sn.load(write("ego,alter,calls\n1,2,5\n1,3,0\n"), unweighted=True)


def test_columns_can_name_the_nominations_in_a_wide_sheet(write):
    path = write("age,who,best,next,rival\n9,1,2,3,4\n8,2,,1,3\n")
    for options in ({"columns": "source=who,alters=best+next"}, {"columns": "who,best,next", "format": "nominations"}):
        assert spelt(sn.load(path, **options)) == "1-2 1-3"


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("# a\nb 2\nc 3\n# b\nc 1\n", "LGL"),
        ("1 a\n2 b\n#\n1 2\n", "TGF"),
        ("graph {\na -- b\n}\n", "DOT"),
        ("nodedef>name\na\nedgedef>node1,node2\na,a\n", "GDF"),
        ("a 1\nb {}\nb 0\n", "multi-line"),
        ('[{"source": 1, "target": 2}]', "not a node-link"),
        (zipped({"v.edges": "1 2\n2 3\n", "v.names": "1 a\n2 b\n3 c\n"}), "--member"),
    ],
    ids=range(7),
)
def test_what_only_looks_like_a_table_is_named(write, text, form):
    with pytest.raises(sn.InputError, match=form):
        sn.load(write(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,place\n1,2,yard\n2,3,hall\n", "Ignored the column 'place'"),
        ("from,to\nDan,Eve\nDAN,Eve\n", "look alike"),
        ("1 2\n2 1\n2 3\n", "looks directed"),
        ("# Directed graph\n1 2\n2 3\n", "is directed"),
        ("follower,followee\n1,2\n2,3\n", "is directed"),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,0,1,0\n", "is directed"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n", "is directed"),
        ("id,friend1,friend2\n1,2,3\n2,1,\n", "is directed"),
        ("from,to\n1,2\n2,3\n3,4\n4,abc\n", "Most labels are whole numbers"),
        ("from,to\n1,2\n3,NA\n", "nobody at one end"),
    ],
)
def test_what_may_change_a_conclusion_is_a_warning_that_results_record(write, text, words):
    with pytest.warns(sn.SparsenetWarning, match=words):
        network = sn.load(write(text))
    for result in (sn.info(network), sn.sample(network, 2), sn.select(sn.Model(network, stubborn_top=1), 1)):
        assert words in " ".join(result.warnings)


@pytest.mark.parametrize(
    "text", ["1 2\n2 3\n", "1 2\n2 1\n", "20 1 2\n40 2 1\n40 2 3\n", "id,source,target,type\n0,1,2,u\n1,2,3,u\n"]
)
def test_a_plain_file_gives_no_warning(write, text):
    assert not sn.load(write(text)).warnings
