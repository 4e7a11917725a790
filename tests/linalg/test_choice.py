import logging

import networkx as nx
import pytest
from systems import FILLING

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.linalg import choice
from sparsenet.linalg.direct import libraries
from sparsenet.support import resources


def test_auto_factors_a_lattice_and_iterates_on_a_social_network(caplog):
    caplog.set_level(logging.DEBUG, "sparsenet")
    assert sn.select(sn.Model(nx.grid_2d_graph(100, 100), stubborn_random="1%"), 2).solver in ("cholmod", "superlu")
    assert sn.select(sn.Model(power_law(40_000), stubborn_random="1%"), 2).solver == "cg"
    assert "Chose cg: a" in caplog.text


def test_without_scikit_sparse_auto_answers_and_cholmod_is_refused(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "sparsenet")
    monkeypatch.setattr(libraries, "cholmod", lambda: None)
    choice._mention_cholmod.cache_clear()
    assert [sn.select(sn.Model(FILLING, [0]), 2).solver for _ in range(2)] == ["superlu"] * 2
    assert caplog.text.count("pip install scikit-sparse") == 1
    with pytest.raises(sn.InputError, match="needs scikit-sparse"):
        sn.select(sn.Model(FILLING, [0], solver="cholmod"), 2)


@pytest.mark.slow
def test_a_factor_that_would_not_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(resources, "usable_memory", lambda: 2**24)
    with pytest.raises(sn.InputError, match=r"needs about [\d.]+ GB.*--solver cg"):
        sn.select(sn.Model(power_law(20_000), stubborn_top=5, solver="superlu"), 2)
