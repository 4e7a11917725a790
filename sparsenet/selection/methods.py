"""The table of selection methods."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.model.model import Model, system_of
from sparsenet.model.system import System
from sparsenet.options import Method, SelectOptions, is_own
from sparsenet.selection.baselines import SCORES, queue_of, ranked
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.exact import exact
from sparsenet.selection.goal import require_goal_met
from sparsenet.selection.greedy import greedy
from sparsenet.selection.own import OwnMethod
from sparsenet.selection.partial import Picks, Watcher
from sparsenet.selection.swap import swap
from sparsenet.support.arrays import Indices
from sparsenet.support.stopwatch import Stopwatch


@dataclass(frozen=True)
class Task:
    """All that a method may need."""

    model: Model
    constraints: Constraints
    options: SelectOptions
    watchers: Sequence[Watcher] = ()  # only a nested method has any
    stopwatch: Stopwatch = field(default_factory=Stopwatch)  # of the choosing, without any scoring after it

    @property
    def system(self) -> System:
        return system_of(self.model)


# These score their picks as they choose them.
SEARCHES: dict[str, Callable[[Task], Picks]] = {
    "greedy": lambda task: greedy(task.system.prior, task.constraints, task.watchers),
    "exact": lambda task: exact(task.system.prior, task.constraints, task.options.time_limit),
    "swap": lambda task: swap(task.system.prior, task.constraints),
}
METHODS = (*SEARCHES, *SCORES)


def by_name(methods: Iterable[Method], option: str, known: Sequence[str] = METHODS) -> dict[str, Method]:
    """Each method under a name of its own: a known one as it is, and the user's loaded."""
    named: dict[str, Method] = {}
    for method in methods:
        if is_own(method):
            own = OwnMethod.of(method, [*named, *known, "given", "sample"])
            named[own.name] = own
        elif method in known:
            named[str(method)] = method
        else:
            raise InputError(
                f"{option} must be one of {', '.join(known)}, or FILE.py:FUNCTION, not {method!r}."
                f"{closest(str(method), known)}"
            )
    return named


def run_method(task: Task) -> Picks:
    """The picks of the method that the options name, scored by the model. They meet the goal, if there is one."""
    method = task.options.method
    if str(method) in SEARCHES:
        with task.stopwatch.running():
            picks = SEARCHES[str(method)](task)
    else:
        if isinstance(method, OwnMethod):
            queue: Indices = np.array(method(task.model, task.constraints, task.options, task.stopwatch))
        else:
            with task.stopwatch.running():
                queue = queue_of(task.system, str(method), task.options.seed or 0)
        picks = ranked(task.system.prior, task.constraints, queue, task.watchers)
    require_goal_met(task.system.prior, task.constraints, picks)
    return picks
