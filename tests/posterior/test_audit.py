"""Errors planted in the engines, each of which the second route must find."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, small_world, weighted

import sparsenet as sn
from sparsenet.covariance import chebyshev_filters, choice
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.linalg.direct.solver import DirectSolver
from sparsenet.posterior import audit
from sparsenet.posterior.base import Posterior

GRAPH = small_world(60)
DIRECTED = sn.load(weighted(nx.gnp_random_graph(40, 0.2, seed=1, directed=True)), direction="follows")
MODELS = {
    "factor": lambda: sn.Model(GRAPH, [0, 9, 20]),
    "columns": lambda: sn.Model(GRAPH, [0, 9, 20], solver="cg", answer_noise=0.2),
    "published": lambda: sn.Model(GRAPH, [0, 9, 20], covariance="published"),
    "chebyshev": lambda: sn.Model(GRAPH, [0, 9, 20], noise="uniform"),
    "adi": lambda: sn.Model(GRAPH, [0, 9, 20], noise="uniform", solver="superlu"),
    "squaring": lambda: sn.Model(GRAPH, [0], noise="uniform", inertia=0.99),
    "series": lambda: sn.Model(DIRECTED, anchor=0.3),
    "uncertain": lambda: sn.Model(GRAPH, [0, 9, 20], stubborn_sigma=0.5),
}
EVERY_MODEL = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def plant(monkeypatch, step, fault):
    """Let `fault` change the posterior, or replace the observation, at one step."""
    observe = Posterior.observe

    def faulty(posterior, *arguments):
        observation = observe(posterior, *arguments)
        return (len(posterior.observed) == step and fault(posterior, observation)) or observation

    monkeypatch.setattr(Posterior, "observe", faulty)


@EVERY_MODEL
def test_the_random_test_alone_confirms_a_sound_selection(model, monkeypatch):
    monkeypatch.delattr(audit.Audit, "_confirm_each")
    assert sn.select(model(), 20).certified


@EVERY_MODEL
def test_the_direct_route_alone_confirms_it_too(model, monkeypatch):
    monkeypatch.setattr(audit, "_CONCLUSIVE", 0.0)
    assert sn.select(model(), 20).certified


@EVERY_MODEL
@pytest.mark.parametrize("step", [1, 6, 12])
def test_one_residual_variance_that_is_off_in_its_sixth_digit_is_found(model, step, monkeypatch):
    plant(monkeypatch, step, lambda posterior, _: setattr(posterior, "residual", posterior.residual * (1 + 2e-6)))
    with pytest.raises(sn.AccuracyError, match="residual variance cannot reach six digits"):
        sn.score(model(), range(21, 33))


def test_two_errors_that_cancel_before_the_last_pick_are_found(monkeypatch):
    """One gain is too large and the next too small, and every residual variance follows from the gains."""
    record = audit.Audit.record

    def faulty(self, posterior, observation, winning_gain):
        change = {3: 1e-4, 4: -1e-4}.get(len(posterior.observed), 0.0) * posterior.variance
        record(self, posterior, observation._replace(shifts=np.sqrt(observation.shifts**2 + change)), None)
        self._residuals[-1] -= max(change, 0.0)

    monkeypatch.setattr(audit.Audit, "record", faulty)
    with pytest.raises(sn.AccuracyError, match="residual variance"):
        sn.score(MODELS["factor"](), range(21, 33))


@EVERY_MODEL
def test_a_column_that_is_wrong_at_a_node_that_is_never_picked_is_found(model, monkeypatch):
    def spoil(posterior, observation):
        column = observation.column.copy()
        column[-1] += 1e-2 * np.abs(column).max()
        return observation._replace(column=column)

    plant(monkeypatch, 2, spoil)
    with pytest.raises(sn.AccuracyError, match="cannot be proven"):
        sn.select(model(), 3)


def test_a_pick_that_won_by_a_wrong_variance_is_found(monkeypatch):
    diagonal = DegreeCovariance.lower_bounds
    monkeypatch.setattr(DegreeCovariance, "lower_bounds", lambda self: diagonal(self) * (1 - 1e-5))
    with pytest.raises(sn.AccuracyError, match="A pick's gain"):
        sn.select(MODELS["factor"](), 1)


def test_a_factor_s_own_error_is_not_shared(monkeypatch):
    sweep = DirectSolver.sweep

    def too_large(solver, sign, block, error=0.0):
        sweep(solver, sign, block)
        block *= 1 + 1e-5

    monkeypatch.setattr(DirectSolver, "sweep", too_large)
    monkeypatch.setattr("sparsenet.linalg.solver._ENERGY_TOLERANCE", 1.0)
    with pytest.raises(sn.AccuracyError, match="two routes"):
        _ = MODELS["factor"]().variance


@pytest.mark.parametrize("name", ["chebyshev", "series"])
@pytest.mark.parametrize("ask", [lambda model: model.variance, sn.centrality, lambda model: sn.select(model, 2)])
def test_a_sum_that_is_cut_off_too_early_is_not_shared(name, ask, monkeypatch):
    monkeypatch.setattr(choice, "_FULL_TOLERANCE", 0.1)
    monkeypatch.setattr(choice, "_TOLERANCE", 0.1)
    with pytest.raises(sn.AccuracyError, match="two routes"):
        ask(MODELS[name]())


def test_filters_reach_their_tolerance_at_any_gap():
    assert chebyshev_filters.degree_needed(0.5, 1e-8) == np.ceil(np.log(1e8) / np.arccosh(4)) + 2
    assert chebyshev_filters.degree_needed(1e-20, 1e-8) == pytest.approx(np.log(1e8) / 2e-10)


def test_stages_join_up_to_the_right_weights(monkeypatch):
    monkeypatch.setattr(audit, "_STAGE", 4)
    result = sn.select(MODELS["factor"](), 14)
    assert_allclose(result.weights, Dense(GRAPH, [0, 9, 20]).weights(result.selected), rtol=1e-9)
