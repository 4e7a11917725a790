"""Several methods on one model."""

import time
from collections.abc import Sequence
from dataclasses import replace
from inspect import signature
from typing import Any, Never

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model
from sparsenet.options import CompareOptions, Nodes, Quotas, SelectOptions
from sparsenet.results import Comparison, Selection
from sparsenet.selection.select import check_selection, select
from sparsenet.support.checks import whole
from sparsenet.wording import flag

_NOT_NESTED = ("exact", "swap")


def compare(
    model: Model,
    k: int,
    *,
    methods: Sequence[str] = ("greedy", "degree", "bonacich", "pagerank", "random"),
    repeats: int = 10,
    time_limit: float | None = None,
    include: Nodes | None = None,
    candidates: Nodes | None = None,
    exclude: Nodes | None = None,
    per_group: Quotas | None = None,
    **others: Never,
) -> Comparison:
    """Each method's residual variance along k, with its time.

    The exact search and swap do not build on their smaller sets, so they run again for every size.

    Args:
        model: The model, whose set-up all methods share.
        k: The number of picks.
        methods: Any of `select`'s methods.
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
        method: replace(limits, method=method, time_limit=time_limit if method == "exact" else None)
        for method in options.methods
    }
    for selecting in by_method.values():
        _, constraints = check_selection(system, selecting)

    began = time.perf_counter()
    system.prior.covariance.lower_bounds()
    setup_seconds = time.perf_counter() - began
    runs: dict[str, list[Selection]] = {}
    seconds = {}
    for method, selecting in by_method.items():
        seeds = range(system.options.seed, system.options.seed + (options.repeats if method == "random" else 1))
        began = time.perf_counter()
        runs[method] = [select(model, seed=seed, **selecting.given()) for seed in seeds]
        seconds[method] = (time.perf_counter() - began) / len(seeds)

    every = [run for results in runs.values() for run in results]
    if (fewest := min(len(run.selected) for run in every)) < k:
        raise InputError(f"The quotas stop some method after {fewest} picks. Use {flag('k', fewest)}, or raise a cap.")
    curves = {method: np.mean([run.residual_variance for run in runs[method]], axis=0).tolist() for method in runs}
    bounds: list[Any] = [run.optimum_bounds for run in every if run.optimum_bounds]
    for method in runs.keys() & _NOT_NESTED:
        smaller = [select(model, **replace(by_method[method], k=size).given()) for size in range(1, k)]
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
        **describe_model(system, constraints.warnings, time_limit=time_limit, **options.recorded(), **limits.given()),
    )
