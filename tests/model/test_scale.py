import networkx as nx
import numpy as np
import pytest
from oracle import Dense, small_world

import sparsenet as sn

GRAPH = small_world(40)


@pytest.mark.parametrize("options", [{}, {"noise": "uniform"}, {"target_weights": {node: node % 3 for node in GRAPH}}])
def test_spread_is_the_root_of_the_mean_variance(options):
    model = sn.Model(GRAPH, [0], spread=0.3, **options)
    dense = Dense(GRAPH, [0], sigma=model.settings["sigma"], **options)
    assert (dense.t @ dense.C.diagonal(), model.variance) == pytest.approx((0.09, dense.variance))


@pytest.mark.parametrize("every", [10, 2000])
def test_probes_find_the_spread_of_a_larger_network_to_a_percent(every):
    graph = nx.barabasi_albert_graph(1200, 2, seed=0)
    model = sn.Model(graph, range(5, 1200, every), spread=2)
    assert np.linalg.inv(model.precision.toarray()).diagonal().mean() == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("size", [40, 700])
def test_with_a_spread_the_weights_unit_changes_nothing(size):
    seconds = sn.load(small_world(size)).weights * 20
    results = [
        sn.select(sn.Model(w, [0], spread=0.3, answer_noise=0.05), target_error=0.04) for w in (seconds, seconds / 3600)
    ]
    assert results[0].selected == results[1].selected != []
    assert results[0].residual_variance == pytest.approx(results[1].residual_variance)


def test_spread_with_sigma_is_refused():
    with pytest.raises(sn.InputError, match="each set the noise's scale"):
        sn.Model(GRAPH, [0], spread=1, sigma=1)


@pytest.mark.slow
def test_without_a_scale_no_absolute_error_is_claimed(tmp_path):
    for scale, claims in (({}, False), ({"spread": 0.2}, True), ({"sigma": 1}, True)):
        model = sn.Model(GRAPH, [0], **scale)
        result = sn.select(model, 3)
        sn.save(result, tmp_path / "report.html", model=model)
        assert ("standard error" in repr(result)) == claims
        assert ("expected error" in (tmp_path / "report.html").read_text()) == claims
        assert ("residual" in repr(sn.compare(model, 2, methods=["greedy"]))) == claims
        assert "standard_error" in result.to_frame()


def test_an_option_in_the_opinions_unit_warns_without_a_scale():
    with pytest.warns(sn.SparsenetWarning, match="answer.noise.*σ = 1"):
        model = sn.Model(GRAPH, [0], answer_noise=0.1)
    with pytest.warns(sn.SparsenetWarning, match="target.error.*σ = 1"):
        assert len(sn.select(model, target_error=0.2).warnings) == 2
