"""What the public functions return, and its stored form."""

import json
import math
from dataclasses import dataclass, field, fields
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from sparsenet.errors import InputError
from sparsenet.plain import as_json
from sparsenet.storage import PathLike, require_version
from sparsenet.text import html_paragraphs, html_table, plain_table, printable
from sparsenet.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
Columns = dict[str, list[Any]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """What every result records. Its fields are its JSON keys.

    Attributes:
        input: The network's `name`, its `checksum` and the `options` it was read with.
        settings: The options of the model and of the question.
        version: The version of sparsenet.
    """

    kind: ClassVar[str]
    input: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    version: str = VERSION

    def columns(self) -> Columns:
        """The result's table, by column."""
        raise NotImplementedError

    def summary(self) -> list[str]:
        """The sentences that go below the table."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The object that --json prints."""
        names = [entry.name for entry in fields(self)]
        common = [entry.name for entry in fields(Result)]
        own = {name: as_json(getattr(self, name)) for name in [*(n for n in names if n not in common), *common]}
        return {"format_version": FORMAT_VERSION, "kind": self.kind, **own}

    def to_json(self) -> str:
        """That object as text."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_frame(self) -> "pd.DataFrame":
        """The table as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.columns())

    def _printed(self) -> Columns:
        return self.columns()

    def __repr__(self) -> str:
        return "\n".join([plain_table(self._printed()), "", *map(printable, self.summary())])

    def _repr_html_(self) -> str:
        return html_table(self._printed()) + html_paragraphs(self.summary())


@dataclass(frozen=True, kw_only=True, repr=False)
class ModelResult(Result):
    """A result about a model.

    Attributes:
        variance: Var(Y), before anyone is asked.
        nodes: The network's nodes: `regular` + `stubborn` + `dropped`.
        solver: The engine that ran.
        seed: The seed of every random choice.
    """

    variance: float
    nodes: int
    regular: int
    stubborn: int
    dropped: int
    solver: str
    seed: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Selection(ModelResult):
    """Whom to ask, from `select`; or how good a given set is, from `score`.

    Attributes:
        selected: Labels, in the order picked.
        residual_variance: G after the first 1, 2, … of them.
        explained_variance: F = Var(Y) − G after the first 1, 2, … of them.
        weights: The estimator's weight for each of them.
        method: The method, or "given" from `score`.
        certified: Whether each greedy pick is proven the best one, or an exact search has finished.
        optimum_bound: No allowed set leaves less residual variance. None where no bound holds.
        optimum_bounds: That bound for sets of 1, 2, … nodes, where it is known.
        guarantee: What is proven about this selection, in words.
        included: The nodes that were observed already.
        included_weights: The estimator's weights for those.
        starting_variance: G given the included nodes alone.
        cost: The picks' total cost, if they have costs.
        true_variance: With the published formula, the true Var(Y).
        true_residual_variance: With the published formula, the true G of the same picks.
        attributes: For each node attribute, the picks' values.
    """

    kind = "selection"
    selected: list[Any]
    residual_variance: list[float]
    explained_variance: list[float]
    weights: list[float]
    method: str
    certified: bool
    optimum_bound: float | None
    optimum_bounds: list[float] | None
    guarantee: str
    included: list[Any]
    included_weights: list[float]
    starting_variance: float
    cost: float | None
    true_variance: float | None
    true_residual_variance: list[float] | None
    attributes: Columns

    @property
    def standard_error(self) -> float:
        """The expected error of the estimate once all the picks have answered."""
        return math.sqrt([self.starting_variance, *self.residual_variance][-1])

    def columns(self) -> Columns:
        before = [self.starting_variance, *self.residual_variance]
        table: Columns = {
            "pick": list(range(1, len(self.selected) + 1)),
            "label": self.selected,
            "gain": [earlier - later for earlier, later in pairwise(before)],
            "residual_variance": self.residual_variance,
            "share_left": [left / self.variance for left in self.residual_variance],
            "standard_error": [math.sqrt(left) for left in self.residual_variance],
            "weight": self.weights,
        }
        if self.true_residual_variance is not None:
            table["true_residual_variance"] = self.true_residual_variance
        taken = {*table, "answer"}
        return table | {f"node_{name}" if name in taken else name: values for name, values in self.attributes.items()}

    def _printed(self) -> Columns:
        return {
            name: values for name, values in self.columns().items() if name != "residual_variance" or self.true_variance
        }

    def summary(self) -> list[str]:
        left = self.standard_error**2
        who = f"these {len(self.selected):,}" + (f" and the {len(self.included):,} included" if self.included else "")
        cost = "" if self.cost is None else f", at a cost of {self.cost:g}"
        lines = [
            f"Asking {who} of {self.regular:,} regular nodes explains {1 - left / self.variance:.1%} of the variance: "
            f"the standard error falls from {math.sqrt(self.variance):.3g} to {self.standard_error:.3g}{cost}."
        ]
        if self.true_residual_variance and self.true_variance:
            lines.append(
                "Those are the published formula's figures. Under the true covariance the standard error falls "
                f"from {math.sqrt(self.true_variance):.3g} to {math.sqrt(self.true_residual_variance[-1]):.3g}."
            )
        return [*lines, self.guarantee] if self.guarantee else lines


