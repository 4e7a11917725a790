"""How far each phase of a large selection can be spread over workers.

The tasks that would run side by side are run in turn and timed. Scheduling those times on more cores than this machine
has gives a projection, which knows nothing of the memory's bandwidth.
"""

import heapq
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest import mock

import sparsenet as sn
from benchmarks.measure import Rows, in_fresh_process, timed, warm_up
from benchmarks.scale import SIZES, social_file
from sparsenet.covariance.low_precision import LowPrecisionColumns
from sparsenet.linalg import choice
from sparsenet.linalg.iterative import solver
from sparsenet.loaders import load
from sparsenet.model import influence, model, system
from sparsenet.posterior.audit import Audit
from sparsenet.support import workers

PHASES = {
    "Reading": (load, "_load_file"),
    "Components": (model, "assign_roles"),
    "The regular nodes' links": (influence, "_split_columns"),
    "Elimination": (choice, "eliminate"),
    "Community order": (solver, "community_order"),
    "Scaling the core": (solver, "scaled_matrices"),
    "The variance of the mean": (system, "prior_of"),
    "Solving for candidates": (LowPrecisionColumns, "solve"),
    "Updating every node": (LowPrecisionColumns, "combinations"),
    "The audit": (Audit, "confirm"),
}
CORES = (8, 32, 64)


@dataclass
class Task:
    """Some work, with the groups of tasks inside it that can run side by side."""

    seconds: float = 0.0
    groups: list[list["Task"]] = field(default_factory=list)

    @property
    def serial(self) -> float:
        return self.seconds - sum(task.seconds for group in self.groups for task in group)

    def on(self, cores: int) -> float:
        """Its time, where each task of a group goes to the first free worker."""
        total = self.serial
        for group in self.groups:
            free_at = [0.0] * min(cores, len(group))
            for task in group:
                heapq.heapreplace(free_at, free_at[0] + task.on(cores // len(free_at)))
            total += max(free_at)
        return total


def by_phase() -> Rows:
    path = social_file(*SIZES[0])
    one, many = (in_fresh_process(_trace, path, jobs) for jobs in (1, max(CORES)))
    for name, phase in one.items():
        yield {
            "phase": name,
            "one_worker_seconds": phase.seconds,
            "serial_percent": 100 * phase.serial / phase.seconds,
            "longest_task_seconds": max((task.seconds for group in phase.groups for task in group), default=math.nan),
            **{f"on_{cores}_seconds": many[name].on(cores) for cores in CORES},
            "chain_seconds": many[name].on(10**6),
        }


def _trace(path: Path, jobs: int) -> dict[str, Task]:
    """The rounds are as large as that many workers make them, given the memory."""
    warm_up()
    phases = {name: Task() for name in (*PHASES, "Other")}
    running = [phases["Other"]]

    @contextmanager
    def counting(task: Task) -> Iterator[None]:
        running.append(task)
        began = time.perf_counter()
        yield
        running.pop().seconds += time.perf_counter() - began

    def in_turn(_: object, function: Callable[[Any], Any], items: Iterable[Any], *, work: float) -> Iterator[Any]:
        items = list(items)
        if len(items) < 2 or work * len(items) < workers._LEAST_PARALLEL_WORK:
            yield from map(function, items)
            return
        running[-1].groups.append(group := [Task() for _ in items])
        for task, item in zip(group, items):
            with counting(task):
                value = function(item)
            yield value

    with ExitStack() as stack:
        stack.enter_context(workers.limit_blas(1))
        stack.enter_context(mock.patch.object(workers.Workers, "map", in_turn))
        stack.enter_context(mock.patch("sparsenet.covariance.low_precision.usable_memory", lambda: 10**12))
        for name, (owner, member) in PHASES.items():
            stack.enter_context(mock.patch.object(owner, member, counting(phases[name])(getattr(owner, member))))
        seconds, _ = timed(lambda: sn.select(sn.Model(path, stubborn_random="1%", jobs=jobs), 100))
    phases["Other"].seconds = seconds - sum(phase.seconds for phase in phases.values())
    return phases | {"In all": Task(seconds, [group for phase in phases.values() for group in phase.groups])}
