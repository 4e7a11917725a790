"""What every posterior offers, and the lazy search for the best node that they all share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sparsenet.covariance.base import Covariance
from sparsenet.posterior import gains
from sparsenet.posterior.gains import EXACT, KNOWN, OBSERVED, OPEN
from sparsenet.posterior.shortlist import SHORTLIST_SIZE, Shortlist
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.ties import TIE

State = Mapping[str, NDArray[Any]]  # what a checkpoint stores

_EVERY_NODE = np.empty(0, np.int64)
CANDIDATES = 256  # the greatest upper bounds that are offered for tightening at once
SOLVE_AGAIN_BELOW = 1e-2  # once updates have cancelled two digits of the residual variance, it is solved for again
NEGLIGIBLE_GAIN = 1e-14  # of the residual variance: rounding, which must not decide a tie


class Observation(NamedTuple):
    """What observing node i has changed. All three are over √(dᵢ + τ²), the deviation of its answer until then."""

    innovation: Values  # the answer less its best guess from the earlier ones, as weights on the observed nodes
    shifts: Values  # xᵢ, for each target
    column: Values | None  # Cᴷeᵢ, where the posterior has it for every node


class ByNode(NamedTuple):
    target_covariance: Values  # x, for each target
    least_variances: Values  # lower bounds on the prior variances


class Posterior(ABC):
    """The covariance Cᴷ given the observed nodes K. Node i gains xᵢ²/(dᵢ + τ²), with x = Cᴷt and d = diag Cᴷ.

    x, each node's covariance with the target, is always known. d is known or has a lower bound. So each gain has an
    upper bound, which is tightened on demand until the best node is certain: the lazy greedy method (Minoux, 1978).

    A model keeps a posterior that has observed nothing, its prior, and each method works on a `restart` of that.

    Args:
        covariance: C.
        targets: t, as one row. The published formula is not symmetric, and has a left and a right one.
        prior_target_covariance: C times each target.
        answer_variance: τ², the variance of each answer's error.
    """

    layout: int  # of `state`. A checkpoint with another is resumed by observing its picks again.
    uses_workers: bool  # whether one selection keeps all the workers busy
    has_all_digits = True  # whether it never raises TooFewDigitsError
    _may_keep_shortlist = False  # only a posterior that never forgets
    _cancelled: float  # the share of a prior variance below which a difference from it is not trusted

    def __init__(
        self, covariance: Covariance, targets: Values, prior_target_covariance: Values, answer_variance: float
    ) -> None:
        self.covariance = covariance
        self.targets = targets
        self.prior_target_covariance = prior_target_covariance
        self.answer_variance = answer_variance
        self.is_symmetric = len(targets) == 1
        self.is_submodular = covariance.is_submodular and self.is_symmetric
        self._keeps_shortlist = self._may_keep_shortlist and self.is_submodular
        self.variance = float(targets[0] @ prior_target_covariance[-1])  # Var(Y) = tᵀCt
        self.observed: list[int] = []
        self.residual = self.variance
        self._fresh_residual = self.variance  # as last found by a solve
        self._explained = np.zeros(covariance.size)  # diag C − diag Cᴷ
        self._level = np.full(covariance.size, EXACT if covariance.exact_diagonal else 0, np.uint8)
        self._state = np.full(covariance.size, OPEN, np.uint8)
        self._gain_bounds = np.empty(covariance.size)
        self._stale = True  # whether the gain bounds predate the last observation
        self._shortlist: Shortlist | None = None
        self._shortlist_picks = 0  # the observations that its members' gain bounds know of
        self._unseen_targets = int(np.count_nonzero(targets[-1]))

    def restart(self, picks: int = 0) -> Self:
        """A posterior of the same kind that has observed nothing, and is expected to observe `picks` nodes."""
        fresh = type(self)(self.covariance, self.targets, self.prior_target_covariance, self.answer_variance)
        fresh._reserve(min(picks, self.covariance.size))
        return fresh

    @abstractmethod
    def restart_reversible(self, picks: int) -> "ReversiblePosterior":
        """As `restart`, for a method that takes observations back."""

    def observe(self, node: int, upcoming: Sequence[int] | Indices = ()) -> Observation:
        """Condition on a node. `upcoming` names those that will follow, so that work on them can be shared."""
        observation = self._condition_on(node, upcoming)
        self.observed.append(node)
        self._state[node] = OBSERVED
        if observation.column is not None:
            self._absorb(observation.column, observation.shifts, node, 1)
        return observation

    def best(self, priority: Values) -> int | None:
        """The node with the greatest gain × priority; the first label wins a tie. Priority 0 bars a node."""
        while True:
            among = self._searched(priority, 1, KNOWN)
            known, known_scores = self._ranked(priority, 1, KNOWN, among)
            candidates, candidate_scores = self._ranked(priority, CANDIDATES, OPEN, among)
            if not len(known) and not len(candidates):
                return None
            top = known_scores[0] if len(known) else -1.0
            if len(candidates) and candidate_scores[0] > top * (1 + TIE / 10):
                self._tighten(candidates)
                continue
            first = gains.first_reaching(self._gain_bounds, priority, self._state, top * (1 - TIE), among)
            if self._state[first] == KNOWN:
                return first
            self._tighten(np.append(first, candidates[candidates != first]))

    def largest_gains(self, priority: Values, count: int, states: int = OPEN | KNOWN) -> tuple[Indices, Values]:
        """The nodes with the highest gain bound × priority, best first, and those scores."""
        return self._ranked(priority, count, states, self._searched(priority, count, states))

    @property
    def gain_bounds(self) -> Values:
        """An upper bound on each unobserved node's gain: the gain itself for the node that `best` returned."""
        self._refresh()
        return self._gain_bounds

    def with_all_digits(self) -> "Posterior":
        """The same posterior, in a form that never raises TooFewDigitsError."""
        return self

    def gain_of(self, best: int) -> float:
        """The gain of the node that `best` has just returned."""
        return float(self._gain_bounds[best])

    def error_covariance(self) -> Values:
        """Among the targets, given the observations."""
        return np.array([[self.residual]]) if self.is_symmetric else self.targets @ self._target_covariance.T

    def by_node(self) -> ByNode:
        """Exact only where the posterior has all digits."""
        unexplained = self._target_covariance[-1] ** 2 / (self.error_covariance()[-1, -1] or np.inf)
        return ByNode(self._target_covariance, np.maximum(self._lower_bounds, self._explained + unexplained))

    def state(self) -> State:
        """The arrays from which `restore` goes on without solving again. Their names are part of a stored format."""
        return {
            "target_covariance": self._target_covariance,
            "explained": self._explained,
            "lower_bounds": self._lower_bounds,
            "level": self._level,
            "residuals": np.array([self.residual, self._fresh_residual]),
        }

    def restore(self, observed: list[int], state: State) -> None:
        """Go on from a saved state, in a posterior that has observed nothing."""
        self.observed = list(observed)
        self._target_covariance = state["target_covariance"]
        self._explained = state["explained"]
        self._lower_bounds = state["lower_bounds"]
        self._level = state["level"]
        self.residual, self._fresh_residual = state["residuals"].tolist()
        self._state[observed] = OBSERVED
        self._unseen_targets -= int(np.count_nonzero(self.targets[-1, observed]))

    @abstractmethod
    def _condition_on(self, node: int, upcoming: Sequence[int] | Indices) -> Observation:
        """Record an observation. A posterior that returns no column also brings its own gains up to date."""

    @abstractmethod
    def _tighten(self, nodes: Indices) -> None:
        """Tighten the gain bound of the first of some open nodes, and of as many others as is cheap."""

    @abstractmethod
    def _recompute_target_covariance(self) -> Values:
        """Cᴷt by a solve, free of what the updates have cancelled."""

    @abstractmethod
    def _reserve(self, picks: int) -> None:
        """Make sure of the memory for that many observations."""

    @cached_property
    def _target_covariance(self) -> Values:
        """x = Cᴷt, for each target."""
        return self.prior_target_covariance.copy()

    @cached_property
    def _lower_bounds(self) -> Values:
        """On the prior variances. `_level` says how far each has been tightened."""
        return self.covariance.lower_bounds().copy()

    def _refresh(self) -> None:
        """Bring every node's gain bound up to date."""
        if not self._stale:
            return
        self._bound(_EVERY_NODE)
        self._stale = False
        self._shortlist_picks = len(self.observed)
        if not self._keeps_shortlist or len(self._state) <= 2 * SHORTLIST_SIZE:
            return
        if self._shortlist is None or self._shortlist.is_worn_out(self._gain_bounds, self._state):
            self._shortlist = Shortlist.of(self._gain_bounds, self._state)

    def _searched(self, priority: Values, count: int, states: int) -> Indices:
        """The nodes to search for that many of the best and their ties: the shortlist, or every node."""
        shortlist = self._shortlist
        if shortlist is not None and count <= len(shortlist.members):
            if self._shortlist_picks < len(self.observed):
                self._bound(shortlist.members)
                self._shortlist_picks = len(self.observed)
            scores = gains.largest_gains(self._gain_bounds, priority, self._state, states, count, shortlist.members)[1]
            if len(scores) == count > 0 and scores.min() * (1 - TIE) > shortlist.beyond * priority.max():
                return shortlist.members
        self._refresh()
        return _EVERY_NODE

    def _ranked(self, priority: Values, count: int, states: int, among: Indices) -> tuple[Indices, Values]:
        nodes, scores = gains.largest_gains(self._gain_bounds, priority, self._state, states, count, among)
        order = np.lexsort((nodes, -scores))
        return nodes[order], scores[order]

    def _absorb(self, direction: Values, shifts: Values, node: int, sign: int) -> None:
        """Bring x, d and the residual variance up to date with an observation made (sign 1) or undone (−1)."""
        gains.absorb(direction, shifts, float(sign), self._target_covariance, self._explained)
        self._stale = True
        if self.targets[-1, node]:
            self._unseen_targets -= sign
        if not self._unseen_targets and not self.answer_variance:
            self._target_covariance[:] = 0.0
            self.residual = 0.0
            return
        self._update_residual()
        if self.residual < SOLVE_AGAIN_BELOW * self._fresh_residual:
            self._target_covariance = self._recompute_target_covariance()
            self._update_residual()
            self._fresh_residual = self.residual

    def _update_residual(self) -> None:
        if not self.answer_variance:
            self._target_covariance[:, self.observed] = 0.0
        self.residual = float(self.targets[0] @ self._target_covariance[-1])

    def _bound(self, nodes: Indices) -> None:
        target = self.targets[-1]
        target_variance = self.residual if self.is_symmetric else float(target @ self._target_covariance[-1])
        gains.bound_gains(
            self._target_covariance,
            target,
            (self._lower_bounds, self._explained, self.covariance.precision_upper_bounds),
            self._level,
            (self.answer_variance, target_variance, NEGLIGIBLE_GAIN * self.residual, self._cancelled),
            nodes,
            self._gain_bounds,
            self._state,
        )

    def _set_variances(self, nodes: Indices, variances: Values) -> None:
        """Use variances that were computed directly, until the next observation."""
        squares = self._target_covariance[0, nodes] * self._target_covariance[-1, nodes]
        self._gain_bounds[nodes] = squares / (variances + self.answer_variance)
        self._state[nodes] = KNOWN


class ReversiblePosterior(Posterior):
    """A posterior that can take an observation back."""

    @abstractmethod
    def forget(self, node: int) -> None:
        """Undo one observation."""
