"""The posterior that stores the picks' full columns. It suits any covariance, and can take a pick back."""

import logging
from collections.abc import Sequence
from typing import Self

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.linalg.lanes import LANES
from sparsenet.posterior.base import Posterior, ReversiblePosterior, State
from sparsenet.posterior.gains import EXACT, KNOWN, OBSERVED, OPEN
from sparsenet.posterior.solved import SolvedPosterior
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.resources import fits_in_memory, require_memory
from sparsenet.wording import flag

log = logging.getLogger(__name__)

ROUND = 2 * LANES
MEMORY_CURE = "Ask for fewer nodes, or use a machine with more memory."
_POOL_BYTES = 100e6  # for the columns of candidates that may be picked later
_STALEST = 16  # picks that a pooled column may lack before the whole pool catches up


class ColumnPosterior(SolvedPosterior, ReversiblePosterior):
    """Cᴷ = C − UᵀU, with U = T C_K and TᵀT = (C_KK + τ²I)⁻¹."""

    _round = ROUND
    _cancelled = 1e-4

    def __init__(
        self, covariance: Covariance, targets: Values, prior_target_covariance: Values, answer_variance: float
    ) -> None:
        super().__init__(covariance, targets, prior_target_covariance, answer_variance)
        self._size = covariance.size
        self._directions = np.empty((0, self._size))
        self._mix = np.empty((0, 0))
        self._pool: dict[int, tuple[Values, int]] = {}  # a candidate's column, and the picks it is conditioned on
        self._early: dict[int, Values] = {}  # columns that spare workers computed ahead of need
        self._earlier: ColumnPosterior | None = None  # a finished selection, whose picks' columns need no solve
        self._warned = False

    def restart_reversible(self, picks: int) -> Self:
        return self.restart(picks)

    def forget(self, node: int) -> None:
        """Undo one observation, by a rank-one downdate."""
        count = len(self.observed)
        at = self.observed.index(node)
        self._catch_up(list(self._pool))
        directions = self._directions[:count]
        mix = self._mix[:count, :count]
        # A reflection turns the last row into the only one that depends on this node.
        mirror = mix[:, at] / np.linalg.norm(mix[:, at])
        mirror[-1] += np.copysign(1.0, mirror[-1])
        mirror *= np.sqrt(2) / np.linalg.norm(mirror)
        for matrix in (directions, mix):
            image = mirror @ matrix
            for row, share in zip(matrix, mirror):
                row -= share * image
        lost = directions[-1].copy()
        own = mix[-1, at]
        shifts = self.prior_target_covariance[:, self.observed] @ mix[-1]
        mix[:, at:-1] = mix[:, at + 1 :].copy()
        mix[-1] = 0.0
        mix[:, -1] = 0.0
        self.observed.remove(node)
        self._pool = {other: (column + lost[other] * lost, count - 1) for other, (column, _) in self._pool.items()}
        self._pool[node] = lost / own, count - 1
        self._state[node] = OPEN
        self._absorb(lost, shifts, node, -1)
        self._fresh_residual = max(self._fresh_residual, self.residual)

    def inherit(self, earlier: Posterior) -> None:
        """Also keep its columns, if they fit. It must never have forgotten a node."""
        super().inherit(earlier)
        if isinstance(earlier, ColumnPosterior) and fits_in_memory(2 * self._directions.nbytes):
            self._earlier = earlier

    def state(self) -> State:
        count = len(self.observed)
        own = {"directions": self._directions[:count], "mix": self._mix[:count, :count]}
        return {**super().state(), **own, "evaluated": np.array(self._evaluated)}

    def restore(self, observed: list[int], state: State) -> None:
        self._reserve(count := len(observed))
        super().restore(observed, state)
        self._directions[:count] = state["directions"]
        self._mix[:count, :count] = state["mix"]
        self._evaluated = int(state["evaluated"])

    def _condition_on(self, node: int, upcoming: Sequence[int] | Indices) -> tuple[Values, Values]:
        count = len(self.observed)
        noise = self.answer_variance
        if node not in self._pool:
            self._fetch(np.append(node, self._likely_next(node, upcoming)))
        stalest = count - self._pool[node][1] >= _STALEST
        self._catch_up([other for other in self._pool if self._pool[other][1] < count] if stalest else [node])
        column = self._pool.pop(node)[0]
        shares = self._directions[:count, node]
        if column[node] < self._cancelled * (column[node] + shares @ shares):
            column = self._conditioned(self.covariance.units([node]))[0]
        if count == len(self._directions):
            self._reserve(min(2 * count + ROUND, self._size))
        deviation = np.sqrt(column[node] + noise)
        self._mix[count, :count] = -(shares @ self._mix[:count, :count]) / deviation
        self._mix[count, count] = 1 / deviation
        return np.divide(column, deviation, out=self._directions[count]), self._target_covariance[:, node] / deviation

    def _sharpen(self, nodes: Indices) -> None:
        is_exact = self._level[nodes] == EXACT
        if is_exact[0]:
            self._recompute_variances(nodes[is_exact])
            return
        nodes = nodes[~is_exact]
        if self._is_crowd(nodes):
            self._solve_round(nodes)
            self._bound_crowd(int(nodes[0]))
        elif not self._tighten_locally(nodes):
            self._solve_round(nodes)

    def _solve_round(self, nodes: Indices) -> None:
        """Fetch the first nodes' columns, which hold their variances."""
        self._fetch(nodes)
        nodes = nodes[:ROUND]
        self._evaluated += ROUND
        self._lower_bounds[nodes] = [self._pool[node][0][node] + self._explained[node] for node in nodes.tolist()]
        self._level[nodes] = EXACT
        self._bound(nodes)
        if not self._warned and self._solves_too_many:
            self._warned = True
            log.warning(
                "The bounds rule out few candidates here, as on roads and grids: %d are solved for so far. The picks "
                f"stay exact, but where a factor fits in the memory, {flag('solver', 'cholmod', of='Model')} may be "
                "far faster.",
                self._evaluated,
            )

    def _recompute_variances(self, nodes: Indices) -> None:
        """For nodes whose prior variance is known, but has nearly all cancelled."""
        nodes = nodes[:LANES]
        self._set_variances(nodes, self._conditioned(self.covariance.units(nodes))[np.arange(len(nodes)), nodes])

    def _recompute_target_covariance(self) -> Values:
        return self._conditioned(self.targets)

    def _weights(self) -> Values:
        return self._regress(self.targets[-1:], self.prior_target_covariance[-1:])[0][0]

    def _conditioned(self, vectors: Values) -> Values:
        """Cᴷv, solved from what the picks leave of v, so that little cancels afterwards."""
        return self._regress(vectors, self.covariance.apply(vectors), refine=True)[1]

    def _regress(self, vectors: Values, products: Values, *, refine: bool = False) -> tuple[Values, Values]:
        """The weights β of the best guess at vᵀX from the answers, and C(v − β). Refinement repeats on the error."""
        count = len(self.observed)
        observed = self.observed
        noise = self.answer_variance
        directions = self._directions[:count]
        mix = self._mix[:count, :count]
        weights = np.zeros((len(vectors), count))
        for attempt in range(3 if refine or self.residual < self._cancelled * self.variance else 1):
            if attempt:
                errors = vectors.copy()
                errors[:, observed] -= weights
                products = self.covariance.apply(errors)
            shares = (products[:, observed] - noise * weights) @ mix.T
            weights += shares @ mix
        return weights, products - shares @ directions

    def _likely_next(self, node: int, upcoming: Sequence[int] | Indices) -> Indices:
        if not len(upcoming) and not self._stale and self._priority is not None:
            upcoming = self.leaders(self._priority, 4 * ROUND + len(self._pool), KNOWN)[0]
        wanted = np.asarray(upcoming[: 16 * ROUND], np.int64)
        return wanted[(wanted != node) & ~np.isin(wanted, list(self._pool)) & (self._state[wanted] != OBSERVED)]

    def _fetch(self, wanted: Indices) -> None:
        """Put the first ROUND columns in the pool, conditioned on the picks. More workers than that work ahead."""
        now = wanted[:ROUND].tolist()
        self._evict(now)
        stored = self._earlier._prior_columns(now) if self._earlier else {}
        if any(node not in self._early and node not in stored for node in now):
            unknown = wanted[~np.isin(wanted, self._earlier.observed)] if self._earlier else wanted
            ahead = unknown[: max(ROUND, LANES * self.covariance.workers.width)].tolist()
            self._early = {node: self._early[node] for node in ahead if node in self._early}
            for nodes, block in self.covariance.column_blocks(
                np.array([node for node in ahead if node not in self._early])
            ):
                self._early.update(zip(nodes.tolist(), block))
        self._early |= stored
        self._pool.update({node: (self._early.pop(node), 0) for node in now})
        self._catch_up(now)

    def _prior_columns(self, nodes: list[int]) -> dict[int, Values]:
        """The columns of C for those nodes that were observed, from C_K = T⁻¹U."""
        found = [node for node in nodes if node in self.observed]
        turns = np.array([self.observed.index(node) for node in found], np.int64)
        directions = self._directions[: turns.max(initial=-1) + 1]
        shares = directions[:, found].T * (np.arange(len(directions)) < turns[:, None])
        shares[np.arange(len(found)), turns] = 1 / self._mix[turns, turns]
        return dict(zip(found, shares @ directions))

    def _catch_up(self, nodes: list[int]) -> None:
        """Condition pooled columns on the picks that they lack. Together, they read those picks only once."""
        count = len(self.observed)
        for start in range(0, len(nodes), ROUND):
            group = nodes[start : start + ROUND]
            since = np.array([self._pool[node][1] for node in group])
            directions = self._directions[since.min() : count]
            shares = directions[:, group].T * (np.arange(since.min(), count) >= since[:, None])
            for node, explained in zip(group, shares @ directions if len(group) > 1 else [shares[0] @ directions]):
                column = self._pool[node][0]
                # A view would keep its whole block alive.
                self._pool[node] = np.subtract(column, explained, out=column if column.base is None else None), count

    def _evict(self, incoming: list[int]) -> None:
        capacity = max(2 * ROUND, min(int(_POOL_BYTES / 8 / self._size), 16 * ROUND)) - len(incoming)
        if len(self._pool) > capacity:
            promise = (lambda node: 0.0) if self._stale else (lambda node: -self._gain_bounds[node])
            self._pool = {node: self._pool[node] for node in sorted(self._pool, key=promise)[:capacity]}

    def _reserve(self, picks: int) -> None:
        if picks <= len(self._directions):
            return
        require_memory(8.0 * picks * (self._size + picks), f"Storing the columns of {picks:,} picks", MEMORY_CURE)
        count = len(self.observed)
        directions = np.empty((picks, self._size))
        mix = np.zeros((picks, picks))
        directions[:count] = self._directions[:count]
        mix[:count, :count] = self._mix[:count, :count]
        self._directions = directions
        self._mix = mix
