import bz2
import contextlib
import gzip
import io
import lzma
import tarfile

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from readings import links, zipped

import sparsenet as sn


def tarred(files):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    return stream.getvalue()


CLEAN = "source,target,weight\nÅs,Bø,0.5\nBø,Øy,2\n"
TABS = CLEAN.replace(",", "\t")
SAVED_AGAIN = [
    CLEAN,
    CLEAN.replace("\n", "\r\n"),
    CLEAN.replace("\n", "\r"),
    CLEAN.replace("\n", "\r\r\n"),
    CLEAN.rstrip(),
    '"source","target","weight"\n"Ås","Bø",0.5\n"Bø"," Øy",2\n',
    CLEAN.replace(",", " , "),
    CLEAN.replace("\n", ",,\n"),
    CLEAN.replace(",", ";").replace(".", ","),
    "sep=;\n" + CLEAN.replace(",", ";"),
    CLEAN.replace("0.5", '"0,5"'),
    *(TABS.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
    *(pack(CLEAN.encode()) for pack in (gzip.compress, bz2.compress, lzma.compress)),
    zipped({"README.txt": "About this", "__MACOSX/._a": "x", "a.csv": CLEAN}),
    "Who met whom,,\n,,\n" + CLEAN.upper().replace("ÅS", "Ås").replace("BØ", "Bø").replace("ØY", "Øy"),
    "Who met whom\n" + CLEAN.replace(",", " "),
    ",Weight,To,From\n0,0.5,Bø,Ås\n1,2,Øy,Bø\n",
    '"from" "to" "weight"\n"1" "Ås" "Bø" 0.5\n"2" "Bø" "Øy" 2\n',
    "# note\n\nÅs   Bø\t0.5  # first\n% note\n Bø Øy 2\n",
    "Ås Bø 0,5\nBø Øy 2\n",
    "Ås Bø {'weight': 0.5}\nBø Øy {'weight': 2}\n",
    "source,target,weight\nÅs,Bø,0.5\nsource,target,weight\nBø,Øy,2\n",
    ",Øy,Ås,Bø\nÅs,0,0,0.5\nBø,2,0.5,\nØy,0,0,2\n",
    '*Vertices 3\n1 "Øy"\n2 "Ås" 0.1 0.2\n3 "Bø"\n*Edges\n2 3 0.5\n3 1 2 c Blue\n',
]


@pytest.mark.parametrize("content", SAVED_AGAIN, ids=range(len(SAVED_AGAIN)))
def test_a_file_saved_another_way_is_the_same_network(write, content):
    assert links(sn.load(write(content))) == {("Bø", "Ås"): 0.5, ("Bø", "Øy"): 2.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 2\n2 1\n1 2\n2 3\n3 3\n", {(1, 2): 1, (2, 3): 1}),
        ("a b 2\nb a 2\nb c 5\nc b 5\n", {("a", "b"): 2, ("b", "c"): 5}),
        ("a b 2\nb a 3\nb c 5\nc d 0\n", {("a", "b"): 5, ("b", "c"): 5}),
        ("20 1 2\n40 2 1\n40 2 3\n", {(1, 2): 2, (2, 3): 1}),
        ("60 1 2 A A\n20 2 1 A A\n40 2 3 A B\n", {(1, 2): 2, (2, 3): 1}),
        (",contact_time,day,id1,id2\n0,0,22,7,8\n1,40,22,8,7\n", {(7, 8): 2}),
        ("980\t1\t2\n1,000\t2\t1\n1,020\t2\t3\n", {(1, 2): 2, (2, 3): 1}),
        ("980\t1\t2\n1 000\t2\t1\n1 020\t2\t3\n", {(1, 2): 2, (2, 3): 1}),
        ("9.8E+02 1 2\n1E+03 2 1\n1.02E+03 2 3\n", {(1, 2): 2, (2, 3): 1}),
        ("".join(f"{t} 1 2\n" for t in ["#N/A", *range(0, 400, 20)]), {(1, 2): 21}),
        ("a,e\u0301\n\u00e9,z\n", {("a", "é"): 1, ("z", "é"): 1}),
        ("6,2,4,1289241911.728\n6,5,2,1289241941.53378\n", {(2, 6): 4, (5, 6): 2}),
        ("1 2 1082040961\n2 1 1082155839\n", {(1, 2): 2}),
        ("1 2 1\n1 3 6\n2 3 3\n3 4 2\n", {(1, 2): 1, (1, 3): 6, (2, 3): 3, (3, 4): 2}),
        ("# FromNodeId ToNodeId Relationship\n1 2 -1\n2 3 0\n", {(1, 2): 1, (2, 3): 1}),
        ("source,target\n007,7\n7,70\n", {("007", "7"): 1, ("7", "70"): 1}),
        ("source,target\n1.0,2\n2.0,3\n", {(1, 2): 1, (2, 3): 1}),
        ("source,target\nNA,null\nnull,nan\n", {("NA", "null"): 1, ("nan", "null"): 1}),
        (f"5 {10**20 + 1}\n5 {10**20}\n", {(5, 10**20): 1, (5, 10**20 + 1): 1}),
        (f"5 {10**12}\n", {(5, 10**12): 1}),
        ("# languages\nC# F#\nF# Go\n", {("C#", "F#"): 1, ("F#", "Go"): 1}),
        ("#a,#b\n#b,#c\n", {("#a", "#b"): 1, ("#b", "#c"): 1}),
        ('from,to\n"Mill, upper",Ford\n', {("Ford", "Mill, upper"): 1}),
        ("n1 n2\nn3 n4\n", {("n1", "n2"): 1, ("n3", "n4"): 1}),
        ("node1 node2\nnode3 node4\n", {("node1", "node2"): 1, ("node3", "node4"): 1}),
        ('a,b,"1,200.5"\nb,c,3\n', {("a", "b"): 1200.5, ("b", "c"): 3}),
        ("c roads\np tw 4 2\n1 2\n2 3\n", {(1, 2): 1, (2, 3): 1}),
        ("p sp 3 4\na 1 2 7\na 2 1 7\na 2 3 9\na 3 2 9\n", {(1, 2): 7, (2, 3): 9}),
        ("% made up\n4 2 1\n2 5\n1 5 3 7\n2 7\n\n", {(1, 2): 5, (2, 3): 7}),
        ("%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", {(1, 2): 1, (2, 3): 1}),
        ("% bip unweighted\n1 1\n2 1\n", {("L1", "R1"): 1, ("L2", "R1"): 1}),
        ("% sym positive\n1 2 1 50\n1 2 1 70\n", {(1, 2): 2}),
        ("*Vertices 3\n*Arcs\n*Edges\n1 2 1\n2 3 4\n1 2 1\n2 3 4\n", {(1, 2): 1, (2, 3): 4}),
        ("*Vertices 3\n*Edgeslist\n1 2 3\n", {(1, 2): 1, (1, 3): 1}),
    ],
)
def test_weights_and_labels_follow_the_rules(write, text, expected):
    assert links(sn.load(write(text))) == expected


