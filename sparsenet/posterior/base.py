"""The engine protocol, and the lazy search for the best node that every engine shares."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from sparsenet.covariance.prior import Prior
from sparsenet.errors import AccuracyError
from sparsenet.linalg.laplacians import ILL_CONDITIONED
from sparsenet.posterior import gains
from sparsenet.posterior.gains import EXACT, KNOWN, OBSERVED, OPEN
from sparsenet.support.arrays import Array
from sparsenet.support.ties import TIE

_ALL = np.empty(0, np.int64)
_SHORTLIST = 256


class Posterior(ABC):
    """The covariance Cᴷ given the observed nodes K. Node i gains xᵢ²/(dᵢ + τ²), with x = Cᴷt and d = diag Cᴷ.

    x is always known, and d is known or bounded from below. So each gain has a ceiling, which an
    engine lowers on demand until the best node is certain.
    """

    _cancelled: float  # the share of a prior variance below which a difference from it is not trusted

    def __init__(self, prior: Prior) -> None:
        size = prior.covariance.size
        self.prior = prior
        self.observed: list[int] = []
        self.residual = self._fresh_residual = prior.variance
        self._target_covariance, self._explained = prior.sums.copy(), np.zeros(size)
        self._level = np.full(size, EXACT if prior.covariance.exact_diagonal else 0, np.uint8)
        self._gain_bounds, self._state = np.empty(size), np.full(size, OPEN, np.uint8)
        self._stale = True
        self._priority = np.ones(size)  # that of the last search, which tells whose turn may come next
        self._unseen_targets = int(np.count_nonzero(prior.targets[-1]))

    def best(self, priority: Array) -> int | None:
        """The node with the greatest gain × priority; the first label wins a tie. Priority 0 bars a node."""
        self._priority = priority
        while True:
            known, known_scores = self.leaders(priority, 1, KNOWN)
            rivals, rival_scores = self.leaders(priority, _SHORTLIST, OPEN)
            if not len(known) and not len(rivals):
                return None
            top = known_scores[0] if len(known) else -1.0
            if len(rivals) and rival_scores[0] > top * (1 + TIE / 10):
                if len(known) and self._spent():
                    return int(known[0])
                self._sharpen(rivals)
                continue
            first = gains.first_reaching(self._gain_bounds, priority, self._state, top * (1 - TIE))
            if self._state[first] == KNOWN:
                return first
            self._sharpen(np.append(first, rivals[rivals != first]))

    def leaders(self, priority: Array, count: int, states: int = OPEN | KNOWN) -> tuple[Array, Array]:
        """The nodes with the highest ceiling × priority, best first, and those scores."""
        nodes, scores = gains.leaders(self.gain_bounds, priority, self._state, states, count)
        order = np.lexsort((nodes, -scores))
        return nodes[order], scores[order]

    @property
    def gain_bounds(self) -> Array:
        """An upper bound on each unobserved node's gain: the gain itself for the node that `best` returned."""
        if self._stale:
            self._bound(_ALL)
            self._stale = False
        return self._gain_bounds

    def observe(self, node: int, upcoming: Sequence[int] | Array = ()) -> None:
        """Condition on a node. `upcoming` names those that will follow, so that work on them can be shared."""
        direction, shifts = self._take(node, upcoming)
        self.observed.append(node)
        self._state[node] = OBSERVED
        self._absorb(direction, shifts, node, 1)

    def checked_weights(self) -> Array:
        """The estimator's weights for the observed nodes, once a fresh solve has confirmed the residual variance."""
        prior, weights = self.prior, self._weights()
        error = prior.targets[-1].copy()
        error[self.observed] -= weights
        left = error if len(prior.targets) == 1 else prior.targets[0]
        if self.residual:
            direct = left @ prior.covariance.apply(error[None])[0] + prior.answer_variance * weights @ weights
            if not abs(direct - self.residual) <= 5e-7 * self.residual:
                cure = "Try --solver cholmod. " if prior.covariance.name == "cg" else ""
                raise AccuracyError(
                    f"The residual variance cannot reach six digits: two routes give {self.residual:.7g} and "
                    f"{direct:.7g}. {cure}{ILL_CONDITIONED}"
                )
        return weights

    def inherit(self, earlier: Self) -> None:
        """Reuse what another walk on the same prior has found out about it."""
        self._lower_bounds, self._level, self._stale = earlier._lower_bounds.copy(), earlier._level.copy(), True

    def state(self) -> dict[str, Array]:
        """The arrays from which `restore` goes on without solving again."""
        return {
            "sums": self._target_covariance,
            "explained": self._explained,
            "floor": self._lower_bounds,
            "level": self._level,
            "residuals": np.array([self.residual, self._fresh_residual]),
        }

    def restore(self, observed: list[int], state: Mapping[str, Array]) -> None:
        """Go on from a saved state, in a posterior that has observed nothing."""
        self.observed = list(observed)
        self._target_covariance, self._explained, self._lower_bounds, self._level = (
            state[k] for k in ("sums", "explained", "floor", "level")
        )
        self.residual, self._fresh_residual = state["residuals"].tolist()
        self._state[observed] = OBSERVED
        self._unseen_targets -= int(np.count_nonzero(self.prior.targets[-1, observed]))

    @abstractmethod
    def _take(self, node: int, upcoming: Sequence[int] | Array) -> tuple[Array, Array]:
        """Record an observation. Return Cᴷeᵢ and xᵢ, both over √(dᵢ + τ²)."""

    @abstractmethod
    def _sharpen(self, nodes: Array) -> None:
        """Lower the ceiling of the first of some open nodes, and of as many others as is cheap."""

    @abstractmethod
    def _recompute_target_covariance(self) -> Array:
        """Cᴷt by a solve, free of what the updates have cancelled."""

    @abstractmethod
    def _weights(self) -> Array:
        """(C_KK + τ²I)⁻¹ (Ct)_K."""

    def _spent(self) -> bool:
        """Whether to settle for the best known gain. Never, where the ceilings are proven."""
        return False

    @cached_property
    def _lower_bounds(self) -> Array:
        return self.prior.covariance.lower_bounds().copy()

    def _absorb(self, direction: Array, shifts: Array, node: int, sign: int) -> None:
        prior = self.prior
        gains.absorb(direction, shifts, float(sign), self._target_covariance, self._explained)
        self._stale = True
        self._unseen_targets -= sign * bool(prior.targets[-1, node])
        if not self._unseen_targets and not prior.answer_variance:
            self._target_covariance[:], self.residual = 0.0, 0.0
            return
        self._settle()
        if self.residual < 1e-2 * self._fresh_residual:
            self._target_covariance = self._recompute_target_covariance()
            self._settle()
            self._fresh_residual = self.residual

    def _settle(self) -> None:
        if not self.prior.answer_variance:
            self._target_covariance[:, self.observed] = 0.0
        self.residual = float(self.prior.targets[0] @ self._target_covariance[-1])

    def _bound(self, nodes: Array) -> None:
        prior, target = self.prior, self.prior.targets[-1]
        spread = self.residual if len(prior.targets) == 1 else float(target @ self._target_covariance[-1])
        limits = prior.answer_variance, spread, 1e-14 * self.residual, self._cancelled
        variances = self._lower_bounds, self._explained, prior.precision_upper_bounds
        gains.bound_gains(
            self._target_covariance, target, variances, self._level, limits, nodes, self._gain_bounds, self._state
        )

    def _set_variances(self, nodes: Array, variances: Array) -> None:
        """Use variances that were computed directly, until the next observation."""
        self._gain_bounds[nodes] = (
            self._target_covariance[0, nodes]
            * self._target_covariance[-1, nodes]
            / (variances + self.prior.answer_variance)
        )
        self._state[nodes] = KNOWN
