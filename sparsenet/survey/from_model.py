"""The mean opinion under the model, and how well the answers fit that model."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtr

from sparsenet.errors import InputError
from sparsenet.linalg import lanes
from sparsenet.loaders.entries import Entries
from sparsenet.model.record import describe_model
from sparsenet.model.system import System
from sparsenet.posterior.base import Posterior
from sparsenet.results import Estimate
from sparsenet.results.domains import ByName, DomainEstimate
from sparsenet.selection.partial import observe_in_order
from sparsenet.support.arrays import Indices, Mask, Values
from sparsenet.support.notices import warn
from sparsenet.support.workers import limit_blas
from sparsenet.survey.answers import Answers, far_answers
from sparsenet.survey.intervals import t_quantile

_SIGNIFICANCE = 0.01  # of each test, so that a model that holds is seldom doubted
_USE_SAMPLE = "Trust neither the estimate nor its intervals; `sample` gives ones that hold whatever the opinions are."


class Agreement(NamedTuple):
    """What r, the answers less their expected values, shows about the model. S is their covariance."""

    answers: int
    chi_square: float  # rᵀS⁻¹r
    offset: float  # 1ᵀS⁻¹r / 1ᵀS⁻¹1
    offset_p_value: float | None

    @classmethod
    def of(cls, covariance: Values, surprise: Values) -> "Agreement":
        count = len(surprise)
        both = np.column_stack([surprise, np.ones(count)])
        (chi_square, cross), (_, precision) = both.T @ np.linalg.solve(covariance, both)
        offset = cross / precision
        p_value = None
        if count > 1:
            scatter = max(chi_square - offset * cross, 0.0) / (count - 1)
            if scatter > 0:
                p_value = 2 * float(stdtr(count - 1, -abs(offset) * math.sqrt(precision / scatter)))
            else:
                p_value = 0.0 if offset else 1.0
        return cls(count, float(chi_square), float(offset), p_value)

    @property
    def variance_factor(self) -> float:
        """By how much the model's variances are too small."""
        return self.chi_square / self.answers


class Fit(NamedTuple):
    estimate: float
    residual_variance: float
    weights: Values
    expected: Values
    agreement: Agreement
    answers_covariance: Values  # S

    def fitted_interval(self, confidence: float) -> list[float]:
        variance = self.agreement.variance_factor * self.residual_variance
        margin = t_quantile(len(self.weights), confidence) * math.sqrt(variance)
        return [self.estimate - margin, self.estimate + margin]


def answering_nodes(system: System, entries: Entries) -> tuple[Indices, Mask]:
    """The entries' nodes, and which of them answered."""
    nodes = system.roles.nodes_of(entries)
    given = ~np.isnan(entries.values)
    if not given.any():
        raise InputError(f"{entries.name} holds no answer. Put a label and its answer on each line.")
    unexpected = given & np.isnan(expected_opinions(system)[nodes])
    entries.refuse(unexpected, system.network, "stubborn node {label} has no expected opinion. Add it.")
    return nodes, given


def estimate_from_model(
    system: System,
    entries: Entries,
    subgroups: Answers | None,
    question: str,
    confidence: float,
    settings: dict[str, object],
) -> Estimate:
    """Ŷ = tᵀm + αᵀ(answers − m_K). Those without an answer are left out, and the weights are those for the rest."""
    roles = system.roles
    nodes, given = answering_nodes(system, entries)
    answers = entries.values[given]
    labels = roles.labels(nodes[given])
    fit = fit_answers(system, nodes[given], answers)
    error = math.sqrt(fit.residual_variance)
    margin = NormalDist().inv_cdf((1 + confidence) / 2) * error
    doubts = warn([*far_answers(labels, answers), *contradictions(fit.agreement, system.has_scale)])
    return Estimate(
        estimate=fit.estimate,
        standard_error=error,
        interval=[fit.estimate - margin, fit.estimate + margin],
        confidence=confidence,
        fitted_interval=fit.fitted_interval(confidence),
        fitted_standard_error=math.sqrt(fit.agreement.variance_factor) * error,
        fitted_sigma=math.sqrt(fit.agreement.variance_factor) * system.sigma,
        answers_mean=float(answers.mean()),
        offset=fit.agreement.offset,
        offset_p_value=fit.agreement.offset_p_value,
        prior_mean=float(system.target @ system.mean),
        answered=labels,
        answers=answers.tolist(),
        expected=fit.expected.tolist(),
        weights=fit.weights.tolist(),
        unanswered=roles.labels(nodes[~given]),
        question=question,
        respondents=len(answers),
        by=subgroups and _by_subgroup(system, subgroups, nodes[given], answers, fit, confidence),
        **describe_model(system, doubts, **settings),
    )


