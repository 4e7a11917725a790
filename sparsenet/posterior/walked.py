"""The posterior under any noise, or on a directed network: each pick is proven by bounds from random walks."""

import logging
import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sparsenet.covariance.lyapunov import Approximation, LyapunovCovariance
from sparsenet.covariance.probes import LEAST_NEW_SHARE, Probes, whitening
from sparsenet.covariance.walks import HORIZONS, LEVELS, NearParts
from sparsenet.linalg import lanes
from sparsenet.posterior.base import Observation
from sparsenet.posterior.columns import ROUND, ColumnPosterior
from sparsenet.posterior.gains import EXACT, KNOWN, OBSERVED, OPEN
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.text import duration

log = logging.getLogger(__name__)

APPROXIMATED = len(LEVELS) + 1  # the level of a bound from a product in low precision
_MARGIN = 1e-5  # taken off a bound that rests on products, which are good to 1e-7 at that share
_FORESIGHT = 512  # the greatest gain bounds, among which later picks are looked for
_FORESIGHT_LEVELS = 3  # of walks; a looser bound says little about who will be picked
_MANY_CANDIDATES = 2 * ROUND  # probes could not save more than they cost on fewer
_PATIENCE = 30.0  # seconds; a run that promises to take longer says so


class WalkedPosterior(ColumnPosterior):
    """A candidate's bound is tightened by ever longer walks, and only one that survives them all costs a product."""

    covariance: LyapunovCovariance
    _learnt = 0  # the picks whose directions are in `_far_of_picks`
    _walk_share = 1 / 400  # of a block's product: a walk that long costs a fifth of its node's exact variance
    _has_columns = False
    _has_far_parts = False  # nodes that are only scored need no bounds

    def forget(self, node: int) -> None:
        super().forget(node)
        self._far_of_picks[:] = 0.0  # the directions have turned. What they gave so far stays true.
        self._learnt = 0

    def _condition_on(self, node: int, upcoming: Sequence[int] | Indices) -> Observation:
        """One column in the pool serves all of a node's twins, and is handed on to the next when it is picked."""
        if self._has_far_parts:
            twins = self._with_twins(np.array([node]))[0]
            others = twins[(self._state[twins] != OBSERVED) & (twins != node)].tolist()
            pooled = next((twin for twin in others if twin in self._pool), None)
            if pooled is not None:
                self._copy_to_twin(pooled, node)
            elif others and node in self._pool:
                self._copy_to_twin(node, others[0])
        return super()._condition_on(node, upcoming)

    def _copy_to_twin(self, node: int, twin: int) -> None:
        """While neither is observed, their columns differ only in that their own two entries change places."""
        column, since = self._pool[node]
        swapped = column.copy()
        swapped[[node, twin]] = column[[twin, node]]
        self._pool.setdefault(twin, (swapped, since))

    def _tighten(self, nodes: Indices) -> None:
        level = self._level[nodes]
        if level[0] == EXACT:
            self._recompute_variances(nodes[level == EXACT])
            return
        nodes = nodes[level != EXACT]
        if not self._has_far_parts:
            self._learn([])
            return
        nodes = self._without_twins(nodes)
        self._tighten_among(nodes, nodes[: max(1, self._count_candidates(nodes))])

    def _tighten_among(self, nodes: Indices, candidates: Indices) -> None:
        """Few candidates get their columns, which the winner needs anyway. Many get variances, at half the cost."""
        level = self._level[nodes]
        lowest = int(self._level[candidates[:ROUND]].min())
        if lowest < len(LEVELS):
            # Cheap walks are also followed for nodes whose turn has not come.
            count = max(len(candidates[:ROUND]), len(nodes) >> 2 * lowest)
            self._follow_walks(nodes[level == lowest][:count], lowest)
        elif not self._has_columns:
            self._fetch(self._promising(candidates[:1]))
        elif len(candidates) <= ROUND:
            self._settle(candidates)
        elif len(candidates) > _MANY_CANDIDATES and self._probes.are_worthwhile:
            self._probe(candidates)
        elif lowest < APPROXIMATED and self.covariance.approximate_width:
            self._approximate_variances(nodes[level == lowest])
        else:
            self._solve_variances(nodes[:ROUND])

    def _settle(self, candidates: Indices) -> None:
        self._fetch(self._promising(candidates))

    def _count_candidates(self, nodes: Indices) -> int:
        """How many of these nodes could still beat the best one whose gain is known."""
        if self._priority is None:
            return len(nodes)
        best = self.largest_gains(self._priority, 1, KNOWN)[1].max(initial=0.0)
        return int(np.count_nonzero(self.gain_bounds[nodes] * self._priority[nodes] >= best))

    def _probe(self, nodes: Indices) -> None:
        self._probes.extend(nodes)
        self._raise_far_parts(self._probes.far)

    def _likely_next(self, node: int, upcoming: Sequence[int] | Indices) -> Indices:
        if len(upcoming) or self._priority is None:
            return super()._likely_next(node, upcoming)
        return self._promising(np.array([node]))[1:]

    def _promising(self, needed: Indices) -> Indices:
        """A round of columns: those needed now, and those with the next bounds, who are likely to be picked later."""
        if self._priority is None or len(needed) >= ROUND:
            return needed
        twins = self.covariance.walks.twins
        allowed = np.flatnonzero((self._priority > 0) & (self._state != OBSERVED))[::-1]
        one_of_each = np.full(self._size, -1)
        one_of_each[twins[allowed]] = allowed
        one_of_each[twins[[*self._pool, *needed]]] = -1
        priority = self._priority * (one_of_each[twins] == np.arange(self._size))
        while True:
            ahead = self.largest_gains(priority, _FORESIGHT)[0]
            likely = ahead[: ROUND - len(needed)]
            lowest = int(self._level[likely].min(initial=EXACT))
            if lowest >= _FORESIGHT_LEVELS:
                return np.append(needed, likely)
            self._follow_walks(ahead[self._level[ahead] == lowest][: max(ROUND, _FORESIGHT >> 2 * lowest)], lowest)

    def _follow_walks(self, nodes: Indices, level: int) -> None:
        nodes = self._with_twins(nodes)[0]
        budget = self._walk_share * self.covariance.work
        self._take_walks(nodes, level, self.covariance.walks.near_parts(nodes, level, budget))

    def _take_walks(self, nodes: Indices, level: int, found: NearParts) -> None:
        near, whole, is_spent = found
        self._near[:, nodes] = np.maximum(self._near[:, nodes], near)
        self._raise(nodes, np.maximum(whole, (self._near[:, nodes] + self._far[:, nodes]).max(axis=0)), level + 1)
        spent = nodes[is_spent]  # a finer walk would get less far
        self._level[spent] = np.maximum(self._level[spent], len(LEVELS))

    def _approximate_variances(self, nodes: Indices) -> None:
        nodes = nodes[:ROUND]
        self._take_approximations(nodes, self.covariance.approximations(nodes, with_columns=False))

    def _take_approximations(self, nodes: Indices, found: Approximation) -> None:
        twins, source = self._with_twins(nodes)
        self._raise(twins, found.lower_bounds[source] * (1 - _MARGIN), APPROXIMATED)

    def _solve_variances(self, nodes: Indices) -> None:
        covariance = self.covariance
        began = time.perf_counter()
        method = type(covariance).variances
        found = covariance.workers.map_shared(method, covariance, lanes.split(nodes), work=covariance.work / 2)
        variances = np.concatenate(list(found))
        twins, source = self._with_twins(nodes)
        self._raise(twins, variances[source], EXACT)
        self._evaluated += len(nodes)
        self._forecast((time.perf_counter() - began) / len(nodes))

    def _fetch(self, wanted: Indices) -> None:
        """Every column also settles its node's variance, and raises the far part of all the others."""
        began = time.perf_counter()
        super()._fetch(wanted)
        nodes = wanted[:ROUND]
        self._has_columns = True
        self._evaluated += len(nodes)
        if self._has_far_parts:
            variances = np.array([self._pool[node][0][node] for node in nodes.tolist()]) + self._explained[nodes]
            twins, source = self._with_twins(nodes)
            self._raise(twins, variances[source], EXACT)
            self._learn(nodes.tolist())
            self._forecast((time.perf_counter() - began) / len(nodes))

    def _raise(self, nodes: Indices, bounds: Values, level: int) -> None:
        """Take in what some nodes' prior variances are at least, or exactly."""
        is_new = self._level[nodes] != EXACT
        nodes = nodes[is_new]
        bounds = bounds[is_new]
        self._lower_bounds[nodes] = bounds if level == EXACT else np.maximum(self._lower_bounds[nodes], bounds)
        self._level[nodes] = np.maximum(self._level[nodes], level)
        if len(nodes) and not self._stale:
            self._bound(nodes)

    def _learn(self, pooled: list[int]) -> None:
        """Raise every far part by the picks' directions, and by those of x and some columns given the picks."""
        walks = self.covariance.walks
        self._has_far_parts = True
        self._far_of_picks += walks.far_parts(self._directions[self._learnt : len(self.observed)])
        self._learnt = len(self.observed)
        self._raise_far_parts(self._far_of_picks + walks.far_parts(self._uncorrelated(pooled)))

    def _raise_far_parts(self, far: Values) -> None:
        np.maximum(self._far, far * (1 - _MARGIN), out=self._far)
        bounds = (self._near + self._far).max(axis=0)
        np.maximum(self._lower_bounds, bounds, out=self._lower_bounds, where=self._level != EXACT)
        self._stale = True

    def _uncorrelated(self, pooled: list[int]) -> Values:
        """Directions U with Cᴷ ⪰ UᵀU, by a pivoted Cholesky factor among the target and some nodes."""
        pooled = [node for node in pooled if self._pool[node][0][node] > LEAST_NEW_SHARE * self._explained[node]]
        columns = [self._pool[node][0] for node in pooled[: ROUND - 1]]
        pooled = pooled[: ROUND - 1]
        gram = [[*column[pooled], self.targets[0] @ column] for column in columns]
        if self.residual > 0:
            columns.append(self._target_covariance[0])
            gram.append([*self._target_covariance[0, pooled], self.residual])
        if not columns:
            return np.empty((0, self._size))
        matrix = np.array(gram)[:, : len(columns)]
        return whitening(matrix, matrix.diagonal()) @ np.array(columns)

    def _without_twins(self, nodes: Indices) -> Indices:
        return nodes[np.sort(np.unique(self.covariance.walks.twins[nodes], return_index=True)[1])]

    def _with_twins(self, nodes: Indices) -> tuple[Indices, Indices]:
        """Some nodes and their twins, and for each the place in `nodes` of one that it is a twin of."""
        twins = self.covariance.walks.twins
        place = np.full(self._size, -1)
        place[twins[nodes]] = np.arange(len(nodes))
        found = np.flatnonzero(place[twins] >= 0)
        return found, place[twins[found]]

    def _forecast(self, seconds_each: float) -> None:
        """Say once how long the picks will take at this rate, counting the nodes that the bounds have not ruled out."""
        if self._warned or self._priority is None:
            return
        _, best = self.largest_gains(self._priority, 1, KNOWN)
        is_solved_for = (self._state == OPEN) & (self._level >= len(LEVELS))
        candidates = np.count_nonzero(is_solved_for & (self.gain_bounds * self._priority > best[0])) if len(best) else 0
        each_pick = max(1.0, (self._evaluated - ROUND + candidates) / (len(self.observed) + 1))
        picks_left = self._expected - len(self.observed)
        seconds = seconds_each * each_pick * picks_left
        if seconds > _PATIENCE and len(self.observed) >= 2:
            self._warned = True
            log.warning(
                "Proving the picks takes about %.0f products with the covariance for each here. The remaining %d will "
                "take roughly %s.",
                each_pick,
                picks_left,
                duration(seconds),
            )

    @property
    def _expected(self) -> int:
        """The number of picks in all."""
        return len(self._directions)

    @cached_property
    def _probes(self) -> Probes:
        return Probes(self.covariance)

    @cached_property
    def _near(self) -> Values:
        """The near parts, with a row for each of HORIZONS."""
        return np.tile(self.covariance.lower_bounds(), (len(HORIZONS), 1))

    @cached_property
    def _far(self) -> Values:
        return np.zeros_like(self._near)

    @cached_property
    def _far_of_picks(self) -> Values:
        return np.zeros((len(HORIZONS), self._size))
