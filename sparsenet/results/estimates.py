"""Results about the mean opinion."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Self

from sparsenet.network import Label
from sparsenet.results.base import Columns, ModelResult, Result
from sparsenet.results.domains import ByName, DomainEstimate, domain_rows
from sparsenet.results.understood import understood
from sparsenet.support.text import counted, listed

EVERYONE = "(all)"  # in a subgroup's place
_IF_ANY = ("subgroup", "category", "note")
_SHOWN = ("question", "subgroup", "category", "answers", "estimate", "low", "high", "standard_error", "note")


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
        question: The column of answers that was used. `respondents` is the number of its answers.
        by: Each subgroup's mean, with the interval that the summary leads with.
        reading: How the table of answers was understood: its column of `people`, its `questions`, the columns
            `passed_over` and the cells with `no_answer`, each with the reason. It is None inside another result.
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
    respondents: int | None = None
    by: dict[str, DomainEstimate] | None = None
    reading: dict[str, Any] | None = None

    def columns(self) -> Columns:
        return figures_table([self]) if self.by else _beside(self)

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
        return [*lines, *understood(self.reading)]

    def _printed(self) -> Columns:
        return readable_figures(self.columns()) if self.by else self._answers()

    def _answers(self) -> Columns:
        return {"label": self.answered, "answer": self.answers, "expected": self.expected, "weight": self.weights}

    def _whole(self) -> DomainEstimate:
        """With the interval that the summary leads with."""
        return DomainEstimate(
            estimate=self.estimate,
            standard_error=self.fitted_standard_error if self._is_fitted() else self.standard_error,
            interval=self.fitted_interval if self._is_fitted() else self.interval,
            respondents=len(self.answers),
        )

    def _is_fitted(self) -> bool:
        return self.fitted_interval is not None and not self.has_scale

    def _context(self) -> dict[str, Any]:
        scale = "fitted" if self._is_fitted() else "stated"
        return {"confidence": self.confidence, "scale": scale, "answers_mean": self.answers_mean}

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        stored["by"] = ByName.of(stored.get("by"))
        return cls(**stored)


@dataclass(frozen=True, kw_only=True, repr=False)
class SampleEstimate(Result):
    """The mean opinion from a probability sample. It assumes nothing about the opinions.

    Attributes:
        estimate: The strata's answers, weighted by the strata's sizes. None for a question with categories.
        interval: At the level `confidence`: Student's t, or Wilson's for yes and no. `interval_method` says which.
        population: Whom the sample was drawn from, in words. `people` is their number.
        answers_mean: The plain mean of the answers.
        answered: The labels whose `answers` were used, with their `strata`, and `weights` that sum to 1.
        unanswered: Those drawn, reserves aside, who gave no answer.
        question: The column of answers that was used.
        respondents: The number of its answers.
        skipped: The number of those who answered other questions only. The estimate is not about people like them.
        note: Why there is no interval, if there is none.
        shares: For a question with categories, each one's share.
        by: Each subgroup's estimate. A subgroup from which nobody was drawn is not listed.
        reading: As in `Estimate`.
    """

    kind = "sample_estimate"
    estimate: float | None
    standard_error: float | None
    interval: list[float] | None
    confidence: float
    interval_method: str
    population: str
    people: int
    answers_mean: float | None
    answered: list[Label]
    strata: list[int]
    answers: list[Any]
    weights: list[float]
    unanswered: list[Label]
    question: str
    respondents: int
    skipped: int = 0
    note: str | None = None
    shares: dict[str, DomainEstimate] | None = None
    by: dict[str, DomainEstimate] | None = None
    reading: dict[str, Any] | None = None

    def columns(self) -> Columns:
        return figures_table([self]) if self.by or self.shares else _beside(self)

    def summary(self) -> list[str]:
        if self.estimate is not None and self.interval and self.standard_error is not None:
            interval = _with_interval(self.confidence, self.interval, self.standard_error)
            lines = [f"The mean opinion is {self.estimate:.4g}, with {interval}."]
        else:
            lines = [f"{'Each estimate is a share. ' if self.shares else ''}{_level(self.confidence)}"]
        people = f"those among {self.population} who would answer it" if self.skipped else self.population
        return [
            *lines,
            f"It is about {people}, and rests on {counted(self.respondents, 'answer')}.",
            *understood(self.reading),
        ]

    def _printed(self) -> Columns:
        return readable_figures(figures_table([self]))

    def _answers(self) -> Columns:
        return {"label": self.answered, "stratum": self.strata, "answer": self.answers, "weight": self.weights}

    def _whole(self) -> DomainEstimate:
        return DomainEstimate(**{entry.name: getattr(self, entry.name) for entry in fields(DomainEstimate)})

    def _context(self) -> dict[str, Any]:
        return {"confidence": self.confidence, "population": self.population, "answers_mean": self.answers_mean}

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        stored.setdefault("respondents", len(stored["answers"]))
        stored.update({name: ByName.of(stored.get(name)) for name in ("shares", "by")})
        return cls(**stored)


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimates(Result):
    """An estimate for each of several questions. `result[question]` gives one of them.

    Attributes:
        questions: The estimates, by the names of their columns.
        reading: As in `Estimate`.
    """

    kind = "estimates"
    questions: dict[str, Estimate | SampleEstimate]
    reading: dict[str, Any] | None = None

    def __getitem__(self, question: str) -> Estimate | SampleEstimate:
        return self.questions[question]

    def columns(self) -> Columns:
        return figures_table(self.questions.values())

    def summary(self) -> list[str]:
        first = next(iter(self.questions.values()))
        if isinstance(first, Estimate):
            lines = [f"{_level(first.confidence)} They take the stubborn opinions to be the same for every question."]
        else:
            lines = [f"{_level(first.confidence)} The estimates are about {first.population}."]
        if skipped := [name for name, found in self.questions.items() if getattr(found, "skipped", 0)]:
            lines.append(f"Some respondents skipped {listed(skipped)}. Each is about the people who would answer it.")
        return [*lines, *understood(self.reading)]

    def _printed(self) -> Columns:
        return readable_figures(self.columns())

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        questions: dict[str, Estimate | SampleEstimate] = {}
        for question, one in stored["questions"].items():
            del one["format_version"]
            questions[question] = (Estimate if one.pop("kind") == Estimate.kind else SampleEstimate)._from_dict(one)
        stored["questions"] = questions
        return cls(**stored)


def each_question(result: Estimate | SampleEstimate | Estimates) -> list[Estimate | SampleEstimate]:
    return list(result.questions.values()) if isinstance(result, Estimates) else [result]


def figures_table(estimates: Iterable[Estimate | SampleEstimate]) -> Columns:
    """A row for each question, subgroup and category. It names nobody."""
    rows = []
    for found in estimates:
        for subgroup, domain in [(None, found._whole()), *(found.by or {}).items()]:
            for row in domain_rows(subgroup, domain):
                plain_mean = {} if subgroup is None else {"answers_mean": None}
                rows.append({"question": found.question} | row | found._context() | plain_mean)
    # The first columns are in the released order.
    names = [name for name in rows[0] if name not in _IF_ANY]
    names += [name for name in _IF_ANY if any(row[name] is not None for row in rows)]
    return {name: [row[name] for row in rows] for name in names}


def readable_figures(table: Columns) -> Columns:
    """The figures for people to read."""
    shown = {name: table[name] for name in _SHOWN if name in table}
    if "subgroup" in shown:
        shown["subgroup"] = [EVERYONE if name is None else name for name in shown["subgroup"]]
    if len(set(shown["question"])) == 1:
        del shown["question"]
    return shown


def _beside(found: Estimate | SampleEstimate) -> Columns:
    """The answers' table with the estimate on every row, so that a flat file holds both."""
    figures = {name: x for name, x in figures_table([found]).items() if name not in ("question", "answers")}
    return found._answers() | {name: value * len(found.answers) for name, value in figures.items()}


def _level(confidence: float) -> str:
    return f"Low and high bound a {100 * confidence:g}% interval."


def _with_interval(confidence: float, interval: list[float], standard_error: float) -> str:
    low, high = interval
    return f"a {100 * confidence:g}% interval of {low:.4g} to {high:.4g} (standard error {standard_error:.3g})"


def _plain_mean(mean: float | None) -> str:
    return "" if mean is None else f" The answers' plain mean is {mean:.4g}."