def fit_answers(system: System, nodes: Indices, answers: Values) -> Fit:
    expected = expected_opinions(system)[nodes]
    surprise = answers - expected
    with limit_blas(1):
        picks = observe_in_order(system.prior, nodes)
        among = _answers_covariance(system.prior, nodes)
    estimate = float(system.target @ system.mean + picks.weights @ surprise)
    return Fit(estimate, picks.residual, picks.weights, expected, Agreement.of(among, surprise), among)


def _by_subgroup(
    system: System, subgroups: Answers, nodes: Indices, answers: Values, fit: Fit, confidence: float
) -> ByName:
    """The same estimator for each subgroup's part of the target. The interval has the stated scale, or the fitted."""
    roles = system.roles
    target = np.zeros(len(roles.askable))
    target[roles.is_regular] = system.target
    group = subgroups.values[roles.askable]
    expected = np.nan_to_num(expected_opinions(system))
    factor = 1.0 if system.has_scale else fit.agreement.variance_factor
    quantile = NormalDist().inv_cdf((1 + confidence) / 2) if system.has_scale else t_quantile(len(nodes), confidence)
    found = ByName()
    for numbers in lanes.split(np.unique(group[(target > 0) & ~np.isnan(group)]).astype(int)):
        targets = target * (group == numbers[:, None])
        targets /= targets.sum(axis=1, keepdims=True)
        products = system.covariance.apply(targets)
        weights = np.linalg.solve(fit.answers_covariance, products[:, nodes].T).T
        estimates = targets @ expected + weights @ (answers - fit.expected)
        variances = np.sum(targets * products, axis=1) - np.sum(weights * products[:, nodes], axis=1)
        errors = np.sqrt(factor * variances.clip(min=0))
        for number, estimate, error in zip(numbers.tolist(), estimates.tolist(), errors.tolist()):
            found[str((subgroups.categories or [])[number])] = DomainEstimate(
                estimate=estimate,
                standard_error=error,
                interval=[estimate - quantile * error, estimate + quantile * error],
                respondents=int(np.count_nonzero(group[nodes] == number)),
            )
    return found


def expected_opinions(system: System) -> Values:
    """By node."""
    roles = system.roles
    by_row = np.full(system.network.nodes, np.nan)
    by_row[roles.regular] = system.mean
    by_row[roles.stubborn] = roles.opinions
    return by_row[roles.askable]


def _answers_covariance(prior: Posterior, nodes: Indices) -> Values:
    """S = C_KK + τ²I."""
    among = np.vstack([columns[:, nodes] for _, columns in prior.covariance.column_blocks(nodes)])
    return (among + among.T) / 2 + prior.answer_variance * np.eye(len(nodes))


def contradictions(fit: Agreement, has_scale: bool) -> Iterator[str]:
    if fit.offset_p_value is not None and fit.offset_p_value < _SIGNIFICANCE:
        side = "above" if fit.offset > 0 else "below"
        yield (
            f"The answers contradict the model: as a whole they lie {abs(fit.offset):.3g} {side} what the stubborn "
            f"opinions predict (p = {fit.offset_p_value:.1g}). {_USE_SAMPLE}"
        )
    if has_scale and chdtrc(fit.answers, fit.chi_square) < _SIGNIFICANCE:
        yield (
            f"The answers contradict the stated scale: they stray {math.sqrt(fit.variance_factor):.2g} times as far as "
            "it allows. Use the interval with the fitted scale, or `sample`, which needs no scale."
        )
    if not fit.chi_square:
        yield "The answers equal their expected values, so the fitted interval has no width. Ask more people."
