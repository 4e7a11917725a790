"""What the drawn figures show."""

import itertools

import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from numpy.testing import assert_array_equal
from scipy.spatial import KDTree

import sparsenet as sn
from sparsenet.output.figures import figure_of
from sparsenet.output.scene import View


def dots(ax):
    """By their entry in the legend."""
    return {group.get_label().strip(): group for group in ax.collections if isinstance(group, PathCollection)}


def require_legible(model, k):
    result = sn.select(model, k)
    figure = figure_of(result, model, View())
    FigureCanvasAgg(figure).draw()
    ax = figure.axes[0]
    assert [tag.get_text() for tag in ax.texts if tag.get_visible()] == list(map(str, result.selected))
    boxes = [tag.get_bbox_patch().get_window_extent() for tag in ax.texts]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    rings = dots(ax)["chosen"]
    radius = np.sqrt(rings.get_sizes()[0]) / 2 * figure.dpi / 72
    picks = [Bbox([centre - radius, centre + radius]) for centre in ax.transData.transform(rings.get_offsets())]
    assert not any(box.count_overlaps(picks) for box in boxes)


@pytest.mark.parametrize("name", ["facebook_combined.txt*", "email-Enron.txt*", "asoiaf-all-edges.csv"])
@pytest.mark.parametrize("k", [10, 30])
def test_no_label_hides_another_or_a_pick(public_file, name, k):
    require_legible(sn.Model(public_file(name), stubborn_top=5), k)


def test_long_labels_in_one_crowd_stay_apart():
    graph = nx.relabel_nodes(nx.lollipop_graph(30, 40), lambda node: f"a rather long name {node}")
    require_legible(sn.Model(graph, ["a rather long name 69"], answer_noise=30), 15)


def share_beside_their_own(ax, groups):
    """Of each node's five nearest on the page, the share that is of its group."""
    points = [dots(ax)[group].get_offsets() for group in groups]
    group = np.repeat(np.arange(len(points)), list(map(len, points)))
    on_page = ax.transData.transform(np.concatenate(points))
    nearest = KDTree(on_page).query(on_page, 6)[1][:, 1:]
    return np.mean(group[nearest] == group[:, None])


def drawn_by(attribute, model):
    figure = figure_of(sn.select(model, 5), model, View(attribute))
    FigureCanvasAgg(figure).draw()
    return figure.axes[0]


def test_the_school_s_classes_lie_apart(public_file):
    ax = drawn_by("class", sn.Model(public_file("primaryschool.csv.gz"), stubborn_top=2))
    assert share_beside_their_own(ax, [f"{year}{letter}" for year in range(1, 6) for letter in "AB"]) > 0.8


def test_groups_that_only_the_weights_show_lie_apart():
    graph = nx.complete_graph(80)
    random = np.random.default_rng(0)
    for first, second, link in graph.edges(data=True):
        link["weight"] = random.exponential(20 if first % 4 == second % 4 else 1)
    nx.set_node_attributes(graph, {node: "abcd"[node % 4] for node in graph}, "team")
    assert share_beside_their_own(drawn_by("team", sn.Model(graph, [0])), "abcd") > 0.95


def test_two_panels_show_the_same_nodes_in_the_same_places():
    model = sn.Model(nx.barabasi_albert_graph(1200, 2, seed=1), stubborn_random="2%")
    left, right = figure_of(sn.centrality(model), model, View()).axes[:2]
    assert_array_equal(left.collections[0].get_segments(), right.collections[0].get_segments())
    assert not np.array_equal(*(dots(ax)["chosen"].get_offsets() for ax in (left, right)))
    assert "of 1,200 nodes" in left.get_title()


def test_a_sample_s_picture_gives_each_stratum_a_colour(tmp_path):
    drawn = sn.sample("karate", 4, exclude=[0])
    ax = figure_of(drawn, drawn._network, View()).axes[0]
    counts = np.unique(ax.collections[1].get_facecolors(), axis=0, return_counts=True)[1]
    assert sorted(counts) == sorted(drawn.weights)
    assert len(dots(ax)["not sampled from"].get_offsets()) == 1


def test_shares_start_at_zero():
    model = sn.Model("karate", [0, 33])
    assert sn.plot_curve(sn.select(model, 2), ax=Figure().subplots()).get_ylim()[0] == 0
    assert figure_of(sn.centrality(model), model, View()).axes[2].get_ylim()[0] == 0


@pytest.mark.parametrize(
    "values", [range(40), [f"$x^{{{n}" for n in range(40)], ["_a", None] * 20], ids=["numbers", "many", "gaps"]
)
def test_any_attribute_colours_every_node_linked_or_not(values):
    graph = nx.path_graph(30)
    graph.add_nodes_from((node, {} if value is None else {"kind": value}) for node, value in enumerate(values))
    ax = sn.plot_network(sn.load(graph), colour_by="kind", ax=Figure().subplots())
    FigureCanvasAgg(ax.figure).draw()
    assert len(np.unique(np.concatenate([group.get_offsets() for group in ax.collections[1:]]), axis=0)) == 40
