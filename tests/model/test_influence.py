"""Direction, inertia, anchors and self-loops, through every question."""

import igraph
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Wider, small_world, weighted

import sparsenet as sn

pytestmark = pytest.mark.filterwarnings("ignore::sparsenet.SparsenetWarning")

UNDIRECTED = small_world(18, seed=4)
UNDIRECTED.add_weighted_edges_from([(2, 2, 1.5), (7, 7, 0.3)])
DIRECTED = weighted(nx.gnp_random_graph(18, 0.25, seed=5, directed=True))
DIRECTED.add_edge(3, 3, weight=2.0)
OPINIONS, INNATE = {0: 1.0, 5: -2.0}, {node: node / 10 for node in range(18)}
BY_NODE = {node: node % 4 / 5 for node in range(18)}
WIDENINGS = [{"inertia": 0.5}, {"anchor": 0.1}, {"loops": True}, {"inertia": BY_NODE, "anchor": BY_NODE, "loops": True}]
NAMES = ["inertia", "anchor", "loops", "all by node"]


def both(graph, stubborn=OPINIONS, *, loops=False, solver="auto", **options):
    network = sn.load(
        graph, direction="follows" if graph.is_directed() else None, self_loops="keep" if loops else "drop"
    )
    innate = INNATE if options.get("anchor") else None
    model = sn.Model(network, stubborn, innate=innate, solver=solver, **options)
    return model, Wider(graph, stubborn or (), loops=loops, **options)


@pytest.mark.parametrize("options", WIDENINGS, ids=NAMES)
def test_on_undirected_networks_they_are_only_more_links(options, solver):
    model, dense = both(UNDIRECTED, solver=solver, **options)
    result = sn.select(model, 3)
    assert result.selected == dense.greedy(3)
    assert_allclose(result.residual_variance, dense.curve(result.selected), rtol=1e-8)
    assert_allclose(model.precision @ dense.C, np.eye(16), atol=1e-9)
    assert_allclose(model.mean, dense.mean(OPINIONS, INNATE), rtol=1e-8)
    assert result.optimum_bound <= dense.optimum([3])[0] * (1 + 1e-9)


def test_an_anchor_needs_no_stubborn_node(solver):
    model, dense = both(UNDIRECTED, None, anchor=0.2, solver=solver)
    assert (model.stubborn, sn.select(model, 3).selected) == ([], dense.greedy(3))
    assert_allclose(model.mean, dense.mean({}, INNATE), rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, *WIDENINGS[::3], {"answer_noise": 0.4}], ids=["plain", *NAMES[::3], "noisy"])
def test_every_question_follows_the_direction(options):
    model, dense = both(DIRECTED, **options)
    result = sn.select(model, 3)
    assert (result.selected, result.certified, result.optimum_bound) == (dense.greedy(3), True, None)
    assert_allclose(sn.score(model, [4, 9]).residual_variance, dense.curve([4, 9]))
    assert sn.select(model, 2, method="exact").residual_variance[-1] == pytest.approx(dense.optimum([2])[0])
    assert sn.select(model, 3, method="swap").residual_variance[-1] <= result.residual_variance[-1] * (1 + 1e-9)
    assert sn.select(model, 2, exclude=result.selected[:1]).selected == dense.greedy(
        2, allowed=lambda nodes: result.selected[0] not in nodes
    )
    means = dict(zip(dense.regular, dense.mean(OPINIONS, INNATE)))
    guess = np.mean(list(means.values())) + dense.weights([4, 9]) @ [0.3 - means[4], -0.8 - means[9]]
    assert sn.estimate(model, {4: 0.3, 9: -0.8}).estimate == pytest.approx(guess)
    scores = sn.centrality(model)
    assert_allclose(scores.variance_reduction, [dense.variance - dense.residual([node]) for node in scores.labels])
    walks = dict(zip(dense.regular, np.linalg.inv(np.eye(16) - dense.A @ dense.A).sum(axis=1)))
    assert_allclose(scores.bonacich, [walks[node] for node in scores.labels])
    assert_allclose(sn.stability(model, 3, resamples=2, weight_noise=0).losses, 0, atol=1e-9)
    assert sum(sn.stability(model, 3, resamples=3, miss_links=0.2).frequency) == pytest.approx(3)


def test_baselines_count_those_who_listen_to_a_node():
    model, dense = both(DIRECTED)
    heard = dict(nx.restricted_view(DIRECTED, [], [(3, 3)]).in_degree(weight="weight"))
    assert sn.select(model, 3, method="degree").selected == sorted(dense.regular, key=heard.get)[::-1][:3]
    curves = sn.compare(model, 3, methods=["greedy", "pagerank"]).residual_variance
    assert_allclose(curves["greedy"], dense.curve(dense.greedy(3)))


@pytest.mark.slow
@pytest.mark.parametrize("graph", [UNDIRECTED, DIRECTED], ids=["undirected", "directed"])
@pytest.mark.parametrize("noise", ["degree", "uniform"])
def test_the_dynamics_themselves_give_the_predicted_error(graph, noise):
    model, dense = both(graph, noise=noise, **WIDENINGS[-1])
    assert sn.simulate(model, [4, 9], runs=12_000).simulated_error == pytest.approx(dense.residual([4, 9]), rel=0.05)


