"""The table of selection methods."""

from collections.abc import Callable
from functools import partial

from sparsenet.model.model import Model
from sparsenet.options import SelectOptions
from sparsenet.posterior.base import Posterior
from sparsenet.selection.baselines import SCORES, queue_of, ranked
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.exact import exact
from sparsenet.selection.greedy import greedy
from sparsenet.selection.partial import Picks
from sparsenet.selection.swap import swap

Method = Callable[[Posterior, Constraints], Picks]

# Each entry binds what its method needs besides a prior and constraints.
METHODS: dict[str, Callable[[Model, SelectOptions], Method]] = {
    "greedy": lambda model, options: greedy,
    "exact": lambda model, options: partial(exact, time_limit=options.time_limit),
    "swap": lambda model, options: swap,
    **dict.fromkeys(
        SCORES, lambda model, options: partial(ranked, queue=queue_of(model, options.method, options.seed or 0))
    ),
}


def is_nested(options: SelectOptions) -> bool:
    """Whether the answer for a smaller k is the start of this one."""
    return options.costs is None and options.k is not None and options.method in ("greedy", *SCORES)
