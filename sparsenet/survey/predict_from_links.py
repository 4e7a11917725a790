"""Everyone's opinion from the links alone: the answers show how far neighbours agree."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr, softmax

from sparsenet.errors import InputError
from sparsenet.likeness import FOR_PREDICTIONS, likeness_coordinates
from sparsenet.loaders.entries import Entries
from sparsenet.network import Label, Network, both_ways
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.notices import warn
from sparsenet.support.resources import require_memory
from sparsenet.support.workers import Workers
from sparsenet.survey.answers import far_answers
from sparsenet.survey.regression import Regression, regress
from sparsenet.wording import flag

_FEWEST_ANSWERS = 3  # with one left out, two are the fewest that can differ
_SIGNIFICANCE = 0.002  # of each of the two tests, so that few random samples are doubted
_REFERENCE_ROWS = 4_000  # enough to know the coordinates' covariance, for one of those tests
_POWERS = np.geomspace(0.5, 6, 25)  # that may sharpen the probabilities
_LEAST_SCORE = 0.5  # answers: what a category has for it even where the regression gives it nothing
_BYTES_PER_PROBABILITY = 64  # in the arrays, and in the result's lists


class FromLinks:
    """The coordinates, which serve every question."""

    def __init__(self, network: Network, known: Values | None, workers: Workers) -> None:
        weights = both_ways(network)
        self._labels = network.labels
        self._degrees = np.diff(weights.indptr)
        self._coordinates = likeness_coordinates(weights, FOR_PREDICTIONS, workers, known)

    def predict(self, entries: Entries, categories: list[Label] | None, confidence: float) -> dict[str, Any]:
        """The fields of a `Prediction` that depend on the answers."""
        given = ~np.isnan(entries.values)
        rows = entries.rows[given]
        answers = entries.values[given]
        warn(self._signs_of_picking(rows))
        if categories is None:
            found = self._numbers(rows, answers, confidence)
        else:
            found = self._categories(rows, answers.astype(int), categories)
        return found | {"labels": self._labels.tolist(), "answered": self._labels[rows].tolist()}

    def _regress(self, rows: Indices, answers: Values) -> Regression:
        return regress(self._coordinates, rows, answers, (self._degrees == 0).astype(float))

    def _numbers(self, rows: Indices, answers: Values, confidence: float) -> dict[str, Any]:
        warn(far_answers(self._labels[rows].tolist(), answers))
        fit = self._regress(rows, answers[:, None])
        predictions = fit.predictions[:, 0].clip(answers.min(), answers.max())
        predictions[rows] = answers
        left_out = fit.left_out[:, 0].clip(answers.min(), answers.max())
        is_yes_or_no = bool(np.isin(answers, (0, 1)).all())
        found = {
            "predictions": predictions.tolist(),
            "relative_error": relative_error(answers, left_out),
            "is_yes_or_no": is_yes_or_no,
        }
        quantile = _conformal_quantile(np.abs(answers - left_out) / fit.left_out_deviations, confidence)
        if quantile is None:
            return found
        margins = quantile * fit.deviations
        margins[rows] = 0.0
        low = predictions - margins
        high = predictions + margins
        if is_yes_or_no:
            is_open = (low > 0) & (high < 1)  # such an interval would hold neither yes nor no
            low = np.where(is_open, 0.0, low.clip(0, 1))
            high = np.where(is_open, 1.0, high.clip(0, 1))
        if not np.ptp(answers):
            warn(["The answers do not vary, so the intervals have no width. Others may well answer otherwise."])
        return found | {"low": low.tolist(), "high": high.tolist()}

    def _categories(self, rows: Indices, answers: Indices, categories: list[Label]) -> dict[str, Any]:
        need = _BYTES_PER_PROBABILITY * len(categories) * len(self._labels)
        require_memory(need, f"Predicting {len(categories):,} categories", "Merge the rare ones.")
        indicators = (answers[:, None] == np.arange(len(categories))).astype(float)
        fit = self._regress(rows, indicators)
        # The regression leaves a little for every wrong category. The power that best predicts the answers undoes that.
        floor = _LEAST_SCORE / len(rows) / len(categories)
        scores = np.log(fit.left_out.clip(floor))
        power = min(_POWERS, key=lambda power: np.linalg.norm(indicators - softmax(power * scores, axis=1)))
        probabilities = softmax(power * np.log(fit.predictions.clip(floor)), axis=1)
        probabilities[rows] = indicators
        return {
            "predictions": [categories[best] for best in probabilities.argmax(axis=1).tolist()],
            "probabilities": {str(category): x.tolist() for category, x in zip(categories, probabilities.T)},
            "relative_error": relative_error(indicators, softmax(power * scores, axis=1)),
            "accuracy": float(np.mean(scores.argmax(axis=1) == answers)),
        }

    def _signs_of_picking(self, rows: Indices) -> Iterator[str]:
        if len(rows) == len(self._labels):
            return
        if sign := self._unusual_degrees(rows) or self._unusual_places(rows):
            yield hand_picked(f"they {sign} than a random draw would")

    def _unusual_degrees(self, rows: Indices) -> str | None:
        """Wilcoxon's rank-sum test."""
        counts = np.bincount(self._degrees)
        ranks = (np.cumsum(counts) - counts / 2)[self._degrees]
        excess = ranks[rows].mean() - ranks.mean()
        if not ranks.std() or 2 * ndtr(-abs(excess) * math.sqrt(len(rows)) / ranks.std()) > _SIGNIFICANCE:
            return None
        return f"have {'more' if excess > 0 else 'fewer'} links"

    def _unusual_places(self, rows: Indices) -> str | None:
        """The squared distance of their mean from everyone's, against a scaled χ² (Satterthwaite, 1946)."""
        links = self._coordinates[:, : FOR_PREDICTIONS.trials]  # these are centred already
        reference = links[:: math.ceil(len(links) / _REFERENCE_ROWS)].astype(float)
        covariance = reference.T @ reference / len(reference)
        if not covariance.any():
            return None
        offset = links[rows].mean(axis=0, dtype=np.float64) - links.mean(axis=0, dtype=np.float64)
        scale = np.square(covariance).sum() / covariance.trace()
        p_value = chdtrc(covariance.trace() / scale, len(rows) * (offset @ offset) / scale)
        return None if p_value > _SIGNIFICANCE else "lie closer together in the network"