@dataclass(frozen=True, kw_only=True, repr=False)
class Info(Result):
    """What was read, and how it was understood. The counts are those of `Network`."""

    kind = "info"
    nodes: int
    edges: int
    total_weight: float
    components: int
    isolated: int
    largest_component: int
    format: str
    notes: list[str]
    attributes: list[str]
    heaviest_links: list[list[Any]]

    def columns(self) -> Columns:
        names = ("nodes", "edges", "total_weight", "components", "largest_component", "isolated")
        return {name: [getattr(self, name)] for name in names}

    def summary(self) -> list[str]:
        links = "; ".join(f"{source} and {target} ({weight:g})" for source, target, weight in self.heaviest_links)
        return [
            f"Read {self.input['name']} as {self.format}.",
            *self.notes,
            f"The heaviest links: {links or 'there are none'}.",
            f"Node attributes: {', '.join(self.attributes) or 'none'}.",
        ]


@dataclass(frozen=True, kw_only=True, repr=False)
class Centrality(ModelResult):
    """Three scores for each node, by falling variance reduction.

    Attributes:
        variance_reduction: F({i}), the variance that asking this node alone explains.
        intercentrality: bᵢ² / ((I − A²)⁻¹)ᵢᵢ, the key-player score on the two-hop network.
        bonacich: b = (I − A²)⁻¹1.
        rank_correlations: Spearman's coefficient for each two scores, over the nodes listed.
        certified: Whether these are proven to be the nodes of greatest variance reduction.
    """

    kind = "centrality"
    labels: list[Any]
    variance_reduction: list[float]
    intercentrality: list[float]
    bonacich: list[float]
    rank_correlations: dict[str, float | None]
    certified: bool

    def columns(self) -> Columns:
        names = ("variance_reduction", "intercentrality", "bonacich")
        return {"label": self.labels} | {name: getattr(self, name) for name in names}

    def summary(self) -> list[str]:
        pairs = [
            f"{name.replace('~', ' and ').replace('_', ' ')} {'undefined' if value is None else f'{value:.3f}'}"
            for name, value in self.rank_correlations.items()
        ]
        doubt = [] if self.certified else ["The values are exact, but the nodes come from a shortlist."]
        return [f"Rank correlations over these {len(self.labels):,} nodes: {'; '.join(pairs)}.", *doubt]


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


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(ModelResult):
    """Several methods on one model. Each dictionary is by method.

    Attributes:
        residual_variance: G after 1, 2, … k picks; for random picks, the mean over the seeds.
        random_range: The least and the greatest G of the random picks, after 1, 2, … k.
        seconds: Each method's time, without the `setup_seconds` that all share.
        optimum_bound: No k nodes leave less. `optimum_bounds` has it for 1, 2, … k.
    """

    kind = "comparison"
    k: int
    residual_variance: dict[str, list[float]]
    selected: Columns
    random_range: list[list[float]] | None
    seconds: dict[str, float]
    setup_seconds: float
    optimum_bound: float | None
    optimum_bounds: list[float] | None

    def columns(self) -> Columns:
        curves, bound = list(self.residual_variance.values()), self.optimum_bound
        on_the_way = sorted({1, self.k // 4, self.k // 2} - {0, self.k})
        return {
            "method": list(self.residual_variance),
            **{f"share_left_at_{k}": [curve[k - 1] / self.variance for curve in curves] for k in on_the_way},
            "share_left": [curve[-1] / self.variance for curve in curves],
            "residual_variance": [curve[-1] for curve in curves],
            "share_above_bound": [None if bound is None else (curve[-1] - bound) / self.variance for curve in curves],
            "seconds": list(self.seconds.values()),
        }

    def summary(self) -> list[str]:
        lines = [f"Shares are of Var(Y) = {self.variance:.4g}. The shared set-up took {self.setup_seconds:.2g} s."]
        if self.random_range:
            low, high = (curve[-1] / self.variance for curve in self.random_range)
            lines.append(
                f"Random is the mean over {self.settings['repeats']} seeds, which leave {low:.1%} to {high:.1%}."
            )
        if self.optimum_bound is None:
            return [*lines, "No bound on the optimum holds for this model."]
        return [*lines, f"No {self.k} nodes leave less than {self.optimum_bound / self.variance:.1%}."]


@dataclass(frozen=True, kw_only=True, repr=False)
class Stability(ModelResult):
    """How a selection holds up when the network is resampled.

    Attributes:
        selected: The picks on the network as given.
        labels: Every node picked there or on any resample, with the `frequency` of its being picked.
        losses: For each resample, the share of what its own picks explain that `selected` fails to explain.
            It is negative where `selected` does better.
    """

    kind = "stability"
    selected: list[Any]
    labels: list[Any]
    frequency: list[float]
    losses: list[float]
    mean_loss: float
    worst_loss: float

    def columns(self) -> Columns:
        return {
            "label": self.labels,
            "share_picked": self.frequency,
            "chosen": [x in self.selected for x in self.labels],
        }

    def summary(self) -> list[str]:
        return [
            f"Over {len(self.losses)} resamples, the chosen set explains on average {self.mean_loss:.2%} less than "
            f"each resample's own picks, and {self.worst_loss:.2%} less at worst."
        ]


@dataclass(frozen=True, kw_only=True, repr=False)
class Table(Result):
    """A plain table: the runs of a batch, or the catalogue.

    Attributes:
        rows: One dictionary for each row.
        shown: The columns that are printed. Files and `to_frame` have them all.
        notes: The sentences below it.
    """

    kind = "table"
    rows: list[dict[str, Any]]
    shown: list[str]
    notes: list[str]

    def columns(self) -> Columns:
        names = dict.fromkeys(name for row in self.rows for name in row) or self.shown
        return {name: [row.get(name) for row in self.rows] for name in names}

    def summary(self) -> list[str]:
        return self.notes

    def _printed(self) -> Columns:
        return {name: [row.get(name) for row in self.rows] for name in self.shown}


def read_result(path: PathLike) -> Result:
    """Open a result that was saved as JSON, by this release or an earlier one."""
    kinds = {
        kind.kind: kind for kind in (Selection, Info, Centrality, Estimate, Simulation, Comparison, Stability, Table)
    }
    try:
        stored = json.loads(Path(path).read_bytes())
        require_version(stored.pop("format_version"), FORMAT_VERSION, path)
        return kinds[stored.pop("kind")](**stored)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a result saved by sparsenet ({error}). Name a file from --out.") from None
