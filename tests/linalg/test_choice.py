import logging

import networkx as nx
import pytest
from systems import FILLING

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.linalg import choice
from sparsenet.linalg.direct import libraries
from sparsenet.model.model import system_of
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


@pytest.mark.skipif(libraries.cholmod() is None, reason="scikit-sparse is not installed")
@pytest.mark.slow
@pytest.mark.parametrize(
    "graph", [lambda: nx.grid_graph((40, 40, 40)), lambda: nx.watts_strogatz_graph(50_000, 10, 0.01, seed=0)]
)
def test_auto_factors_a_cube_and_a_small_world_with_few_shortcuts(graph):
    assert choice.factor_is_cheap(system_of(sn.Model(graph(), stubborn_random="1%")).laplacians)


def run_out_of_memory(*arguments):
    raise MemoryError


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("MOST_SUPERLU_ENTRIES", 10, "can index"), ("_superlu", run_out_of_memory, "too large")],
)
def test_auto_goes_on_with_cg_where_a_factor_turns_out_too_large(monkeypatch, caplog, name, value, cause):
    monkeypatch.setattr(libraries, "cholmod", lambda: None)
    expected = sn.select(sn.Model(FILLING, [0]), 3)
    monkeypatch.setattr(libraries, name, value)
    result = sn.select(sn.Model(FILLING, [0]), 3)
    assert (result.solver, result.selected) == ("cg", expected.selected)
    assert cause in caplog.text
    assert "Going on with cg" in caplog.text
    with pytest.raises(sn.InputError, match=f"{cause}.*Use --solver cg"):
        sn.select(sn.Model(FILLING, [0], solver="superlu"), 3)


def test_cg_is_not_advised_where_it_would_not_fit_either(monkeypatch):
    monkeypatch.setattr(libraries, "MOST_SUPERLU_ENTRIES", 10)
    monkeypatch.setattr(choice, "iterative_memory", lambda elimination, jobs: 1e18)
    with pytest.raises(sn.InputError, match="Use a machine with more memory"):
        sn.select(sn.Model(FILLING, [0], solver="superlu"), 3)