def test_every_kind_of_input_gives_the_same_directed_network(tmp_path):
    expected = nx.to_numpy_array(DIRECTED) * (1 - np.eye(18))
    inputs = [DIRECTED, expected, nx.to_scipy_sparse_array(DIRECTED), nx.to_pandas_edgelist(DIRECTED)]
    inputs.append(igraph.Graph.Weighted_Adjacency(expected.tolist()))
    writers = {
        "txt": nx.write_weighted_edgelist,
        "graphml": nx.write_graphml,
        "gexf": nx.write_gexf,
        "gml": nx.write_gml,
    }
    for suffix, save in (writers | {"net": nx.write_pajek}).items():
        save(DIRECTED, tmp_path / f"n.{suffix}")
        inputs.append(tmp_path / f"n.{suffix}")
    for source in inputs:
        assert_allclose(sn.load(source, direction="follows").weights.toarray(), expected)
        assert_allclose(sn.load(source, direction="influences").weights.toarray(), expected.T)
    assert any("--direction" in note for note in sn.load(DIRECTED).warnings)


def test_who_is_regular_stubborn_or_dropped():
    graph = nx.DiGraph([(1, 0), (2, 1), (2, 3), (3, 4), (4, 3), (5, 3)])
    model = sn.Model(sn.load(graph, direction="follows"))
    assert (model.regular, model.stubborn, model.dropped) == ([1, 2], [0], [3, 4, 5])
    assert model.variance == pytest.approx(3 / 4)  # X₁ has variance 1, and X₂ is the last X₁ plus its own noise


def test_a_checkpoint_belongs_to_its_inertia_and_direction(tmp_path):
    model = both(DIRECTED, inertia=0.5)[0]
    sn.select(model, 2, checkpoint=tmp_path / "c")
    assert sn.select(model, 5, checkpoint=tmp_path / "c").selected == Wider(DIRECTED, OPINIONS, inertia=0.5).greedy(5)
    for other in (
        both(DIRECTED, inertia=0.4),
        both(DIRECTED.reverse(), inertia=0.5),
        both(DIRECTED, inertia=0.5, loops=True),
    ):
        with pytest.raises(sn.InputError, match=r"another|different"):
            sn.select(other[0], 5, checkpoint=tmp_path / "c")


@pytest.mark.slow
def test_a_plan_takes_the_same_options(tmp_path):
    nx.write_weighted_edgelist(DIRECTED, tmp_path / "n.txt")
    plan = 'networks = [{ path = "n.txt", direction = "follows" }]\nanchor = [0.1, 0.3]\ninertia = 0.5\nk = 3\n'
    (tmp_path / "plan.toml").write_text(plan)
    expected = [Wider(DIRECTED, anchor=anchor, inertia=0.5) for anchor in (0.1, 0.3)]
    rows = sn.run_batch(tmp_path / "plan.toml").rows
    assert_allclose([row["residual_variance"] for row in rows], [dense.residual(dense.greedy(3)) for dense in expected])


REFUSED = [
    ({"inertia": 1}, "--inertia must be from 0 up to"),
    ({"anchor": -0.1}, "--anchor must be from 0 up to"),
    ({"anchor": {**BY_NODE, 4: 1.0}}, "node '4' is 1"),
    ({"inertia": {1: 0.5}}, "missing for node '2'"),
    ({"innate": INNATE}, "--innate has no effect without an anchor"),
    ({"covariance": "published"}, "--covariance published needs links that go both ways"),
    ({"stubborn_sigma": 1}, "--stubborn-sigma needs"),
    ({"solver": "cg"}, "--solver cg needs"),
]


@pytest.mark.parametrize(("options", "words"), REFUSED)
def test_a_bad_option_is_refused_by_name(options, words):
    with pytest.raises(sn.InputError, match=words):
        sn.Model(sn.load(DIRECTED, direction="follows"), OPINIONS, **options)


def test_a_model_without_an_answer_is_refused_with_the_cure(write):
    with pytest.raises(sn.InputError, match=r"no equilibrium.*--anchor"):
        sn.Model(sn.load(nx.cycle_graph(4, nx.DiGraph), direction="follows"))
    with pytest.raises(sn.InputError, match=r"Nobody listens to a stubborn node.*--direction"):
        sn.Model(sn.load(nx.DiGraph([(0, 1), (1, 2), (2, 1)]), direction="follows"), [0])
    with pytest.raises(sn.InputError, match="--innate FILE"):
        sn.estimate(sn.Model(UNDIRECTED, anchor=0.1), {3: 1.0})
    records = "".join(f"{20 * t} {i} {j}\n" for t, (i, j) in enumerate(list(nx.karate_club_graph().edges) * 3))
    with pytest.raises(sn.InputError, match=r"contact.*--direction|--direction.*contact"):
        sn.load(write(records), direction="follows")
