"""Whom to ask, and how good a given set is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.model.model import Model, rests_on_unit_sigma, system_of
from sparsenet.model.record import describe_model
from sparsenet.model.system import System
from sparsenet.network import Label
from sparsenet.options import Method, Nodes, NodeValues, Quotas, SelectOptions
from sparsenet.results import Selection
from sparsenet.selection.checkpoint import BatchCheckpoint, Checkpoint
from sparsenet.selection.constraints import Constraints, listed_nodes, make_constraints
from sparsenet.selection.guarantee import guarantee
from sparsenet.selection.methods import Task, by_name, run_method
from sparsenet.selection.partial import PartialSelection, Picks, Watcher, observe_in_order
from sparsenet.selection.reserves import reserves_for
from sparsenet.support.files import PathLike, require_writable
from sparsenet.support.notices import listening, warn
from sparsenet.support.stopwatch import Stopwatch
from sparsenet.support.workers import limit_blas
from sparsenet.wording import flag


def select(
    model: Model,
    k: int | None = None,
    *,
    method: Method = "greedy",
    include: Nodes | None = None,
    candidates: Nodes | None = None,
    exclude: Nodes | None = None,
    costs: NodeValues | None = None,
    budget: float | None = None,
    per_group: Quotas | None = None,
    target_error: float | None = None,
    target_explained: float | str | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_interval: float = 60.0,
    reserves: int = 0,
) -> Selection:
    """Choose the nodes whose answers tell most about the mean opinion.

    Args:
        model: The model.
        k: How many to pick. A budget or a target can take its place.
        method: "greedy", "exact", "swap", "degree", "bonacich", "pagerank" or "random". Or a function of your own,
            also as "FILE.py:FUNCTION" or "MODULE:FUNCTION". It gets the model, k, and those of the keywords
            `candidates`, `seed`, `include`, `costs`, `budget` and `per_group` that it names, and returns labels.
        include: Nodes that are observed already, as labels or a file. `k` counts only the new picks.
        candidates: Pick among these only.
        exclude: Never pick these.
        costs: A file or mapping with each candidate's cost.
        budget: The most that the picks may cost together.
        per_group: At most so many picks for each value of an attribute, as "class=2" or {"class": 2}. Several
            quotas, in a list or one mapping, hold at once.
        target_error: Pick until the standard error is this small.
        target_explained: Pick until this share of the variance is explained, as 0.9 or "90%".
        seed: For the random method, or your own. By default, the model's.
        time_limit: Seconds after which the exact search returns its best set so far.
        checkpoint: A file in which greedy selection saves its picks, and from which it resumes.
        checkpoint_interval: Seconds between saves.
        reserves: Substitutes to find for each pick, in case of absence. They change no pick.

    Returns:
        The picks in order, with the variance that each leaves and what is proven about them.

    Raises:
        InputError: The options contradict each other or the model.
        AccuracyError: The answer could not be confirmed to six digits.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> sn.select(model, 3).selected
        [16, 20, 24]
    """
    system = system_of(model)
    options, constraints = check_selection(system, SelectOptions.among(locals()))
    with limit_blas(1):
        with listening() as heard:
            task = Task(model, constraints, options)
            picks = _picks(task, None if checkpoint is None else Checkpoint(checkpoint, task))
            stand_ins = _reserves(system, constraints, picks, options.reserves)
        result = _selection(system, constraints, picks, options.recorded())
    return replace(result, reserves=stand_ins, warnings=[*result.warnings, *heard])


def _picks(task: Task, checkpoint: Checkpoint | None) -> Picks:
    if checkpoint is None:
        return run_method(task)
    with checkpoint.in_use():
        return run_method(replace(task, watchers=(*task.watchers, checkpoint)))


def _reserves(system: System, constraints: Constraints, picks: Picks, count: int) -> list[list[Label]] | None:
    """They take more memory than the picks, which must not be lost for want of it."""
    if not (count and picks.nodes):
        return None
    try:
        return [system.roles.labels(nodes) for nodes in reserves_for(system.prior, constraints, picks.nodes, count)]
    except InputError as refusal:
        warn([f"The picks have no reserves. {refusal}"])
        return None


def score(model: Model, nodes: Nodes) -> Selection:
    """F, G and the estimator's weights for given nodes.

    Args:
        model: The model.
        nodes: Labels, or a file of them. They are taken in their order.

    Returns:
        A `Selection` of those nodes.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> result = sn.score(model, [16, 20])
        >>> round(result.residual_variance[-1] / result.variance, 3)
        0.852
    """
    system = system_of(model)
    order = np.arange(0) if nodes is None else listed_nodes(system.roles, nodes, flag("nodes"))
    if not len(order):
        raise InputError(f"{flag('nodes')} names nobody. Give at least one label.")
    constraints = Constraints(k=len(order), included=order[:0], allowed=np.ones(len(system.roles.askable), bool))
    with limit_blas(1):
        return _selection(system, constraints, observe_in_order(system.prior, order), {"method": "given"})


def check_selection(system: System, options: SelectOptions) -> tuple[SelectOptions, Constraints]:
    """Refuse what would stop a selection, without solving anything. The options get their seed and method."""
    (method,) = by_name([options.method], flag("method")).values()
    if options.checkpoint is not None:
        require_writable(options.checkpoint)
    options = replace(options, method=method, seed=system.options.seed if options.seed is None else options.seed)
    return options, make_constraints(system.roles, options)


def timed_set_up(model: Model) -> float:
    """Do what all methods share, and return its working time."""
    stopwatch = Stopwatch()
    with limit_blas(1), stopwatch.running():
        system_of(model).prior.covariance.lower_bounds()
    return stopwatch.seconds


def select_timed(
    model: Model,
    options: SelectOptions,
    deliver: Callable[[Selection, float], None],
    smaller: Sequence[int] = (),
    *,
    watchers: Sequence[Watcher] = (),
    checkpoint: PathLike | None = None,
) -> None:
    """Deliver what `select` gives, with the time of the choosing. The last three arguments are for a nested method.

    Args:
        model: The model.
        options: Those of the largest selection.
        deliver: Takes each selection and its seconds.
        smaller: Further values of k, which are delivered on the way.
        watchers: They are told of each pick.
        checkpoint: A file for the picks, should the run be long or be stopped.
    """
    system = system_of(model)
    options, constraints = check_selection(system, options)
    stopwatch = Stopwatch()

    def deliver_as(k: int | None, finish: Callable[[], Picks]) -> None:
        seconds = stopwatch.seconds
        with stopwatch.paused():
            deliver(_selection(system, constraints, finish(), replace(options, k=k).recorded()), seconds)

    on_the_way = _SmallerSizes(list(smaller), deliver_as, certified=options.method == "greedy")
    task = Task(model, constraints, options, [on_the_way, *watchers], stopwatch)
    with limit_blas(1):
        picks = _picks(task, None if checkpoint is None else BatchCheckpoint(checkpoint, task))
        deliver_as(options.k, lambda: picks)
    if left := on_the_way.waiting:  # a checkpoint was past them, or several quotas ended the run before them
        select_timed(model, replace(options, k=left[-1]), deliver, left[:-1])


@dataclass
class _SmallerSizes(Watcher):
    waiting: list[int]
    deliver_as: Callable[[int, Callable[[], Picks]], None]
    certified: bool

    def after_pick(self, partial: PartialSelection) -> None:
        if len(partial.picks) in self.waiting:
            self.waiting.remove(len(partial.picks))
            self.deliver_as(len(partial.picks), lambda: partial.finish(certified=self.certified))


def _selection(system: System, constraints: Constraints, picks: Picks, settings: dict[str, Any]) -> Selection:
    """The result: the picks with their labels, and where they came from."""
    roles = system.roles
    method = str(settings["method"])
    weights = picks.weights
    true = None
    if system.is_published:  # its covariance Σ M⁻¹ D brings a D⁻¹ into the weights
        weights = weights / system.laplacians.strength[[*constraints.included, *picks.nodes]]
        true = observe_in_order(system.true_prior, picks.nodes, constraints.included)
    included = len(constraints.included)
    rows = roles.askable[picks.nodes]
    return Selection(
        selected=roles.labels(picks.nodes),
        residual_variance=picks.residuals,
        explained_variance=[system.prior.variance - left for left in picks.residuals],
        weights=weights[included:].tolist(),
        method=method,
        certified=picks.certified,
        optimum_bound=picks.bound,
        optimum_bounds=picks.bounds,
        guarantee="" if method == "given" else guarantee(system.prior, constraints, method, picks),
        included=roles.labels(constraints.included),
        included_weights=weights[:included].tolist(),
        starting_variance=picks.starting,
        cost=None if constraints.costs is None else constraints.cost(picks.nodes),
        costs=None if constraints.costs is None else constraints.costs[picks.nodes].tolist(),
        true_variance=system.true_prior.variance if true else None,
        true_residual_variance=true.residuals if true else None,
        attributes={name: values[rows].tolist() for name, values in system.network.attributes.items()},
        **describe_model(
            system, [*constraints.warnings, *warn(_doubts(system, constraints, picks, settings.get("k")))], **settings
        ),
    )


def _doubts(system: System, constraints: Constraints, picks: Picks, k: int | None) -> Iterator[str]:
    if constraints.target_error and not system.has_scale:
        yield rests_on_unit_sigma("target_error")
    if k and len(picks.nodes) < k and constraints.costs is None:
        yield f"Only {len(picks.nodes):,} of the {k:,} were picked: the quotas together allow nobody beside them."
