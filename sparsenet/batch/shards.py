"""Grouping a plan's runs by their model, and cutting them into shards."""

import re
from collections import defaultdict

from sparsenet.batch.plan import Run
from sparsenet.batch.pools import Task
from sparsenet.errors import InputError
from sparsenet.wording import flag


def tasks_of(runs: list[Run]) -> list[Task]:
    """Runs by model, and within it by series. Two names for the same content are one run."""
    models: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in {run.key: run for run in runs}.values():
        models[run.model_key][run.series_key].append(run)
    return [list(all_series.values()) for all_series in models.values()]


def runs_of_shard(runs: list[Run], shard: str | None) -> list[Run]:
    """It depends on the plan alone, not on what is done, so shards agree whenever each starts."""
    if shard is None:
        return runs
    found = re.fullmatch(r"(\d+)/(\d+)", shard)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"{flag('shard')} takes I/N with I from 1 to N, such as 2/8, not {shard!r}.")
    index = int(found[1]) - 1
    count = int(found[2])
    keys = {run.key for task in _spread(tasks_of(runs), count)[index::count] for series in task for run in series}
    return [run for run in runs if run.key in keys]


def shards_with_work(runs: list[Run], wanted: int) -> int:
    """The most shards, up to `wanted`, of which none is empty."""
    tasks = tasks_of(runs)
    while (parts := len(_spread(tasks, wanted))) < wanted:
        wanted = parts
    return wanted


def _spread(tasks: list[Task], shards: int) -> list[Task]:
    """Cut models apart only where there are too few to go round, since each part repeats the set-up."""
    parts = -(-shards // len(tasks))
    return [task[turn::parts] for task in tasks for turn in range(min(parts, len(task)))]
