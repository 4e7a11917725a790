"""Results about the estimate and its error."""

from dataclasses import dataclass
from typing import Any

from sparsenet.results.base import Columns, ModelResult


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(ModelResult):
    """The mean opinion, given the answers.

    Attributes:
        estimate: The best linear estimate.
        interval: Its normal interval at the level `confidence`.
        prior_mean: The expected mean opinion before any answer.
        answered: The labels whose `answers` were used, with their `expected` answers and `weights`.
        unanswered: The labels listed without an answer.
    """

    kind = "estimate"
    estimate: float
    standard_error: float
    interval: list[float]
    confidence: float
    prior_mean: float
    answered: list[Any]
    answers: list[float]
    expected: list[float]
    weights: list[float]
    unanswered: list[Any]

    def columns(self) -> Columns:
        return {"label": self.answered, "answer": self.answers, "expected": self.expected, "weight": self.weights}

    def summary(self) -> list[str]:
        absent = f" Left out for not answering: {len(self.unanswered):,}." if self.unanswered else ""
        return [
            f"The mean opinion is {self.estimate:.5g}, with a {100 * self.confidence:g}% interval of "
            f"{self.interval[0]:.5g} to {self.interval[1]:.5g} (standard error {self.standard_error:.3g}).",
            f"Before any answer, the expected value was {self.prior_mean:.5g}.{absent}",
        ]


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(ModelResult):
    """The estimator's error in runs of the dynamics.

    Attributes:
        observed: The labels that were asked.
        predicted_error: G(K), the mean squared error that the model predicts.
        simulated_error: The mean squared error seen, with its 95% `interval`.
        coverage: The share of runs in which the estimate's own 95% interval held the truth.
        runs: Independent runs, each of `burn_in` steps.
    """

    kind = "simulation"
    observed: list[Any]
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

    def summary(self) -> list[str]:
        inside = self.interval[0] - 1e-12 * self.variance <= self.predicted_error <= self.interval[1]
        return [
            f"Mean squared errors when asking {len(self.observed):,} nodes, over {self.runs:,} runs of "
            f"{self.burn_in:,} steps with {self.distribution} noise.",
            f"The prediction lies {'inside' if inside else 'outside'} the 95% interval of the error seen.",
        ]