def require_enough(entries: Entries, question: str) -> None:
    if (count := np.count_nonzero(~np.isnan(entries.values))) < _FEWEST_ANSWERS:
        raise InputError(
            f"{entries.name} has {count} of the {_FEWEST_ANSWERS} answers to {question!r} that it takes, at the least, "
            "to learn how far neighbours agree. Fill in more."
        )


def hand_picked(sign: str) -> str:
    return (
        f"The respondents seem hand-picked: {sign}. The intervals and the stated error hold for people like them, and "
        "may not for the rest. `sample` draws respondents for whom they do."
    )


def relative_error(answers: Values, left_out: Values) -> float | None:
    """The error of predicting each answer from the others, over that of giving it their mean."""
    if not np.ptp(answers, axis=0).any():
        return None
    plain = (answers - answers.mean(axis=0)) * len(answers) / (len(answers) - 1)
    return float(np.linalg.norm(answers - left_out) / np.linalg.norm(plain))


def _conformal_quantile(scores: Values, confidence: float) -> float | None:
    """As in the jackknife of Barber, Candès, Ramdas and Tibshirani (2021). None if the answers are too few."""
    rank = math.ceil(round((len(scores) + 1) * confidence, 9))
    if rank <= len(scores):
        return float(np.sort(scores)[rank - 1])
    needed = math.ceil(round(confidence / (1 - confidence), 9))
    highest = math.floor(100 * len(scores) / (len(scores) + 1)) / 100
    warn(
        [
            f"{len(scores):,} answers are too few for a {100 * confidence:g}% interval, so none is given. It takes "
            f"{needed:,} answers, or {flag('confidence', highest)}."
        ]
    )
    return None
