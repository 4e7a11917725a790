"""The table of selection methods."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sparsenet.model.system import System
from sparsenet.options import SelectOptions
from sparsenet.selection.baselines import SCORES, queue_of, ranked
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.exact import exact
from sparsenet.selection.goal import require_goal_met
from sparsenet.selection.greedy import greedy
from sparsenet.selection.partial import Picks, Watcher
from sparsenet.selection.swap import swap


class Task(NamedTuple):
    """All that a method may need."""

    system: System
    constraints: Constraints
    options: SelectOptions
    watchers: Sequence[Watcher] = ()  # only a nested method has any


def _baseline(task: Task) -> Picks:
    queue = queue_of(task.system, task.options.method, task.options.seed or 0)
    return ranked(task.system.prior, task.constraints, queue, task.watchers)


METHODS: dict[str, Callable[[Task], Picks]] = {
    "greedy": lambda task: greedy(task.system.prior, task.constraints, task.watchers),
    "exact": lambda task: exact(task.system.prior, task.constraints, task.options.time_limit),
    "swap": lambda task: swap(task.system.prior, task.constraints),
    **dict.fromkeys(SCORES, _baseline),
}


def run_method(task: Task) -> Picks:
    """The picks of the method that the options name. They meet the goal, if there is one."""
    picks = METHODS[task.options.method](task)
    require_goal_met(task.system.prior, task.constraints, picks)
    return picks


def is_nested(options: SelectOptions) -> bool:
    """Whether the answer for a smaller k is the start of this one."""
    return options.costs is None and options.k is not None and options.method in ("greedy", *SCORES)
