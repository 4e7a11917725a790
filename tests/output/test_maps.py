"""The map of everyone, and the files that carry it."""

from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import sparsenet as sn
from sparsenet.output import descent
from sparsenet.support import workers

TOWNS = sn.load(nx.Graph(nx.planted_partition_graph(6, 200, 0.04, 0.001, seed=0).edges))
ANSWERS = {node: node // 200 + node % 3 / 10 for node in range(1, 1200, 30)}


def points_of(network, **options):
    return np.array(list(sn.layout(network, **options).values()))


def dots(ax):
    return {group.get_label(): group for group in ax.collections if isinstance(group, PathCollection)}


@pytest.fixture(scope="module")
def everyone():
    return sn.predict(TOWNS, ANSWERS)


def test_communities_lie_together_whatever_the_workers(monkeypatch):
    monkeypatch.setattr(workers, "_LEAST_SHARE", 100)
    points = points_of(TOWNS, jobs=1)
    town = TOWNS.labels // 200
    assert np.mean(town[KDTree(points).query(points, 11)[1]] == town[:, None]) > 0.95
    assert_array_equal(points, points_of(TOWNS, jobs=3))
    assert not np.array_equal(points, points_of(TOWNS, seed=1))


def test_neighbours_are_drawn_by_their_weights():
    weights = sn.load([(0, 1, 1.0), (0, 2, 2.0), (0, 3, 5.0), (2, 3, 1e9)]).weights
    links = descent._with_running_shares(weights)
    assert [descent._neighbour(links, 0, (draw + 0.5) / 8) for draw in range(8)] == [1, 2, 2, 3, 3, 3, 3, 3]


@pytest.mark.parametrize("large", [100, 1500], ids=["springs", "descent"])
def test_small_components_keep_off_the_large_one_and_do_not_squeeze_it(large):
    parts = [nx.barabasi_albert_graph(large, 3, seed=0), *[nx.path_graph(3)] * large, nx.empty_graph(2 * large)]
    points = points_of(nx.disjoint_union_all(parts[: large // 2] + parts[-1:]))
    assert points[large:, 1].max() < points[:large, 1].min()
    assert np.ptp(points[:large], axis=0).prod() > 0.6 * np.ptp(points, axis=0).prod()
    assert (len(np.unique(points, axis=0)), np.abs(points).max()) == (len(points), pytest.approx(1))


@pytest.mark.parametrize("nodes", [1, 2, 1500])
def test_people_without_any_link_get_a_place_each(nodes):
    network = sn.Network(list(range(nodes)), nx.to_scipy_sparse_array(nx.empty_graph(nodes), dtype=float))
    points = points_of(network)
    assert np.isfinite(points).all() and len(np.unique(points, axis=0)) == nodes


def test_a_map_shows_everyone_s_prediction_at_the_user_s_own_places(everyone):
    pos = {label: (label, -label) for label in TOWNS.labels.tolist()}
    ax = sn.plot_network(sn.Model(TOWNS, [0]), [5], prediction=everyone, pos=pos, ax=Figure().subplots())
    crowd = max(dots(ax).values(), key=lambda group: len(group.get_offsets()))
    labels = crowd.get_offsets()[:, 0].astype(int)
    assert (sorted(labels), crowd.get_rasterized()) == (list(range(1, 1200)), True)
    assert_allclose(crowd.get_array(), np.array(everyone.predictions)[labels])
    marked = [dots(ax)[role].get_offsets()[:, 0].tolist() for role in ("stubborn", "chosen", "answered")]
    assert marked == [[0], [5], list(ANSWERS)]


def test_uncertainty_is_the_interval_s_width(everyone):
    ax = sn.plot_network(TOWNS, everyone, colour_by="uncertainty", ax=Figure().subplots())
    crowd = max(dots(ax).values(), key=lambda group: len(group.get_offsets()))
    assert_allclose(np.sort(crowd.get_array()), np.sort(np.subtract(everyone.high, everyone.low))[len(ANSWERS) :])


@pytest.mark.parametrize(("pos", "message"), [({0: (0, 0)}, "missing for node '1'"), ({0: 1}, "two numbers")])
def test_positions_that_do_not_serve_are_refused(pos, message):
    with pytest.raises(sn.InputError, match=message):
        sn.plot_network(TOWNS, pos=pos)


def test_a_small_directed_network_has_an_arrow_for_each_link():
    network = sn.load([(0, 1), (1, 0), (1, 2)], direction="follows")
    ax = sn.plot_network(network, pos={node: (node, node**2) for node in range(3)}, ax=Figure().subplots())
    assert [[end[0] for end in arrow._posA_posB] for arrow in ax.patches] == [[0, 1], [1, 0], [1, 2]]


def test_the_tables_hold_every_person(everyone, tmp_path):
    from_excel = partial(pd.read_excel, engine="openpyxl")
    for ending, read in {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": from_excel}.items():
        sn.save(everyone, tmp_path / f"all.{ending}")
        pd.testing.assert_frame_equal(read(tmp_path / f"all.{ending}"), everyone.to_frame(), check_dtype=False)


def test_tuples_as_labels_go_into_parquet_and_come_back_from_json(tmp_path):
    table = pd.DataFrame({"id": [(0, 0), (1, 1), (2, 2)], "a": [1, 2, 3], "b": [3, 1, 2]})
    found = sn.predict(nx.grid_2d_graph(3, 3), table)
    sn.save(found, tmp_path / "all.parquet")
    sn.save(found, tmp_path / "all.json")
    assert pd.read_parquet(tmp_path / "all.parquet")["label"][1] == "(0, 1)"
    assert sn.read_result(tmp_path / "all.json") == found


def test_gephi_gets_the_predictions_and_the_positions(everyone, tmp_path):
    sn.save(everyone, tmp_path / "all.graphml")
    sn.save(everyone, tmp_path / "all.gexf")
    graphml = nx.read_graphml(tmp_path / "all.graphml").nodes["31"]
    gexf = nx.read_gexf(tmp_path / "all.gexf").nodes["31"]
    assert graphml["prediction"] == gexf["prediction"] == ANSWERS[31]
    assert [graphml[axis] for axis in "xy"] == [gexf["viz"]["position"][axis] for axis in "xy"]
    assert_allclose([graphml["x"], graphml["y"]], sn.layout(TOWNS)[31] * 30 * 1200**0.5)
    assert sn.annotate(TOWNS.to_igraph(), everyone).vs["high"] == everyone.high


def test_a_network_s_own_x_stays_in_a_selection_s_graphml(tmp_path):
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, 7.5, "x")
    model = sn.Model(graph, [0])
    sn.save(sn.select(model, 1), tmp_path / "r.graphml", model=model)
    assert nx.read_graphml(tmp_path / "r.graphml").nodes["2"]["x"] == 7.5


def test_a_stored_prediction_is_drawn_on_its_network(everyone, tmp_path):
    sn.save(everyone, tmp_path / "all.json")
    stored = sn.read_result(tmp_path / "all.json")
    with pytest.raises(sn.InputError, match="needs the model"):
        sn.save(stored, tmp_path / "all.html")
    sn.save(stored, tmp_path / "all.html", model=TOWNS)
    assert "data:image/png" in (tmp_path / "all.html").read_text()


def test_the_report_opens_in_a_browser_and_names_nobody(command, write, tmp_path, in_chromium):
    links = write("".join(f"p{first} p{second}\n" for first, second in TOWNS.to_networkx().edges), "links.txt")
    answers = write("".join(f"p{node},{answer}\n" for node, answer in ANSWERS.items()), "answers.csv")
    done = command("predict", links, "--answers", answers, "--out", "all.html")
    assert done.returncode == 0, done.stderr
    shown = in_chromium(tmp_path / "all.html")
    assert "<title>Everyone's opinion in links.txt</title>" in shown
    assert ('<img src="data:image/png' in shown, "personal data" in shown, ">p31<" in shown) == (True, True, False)


def test_the_report_of_dblp_is_small_enough_to_mail(public_file, tmp_path):
    network = sn.load(public_file("com-dblp.csv.gz"))
    answers = dict(zip(network.labels[::3000].tolist(), np.diff(network.weights.indptr)[::3000] ** 0.5))
    sn.save(sn.predict(network, answers), tmp_path / "all.html")
    assert 2e5 < (tmp_path / "all.html").stat().st_size < 5e6
