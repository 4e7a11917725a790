"""Everyone's opinion under the model: its conditional mean m + C₍·,K₎S⁻¹r, and its conditional variance."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky
from scipy.linalg.blas import dtrsm

from sparsenet.covariance.diagonal import Variances, variances_left
from sparsenet.linalg.iterative.order import community_order
from sparsenet.linalg.solver import ill_conditioned
from sparsenet.loaders.entries import Entries
from sparsenet.model.system import System
from sparsenet.network import both_ways
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values, csr_arrays
from sparsenet.support.notices import warn
from sparsenet.support.resources import require_memory
from sparsenet.survey.answers import far_answers
from sparsenet.survey.from_model import Agreement, answering_nodes, contradictions, expected_opinions
from sparsenet.survey.intervals import t_quantile
from sparsenet.survey.predict_from_links import relative_error

_TOLERANCE = 1e-6  # of the largest surprise, for the predictions to give the answers back
_POOR_PROBES = 0.1  # a relative error of the standard errors that is worth a warning


class _Conditioned(NamedTuple):
    """What depends on who answered, and not on what they said."""

    nodes: Indices
    covariance: Values  # S = C_KK + τ²I
    factor: Values  # L, with S = LLᵀ
    variances: Variances


class FromModel:
    """It keeps the last respondents' variances, which serve the next question that they all answered."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._last: _Conditioned | None = None

    def predict(self, entries: Entries, confidence: float) -> dict[str, Any]:
        """The fields of a `Prediction` that depend on the answers."""
        system = self._system
        roles = system.roles
        nodes, given = answering_nodes(system, entries)
        nodes = nodes[given]
        answers = entries.values[given]
        if self._last is None or not np.array_equal(self._last.nodes, nodes):
            self._last = _conditioned_on(system, nodes)
        _, covariance, factor, (variances, probe_error) = self._last
        expected = expected_opinions(system)
        surprise = answers - expected[nodes]
        precision = cho_solve((factor, True), np.eye(len(nodes)))
        weights = precision @ surprise
        predictions = expected + _confirmed_shift(system, nodes, weights, surprise)
        if not system.options.answer_noise:
            predictions[nodes] = answers

        agreement = Agreement.of(covariance, surprise)
        warn([*far_answers(roles.labels(nodes), answers), *contradictions(agreement, system.has_scale)])
        if probe_error and probe_error > _POOR_PROBES:
            warn([f"Probes found the standard errors only to within about {probe_error:.0%}."])
        errors = np.sqrt(variances)
        quantile = NormalDist().inv_cdf((1 + confidence) / 2)
        if not system.has_scale:
            errors *= math.sqrt(agreement.variance_factor)
            quantile = t_quantile(len(nodes), confidence)
        return {
            "labels": system.network.labels[roles.askable].tolist(),
            "answered": roles.labels(nodes),
            "predictions": predictions.tolist(),
            "low": (predictions - quantile * errors).tolist(),
            "high": (predictions + quantile * errors).tolist(),
            "standard_errors": errors.tolist(),
            "scale": "stated" if system.has_scale else "fitted",
            "probe_error": probe_error,
            "estimate": float(system.target @ predictions[roles.is_regular]),
            "relative_error": relative_error(answers, answers - weights / precision.diagonal()),
        }


def _conditioned_on(system: System, nodes: Indices) -> _Conditioned:
    covariance = system.covariance
    cure = "Use fewer answers, or predict without a model."
    require_memory(8.0 * len(nodes) * covariance.size, f"A column for each of {len(nodes):,} answers", cure)
    columns = np.empty((len(nodes), covariance.size))
    done = 0
    with progress.step("Relating everyone to the respondents", len(nodes)) as advance:
        for block, found in covariance.column_blocks(nodes):
            columns[done : done + len(block)] = found
            done += len(block)
            advance(len(block))
    among = columns[:, nodes]
    among = (among + among.T) / 2 + system.options.answer_noise**2 * np.eye(len(nodes))
    try:
        factor = cholesky(among, lower=True)
    except np.linalg.LinAlgError:
        raise ill_conditioned("The respondents' opinions are too closely tied to be told apart.") from None
    known = dtrsm(1.0, factor, columns.T, side=1, lower=1, trans_a=1, overwrite_b=1).T  # L⁻¹C₍K,·₎, in place
    unasked = np.setdiff1d(np.arange(covariance.size), nodes)
    variances, probe_error = variances_left(covariance, known, unasked, _neighbours_together(system))
    # A respondent's variance is τ² − τ⁴(S⁻¹)ᵢᵢ, which needs neither probes nor a difference of near equals.
    noise = system.options.answer_noise**2
    variances[nodes] = noise - noise**2 * cho_solve((factor, True), np.eye(len(nodes))).diagonal()
    return _Conditioned(nodes, among, factor, Variances(variances.clip(min=0), probe_error))


def _neighbours_together(system: System) -> Indices:
    """The nodes, community by community."""
    indptr, indices, _ = csr_arrays(both_ways(system.network))
    rank = np.argsort(community_order(indptr, indices, system.workers)[0])
    return np.argsort(rank[system.roles.askable])


def _confirmed_shift(system: System, nodes: Indices, weights: Values, surprise: Values) -> Values:
    """C₍·,K₎S⁻¹r, by a route that does not share the error of S. At the respondents it must give r back."""
    vector = np.zeros((1, system.covariance.size))
    vector[0, nodes] = weights
    if not vector.any():
        return vector[0]
    shift = system.covariance.recompute(vector).first_product
    misfit = shift[nodes] + system.options.answer_noise**2 * weights - surprise
    if not np.abs(misfit).max() <= _TOLERANCE * np.abs(surprise).max():
        raise ill_conditioned("The predictions cannot be confirmed to six digits.", system.covariance.name)
    return shift
