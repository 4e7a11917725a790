"""The table of selection methods."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sparsenet.errors import InputError, require_choice
from sparsenet.model.system import System
from sparsenet.selection.baselines import SCORES, ranked_steps
from sparsenet.selection.checkpoint import checkpointed_greedy
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.exact import exact
from sparsenet.selection.goal import unreachable
from sparsenet.selection.greedy import greedy, greedy_steps
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.selection.swap import swap
from sparsenet.support.checks import positive
from sparsenet.support.files import PathLike


@dataclass(frozen=True)
class Request:
    system: System
    constraints: Constraints
    method: str
    seed: int
    time_limit: float | None = None
    checkpoint: PathLike | None = None
    checkpoint_interval: float = 60.0

    def __post_init__(self) -> None:
        require_choice("--method", self.method, METHODS)
        if self.time_limit is not None:
            positive("--time-limit", self.time_limit)
            if self.method != "exact":
                raise InputError("--time-limit applies to --method exact only. Drop it, or change the method.")
        if self.checkpoint is not None and (self.method != "greedy" or self.constraints.costs is not None):
            raise InputError("--checkpoint works with --method greedy, and without --costs. Drop one of them.")
        if self.constraints.has_goal and self.method in ("exact", "swap"):
            raise InputError(f"--method {self.method} needs -k or --budget, not a target. Find k with greedy first.")
        positive("--checkpoint-interval", self.checkpoint_interval, or_zero=True)

    @property
    def nested(self) -> bool:
        """Whether the answer for a smaller k is the start of this one."""
        return self.constraints.costs is None and self.constraints.k is not None and self.method in ("greedy", *SCORES)


def _greedy(request: Request) -> Picks:
    if request.checkpoint is None:
        return greedy(request.system.prior, request.constraints)
    return checkpointed_greedy(request.system, request.constraints, request.checkpoint, request.checkpoint_interval)


def _ranked(request: Request) -> Picks:
    walk = PartialSelection(request.system.prior, request.constraints).observe_included()
    for _ in ranked_steps(walk, request.system, request.method, request.seed):
        pass
    return walk.outcome()


METHODS: dict[str, Callable[[Request], Picks]] = {
    "greedy": _greedy,
    "exact": lambda request: exact(request.system.prior, request.constraints, request.time_limit),
    "swap": lambda request: swap(request.system.prior, request.constraints),
    **dict.fromkeys(SCORES, _ranked),
}


def choose(request: Request) -> Picks:
    if request.system.prior.submodular:
        request.system.prior.prepare()
    outcome, variance = METHODS[request.method](request), request.system.prior.variance
    if request.constraints.has_goal and outcome.residual > request.constraints.goal(variance) * (1 + 1e-12):
        raise unreachable(variance, outcome.residual, f"asking the {len(outcome.picks):,} nodes that the limits allow")
    return outcome


def choose_nested(request: Request, sizes: Sequence[int]) -> Iterator[Picks]:
    """The outcomes for several k, read off one walk. Each equals that of a run for its k alone."""
    system, is_greedy = request.system, request.method == "greedy"
    walk = PartialSelection(system.prior, request.constraints).observe_included()
    for _ in greedy_steps(walk) if is_greedy else ranked_steps(walk, system, request.method, request.seed):
        if len(walk.picks) in sizes:
            yield walk.outcome(certified=is_greedy and system.prior.covariance.proven_bounds)
