"""Results about the mean opinion."""

from dataclasses import dataclass
from typing import Any, Self

from sparsenet.network import Label
from sparsenet.results.base import Columns, ModelResult, Result
from sparsenet.support.text import counted


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(ModelResult):
    """The mean opinion under the model, given the answers.

    Attributes:
        estimate: The best linear estimate.
        interval: Its normal interval at the level `confidence`, for the model's scale.
        fitted_interval: Its Student's t interval, for the scale that the answers show. Under the model it is
            exact, whatever σ is. `fitted_standard_error` and `fitted_sigma` go with it.
        answers_mean: The plain mean of the answers.
        offset: By how much the answers as a whole lie above their expected values.
        offset_p_value: The chance of so large an offset under the model. None for a single answer.
        prior_mean: The expected mean opinion before any answer.
        answered: The labels whose `answers` were used, with their `expected` answers and `weights`.
        unanswered: The labels listed without an answer.
        question: The column of answers that was used.
    """

    kind = "estimate"
    estimate: float
    standard_error: float
    interval: list[float]
    confidence: float
    prior_mean: float
    answered: list[Label]
    answers: list[float]
    expected: list[float]
    weights: list[float]
    unanswered: list[Label]
    # Results that were stored without these have None.
    fitted_interval: list[float] | None = None
    fitted_standard_error: float | None = None
    fitted_sigma: float | None = None
    answers_mean: float | None = None
    offset: float | None = None
    offset_p_value: float | None = None
    question: str | None = None

    def columns(self) -> Columns:
        return _beside(self._printed(), self._figures())

    def summary(self) -> list[str]:
        stated = _with_interval(self.confidence, self.interval, self.standard_error)
        lines = [f"The mean opinion is {self.estimate:.4g}, with {stated}."]
        if self.fitted_interval and self.fitted_standard_error is not None:
            fitted = _with_interval(self.confidence, self.fitted_interval, self.fitted_standard_error)
            if self.has_scale:
                lines.append(f"The scale that the answers show gives {fitted}.")
            else:
                lines = [f"The mean opinion is {self.estimate:.4g}, with {fitted}."]
            lines.append("That holds only as far as the model does." + _plain_mean(self.answers_mean))
        lines.append(f"Before any answer, the expected value was {self.prior_mean:.4g}.")
        if self.unanswered:
            lines.append(f"Left out for not answering: {len(self.unanswered):,}.")
        return lines

    def _printed(self) -> Columns:
        return {"label": self.answered, "answer": self.answers, "expected": self.expected, "weight": self.weights}

    def _figures(self) -> dict[str, Any]:
        """The estimate as one row, with the interval that the summary leads with."""
        is_fitted = self.fitted_interval is not None and not self.has_scale
        low, high = self.fitted_interval if self.fitted_interval and is_fitted else self.interval
        return {
            "estimate": self.estimate,
            "low": low,
            "high": high,
            "standard_error": self.fitted_standard_error if is_fitted else self.standard_error,
            "confidence": self.confidence,
            "scale": "fitted" if is_fitted else "stated",
            "answers_mean": self.answers_mean,
        }


@dataclass(frozen=True, kw_only=True, repr=False)
class SampleEstimate(Result):
    """The mean opinion from a probability sample. It assumes nothing about the opinions.

    Attributes:
        estimate: The strata's answers, weighted by the strata's sizes.
        interval: At the level `confidence`: Student's t, or Wilson's for yes and no. `interval_method` says which.
        population: Whom the estimate is about, in words. `people` is their number.
        answers_mean: The plain mean of the answers.
        answered: The labels whose `answers` were used, with their `strata`, and `weights` that sum to 1.
        unanswered: Those drawn, reserves aside, who gave no answer.
        question: The column of answers that was used.
    """

    kind = "sample_estimate"
    estimate: float
    standard_error: float
    interval: list[float]
    confidence: float
    interval_method: str
    population: str
    people: int
    answers_mean: float
    answered: list[Label]
    strata: list[int]
    answers: list[float]
    weights: list[float]
    unanswered: list[Label]
    question: str

    def columns(self) -> Columns:
        return _beside(self._printed(), self._figures())

    def summary(self) -> list[str]:
        interval = _with_interval(self.confidence, self.interval, self.standard_error)
        return [
            f"The mean opinion is {self.estimate:.4g}, with {interval}.",
            f"It is about {self.population}, and rests on {counted(len(self.answers), 'answer')}.",
        ]

    def _printed(self) -> Columns:
        return {"label": self.answered, "stratum": self.strata, "answer": self.answers, "weight": self.weights}

    def _figures(self) -> dict[str, Any]:
        return {
            "estimate": self.estimate,
            "low": self.interval[0],
            "high": self.interval[1],
            "standard_error": self.standard_error,
            "confidence": self.confidence,
            "population": self.population,
            "answers_mean": self.answers_mean,
        }


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimates(Result):
    """An estimate for each of several questions. `result[question]` gives one of them.

    Attributes:
        questions: The estimates, by the names of their columns.
    """

    kind = "estimates"
    questions: dict[str, Estimate | SampleEstimate]

    def __getitem__(self, question: str) -> Estimate | SampleEstimate:
        return self.questions[question]

    def columns(self) -> Columns:
        rows = [
            {"question": question, "answers": len(found.answers), **found._figures()}
            for question, found in self.questions.items()
        ]
        return {name: [row[name] for row in rows] for name in rows[0]}

    def summary(self) -> list[str]:
        first = next(iter(self.questions.values()))
        level = f"Low and high bound a {100 * first.confidence:g}% interval."
        if isinstance(first, SampleEstimate):
            return [f"{level} The estimates are about {first.population}."]
        return [f"{level} They take the stubborn opinions to be the same for every question."]

    def _printed(self) -> Columns:
        table = self.columns()
        return {name: table[name] for name in ("question", "answers", "estimate", "low", "high", "standard_error")}

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        questions: dict[str, Estimate | SampleEstimate] = {}
        for question, one in stored["questions"].items():
            del one["format_version"]
            questions[question] = Estimate(**one) if one.pop("kind") == Estimate.kind else SampleEstimate(**one)
        stored["questions"] = questions
        return cls(**stored)


def _beside(table: Columns, figures: dict[str, Any]) -> Columns:
    """The answers' table with the estimate on every row, so that a flat file holds both."""
    return table | {name: [value] * len(table["label"]) for name, value in figures.items()}


def _with_interval(confidence: float, interval: list[float], standard_error: float) -> str:
    low, high = interval
    return f"a {100 * confidence:g}% interval of {low:.4g} to {high:.4g} (standard error {standard_error:.3g})"


def _plain_mean(mean: float | None) -> str:
    return "" if mean is None else f" The answers' plain mean is {mean:.4g}."
