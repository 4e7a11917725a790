from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from oracle import small_world, weighted

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.posterior import solved

BOTH = pytest.mark.parametrize("engine", ["superlu", "cg"])


def from_links(sources, targets):
    size = max(sources.max(), targets.max()) + 1
    return sp.coo_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))


def exact_residual(graph, stubborn, picks):
    """1ᵀ(H₋K₋K)⁻¹1/n² in rational arithmetic."""
    nodes = sorted(set(graph) - set(stubborn))
    link = {(i, j): Fraction(graph[i][j]["weight"]) for i in graph for j in graph[i]}
    strength = {i: sum(link[i, j] for j in graph[i]) for i in nodes}
    free = [node for node in nodes if node not in picks]

    def entry(i, j):
        return strength[i] * (i == j) - sum(
            link[i, m] * link.get((m, j), 0) / strength[m] for m in graph[i] if m in strength
        )

    rows, total = [[*(entry(i, j) for j in free), Fraction(1)] for i in free], 0
    while rows:
        pivot, *rows = rows
        total += pivot[-1] ** 2 / pivot[0]
        rows = [[value - row[0] / pivot[0] * above for value, above in zip(row[1:], pivot[1:])] for row in rows]
    return float(total / len(nodes) ** 2)


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("seed", range(6))
def test_weights_over_twelve_decades_keep_six_digits(engine, seed):
    graph = weighted(small_world(14, seed) if seed % 2 else nx.random_labeled_tree(14, seed=seed), seed, decades=6)
    result = sn.select(sn.Model(graph, [0], solver=engine), 6)
    expected = [exact_residual(graph, [0], result.selected[:size]) for size in range(7)]
    assert_allclose([result.variance, *result.residual_variance], expected, rtol=1e-6)
    others = set(graph) - {0, *result.selected[:2]}
    assert expected[3] <= min(exact_residual(graph, [0], [*result.selected[:2], node]) for node in others) * (1 + 1e-6)


@BOTH
def test_a_path_of_100_000_nodes(engine):
    n = 100_000
    result = sn.select(sn.Model(from_links(np.arange(n), np.arange(1, n + 1)), [0], solver=engine), 3)
    # (D − W)⁻¹ is min(i, j), and (D + W)⁻¹ the same with alternating signs.
    assert result.variance == pytest.approx((n * (n + 1) * (2 * n + 1) / 6 + n / 2) / (2 * n**2), rel=1e-10)
    assert result.selected[0] == pytest.approx(2 * n / 3, abs=5)
    assert result.certified


@BOTH
def test_a_hub_with_100_000_leaves(engine):
    n = 100_000
    result = sn.select(sn.Model(from_links(np.zeros(n, int), np.arange(1, n + 1)), [n], solver=engine), 5)
    assert result.selected == [1, 2, 3, 4, 5]
    # H is 1 on the hub and I − 11ᵀ/n on the leaves, of which n − 1 − k are unobserved.
    assert_allclose(result.residual_variance, [(1 + (n - 1 - k) * n / (k + 1)) / n**2 for k in range(1, 6)], rtol=1e-8)


def agree(network, k, **options):
    direct, iterative = (sn.select(sn.Model(network, solver=name, **options), k) for name in ("superlu", "cg"))
    assert iterative.selected == direct.selected
    assert_allclose(iterative.residual_variance, direct.residual_variance, rtol=1e-6)


def test_engines_agree_on_a_crowd_of_leaves_beside_a_core():
    core = sp.triu(power_law(3000), format="coo")
    agree(
        from_links(np.append(core.row, np.full(20_000, 7)), np.append(core.col, np.arange(3000, 23_000))),
        20,
        stubborn=[5, 900],
    )


@pytest.mark.slow
def test_engines_agree_with_one_stubborn_node():
    agree(power_law(6000), 10, stubborn=[5999])


def test_engines_agree_on_a_bipartite_network():
    agree(sp.kron(power_law(2000), [[0, 1], [1, 0]]), 20, stubborn=[3999])


def test_engines_agree_on_wild_weights():
    half = sp.triu(power_law(3000), format="csr")
    half.data = 10 ** np.random.default_rng(0).uniform(-6, 6, half.nnz)
    agree(half, 30, stubborn_random="1%")


@pytest.mark.slow
def test_engines_agree_on_1000_picks():
    agree(power_law(2500), 1000, stubborn_random="1%")


@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_workers():
    results = [
        sn.select(sn.Model(power_law(20_000), stubborn_random="1%", solver="cg", jobs=jobs), 40) for jobs in (1, 2, 5)
    ]
    for other in results[1:]:
        assert other.selected == results[0].selected
        assert_allclose(
            [*other.residual_variance, other.optimum_bound],
            [*results[0].residual_variance, results[0].optimum_bound],
            rtol=1e-9,
        )


def clique_on_a_thread(weight):
    graph = nx.complete_graph(16)
    nx.set_edge_attributes(graph, weight, "weight")
    graph.add_edge(0, 16, weight=1 / weight)
    return graph


@BOTH
def test_a_heavy_clique_on_a_faint_link_keeps_its_digits(engine):
    graph = clique_on_a_thread(1e6)
    result = sn.select(sn.Model(graph, [16], solver=engine), 2)
    expected = [exact_residual(graph, [16], result.selected[:size]) for size in range(3)]
    assert_allclose([result.variance, *result.residual_variance], expected, rtol=1e-9)


@BOTH
def test_an_answer_that_cannot_reach_six_digits_is_withheld(engine):
    with pytest.raises(sn.AccuracyError, match="--min-weight"):
        sn.select(sn.Model(clique_on_a_thread(1e15), [16], solver=engine), 2)


def test_weak_bounds_are_reported_once(monkeypatch, caplog):
    model = sn.Model(power_law(3000), stubborn_random="1%", solver="cg")
    picks = sn.select(model, 20).selected
    assert not caplog.text
    monkeypatch.setattr(solved, "_MANY_SOLVES", 0)
    assert sn.select(model, 20).selected == picks
    assert caplog.text.count("may be far faster") == 1


@pytest.mark.slow
def test_a_tiny_gap_takes_equal_noise_away_from_polynomials():
    graph = nx.path_graph(400)
    result = sn.select(sn.Model(graph, [0], noise="uniform"), 1)
    influence = nx.to_numpy_array(graph)[1:, 1:] / np.array([2] * 398 + [1])[:, None]
    covariance = np.eye(399)
    for _ in range(30):  # each round doubles the number of terms in Σ Aᵗ Aᵗᵀ
        covariance, influence = covariance + influence @ covariance @ influence.T, influence @ influence
    assert result.solver != "chebyshev"
    assert result.variance == pytest.approx(covariance.mean(), rel=1e-8)
    assert result.explained_variance[0] == pytest.approx(
        (covariance.mean(axis=1) ** 2 / covariance.diagonal()).max(), rel=1e-8
    )
