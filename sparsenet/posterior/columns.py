"""The posterior that stores the picks' full columns. It suits any covariance, and can take a pick back."""

import logging
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.solver import ill_conditioned
from sparsenet.posterior.base import Observation, ReversiblePosterior, State
from sparsenet.posterior.gains import EXACT, KNOWN, OBSERVED, OPEN
from sparsenet.posterior.solved import SolvedPosterior
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.resources import require_memory
from sparsenet.wording import flag

log = logging.getLogger(__name__)

ROUND = 2 * LANES
MEMORY_CURE = "Ask for fewer nodes, or use a machine with more memory."
_POOL_BYTES = 100e6  # for the columns of candidates that may be picked later
_REFINEMENTS = 3  # products in `_conditioned`; each gains at least the four digits that have cancelled


class _Regression(NamedTuple):
    weights: Values  # β: the best guess at vᵀX from the answers
    products: Values  # Cᴷv = C(v − β)


class ColumnPosterior(SolvedPosterior, ReversiblePosterior):
    """Cᴷ = C − UᵀU, with U = T C_K and TᵀT = (C_KK + τ²I)⁻¹. The rows of T, `_whitening`, are the innovations."""

    layout = 5
    _round = ROUND
    _cancelled = 1e-4

    def __init__(
        self, covariance: Covariance, targets: Values, prior_target_covariance: Values, answer_variance: float
    ) -> None:
        super().__init__(covariance, targets, prior_target_covariance, answer_variance)
        self._size = covariance.size
        self._directions = np.empty((0, self._size))
        self._whitening = np.empty((0, 0))
        self._pool: dict[int, tuple[Values, int]] = {}  # a candidate's column, and the picks it is conditioned on
        self._early: dict[int, Values] = {}  # columns that spare workers computed ahead of need
        self._warned = False

    def restart_reversible(self, picks: int) -> Self:
        return self.restart(picks)

    def forget(self, node: int) -> None:
        """Undo one observation, by a rank-one downdate."""
        count = len(self.observed)
        at = self.observed.index(node)
        self._catch_up(list(self._pool))
        directions = self._directions[:count]
        whitening = self._whitening[:count, :count]
        # A reflection turns the last row into the only one that depends on this node.
        mirror = whitening[:, at] / np.linalg.norm(whitening[:, at])
        mirror[-1] += np.copysign(1.0, mirror[-1])
        mirror *= np.sqrt(2) / np.linalg.norm(mirror)
        for matrix in (directions, whitening):
            image = mirror @ matrix
            for row, share in zip(matrix, mirror):
                row -= share * image
        lost = directions[-1].copy()
        own = whitening[-1, at]
        shifts = self.prior_target_covariance[:, self.observed] @ whitening[-1]
        whitening[:, at:-1] = whitening[:, at + 1 :].copy()
        whitening[-1] = 0.0
        whitening[:, -1] = 0.0
        self.observed.remove(node)
        self._pool = {other: (column + lost[other] * lost, count - 1) for other, (column, _) in self._pool.items()}
        self._pool[node] = lost / own, count - 1
        self._state[node] = OPEN
        self._absorb(lost, shifts, node, -1)
        self._fresh_residual = max(self._fresh_residual, self.residual)

    def state(self) -> State:
        count = len(self.observed)
        own = {"directions": self._directions[:count], "whitening": self._whitening[:count, :count]}
        return {**super().state(), **own, "evaluated": np.array(self._evaluated)}

    def restore(self, observed: list[int], state: State) -> None:
        self._reserve(count := len(observed))
        super().restore(observed, state)
        self._directions[:count] = state["directions"]
        self._whitening[:count, :count] = state["whitening"]
        self._evaluated = int(state["evaluated"])

    def _condition_on(self, node: int, upcoming: Sequence[int] | Indices) -> Observation:
        count = len(self.observed)
        if node not in self._pool:
            self._fetch(np.append(node, self._likely_next(node, upcoming)))
        self._catch_up([node])
        column = self._pool.pop(node)[0]
        shares = self._directions[:count, node]
        guess = shares @ self._whitening[:count, :count]
        # The column's error is relative to the prior, and reaches both dᵢ and the residual variance.
        share_left = column[node] / (abs(column[node]) + shares @ shares)
        if share_left < self._cancelled or 0 < share_left * self.residual < self._cancelled**2 * self.variance:
            (guess,), (column,) = self._conditioned(self.covariance.units([node]))
        if not column[node] + self.answer_variance > 0:
            raise ill_conditioned("A pick's variance has cancelled completely.", self.covariance.name)
        if count == len(self._directions):
            self._reserve(min(2 * count + ROUND, self._size))
        deviation = np.sqrt(column[node] + self.answer_variance)
        innovation = np.append(-guess, 1.0) / deviation
        self._whitening[count, : count + 1] = innovation
        direction = np.divide(column, deviation, out=self._directions[count])
        return Observation(innovation, self._target_covariance[:, node] / deviation, direction)

    def _tighten(self, nodes: Indices) -> None:
        is_exact = self._level[nodes] == EXACT
        if is_exact[0]:
            self._recompute_variances(nodes[is_exact])
            return
        nodes = nodes[~is_exact]
        if self._is_large_tie(nodes):
            self._solve_round(nodes)
            self._bound_tied(int(nodes[0]))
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
        self._set_variances(
            nodes, self._conditioned(self.covariance.units(nodes)).products[np.arange(len(nodes)), nodes]
        )

    def _recompute_target_covariance(self) -> Values:
        return self._conditioned(self.targets).products

    def _conditioned(self, vectors: Values) -> _Regression:
        """By iterative refinement: each product is with what the picks leave of v, so that little cancels."""
        count = len(self.observed)
        whitening = self._whitening[:count, :count]
        weights = np.zeros((len(vectors), count))
        for _ in range(_REFINEMENTS):
            errors = vectors.copy()
            errors[:, self.observed] -= weights
            products = self.covariance.apply(errors)
            shares = (products[:, self.observed] - self.answer_variance * weights) @ whitening.T
            weights += shares @ whitening
        return _Regression(weights, products - shares @ self._directions[:count])

    def _likely_next(self, node: int, upcoming: Sequence[int] | Indices) -> Indices:
        if not len(upcoming) and not self._stale and self._priority is not None:
            upcoming = self.largest_gains(self._priority, 4 * ROUND + len(self._pool), KNOWN)[0]
        wanted = np.asarray(upcoming[: 16 * ROUND], np.int64)
        return wanted[(wanted != node) & ~np.isin(wanted, list(self._pool)) & (self._state[wanted] != OBSERVED)]

    def _fetch(self, wanted: Indices) -> None:
        """Put the first round of columns in the pool, conditioned on the picks. More workers than that work ahead."""
        now = wanted[:ROUND].tolist()
        self._evict(now)
        if any(node not in self._early for node in now):
            ahead = wanted[: max(ROUND, LANES * self.covariance.workers.width)].tolist()
            self._early = {node: self._early[node] for node in ahead if node in self._early}
            missing = np.array([node for node in ahead if node not in self._early])
            for nodes, block in self._column_blocks(missing):
                self._early.update(zip(nodes.tolist(), block))
        self._pool.update({node: (self._early.pop(node), 0) for node in now})
        self._catch_up(now)

    def _column_blocks(self, nodes: Indices) -> Iterable[tuple[Indices, Values]]:
        return self.covariance.column_blocks(nodes)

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
        whitening = np.zeros((picks, picks))
        directions[:count] = self._directions[:count]
        whitening[:count, :count] = self._whitening[:count, :count]
        self._directions = directions
        self._whitening = whitening
