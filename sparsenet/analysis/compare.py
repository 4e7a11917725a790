"""Several methods on one model."""

from collections.abc import Sequence
from dataclasses import replace
from inspect import signature
from statistics import fmean
from typing import Any, Never

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model
from sparsenet.options import NESTED_METHODS, CompareOptions, Method, Nodes, Quotas, SelectOptions
from sparsenet.results import Comparison, Selection
from sparsenet.selection.methods import by_name
from sparsenet.selection.own import OwnMethod
from sparsenet.selection.partial import observe_in_order
from sparsenet.selection.select import check_selection, select, select_timed, timed_set_up
from sparsenet.support.checks import whole
from sparsenet.support.stopwatch import Stopwatch, discounting_overhead
from sparsenet.support.workers import limit_blas
from sparsenet.wording import flag


def compare(
    model: Model,
    k: int,
    *,
    methods: Sequence[Method] = NESTED_METHODS,
    repeats: int = 10,
    time_limit: float | None = None,
    include: Nodes | None = None,
    candidates: Nodes | None = None,
    exclude: Nodes | None = None,
    per_group: Quotas | None = None,
    **others: Never,
) -> Comparison:
    """Each method's residual variance along k, with its time.

    The exact search, swap and your own methods need not build on their smaller sets, so they run again for every size.
    A method's time is that of choosing k, without imports, compiling or scoring.

    Args:
        model: The model, whose set-up all methods share.
        k: The number of picks.
        methods: Any of `select`'s methods, your own functions too.
        repeats: The number of seeds for the random method.
        time_limit: Seconds for each exact search.
        include: As for `select`.
        candidates: As for `select`.
        exclude: As for `select`.
        per_group: As for `select`.
        **others: A budget or a target is refused, since the comparison runs along k.

    Returns:
        Each method's picks, residual variances and time.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> left = sn.compare(model, 3, methods=["greedy", "degree"]).residual_variance
        >>> left["greedy"][-1] < left["degree"][-1]
        True
    """
    options = CompareOptions.among(locals())
    system = system_of(model)
    k = whole(flag("k"), k)
    limits = SelectOptions.among(locals() | {"time_limit": None})
    for name in others:
        if name not in SelectOptions.declared():
            raise InputError(f"compare has no option {name!r}.{closest(name, signature(compare).parameters)}")
        if others.get(name) is not None:
            raise InputError(f"compare runs along k, so it takes no {flag(name)}. Use select.")
    if not options.methods or (time_limit is not None and "exact" not in options.methods):
        raise InputError(
            f"{flag('methods')} must name a method, and must name exact for {flag('time_limit')} to apply."
        )
    by_method = {
        name: replace(limits, method=method, time_limit=time_limit if name == "exact" else None)
        for name, method in by_name(options.methods, flag("methods")).items()
    }
    for selecting in by_method.values():
        _, constraints = check_selection(system, selecting)

    runs: dict[str, list[Selection]] = {}
    seconds = {}
    with discounting_overhead():
        setup_seconds = timed_set_up(model)
        for method, selecting in by_method.items():
            runs[method], seconds[method] = _timed_runs(model, selecting, options.repeats if method == "random" else 1)

    every = [run for results in runs.values() for run in results]
    if (fewest := min(len(run.selected) for run in every)) < k:
        raise InputError(f"The quotas stop some method after {fewest} picks. Use {flag('k', fewest)}, or raise a cap.")
    curves = {method: np.mean([run.residual_variance for run in runs[method]], axis=0).tolist() for method in runs}
    bounds: list[Any] = [run.optimum_bounds for run in every if run.optimum_bounds]
    for method, selecting in by_method.items():
        if isinstance(selecting.method, OwnMethod):
            curves[method][:-1] = [
                _left_by_own(model, replace(selecting, k=size), runs[method][0]) for size in range(1, k)
            ]
        elif method not in NESTED_METHODS:
            smaller = [select(model, **replace(selecting, k=size).given()) for size in range(1, k)]
            curves[method][:-1] = [run.residual_variance[-1] for run in smaller]
            if all(run.optimum_bound is not None for run in smaller + runs[method]):
                bounds.append([run.optimum_bound for run in smaller + runs[method]])
    random = np.array([run.residual_variance for run in runs.get("random", [])])
    return Comparison(
        k=k,
        residual_variance=curves,
        selected={method: results[0].selected for method, results in runs.items()},
        random_range=[random.min(axis=0).tolist(), random.max(axis=0).tolist()] if len(random) else None,
        seconds=seconds,
        setup_seconds=setup_seconds,
        optimum_bound=max((run.optimum_bound for run in every if run.optimum_bound is not None), default=None),
        optimum_bounds=np.max(bounds, axis=0).tolist() if bounds else None,
        **describe_model(
            system,
            constraints.warnings,
            time_limit=time_limit,
            methods=list(by_method),
            repeats=options.repeats,
            **limits.given(),
        ),
    )


def _timed_runs(model: Model, options: SelectOptions, repeats: int) -> tuple[list[Selection], float]:
    """A selection for each of some seeds, and their mean time."""
    timed: list[tuple[Selection, float]] = []
    first = system_of(model).options.seed
    for seed in range(first, first + repeats):
        select_timed(model, replace(options, seed=seed), lambda result, seconds: timed.append((result, seconds)))
    return [result for result, _ in timed], fmean(seconds for _, seconds in timed)


def _left_by_own(model: Model, options: SelectOptions, largest: Selection) -> float:
    """G for a smaller k. Picks that turn out to begin the largest selection need no scoring."""
    system = system_of(model)
    options, constraints = check_selection(system, options)
    assert isinstance(options.method, OwnMethod)
    nodes = options.method(model, constraints, options, Stopwatch())
    if set(system.roles.labels(nodes)) == set(largest.selected[: len(nodes)]):
        return largest.residual_variance[len(nodes) - 1]
    with limit_blas(1):
        return observe_in_order(system.prior, nodes, constraints.included).residual