def test_files_written_by_other_libraries_load(tmp_path):
    graph = nx.les_miserables_graph()
    expected, frame, path = links(sn.load(graph)), nx.to_pandas_edgelist(graph), tmp_path / "no-ending"
    book = openpyxl.Workbook()
    for row in (["A title"], [], list(frame), *frame.to_numpy().tolist()):
        book.active.append(row)
    writers = [
        nx.write_gml,
        nx.write_graphml,
        nx.write_gexf,
        nx.write_pajek,
        nx.write_edgelist,
        nx.write_weighted_edgelist,
    ]
    for write in [
        *writers,
        lambda *_: frame.to_parquet(path),
        lambda *_: book.save(path),
        lambda *_: nx.to_pandas_adjacency(graph).to_csv(path),
    ]:
        write(graph, path)
        assert links(sn.load(path)) == expected
    matrix = sn.load(graph).weights
    for write in (sp.save_npz, scipy.io.mmwrite, lambda stream, _: scipy.io.mmwrite(stream, matrix.toarray())):
        with path.open("wb") as stream:
            write(stream, matrix)
        assert (sn.load(path).weights != matrix).nnz == 0


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_of_daily_lists_is_one_network(write, pack):
    assert links(sn.load(write(pack({"mon.txt": "20 1 2\n40 2 3\n", "tue.txt": "90020 2 1\n"})))) == {
        (1, 2): 2,
        (2, 3): 1,
    }
    mixed = write(pack({"links.csv": "source,target\n1,2\n", "groups.csv": "id,group\n1,5\n2,5\n"}))
    with pytest.raises(sn.InputError, match="--member"):
        sn.load(mixed)
    assert links(sn.load(mixed, member="links*")) == {(1, 2): 1}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"negative": "abs"}, {(1, 2): 5, (2, 3): 4, (8, 9): 1}),
        ({"negative": "drop", "combine": "max"}, {(1, 2): 3, (8, 9): 1}),
        ({"negative": "drop", "combine": "mean"}, {(1, 2): 2.5, (8, 9): 1}),
        ({"unweighted": True, "min_weight": 2}, {(1, 2): 1, (2, 3): 1}),
        ({"negative": "abs", "largest_component": True}, {(1, 2): 5, (2, 3): 4}),
        ({"time_from": "2020-01-02", "time_to": "2020-01-03"}, {(1, 2): 3}),
        ({"columns": "from,to"}, {(1, 2): 1, (2, 3): 1, (8, 9): 1}),
    ],
)
def test_reading_options(write, options, expected):
    text = "from,to,weight,date\n1,2,2,2020-01-01\n2,1,3,2020-01-02\n2,3,-4,2020-01-03\n8,9,1,2020-01-04\n"
    assert links(sn.load(write(text), **options)) == expected


