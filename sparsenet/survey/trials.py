"""Repeating a survey on values that are known for everyone, and scoring the estimates."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sparsenet.model.model import model_around
from sparsenet.model.roles import Roles
from sparsenet.model.system import System
from sparsenet.options import SelectOptions
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.methods import Task, run_method
from sparsenet.support import progress
from sparsenet.support.arrays import Values
from sparsenet.support.workers import limit_blas
from sparsenet.survey.from_model import fit_answers
from sparsenet.survey.intervals import simple_mean, stratified_mean

_CONFIDENCE = 0.95
Trial = tuple[float, list[float]]  # an estimate and its interval


def random_trials(values: Values, k: int, draws: int, seed: int) -> list[Trial]:
    random = np.random.default_rng([seed, 6])
    means = [simple_mean(random.choice(values, k, replace=False), len(values), _CONFIDENCE) for _ in range(draws)]
    return [(mean.estimate, mean.interval) for mean in means]


def sample_trials(by_stratum: list[Values], groups: list[str] | None, draws: int, seed: int) -> list[Trial]:
    random = np.random.default_rng([seed, 7])
    sizes = np.array([len(values) for values in by_stratum], float)
    numbers = np.unique(groups or [""] * len(sizes), return_inverse=True)[1]
    answers = np.column_stack([random.choice(values, draws) for values in by_stratum])
    means = [stratified_mean(row, sizes, numbers, _CONFIDENCE) for row in answers]
    return [(mean.estimate, mean.interval) for mean in means]


def selection_trials(system: System, by_row: Values, options: SelectOptions, draws: int) -> list[Trial]:
    """A method's picks among all the target's people, and then among a random third, `draws` times."""
    assert options.k
    askable = system.roles.askable
    nodes = np.searchsorted(askable, system.roles.regular[system.target > 0])
    random = np.random.default_rng([options.seed or 0, 8])
    pools = [nodes, *(random.choice(nodes, max(options.k, len(nodes) // 3), replace=False) for _ in range(draws))]
    trials = []
    with limit_blas(1), progress.step(f"Trying {options.method}", len(pools)) as advance:
        for pool in pools:
            constraints = Constraints(
                k=options.k, included=np.arange(0), allowed=np.isin(np.arange(len(askable)), pool)
            )
            picks = np.array(run_method(Task(model_around(system), constraints, options)).nodes)
            fit = fit_answers(system, picks, by_row[askable[picks]])
            trials.append((fit.estimate, fit.fitted_interval(_CONFIDENCE)))
            advance(1)
    return trials


def with_opinions(roles: Roles, by_row: Values) -> Roles:
    """A stubborn node without an opinion takes its value for one."""
    return replace(roles, opinions=np.where(np.isnan(roles.opinions), by_row[roles.stubborn], roles.opinions))


def scores_of(trials: dict[str, list[Trial]], values: Values, k: int, unasked: float | None) -> dict[str, Any]:
    """`unasked` is what the model expects before any interview."""
    truth = float(values.mean())
    variance = float(values.var(ddof=1))
    errors = [np.array([estimate for estimate, _ in tried]) - truth for tried in trials.values()]
    squared = [float(np.mean(error**2)) for error in errors]

    def worth(square: float) -> float:
        """m random interviews have a squared error of variance · (1/m − 1/n)."""
        return 1 / (square / variance + 1 / len(values))

    return {
        "truth": truth,
        "methods": list(trials),
        "draws": [len(error) for error in errors],
        "errors": [math.sqrt(square) for square in squared],
        "relative_errors": [math.sqrt(square / (variance * (1 / k - 1 / len(values)))) for square in squared],
        "biases": [float(error.mean()) for error in errors],
        "coverages": [float(np.mean([low <= truth <= high for _, (low, high) in tried])) for tried in trials.values()],
        "worth": list(map(worth, squared)),
        "no_interview_bias": None if unasked is None else unasked - truth,
        "no_interview_worth": None if unasked is None else worth((unasked - truth) ** 2),
    }
