"""Several methods on one model."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model
from sparsenet.results import Comparison, Selection
from sparsenet.selection.select import make_request, select
from sparsenet.support.checks import whole

METHODS = ("greedy", "degree", "bonacich", "pagerank", "random")


def compare(
    model: Model,
    k: int,
    *,
    methods: Sequence[str] = METHODS,
    repeats: int = 10,
    time_limit: float | None = None,
    **limits: Any,
) -> Comparison:
    """Each method's residual variance along k, with its time.

    The exact search and swap do not build on their smaller sets, so they run again for every size.

    Args:
        model: The model, whose set-up all methods share.
        k: The number of picks.
        methods: Any of `select`'s methods.
        repeats: The number of seeds for the random method.
        time_limit: Seconds for each exact search.
        **limits: `include`, `candidates`, `exclude` and `per_group`, as for `select`.
    """
    names, first_seed = list(dict.fromkeys([methods] if isinstance(methods, str) else methods)), model.settings["seed"]
    if not names or (time_limit is not None and "exact" not in names):
        raise InputError("--methods must name a method, and must name exact for --time-limit to apply.")
    for option, value in limits.items():
        if value is not None and option not in ("include", "candidates", "exclude", "per_group"):
            raise InputError(f"compare runs along k, so it takes no --{option.replace('_', '-')}. Use select.")
    for method in names:
        make_request(model, k, method, None, limits)
    seeds, began = range(first_seed, first_seed + whole("--repeats", repeats)), time.perf_counter()
    prior = system_of(model).prior
    described = describe_model(model, prior, k=k, methods=names, repeats=repeats, time_limit=time_limit, **limits)
    prior.covariance.lower_bounds()
    setup = time.perf_counter() - began
    runs: dict[str, list[Selection]] = {}
    curves, seconds = {}, {}
    bounds: list[Any] = []
    for method in names:
        options: dict[str, Any] = limits | {"method": method, "time_limit": time_limit if method == "exact" else None}
        began = time.perf_counter()
        runs[method] = [select(model, k, seed=seed, **options) for seed in seeds[: None if method == "random" else 1]]
        seconds[method] = (time.perf_counter() - began) / len(runs[method])
        curves[method] = np.mean([run.residual_variance for run in runs[method]], axis=0).tolist()
        if method in ("exact", "swap"):
            smaller = [select(model, size, **options) for size in range(1, k)]
            curves[method][:-1] = [run.residual_variance[-1] for run in smaller]
            if all(run.optimum_bound is not None for run in smaller + runs[method]):
                bounds.append([run.optimum_bound for run in smaller + runs[method]])
    every = [run for results in runs.values() for run in results]
    bounds += [run.optimum_bounds for run in every if run.optimum_bounds]
    random = np.array([run.residual_variance for run in runs.get("random", [])])
    return Comparison(
        k=k,
        residual_variance=curves,
        selected={method: results[0].selected for method, results in runs.items()},
        random_range=[random.min(axis=0).tolist(), random.max(axis=0).tolist()] if len(random) else None,
        seconds=seconds,
        setup_seconds=setup,
        optimum_bound=max((run.optimum_bound for run in every if run.optimum_bound is not None), default=None),
        optimum_bounds=np.max(bounds, axis=0).tolist() if bounds else None,
        **described,
    )
