import networkx as nx
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, small_world

import sparsenet as sn

GRAPH, OPINIONS = small_world(16, seed=2), {0: 1.0, 5: -2.0, 11: 0.5}


def test_an_undisturbed_network_is_perfectly_stable():
    result = sn.stability(sn.Model(GRAPH, OPINIONS), 3, resamples=4, weight_noise=0)
    assert (sorted(result.selected), result.frequency) == (result.labels, [1.0] * 3)
    assert_allclose(result.losses, 0, atol=1e-12)


def test_a_loss_is_measured_against_the_resample_s_own_picks(monkeypatch, solver):
    other = small_world(16, seed=3)
    other.remove_edges_from(list(other.edges(7)))
    monkeypatch.setattr("sparsenet.analysis.stability._resample", lambda *arguments: sn.load(other))
    result, dense = sn.stability(sn.Model(GRAPH, OPINIONS, solver=solver), 3, resamples=2), Dense(other, OPINIONS)
    own, theirs = dense.residual(dense.greedy(3)), dense.residual([node for node in result.selected if node != 7])
    assert_allclose(result.losses, (theirs - own) / (dense.variance - own))
    assert result.labels[:3] == sorted(dense.greedy(3))


def test_contact_records_are_drawn_again_by_default(write):
    lines = "".join(f"{20 * t} {i} {j}\n" for t, (i, j) in enumerate(list(nx.karate_club_graph().edges) * 3))
    results = [sn.stability(sn.Model(write(lines), [0], jobs=jobs), 3, resamples=8) for jobs in (1, 2)]
    assert results[0].settings["redraw_contacts"]
    assert results[0].losses == results[1].losses
    assert sum(results[0].frequency) == pytest.approx(3)
    assert len(results[0].labels) > 3


def test_a_resample_that_misses_the_target_takes_as_many_picks_and_is_counted():
    model = sn.Model("karate", [0, 33])
    steady = sn.stability(model, resamples=10, weight_noise=0.3, target_explained=0.23, candidates=[16, 20, 24, 25])
    assert (steady.frequency, steady.losses) == ([1.0] * 4, pytest.approx([0.0] * 10, abs=1e-9))
    assert "out of reach on 1 of the 10 resamples" in steady.warnings[0]


def test_a_resample_that_cuts_off_the_target_counts_for_nothing():
    model = sn.Model([(0, 1), (1, 2), (2, 3)], [0], target_weights={3: 1})
    assert 0 < sn.stability(model, 1, resamples=20, miss_links=0.2).frequency[0] < 1
