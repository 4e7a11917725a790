"""Results about everyone's opinion."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from sparsenet.network import Label, Network
from sparsenet.results.base import Columns, Result
from sparsenet.results.understood import understood
from sparsenet.support.checks import names_among
from sparsenet.support.text import counted, listed

_BANDS = 5  # of the printed table
_MOST_PRINTED = 20  # categories
_NO_HELP = 0.95  # a relative error above which the gain is too small to tell from luck
_MANY_ANSWERS = 100  # with fewer, a sample may well miss all those who are unlike their neighbours
_CAUTION = "Each prediction is a guess about a person, and is personal data."
_WHERE = "A saved table, or to_frame(), has a row for each person."


@dataclass(frozen=True, kw_only=True, repr=False)
class Prediction(Result):
    """Everyone's answer to one question. The lists go by `labels`.

    Attributes:
        question: The column of answers that was used.
        labels: Everyone, or under a model those whose opinions are not fixed.
        predictions: A number, a chance of yes, or the likeliest category. An exact answer stands as it was given.
        low: The lower end of each interval at the level `confidence`, and `high` the upper. Both are None for
            categories, and if the answers are too few.
        probabilities: For each category, everyone's probability of it.
        answered: The labels of the respondents.
        relative_error: The error of predicting each answer from the others, over that of giving it their mean.
            None if the answers do not vary.
        is_yes_or_no: Whether, without a model, every answer was 0 or 1, so that a prediction is the chance of a yes.
        accuracy: For categories, the share of the answers that the others predict rightly.
        standard_errors: Under a model. Their `scale` is "stated", or else "fitted" to the answers.
        probe_error: If probes found the standard errors, their relative error at some nodes that were checked.
        estimate: Under a model, the mean of the predictions over its target, which is what `estimate` gives.
        reading: As in `Estimate`.
    """

    kind = "prediction"
    question: str
    confidence: float
    relative_error: float | None
    is_yes_or_no: bool = False
    accuracy: float | None = None
    estimate: float | None = None
    scale: str | None = None
    probe_error: float | None = None
    reading: dict[str, Any] | None = None
    answered: list[Label]
    labels: list[Label]
    predictions: list[Any]
    low: list[float] | None = None
    high: list[float] | None = None
    standard_errors: list[float] | None = None
    probabilities: dict[str, list[float]] | None = None
    _network: Network | None = field(default=None, compare=False)  # for its map

    def columns(self) -> Columns:
        nothing = [None] * len(self.labels)
        respondents = set(self.answered)
        table: Columns = {
            "label": self.labels,
            "prediction": self.predictions,
            "low": self.low or nothing,
            "high": self.high or nothing,
            "answered": [label in respondents for label in self.labels],
        }
        if self.standard_errors is not None:
            table["standard_error"] = self.standard_errors
        if self.probabilities is not None:
            table["probability"] = list(map(max, zip(*self.probabilities.values())))
            table |= {f"probability_{category}": values for category, values in self.probabilities.items()}
        return table

    def summary(self) -> list[str]:
        people = counted(len(self.labels), "person", "people")
        source = "under the model" if self.scale else f"with {self._evidence()}"
        lines = [f"Predicted {people} from {counted(len(self.answered), 'answer')}, {source}.", *self._trust()]
        if self.estimate is not None:
            lines.append(f"Their mean opinion is {self.estimate:.4g}. The stubborn and the dropped are not listed.")
        return [*lines, *self._intervals(), *understood(self.reading), f"{_CAUTION} {_WHERE}"]

    def _evidence(self) -> str:
        return listed(["the network", *names_among(self.settings.get("known"), ())])

    def _trust(self) -> list[str]:
        if self.relative_error is None:
            return ["How good they are cannot be told from answers that do not differ."]
        plain = "mean" if self.probabilities is None else "shares"
        line = (
            f"Tried on each respondent, the error is {self.relative_error:.2f} of that of giving everyone the "
            f"answers' {plain}"
        )
        line += "." if self.accuracy is None else f", and {self.accuracy:.0%} get the right category."
        if len(self.answered) < _MANY_ANSWERS:
            line += " From so few answers, that is a rough figure."
        if self.relative_error < _NO_HELP:
            return [line]
        source = "the model" if self.scale else self._evidence()
        return [line, f"So {source} did not help: do not rely on the differences between people."]

    def _intervals(self) -> list[str]:
        if self.low is None:
            return []
        level = f"The {100 * self.confidence:g}% intervals"
        if not self.scale:
            return [f"{level} hold on average over people, if the respondents were drawn at random."]
        lines = [f"{level} have the {self.scale} scale, and hold only as far as the model does."]
        if self.probe_error is not None:
            lines.append(f"The standard errors come from probes, and are right to about {self.probe_error:.1%}.")
        return lines

    def _printed(self) -> Columns:
        """How many people have which prediction."""
        if self.probabilities is not None:
            names, counts = zip(*Counter(self.predictions).most_common(_MOST_PRINTED))
            expected = [float(np.mean(self.probabilities[str(name)])) for name in names]
            return {"prediction": list(names), "people": list(counts), "share_expected": expected}
        values = np.array(self.predictions, float)
        edges = np.linspace(np.nanmin(values), np.nanmax(values), _BANDS + 1)
        band = np.searchsorted(edges[1:-1], values, "right")
        bands = np.unique(band)
        table: Columns = {
            "prediction": [f"{edges[at]:.3g} to {edges[at + 1]:.3g}" for at in bands],
            "people": np.bincount(band)[bands].tolist(),
            "share": (np.bincount(band)[bands] / len(band)).tolist(),
        }
        for name, ends in {"mean_low": self.low, "mean_high": self.high}.items():
            if ends is not None:
                table[name] = (np.bincount(band, ends)[bands] / table["people"]).tolist()
        return table


@dataclass(frozen=True, kw_only=True, repr=False)
class Predictions(Result):
    """A prediction for each of several questions. `result[question]` gives one of them.

    Attributes:
        questions: The predictions, by the names of their columns. In the table, that name begins each of its columns.
        reading: As in `Estimate`.
    """

    kind = "predictions"
    questions: dict[str, Prediction]
    reading: dict[str, Any] | None = None

    def __getitem__(self, question: str) -> Prediction:
        return self.questions[question]

    def columns(self) -> Columns:
        table: Columns = {}
        for question, found in self.questions.items():
            table |= {name if name == "label" else f"{question}_{name}": x for name, x in found.columns().items()}
        return table

    def summary(self) -> list[str]:
        lines = [
            "The relative error is that of predicting each answer from the others, over that of giving it their mean."
        ]
        if useless := [name for name, found in self.questions.items() if (found.relative_error or 0) >= _NO_HELP]:
            lines.append(f"The network did not help with {listed(useless)}.")
        intervals = dict.fromkeys(line for found in self.questions.values() for line in found._intervals())
        return [*lines, *intervals, *understood(self.reading), f"{_CAUTION} {_WHERE}"]

    def _printed(self) -> Columns:
        return {
            "question": list(self.questions),
            "answers": [len(found.answered) for found in self.questions.values()],
            "people": [len(found.labels) for found in self.questions.values()],
            "relative_error": [found.relative_error for found in self.questions.values()],
        }

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        for question, one in stored["questions"].items():
            del one["format_version"], one["kind"]
            stored["questions"][question] = Prediction(**one)
        return cls(**stored)
