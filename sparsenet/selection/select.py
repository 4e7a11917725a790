"""Whom to ask, and how good a given set is."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.side_files import NodeValues
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model
from sparsenet.network import Label
from sparsenet.results import Selection
from sparsenet.selection.constraints import Constraints, listed_nodes, make_constraints
from sparsenet.selection.guarantee import guarantee
from sparsenet.selection.methods import Request, choose, choose_nested
from sparsenet.selection.partial import Picks, follow
from sparsenet.support.checks import whole
from sparsenet.support.files import PathLike
from sparsenet.support.workers import limit_blas

Nodes = Iterable[Label] | PathLike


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
    per_group: str | Mapping[str, int] | None = None,
    target_error: float | None = None,
    target_explained: float | str | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_interval: float = 60.0,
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
        per_group: At most so many picks for each value of an attribute, as "class=2" or {"class": 2}.
        target_error: Pick until the standard error is this small.
        target_explained: Pick until this share of the variance is explained, as 0.9 or "90%".
        seed: For the random method. By default, the model's.
        time_limit: Seconds after which the exact search returns its best set so far.
        checkpoint: A file in which greedy selection saves its picks, and from which it resumes.
        checkpoint_interval: Seconds between saves.

    Raises:
        InputError: The options contradict each other or the model.
        AccuracyError: The answer could not be confirmed to six digits.
    """
    limits = {
        "include": include,
        "candidates": candidates,
        "exclude": exclude,
        "costs": costs,
        "budget": budget,
        "per_group": per_group,
        "target_error": target_error,
        "target_explained": target_explained,
    }
    request = make_request(model, k, method, seed, limits, time_limit, checkpoint, checkpoint_interval)
    with limit_blas(1):
        return _selected(model, request, choose(request), limits, k)


def select_sizes(
    model: Model, sizes: Sequence[int], method: str, seed: int, limits: dict[str, Any]
) -> Iterator[Selection]:
    """What `select` gives for each of some rising k, read off one run. The method and limits must be nested."""
    request = make_request(model, max(sizes), method, seed, limits)
    with limit_blas(1):
        for outcome in choose_nested(request, sizes):
            yield _selected(model, request, outcome, limits, len(outcome.picks))


def make_request(
    model: Model, k: int | None, method: str, seed: int | None, limits: dict[str, Any], *rest: Any
) -> Request:
    """Check a selection's options, at no more cost than reading its files."""
    system = system_of(model)
    seed = model.settings["seed"] if seed is None else whole("--seed", seed, least=0)
    return Request(system, make_constraints(system, k, **limits), method, seed, *rest)


def score(model: Model, nodes: Nodes) -> Selection:
    """F, G and the estimator's weights for given nodes, as labels or a file, taken in their order."""
    system = system_of(model)
    picks = listed_nodes(system, nodes, "--nodes")
    if not len(picks):
        raise InputError("--nodes names nobody. Give labels, such as --nodes 4,17.")
    constraints = Constraints(k=len(picks), included=picks[:0], allowed=np.ones(len(system.askable), bool))
    with limit_blas(1):
        return _selection(model, constraints, follow(system.prior, picks), "", {"method": "given"})


def _selected(model: Model, request: Request, outcome: Picks, limits: dict[str, Any], k: int | None) -> Selection:
    settings = {"k": k, "method": request.method, "seed": request.seed, "time_limit": request.time_limit, **limits}
    return _selection(model, request.constraints, outcome, guarantee(request, outcome), settings)


def _selection(
    model: Model, constraints: Constraints, outcome: Picks, promise: str, settings: dict[str, Any]
) -> Selection:
    system, known = system_of(model), len(constraints.included)
    prior, weights, true = system.prior, outcome.weights, None
    if system.published:  # its covariance Σ M⁻¹ D brings a D⁻¹ into the weights
        weights = weights / system.laplacians.strength[[*constraints.included, *outcome.picks]]
        true = follow(system.true_prior, outcome.picks, constraints.included)
    rows = system.askable[outcome.picks]
    return Selection(
        selected=system.labels(outcome.picks),
        residual_variance=outcome.residuals,
        explained_variance=[prior.variance - left for left in outcome.residuals],
        weights=weights[known:].tolist(),
        method=settings["method"],
        certified=outcome.certified,
        optimum_bound=outcome.bound,
        optimum_bounds=outcome.bounds,
        guarantee=promise,
        included=system.labels(constraints.included),
        included_weights=weights[:known].tolist(),
        starting_variance=outcome.starting,
        cost=None if constraints.costs is None else constraints.cost(outcome.picks),
        true_variance=system.true_prior.variance if true else None,
        true_residual_variance=true.residuals if true else None,
        attributes={name: values[rows].tolist() for name, values in model.network.attributes.items()},
        **describe_model(model, prior, **settings),
    )
