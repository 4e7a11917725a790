"""Results about whom to ask."""

import math
from dataclasses import dataclass
from itertools import pairwise

from sparsenet.network import Label, beside
from sparsenet.results.base import Columns, ModelResult
from sparsenet.support.text import counted, percent_rounded_down

# For the column that a team adds, and for those that only the printed table has.
_KEPT_FREE = ("answer", "share_gained", "share_truly_left", "true_residual_variance")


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
        costs: Each pick's cost, if they have costs.
        reserves: For each pick, the substitutes to try in turn, if any were asked for.
    """

    kind = "selection"
    selected: list[Label]
    residual_variance: list[float]
    explained_variance: list[float]
    weights: list[float]
    method: str
    certified: bool
    optimum_bound: float | None
    optimum_bounds: list[float] | None
    guarantee: str
    included: list[Label]
    included_weights: list[float]
    starting_variance: float
    cost: float | None
    true_variance: float | None
    true_residual_variance: list[float] | None
    attributes: Columns
    costs: list[float] | None = None
    reserves: list[list[Label]] | None = None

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
        after: Columns = {} if self.costs is None else {"pick_cost": self.costs}
        reserves = self.reserves or []
        for rank in range(max(map(len, reserves), default=0)):
            after[f"reserve_{rank + 1}"] = [labels[rank] if rank < len(labels) else None for labels in reserves]
        return table | beside(self.attributes, [*table, *after, *_KEPT_FREE]) | after

    def _printed(self) -> Columns:
        table = self.columns()
        if self.has_scale:
            return {name: values for name, values in table.items() if name != "residual_variance" or self.true_variance}
        shares = {"share_gained": [gain / self.variance for gain in table["gain"]], "share_left": table["share_left"]}
        if self.true_residual_variance and self.true_variance:
            shares["share_truly_left"] = [left / self.true_variance for left in self.true_residual_variance]
        absolute = ("gain", "residual_variance", "standard_error", "true_residual_variance")
        rest = {name: values for name, values in table.items() if name not in absolute}
        return {"pick": table["pick"], "label": table["label"]} | shares | rest

    def summary(self) -> list[str]:
        who = f"{len(self.selected):,} of the {self.regular:,} regular nodes"
        if self.included:
            who += f", and the {len(self.included):,} included,"
        cost = "" if self.cost is None else f", at a cost of {self.cost:g}"
        lines = [f"Asking {who} {self._effect(self.variance, self.standard_error**2)}{cost}."]
        if self.true_residual_variance and self.true_variance:
            effect = self._effect(self.true_variance, self.true_residual_variance[-1])
            lines.append(f"That is by the published formula. Under the true covariance it {effect}.")
        if self.guarantee:
            lines.append(self.guarantee)
        if self.reserves:
            lines.append("A reserve is the best stand-in for the pick in its row, if all the others answer.")
        return lines + self._left_aside()

    def _effect(self, before: float, after: float) -> str:
        explained = f"explains {1 - after / before:z.1%} of the variance"
        if not self.has_scale:
            return explained
        return f"{explained}: the standard error falls from {math.sqrt(before):.3g} to {math.sqrt(after):.3g}"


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
    labels: list[Label]
    variance_reduction: list[float]
    intercentrality: list[float]
    bonacich: list[float]
    rank_correlations: dict[str, float | None]
    certified: bool

    def columns(self) -> Columns:
        names = ("variance_reduction", "intercentrality", "bonacich")
        return {"label": self.labels} | {name: getattr(self, name) for name in names}

    def _printed(self) -> Columns:
        table = self.columns()
        if self.has_scale:
            return table
        shares = [reduction / self.variance for reduction in table.pop("variance_reduction")]
        return {"label": self.labels, "share_explained": shares} | table

    def summary(self) -> list[str]:
        pairs = [
            f"{name.replace('~', ' and ').replace('_', ' ')} {'undefined' if value is None else f'{value:z.3f}'}"
            for name, value in self.rank_correlations.items()
        ]
        doubt = [] if self.certified else ["The values are exact, but these are not proven to be the top nodes."]
        correlations = [f"Rank correlations over these {len(self.labels):,} nodes: {'; '.join(pairs)}."]
        lead = correlations if len(self.labels) > 1 else ["This node alone explains most."]
        return lead + doubt + self._left_aside()


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(ModelResult):
    """Several methods on one model. Each dictionary is by method.

    Attributes:
        residual_variance: G after 1, 2, … k picks; for random picks, the mean over the seeds.
        random_range: The least and the greatest G of the random picks, after 1, 2, … k.
        seconds: Each method's time to choose k, without its scoring or the `setup_seconds` that all share.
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
        curves = list(self.residual_variance.values())
        bound = self.optimum_bound
        on_the_way = sorted({1, self.k // 4, self.k // 2} - {0, self.k})
        return {
            "method": list(self.residual_variance),
            **{f"share_left_at_{k}": [curve[k - 1] / self.variance for curve in curves] for k in on_the_way},
            "share_left": [curve[-1] / self.variance for curve in curves],
            "residual_variance": [curve[-1] for curve in curves],
            "share_above_bound": [None if bound is None else (curve[-1] - bound) / self.variance for curve in curves],
            "seconds": list(self.seconds.values()),
        }

    def _printed(self) -> Columns:
        table = self.columns()
        if not self.has_scale:
            del table["residual_variance"]
        if not self.optimum_bound:
            del table["share_above_bound"]
        return table | {"seconds": [round(seconds, 3) for seconds in table["seconds"]]}

    def summary(self) -> list[str]:
        whole = f"Var(Y) = {self.variance:.4g}" if self.has_scale else "the variance before anyone is asked"
        lines = [f"Shares are of {whole}. The shared set-up took {self.setup_seconds:.2f} s."]
        if self.random_range:
            low, high = (curve[-1] / self.variance for curve in self.random_range)
            lines.append(
                f"Random is the mean over {counted(self.settings['repeats'], 'seed')}, from {low:.1%} to {high:.1%}."
            )
        if self.optimum_bound is None:
            lines.append("No bound on the optimum holds for this model.")
        elif least := percent_rounded_down(self.optimum_bound / self.variance, 1):
            kind = "allowed set" if self.settings.keys() & {"include", "candidates", "exclude", "per_group"} else "set"
            lines.append(f"No {kind} of {self.k:,} leaves less than {least:.1f}%.")
        return lines + self._left_aside()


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
    selected: list[Label]
    labels: list[Label]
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
            f"Over {counted(len(self.losses), 'resample')}, the chosen set explains on average "
            f"{_less_or_more(self.mean_loss)} than each resample's own picks, and {_less_or_more(self.worst_loss)} "
            "at worst.",
            *self._left_aside(),
        ]


def _less_or_more(loss: float) -> str:
    return f"{-loss:.2%} more" if round(loss, 4) < 0 else f"{loss:z.2%} less"
