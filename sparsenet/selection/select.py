"""Whom to ask, and how good a given set is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparsenet.errors import InputError, require_choice
from sparsenet.model.model import Model, require_model, rests_on_unit_sigma
from sparsenet.model.record import describe_model
from sparsenet.options import Nodes, NodeValues, Quotas, SelectOptions
from sparsenet.results import Selection
from sparsenet.selection.baselines import next_in_line, queue_of
from sparsenet.selection.checkpoint import checkpoint_key, checkpointed_greedy, had_shortlist
from sparsenet.selection.constraints import Constraints, listed_nodes, make_constraints
from sparsenet.selection.goal import require_goal_met
from sparsenet.selection.greedy import best_candidates
from sparsenet.selection.guarantee import guarantee
from sparsenet.selection.methods import METHODS
from sparsenet.selection.partial import PartialSelection, Picks, observe_in_order
from sparsenet.selection.reserves import reserves_for
from sparsenet.support.arrays import Indices
from sparsenet.support.files import PathLike, require_writable
from sparsenet.support.notices import listening, warn
from sparsenet.support.workers import limit_blas
from sparsenet.wording import flag


def select(
    model: Model,
    k: int | None = None,
    *,
    method: str = "greedy",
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
        method: "greedy", "exact", "swap", "degree", "bonacich", "pagerank" or "random".
        include: Nodes that are observed already, as labels or a file. `k` counts only the new picks.
        candidates: Pick among these only.
        exclude: Never pick these.
        costs: A file or mapping with each candidate's cost.
        budget: The most that the picks may cost together.
        per_group: At most so many picks for each value of an attribute, as "class=2" or {"class": 2}. Several
            quotas, in a list or one mapping, hold at once.
        target_error: Pick until the standard error is this small.
        target_explained: Pick until this share of the variance is explained, as 0.9 or "90%".
        seed: For the random method. By default, the model's.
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
    options, constraints = check_selection(model, SelectOptions.among(locals()))
    with limit_blas(1):
        with listening() as heard:
            picks = _picks(model, options, constraints)
            require_goal_met(model._prior, constraints, picks)
            stand_ins = _reserves(model, constraints, picks, options.reserves)
        result = _selection(model, constraints, picks, options.recorded())
    return replace(result, reserves=stand_ins, warnings=[*result.warnings, *heard])


def _picks(model: Model, options: SelectOptions, constraints: Constraints) -> Picks:
    if options.checkpoint is None:
        prior = model._prior_for_search()
        return METHODS[options.method](model, options)(prior, constraints)
    return checkpointed_greedy(
        model._prior_for_search,
        constraints,
        options.checkpoint,
        checkpoint_key(model, constraints, options),
        options.checkpoint_interval,
        may_be_from_shortlist=had_shortlist(model),
    )


def _reserves(model: Model, constraints: Constraints, picks: Picks, count: int) -> list[list[Any]] | None:
    """They take more memory than the picks, which must not be lost for want of it."""
    if not (count and picks.nodes):
        return None
    try:
        return [model._roles.labels(nodes) for nodes in reserves_for(model._prior, constraints, picks.nodes, count)]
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
    require_model(model)
    order = np.arange(0) if nodes is None else listed_nodes(model._roles, nodes, flag("nodes"))
    if not len(order):
        raise InputError(f"{flag('nodes')} names nobody. Give at least one label.")
    constraints = Constraints(k=len(order), included=order[:0], allowed=np.ones(len(model._roles.askable), bool))
    with limit_blas(1):
        return _selection(model, constraints, observe_in_order(model._prior, order), {"method": "given"})


def check_selection(model: Model, options: SelectOptions) -> tuple[SelectOptions, Constraints]:
    """Refuse what would stop a selection, without solving anything. The options come back with their seed."""
    require_model(model)
    require_choice(flag("method"), options.method, METHODS)
    if options.checkpoint is not None:
        require_writable(options.checkpoint)
    if options.seed is None:
        options = replace(options, seed=model._options.seed)
    return options, make_constraints(model._roles, options)


def select_sizes(model: Model, options: SelectOptions, sizes: Sequence[int]) -> Iterator[Selection]:
    """What `select` gives for each of some rising k, read off one run of a nested method."""
    options, constraints = check_selection(model, replace(options, k=max(sizes)))
    is_greedy = options.method == "greedy"

    def result(k: int) -> Selection:
        picks = partial.finish(certified=is_greedy)
        return _selection(model, constraints, picks, options.recorded() | {"k": k})

    with limit_blas(1):
        partial = PartialSelection.start(model._prior_for_search(), constraints)
        steps: Iterator[tuple[int, Sequence[int] | Indices]]
        if is_greedy:
            steps = ((node, ()) for node in best_candidates(partial))
        else:
            steps = next_in_line(partial, queue_of(model, options.method, options.seed or 0))
        for node, upcoming in steps:
            partial.take(node, upcoming)
            if len(partial.picks) in sizes:
                yield result(len(partial.picks))
        yield from (result(k) for k in sizes if k > len(partial.picks))  # several quotas can end it early


def _selection(model: Model, constraints: Constraints, picks: Picks, settings: dict[str, Any]) -> Selection:
    """The result: the picks with their labels, and where they came from."""
    roles = model._roles
    method = settings["method"]
    weights = picks.weights
    true = None
    if model._is_published:  # its covariance Σ M⁻¹ D brings a D⁻¹ into the weights
        weights = weights / model._laplacians.strength[[*constraints.included, *picks.nodes]]
        true = observe_in_order(model._true_prior, picks.nodes, constraints.included)
    included = len(constraints.included)
    rows = roles.askable[picks.nodes]
    return Selection(
        selected=roles.labels(picks.nodes),
        residual_variance=picks.residuals,
        explained_variance=[model.variance - left for left in picks.residuals],
        weights=weights[included:].tolist(),
        method=method,
        certified=picks.certified,
        optimum_bound=picks.bound,
        optimum_bounds=picks.bounds,
        guarantee="" if method == "given" else guarantee(model._prior, constraints, method, picks),
        included=roles.labels(constraints.included),
        included_weights=weights[:included].tolist(),
        starting_variance=picks.starting,
        cost=None if constraints.costs is None else constraints.cost(picks.nodes),
        costs=None if constraints.costs is None else constraints.costs[picks.nodes].tolist(),
        true_variance=model._true_prior.variance if true else None,
        true_residual_variance=true.residuals if true else None,
        attributes={name: values[rows].tolist() for name, values in model.network.attributes.items()},
        **describe_model(
            model, [*constraints.warnings, *warn(_doubts(model, constraints, picks, settings.get("k")))], **settings
        ),
    )


def _doubts(model: Model, constraints: Constraints, picks: Picks, k: int | None) -> Iterator[str]:
    if constraints.target_error and not model._has_scale:
        yield rests_on_unit_sigma("target_error")
    if k and len(picks.nodes) < k and constraints.costs is None:
        yield f"Only {len(picks.nodes):,} of the {k:,} were picked: the quotas together allow nobody beside them."
