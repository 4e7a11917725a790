"""Results that set the error seen beside the error claimed."""

from dataclasses import dataclass

from sparsenet.network import Label
from sparsenet.results.base import Columns, ModelResult, Result
from sparsenet.support.text import counted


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

    def columns(self) -> Columns:
        return {
            "method": self.methods,
            "draws": self.draws,
            "rms_error": self.errors,
            "relative_error": self.relative_errors,
            "bias": self.biases,
            "share_covered": self.coverages,
            "worth": self.worth,
        }

    def _printed(self) -> Columns:
        table = self.columns()
        del table["relative_error"]
        return table | {"worth": [round(interviews, 1) for interviews in self.worth]}

    def summary(self) -> list[str]:
        lines = [
            f"Each method asked {self.k:,}. The true mean of {self.population} is {self.truth:.4g}.",
            "Worth is the number of random interviews that give the same error.",
        ]
        if 1 in self.draws:
            lines.append("A row of one draw is one try, and may be luck. The row below it shows how much that varies.")
        return lines
