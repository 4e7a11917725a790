"""Each format's corners, and each saved again as Windows would."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from readings import spelt, zipped

import sparsenet as sn


def gexf(declarations, edges):
    nodes = '<nodes><node id="a"/><node id="b"/><node id="c"/></nodes>'
    return f'<gexf xmlns="http://gexf.net/1.3"><graph>{declarations}{nodes}<edges>{edges}</edges></graph></gexf>'


TEXTS = {
    "Pajek, two-mode": ('*Vertices 3 2\n1 "a"\n2 "b"\n3 "x"\n*Matrix\n1\n2\n', "a-x b-x:2"),
    "Pajek, wrapped": ("*Vertices 3\n*Matrix\n0 2\n0\n2 0\n0\n0 0\n0\n", "1-2:2 3"),
    "Pajek, relations": ('*Vertices 3\n*Arcs :1 "helps"\n1 2\n*Arcs\n2: 2 3 4\n', "1-2 2-3:4"),
    "Pajek, project": (
        "A title\n*Partition p\n*Vertices 2\n1\n2\n*Network n\n*Vertices 2\n*Edges\n1 2 3\n*Vector "
        "v\n*Vertices 2\n5\n6\n",
        "1-2:3",
    ),
    "DL, embedded": (
        'dl n=3\nformat = fullmatrix\nlabels embedded\ndata:\na "b c" d\na 0 2 0\n"b c" 2 0 0\nd 0 0 0\n',
        "a-b c:2 d",
    ),
    "DL, half": ("DL N=3 FORMAT=LOWERHALF DIAGONAL ABSENT\nLABELS:\na,b,c\nDATA:\n2\n0 3\n", "a-b:2 b-c:3"),
    "DL, links": ("dl n = 4, format = edgelist1\nlabels embedded:\ndata:\na b 2\nB c\n", "a-b:2 b-c 4"),
    "DL, neighbours": ("dl n=3 format=nodelist1\ndata:\n1 2 3\n2 1\n", "1-2 1-3"),
    "DL, two-mode": ("dl nr=2, nc=2\nrow labels:\na b\ncolumn labels:\nx y\ndata:\n1 0\n1 1\n", "a-x b-x b-y"),
    "GML, exponents": (
        'graph [ node [ id 0 label "a 2e5" ] node [ id 1 label "b" size Inf\n] '
        "edge [ source 0 target 1 weight 3e-07 ] ]",
        "a 2e5-b:3e-07",
    ),
    "GraphML, mixed and defaults": (
        '<graphml><key id="w" attr.name="weight" attr.type="double"><default>2</default></key>'
        '<graph edgedefault="undirected"><edge id="e" source="a" target="b" directed="true"/>'
        '<edge id="e" source="b" target="c"><data key="w">5</data></edge></graph></graphml>',
        "a-b:2 b-c:5",
    ),
    "GEXF, one id twice": (
        gexf(
            "",
            '<edge id="0" source="a" target="b" weight="2"/>'
            '<edge id="0" source="a" target="b" weight="5" type="directed"/>',
        ),
        "a-b:7 c",
    ),
    "GEXF, over time": (
        gexf(
            '<attributes class="edge"><attribute id="w" title="Weight" type="bigdecimal"><default/></attribute>'
            "</attributes>",
            '<edge source="a" target="b"><attvalues><attvalue for="w" value="2" timestamp="1"/>'
            '<attvalue for="w" value="3" timestamp="2"/></attvalues></edge>',
        ),
        "a-b:5 c",
    ),
    "Matrix Market, size in a comment": ("%%MatrixMarket matrix coordinate pattern symmetric\n%3 3 1\n2 1\n", "1-2 3"),
    "Matrix Market, weights under pattern": ("%%MatrixMarket matrix coordinate pattern\n2 2 1\n2 1 4\n", "1-2:4"),
    "JSON, D3": (
        json.dumps(
            {"nodes": [{"name": "b"}, {"name": "a"}, {"name": "c"}], "links": [{"source": 0, "target": 1, "value": 3}]}
        ),
        "a-b:3 c",
    ),
    "JSON, Cytoscape": (
        json.dumps(
            {
                "elements": {
                    "nodes": [{"data": {"id": n}} for n in "ab"],
                    "edges": [{"data": {"source": "a", "target": "b"}}],
                }
            }
        ),
        "a-b",
    ),
    "adjacency list": ("#script\n# GMT Mon\n# \n1 2 3\n2 3 4\n", "1-2 1-3 2-3 2-4"),
}


@pytest.mark.parametrize(("text", "expected"), TEXTS.values(), ids=TEXTS)
def test_a_format_means_what_its_specification_says(write, text, expected):
    windows = text.replace("\n", "\r\n")
    for content in (text, windows.encode("utf-8-sig"), windows.encode("utf-16"), text.rstrip(), zipped({"a": text})):
        assert spelt(sn.load(write(content))) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 weight Inf ] ]", "inf is not a finite"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "needs 4 entries"),
        ("dl n=2 data:\n0 1 1\n", "fewer entries"),
        ("dl n=2 data:\n0 1 1 0 1\n", "more entries"),
        ("dl n=2 format=edgelist1 data:\n1 3\n", "line 2.*'3'"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "z"}]}', "not in its list"),
        ("%%MatrixMarket matrix coordinate complex general\n2 2 1\n1 2 1 1\n", "complex"),
    ],
)
def test_a_file_that_breaks_its_specification_is_refused(write, text, message):
    with pytest.raises(sn.InputError, match=message):
        sn.load(write(text))


def test_member_reads_one_relation(write):
    assert spelt(sn.load(write(TEXTS["Pajek, relations"][0]), member="helps")) == "1-2 3"
    assert (
        spelt(sn.load(write("dl n=2 nm=2\nlevel labels:\nlike hate\ndata:\n0 3 3 0\n0 4 4 0\n"), member="hate"))
        == "1-2:4"
    )


def test_a_netzschleuder_archive_keeps_its_names_and_its_lone_nodes(write):
    nodes = '# index, name, age, _pos\n0,b,7,"array([0, 1])"\n1,a,8,"array([1, 1])"\n2,c,9,"array([1, 0])"\n'
    network = sn.load(
        write(zipped({"edges.csv": "# source, target, weight\n0,1,4\n", "nodes.csv": nodes, "gprops.csv": "#"}))
    )
    assert (spelt(network), network.attributes["age"].tolist()) == ("a-b:4 c", ["8", "7", "9"])


def test_matlab_s_one_matrix_is_found_and_several_are_offered(write):
    def saved(**variables):
        scipy.io.savemat(stream := io.BytesIO(), variables)
        return write(stream.getvalue())

    matrix = np.array([[0, 2.0], [2, 0]])
    assert spelt(sn.load(saved(Problem={"A": sp.csc_array(matrix), "name": "x"}, ages=np.ones((2, 3))))) == "1-2:2"
    with pytest.raises(sn.InputError, match=r"A, B.*--member A"):
        sn.load(saved(A=matrix, B=3 * matrix))
    assert spelt(sn.load(saved(A=matrix, B=3 * matrix), member="B")) == "1-2:6"


@pytest.mark.parametrize("version", [114, 118])
def test_a_stata_sheet_of_nominations_has_gaps(tmp_path, version):
    pd.DataFrame({"id": [5, 6, 7], "friend1": [6, 7, None], "friend2": [7, None, None]}).to_stata(
        tmp_path / "f", version=version
    )
    assert spelt(sn.load(tmp_path / "f")) == "5-6 5-7 6-7"


def test_parquet_keeps_long_ids_durations_and_an_unused_list(tmp_path):
    durations = pd.to_timedelta([90, 1500], "ms")
    columns = {
        "source": [98765432101.0, 98765432102.0],
        "target": [98765432102, 1],
        "duration": durations,
        "tags": [["a"], []],
    }
    pd.DataFrame(columns).to_parquet(tmp_path / "f")
    assert (
        spelt(sn.load(tmp_path / "f"))
        == spelt(sn.load(pd.DataFrame(columns)))
        == "1-98765432102:1.5 98765432101-98765432102:0.09"
    )