def test_an_end_can_span_two_columns(write):
    path = write("h1,m1,h2,m2,age1,age2,duration\nE,1,E,2,30,4,20\nF,1,E,1,8,30,40\n")
    with pytest.raises(sn.InputError, match=r"h1, m1, h2, m2.*--columns"):
        sn.load(path)
    network = sn.load(path, columns="source=h1+m1,target=h2+m2,weight=duration")
    assert links(network) == {("E-1", "E-2"): 20, ("E-1", "F-1"): 40}
    assert network.attributes["age"].tolist() == ["30", "4", "8"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# only this\n", "empty"),
        ("a b 1.5\nb c -2.5\n", "line 2.*negative.*--negative abs"),
        ("source,target,weight\na,b,1\nb,c,inf\n", "line 3"),
        ("a b 1\n\nb c nan\n", "line 3"),
        ("a b 1\nb c lots\nc d 2\n", "line 2.*not a number"),
        ("1 2\n2 3\n3\n4 5\n", "line 3"),
        ("source,target\na,b\nc,\n", "line 3.*empty"),
        ('source,target\na,"b\nc,d\n', "line 2.*quote"),
        ("a;b;1,250\nb;c;2\n", "--decimal"),
        ("source,target,year\na,b,1999\n", "--columns weight=year"),
        ("1 5 6\n2 6 7\n3 7 5\n", "contact records.*weighted links"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS.*edge list"),
        ("4 5\n1 2\n2 3\n3 4\n4 1\n1 3\n", "counts of nodes and links"),
        (",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\nTotal,3,1,2\n", "not a square matrix.*remove 'Total'"),
        (",a,b,c,d\na,0,1,2,0\nb,1,0,0,1\nc,2,0,0,0\nD,0,1,0,0\n", "not a square matrix.*'D', 'd'"),
        (",a,b,c,All\na,0,1,2,3\nb,1,0,0,1\nc,2,0,0,2\nAll,3,1,2,6\n", "line 5.*totals.*--format adjacency"),
        ("p tw 4 3\n1 2\n", "truncated"),
        ("p tw 2 1\n1 3\n", "outside"),
        (f"p tw {10**12} 1\n1 2\n", "--max-nodes"),
        (f"*Vertices {10**12}\n", "--max-nodes"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1\n", "not square"),
        ("<!DOCTYPE html>\n<html></html>", "HTML"),
        ("version https://git-lfs.github.com/spec/v1\n", "LFS"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
        ("<graphml><graph>", "truncated"),
        (b"\x80\x04K\x01.", "pickle"),
        (gzip.compress(CLEAN.encode())[:-9], "truncated"),
        (zipped({"a": CLEAN})[:-30], "truncated"),
    ],
    # Packed bytes hold the time of packing, and parallel workers must agree on the tests' names.
    ids=lambda value: repr(value)[:30] if isinstance(value, str) else "bytes",
)
def test_a_bad_or_ambiguous_file_is_refused_with_its_cause(write, content, message):
    with pytest.raises(sn.InputError, match=message):
        sn.load(write(content))


def test_a_matrix_may_store_an_accent_in_two_ways_and_name_a_node_total(write):
    path = write(",\u00e9,b,c,total\ne\u0301,0,1,2,0\nb,1,0,0,4\nc,2,0,0,0\ntotal,0,4,0,0\n")
    assert links(sn.load(path, format="adjacency")) == {("b", "total"): 4, ("b", "é"): 1, ("c", "é"): 2}
    path = write(path.read_text("utf-8").replace("total", "d"))
    assert links(sn.load(path)) == {("b", "d"): 4, ("b", "é"): 1, ("c", "é"): 2}


def test_limits_hold_and_can_be_raised(write):
    path = write(gzip.compress(b"a b\n" * 1000 + b"c" * 500 + b" d\n"))
    for option, value in (("max_bytes", 3000), ("max_line", 400)):
        with pytest.raises(sn.InputError, match=option.replace("_", "-")):
            sn.load(path, **{option: value})
    assert sn.load(path, max_bytes=9000, max_line=600).edges == 2


NAMES = nx.path_graph(["Ann Lee", "Bo", "Cy, Jr", "Dé"])


@pytest.mark.parametrize(
    "content",
    [
        "Ann Lee 0.5\nDé -1\n",
        "Ann Lee,0.5\r\nDé,-1",
        "Name;Opinion\nAnn Lee;0,5\n;\nDé;-1\n".encode("cp1252"),
        "Our leaders\n\nopinion\tnode\n0.5\tAnn Lee\n-1\tDé\n".encode("utf-16"),
        ',person,view\n0,"Ann Lee",0.5\n1,Dé,-1\n',
    ],
)
def test_a_stubborn_file_saved_another_way_means_the_same(write, content):
    model = sn.Model(NAMES, stubborn_file=write(content))
    assert model.stubborn == ["Ann Lee", "Dé"]
    assert model.mean.tolist() == pytest.approx([0, -0.5])


def test_a_list_of_names_needs_no_quotes_and_a_misspelt_first_name_is_no_header(write):
    assert sn.Model(NAMES, stubborn_file=write("Ann Lee\nCy, Jr\n")).stubborn == ["Ann Lee", "Cy, Jr"]
    with pytest.raises(sn.InputError, match=r"line 1.*'Bob'.*'Bo'"):
        sn.Model(NAMES, stubborn_file=write("Bob\nDé\n"))


def test_attributes_come_from_a_table_without_a_header(write):
    network, table = write("1 2\n2 3\n3 4\n"), write("1\tTeachers\tF\n3\t5B\tM\n9\t5B\tF\n", "meta")
    with pytest.raises(sn.InputError, match="--attribute-columns"):
        sn.load(network, attributes=table)
    model = sn.Model(
        sn.load(network, attributes=table, attribute_columns="id,class,gender"), stubborn_where="class=Teachers"
    )
    assert (model.stubborn, sn.score(model, [3, 4]).attributes["gender"]) == ([1], ["M", None])


def test_objects_come_in_as_their_libraries_mean_them():
    assert links(sn.load(nx.MultiGraph([(1, 2), (2, 1), (2, 3)]))) == {(1, 2): 2, (2, 3): 1}
    assert links(sn.load(nx.DiGraph([(1, 2), (2, 1), (2, 3)]))) == {(1, 2): 1, (2, 3): 1}
    assert sn.Model(nx.grid_2d_graph(2, 2), (0, 1)).stubborn == [(0, 1)]
    named = igraph.Graph(3, [(0, 1)], vertex_attrs={"name": ["z", "y", "alone"]}, edge_attrs={"weight": [4]})
    assert (links(sn.load(named)), sn.load(named).nodes) == ({("y", "z"): 4}, 3)
    assert links(sn.load(pd.DataFrame({"to": ["1", "2"], "from": ["2", "3"], "weight": [0.1, 2]}))) == {
        ("1", "2"): 0.1,
        ("2", "3"): 2,
    }
    assert links(sn.load(nx.to_pandas_adjacency(NAMES))) == links(sn.load(NAMES))
    with pytest.raises(sn.InputError, match="not square"):
        sn.load(sp.csr_array(np.ones((2, 3))))


def test_the_awkward_public_files(public_file):
    kilifi = sn.load(public_file("scc2034_kilifi*.csv"), columns="h1+m1,h2+m2")
    assert (kilifi.nodes, kilifi.edges) == (75, 515)
    assert "'duration' became the weight" in " ".join(sn.load(public_file("sp_school_day1.gexf.gz")).notes)
    with pytest.raises(sn.InputError, match="negative"):
        sn.load(public_file("soc-sign-bitcoinotc.csv.gz"))
    assert sn.load(public_file("soc-sign-bitcoinotc.csv.gz"), negative="abs").nodes == 5881


STARTS = [
    "", "source,target,weight\n", "t i j\n", "p tw 3 2\n", "p edge 3 1\n", "*Vertices 3\n", "dl n=2 data:\n",
    "dl n=3 format=el1 data:\n", "id,friend1,friend2\n", '{"nodes": [', "MATLAB 5", "<stata_dta>",
    "*Vertices 2\n*Edges\n", "% sym positive\n",
    "3 2 1\n", "3 2\n", "%%MatrixMarket matrix coordinate real general\n",
    "%%MatrixMarket matrix array real symmetric\n",
    "graph [ ", "<graphml>", "<gexf>", ",a,b\n", "PK\x03\x04", "PAR1\x15", "sep=;\n",
]  # fmt: skip
PIECES = [
    *'0123 \t\n\n\n,;"#%*-.ae|',
    "1 2\n",
    "2 3 1\n",
    "nan",
    "1e999",
    "é",
    "²",
    "٣",
    "2020-01-01",
    "*Matrix\n",
    "9" * 30,
    "\r",
]


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(STARTS),
    st.binary(max_size=60)
    | st.lists(st.sampled_from(PIECES), max_size=30).map(lambda pieces: "".join(pieces).encode()),
    st.sampled_from(
        [None] * 12
        + [
            "edges",
            "contacts",
            "adjacency",
            "metis",
            "pajek",
            "dimacs",
            "konect",
            "mtx",
            "npz",
            "xlsx",
            "dl",
            "json",
            "adjlist",
            "two-mode",
            "nominations",
            "stata",
            "mat",
        ]
    ),
)
@pytest.mark.slow
def test_any_bytes_give_a_network_or_an_input_error(write, start, rest, form):
    path = write(start.encode() + rest)
    with contextlib.suppress(sn.InputError):
        weights = sn.load(path, format=form, max_nodes=1000).weights
        assert (weights != weights.T).nnz == 0
        assert np.all(np.isfinite(weights.data) & (weights.data > 0))
        assert not weights.diagonal().any()
    with contextlib.suppress(sn.InputError):
        assert set(sn.Model(nx.path_graph(5), stubborn_file=path).stubborn) < set(range(5))


def test_labels_that_look_alike_are_pointed_out(write):
    assert "'DAN' and 'Dan'" in " ".join(sn.load(write("from,to\nDan,Eve\nDAN,Bo\n")).notes)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("giver,taker\nash,birch\n", {"header": True}, {("ash", "birch"): 1}),
        ("from,to\nash,birch\n", {"header": False}, {("from", "to"): 1, ("ash", "birch"): 1}),
        ("Аня,Боря\nБоря,Вера\n".encode("cp1251"), {"encoding": "cp1251"}, {("Аня", "Боря"): 1, ("Боря", "Вера"): 1}),
        ("a;b;1,250\nb;c;2\n", {"decimal": ","}, {("a", "b"): 1.25, ("b", "c"): 2}),
        ("a;b;1,250\nb;c;2\n", {"decimal": "."}, {("a", "b"): 1250, ("b", "c"): 2}),
        ("a b 2\nb a 2\na b 2\nb c 5\n", {"combine": "once"}, {("a", "b"): 2, ("b", "c"): 5}),
    ],
)
def test_an_option_overrules_the_content(write, content, options, expected):
    assert links(sn.load(write(content), **options)) == expected


def test_combine_once_refuses_a_pair_with_two_weights(write):
    with pytest.raises(sn.InputError, match="'a' and 'b' is listed with different weights"):
        sn.load(write("a b 2\nb a 3\n"), combine="once")
