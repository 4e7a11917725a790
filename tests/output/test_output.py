import csv

import igraph
import networkx as nx
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import sparsenet as sn

LABELS = ["root", "=1+1", "<script>document.title='run'</script>", "$\\frac{$", "\x1b[2J", "@x"]
GRAPH = nx.path_graph(LABELS)


@pytest.fixture(scope="module")
def chosen():
    model = sn.Model(GRAPH, ["root"])
    return sn.select(model, 5), model


def test_labels_stay_text_in_a_csv_and_on_a_terminal(chosen, tmp_path):
    result, model = chosen
    sn.save(result, tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(newline="") as stream:
        assert {"'=1+1", "'@x"} < {row["label"] for row in csv.DictReader(stream)}
    assert sn.score(model, tmp_path / "r.csv").selected == result.selected
    assert "\x1b" not in repr(result)
    assert "<script>" not in result._repr_html_()


def test_a_saved_result_opens_again(chosen, tmp_path, write):
    sn.save(chosen[0], tmp_path / "r.json")
    assert sn.read_result(tmp_path / "r.json") == chosen[0]
    with pytest.raises(sn.InputError, match="format version 2"):
        sn.read_result(write('{"format_version": 2}'))


def test_a_result_annotates_a_copy_of_a_graph(chosen, tmp_path):
    result, model = chosen
    first = result.selected[0]
    assert sn.annotate(GRAPH, result).nodes[first]["pick"] == 1
    assert not GRAPH.nodes[first]
    assert (
        sn.annotate(igraph.Graph.TupleList(GRAPH.edges), result).vs.find(first)["estimator_weight"] == result.weights[0]
    )
    sn.save(result, tmp_path / "r.graphml", model=model)
    written = nx.read_graphml(tmp_path / "r.graphml")
    assert (written.nodes["root"]["role"], written.nodes["@x"]["selected"], len(written.edges)) == ("stubborn", True, 5)
    assert result.to_frame()["label"].tolist() == result.selected


def test_plots_go_onto_the_given_axis(chosen):
    (result, model), (left, right) = chosen, Figure().subplots(1, 2)
    assert sn.plot_curve(result, ax=left) is left
    assert_allclose(left.lines[0].get_ydata()[1:] * result.variance, result.residual_variance)
    assert len(sn.plot_network(model, result, ax=right).texts) == 5


def test_a_close_up_of_a_large_network_shows_the_picks_surroundings():
    model = sn.Model(nx.grid_2d_graph(50, 50), stubborn_random="2%")
    assert (
        "of 2,500 nodes"
        in sn.plot_network(model, sn.select(model, 4), close_up=True, ax=Figure().subplots()).get_title()
    )


@pytest.mark.slow
def test_the_report_needs_nothing_and_runs_nothing(chosen, tmp_path, in_chromium):
    sn.save(chosen[0], tmp_path / "r.html", model=chosen[1], command="sparsenet select <net>")
    page = (tmp_path / "r.html").read_text()
    assert ("http:" in page, "https:" in page, "<script" in page, page.count('src="data:image/png')) == (
        False,
        False,
        False,
        2,
    )
    shown = in_chromium(tmp_path / "r.html")
    assert "<title>Whom to ask in the graph</title>" in shown
    assert "<td>&lt;script&gt;document.title='run'&lt;/script&gt;</td>" in shown


def test_the_report_tells_a_field_team_what_to_do(tmp_path):
    graph = nx.path_graph(["root", "ash", "birch", "cedar", "elm"])
    graph.add_edge("far", "away")
    nx.set_node_attributes(graph, dict(zip(graph, "xaabbyy")), "household")
    model = sn.Model(graph, ["root"])
    costs = dict.fromkeys(graph, 12.5)
    result = sn.select(model, 1, costs=costs, budget=20, per_group="household=1", reserves=1)
    sn.save(result, tmp_path / "r.html", model=model, colour_by="household")
    page = (tmp_path / "r.html").read_text()
    for words in (
        "Ask 1 person out of 4.",
        f"<td>{result.selected[0]}</td><td>{result.reserves[0][0]}</td><td>12.5</td>",
        "cost 12.5 in all, of a budget of 20.",
        "At most 1 person may be chosen from each household.",
        "Stubborn: root.",
        "Dropped: away and far.",
        "What a weight is for",
    ):
        assert words in page


@pytest.mark.parametrize(("options", "words"), [("", "Add --plot"), ("--plot p.png", "There are: club")])
def test_a_colour_needs_a_picture_and_a_known_attribute(command, options, words):
    done = command("select", "karate", "-k", 1, "--stubborn", 0, "--colour-by", "team", *options.split())
    assert (done.returncode, done.stdout, words in done.stderr) == (2, "", True)
