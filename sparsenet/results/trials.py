"""Results that set the error seen beside the error claimed."""

import math
from dataclasses import dataclass
from typing import Any, Self

from sparsenet.network import Label
from sparsenet.results.base import Columns, ModelResult, Result
from sparsenet.support.text import counted

NO_INTERVIEW = "no interview"  # in a method's place


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(ModelResult):
    """The estimator's mean squared error in runs of the dynamics.

    Attributes:
        observed: The labels that were asked.
        predicted_error: G(K), the mean squared error that the model predicts.
        simulated_error: The mean squared error seen, with its 95% `interval`.
        coverage: The share of runs in which the estimate's own 95% interval held the truth.
        runs: Independent runs, each of `burn_in` steps.
    """

    kind = "simulation"
    observed: list[Label]
    predicted_error: float
    simulated_error: float
    interval: list[float]
    coverage: float
    runs: int
    burn_in: int
    distribution: str

    def columns(self) -> Columns:
        return {
            "predicted_error": [self.predicted_error],
            "simulated_error": [self.simulated_error],
            "interval_low": self.interval[:1],
            "interval_high": self.interval[1:],
            "share_covered": [self.coverage],
        }

    def _printed(self) -> Columns:
        errors = {
            "predicted": self.predicted_error,
            "simulated": self.simulated_error,
            "low": self.interval[0],
            "high": self.interval[1],
        }
        if self.has_scale:
            table = {f"{name}_mse": [error] for name, error in errors.items()}
        else:
            table = {f"share_{name}": [error / self.variance] for name, error in errors.items()}
        return table | {"share_covered": [self.coverage]}

    def summary(self) -> list[str]:
        inside = self.interval[0] - 1e-12 * self.variance <= self.predicted_error <= self.interval[1]
        unit = "" if self.has_scale else ", as shares of the variance,"
        return [
            f"Mean squared errors{unit} when asking {counted(len(self.observed), 'node')}, over {self.runs:,} runs of "
            f"{counted(self.burn_in, 'step')} with {self.distribution} noise.",
            f"The prediction lies {'inside' if inside else 'outside'} the 95% interval, low to high, of the one seen.",
            "Covered is how often the estimate's own 95% interval held the truth.",
            *self._left_aside(),
        ]


@dataclass(frozen=True, kw_only=True, repr=False)
class Backtest(Result):
    """How each way of choosing would have done, where everyone's value is known. Each list is by method.

    Attributes:
        population: Whom all the methods are judged on, in words. `people` is their number.
        truth: Their mean value.
        methods: "random" is a simple random sample. "greedy" has one answer; "greedy on a third" picks from a
            different random third of the people each time, as when not everyone can be reached. Any other method of
            `select` has the same two rows.
        draws: The number of samples behind each method's figures.
        errors: The root mean square error.
        relative_errors: That over the error of a simple random sample, which is known exactly.
        biases: The mean error.
        coverages: The share of draws whose 95% interval held the truth. Greedy's has the scale fitted.
        worth: How many random interviews give the same error.
        no_interview_bias: A method of `select` starts from the stubborn nodes' opinions, or their true values, which
            the samples do not get. This is the error of what the model expects from those alone, and
            `no_interview_worth` is its worth. In the table they make the last row.
    """

    kind = "backtest"
    k: int
    population: str
    people: int
    truth: float
    methods: list[str]
    draws: list[int]
    errors: list[float]
    relative_errors: list[float]
    biases: list[float]
    coverages: list[float]
    worth: list[float]
    no_interview_bias: float | None = None
    no_interview_worth: float | None = None

    def columns(self) -> Columns:
        table: Columns = {
            "method": self.methods,
            "draws": self.draws,
            "rms_error": self.errors,
            "relative_error": self.relative_errors,
            "bias": self.biases,
            "share_covered": self.coverages,
            "worth": self.worth,
        }
        if self.no_interview_bias is not None and self.no_interview_worth is not None:
            relative = math.sqrt(max(1 / self.no_interview_worth - 1 / self.people, 0) / (1 / self.k - 1 / self.people))
            bias = self.no_interview_bias
            row = NO_INTERVIEW, 1, abs(bias), relative, bias, None, self.no_interview_worth
            table = {name: [*values, value] for (name, values), value in zip(table.items(), row)}
        return table | {"one_try": [draws == 1 for draws in table["draws"]]}

    def _printed(self) -> Columns:
        return _readable(self.columns())

    def summary(self) -> list[str]:
        return [f"Each method asked {self.k:,}. {self._truth()}", *self._explanations()]

    def _truth(self) -> str:
        return f"The true mean of {self.population} is {self.truth:.4g}."

    def _explanations(self) -> list[str]:
        lines = ["Worth is the number of random interviews that give the same error."]
        if 1 in self.draws:
            lines.append("* One try, which may be luck. A method's row on a third shows how much its own varies.")
        if self.no_interview_bias is not None:
            lines.append(
                "The model's methods start from the stubborn nodes' values, which the samples do not get. "
                f'"{NO_INTERVIEW.capitalize()}" is what those values give alone, so compare with that.'
            )
        return lines


@dataclass(frozen=True, kw_only=True, repr=False)
class Backtests(Result):
    """A backtest for each of several numbers of people. `result[k]` gives one of them.

    Attributes:
        backtests: By rising k.
    """

    kind = "backtests"
    backtests: list[Backtest]

    def __getitem__(self, k: int) -> Backtest:
        return {one.k: one for one in self.backtests}[k]

    def columns(self) -> Columns:
        tables = [one.columns() for one in self.backtests]
        sizes = [one.k for one, table in zip(self.backtests, tables) for _ in table["method"]]
        return {"k": sizes} | {name: [value for table in tables for value in table[name]] for name in tables[0]}

    def _printed(self) -> Columns:
        return _readable(self.columns())

    def summary(self) -> list[str]:
        return [self.backtests[0]._truth(), *self.backtests[0]._explanations()]

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        for one in stored["backtests"]:
            del one["format_version"], one["kind"]
        stored["backtests"] = [Backtest(**one) for one in stored["backtests"]]
        return cls(**stored)


def _readable(table: Columns) -> Columns:
    """A backtest's table, with a mark on each row of one try."""
    shown = {name: values for name, values in table.items() if name not in ("relative_error", "one_try")}
    shown["method"] = [f"{name} *" if is_one else name for name, is_one in zip(table["method"], table["one_try"])]
    shown["bias"] = [
        0.0 if abs(bias) < 1e-9 * error else bias for bias, error in zip(table["bias"], table["rms_error"])
    ]
    return shown | {"worth": [round(interviews, 1) for interviews in table["worth"]]}
