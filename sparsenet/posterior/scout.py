"""Finding the picks in low precision first, so that full products go only to them and to their near rivals.

Under any noise gains may also grow, so the present gains say little about who will be picked ten picks later. A *scout*
therefore runs the greedy method ahead, on columns of a few digits. Its picks prove nothing. What it hands back as
proven are the lower bounds from its walks and its forward passes, which carry their own margins.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Never

import numpy as np

from sparsenet.covariance.base import TooFewDigitsError
from sparsenet.covariance.lyapunov import Approximation
from sparsenet.covariance.walks import NearParts
from sparsenet.errors import AccuracyError
from sparsenet.linalg.lanes import LANES
from sparsenet.posterior.gains import EXACT, KNOWN, OBSERVED
from sparsenet.posterior.walked import APPROXIMATED, WalkedPosterior
from sparsenet.support import progress
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.resources import fits_in_memory, release_freed_memory

_FEWEST_AHEAD = 8  # picks; fewer take about as many rounds without a scout
_MOST_AHEAD = 64  # the scout's errors add up, and a checkpoint waits for it
_LEARNT_TOGETHER = 6  # picks; their far parts cost the same as one's
_MOST_RIVALS = 4
_GAIN_ERROR = 1e-3  # about that of a scout's gains on email-Enron


class ScoutedPosterior(WalkedPosterior):
    _foreseen: Indices = np.empty(0, np.int64)
    _scouted = range(0)  # the places of the picks that were looked for

    def _tighten_among(self, nodes: Indices, candidates: Indices) -> None:
        ahead = min(len(self._directions) - len(self.observed), _MOST_AHEAD)
        if len(self.observed) >= self._scouted.stop and ahead >= _FEWEST_AHEAD and self._priority is not None:
            self._scouted = range(len(self.observed), len(self.observed) + ahead)
            if fits_in_memory(8.0 * self._size * (self._scouted.stop + ahead)):  # its directions, and the columns
                self._scout(self._priority, ahead)
            return
        twins = self.covariance.walks.twins
        missing = self._missing()
        needed = missing[np.isin(twins[missing], twins[candidates])]
        if len(needed):
            self._fetch(self._promising(needed))
        else:
            super()._tighten_among(nodes, candidates)

    def _scout(self, priority: Values, count: int) -> None:
        """The other workers compute the full columns as the scout names the nodes."""
        covariance = self.covariance

        def compute(block: list[int]) -> dict[int, Values]:
            ((_, columns),) = covariance.column_blocks(np.array(block))
            return dict(zip(block, columns))

        def blocks() -> Iterator[list[int]]:
            named = _Scout(self, count).leaders(priority)
            while block := list(islice(named, LANES)):
                yield block

        self._ready = {}
        computed = covariance.workers.map_stream(compute, blocks())
        self._ready = {node: column for columns in computed for node, column in columns.items()}
        self._foreseen = np.array(list(self._ready), np.int64)
        release_freed_memory()

    def _column_blocks(self, nodes: Indices) -> Iterator[tuple[Indices, Values]]:
        is_ready = np.isin(nodes, list(self._ready))
        yield nodes[is_ready], np.array([self._ready[node] for node in nodes[is_ready].tolist()])
        yield from super()._column_blocks(nodes[~is_ready])

    def _settle(self, candidates: Indices) -> None:
        """The candidates were not foreseen, so most of them will lose."""
        loose = candidates[self._level[candidates] < APPROXIMATED]
        if not self._is_on_course:
            super()._settle(candidates)
        elif len(loose):
            self._approximate_variances(loose)
        else:
            self._solve_variances(candidates)

    def _promising(self, needed: Indices) -> Indices:
        missing = self._missing()
        wanted = np.append(needed, missing[~np.isin(missing, needed)])
        return wanted if self._is_on_course else super()._promising(wanted)

    @property
    def _is_on_course(self) -> bool:
        """Whether the scout has foreseen all the picks so far. After one miss, it tends to miss many."""
        twins = self.covariance.walks.twins
        since = self.observed[self._scouted.start :]
        return len(self.observed) in self._scouted and bool(np.isin(twins[since], twins[self._foreseen]).all())

    def _missing(self) -> Indices:
        """The foreseen picks and rivals that are still to come, and whose columns are not in the pool."""
        twins = self.covariance.walks.twins
        nodes = self._foreseen[self._state[self._foreseen] != OBSERVED]
        return nodes[~np.isin(twins[nodes], twins[list(self._pool)])]

    @cached_property
    def _ready(self) -> dict[int, Values]:
        """The foreseen nodes' columns of C."""
        return {}


class _Scout(WalkedPosterior):
    """A copy of a posterior that takes low-precision columns for exact ones."""

    _walk_share = WalkedPosterior._walk_share / 4  # as much cheaper as its variances are
    _cancelled = 1e-2

    def __init__(self, owner: ScoutedPosterior, count: int) -> None:
        super().__init__(owner.covariance, owner.targets, owner.prior_target_covariance, owner.answer_variance)
        self._owner = owner
        self._warned = owner._warned
        self._evaluated = owner._evaluated
        self._reserve(len(owner.observed) + count)
        # `restore` copies the directions, which are large, and takes over the other arrays.
        self.restore(
            owner.observed, {name: x if name == "directions" else x.copy() for name, x in owner.state().items()}
        )
        self._learnt = owner._learnt
        self._far_of_picks = owner._far_of_picks.copy()
        self._near = owner._near.copy()
        self._far = owner._far.copy()

    def leaders(self, priority: Values) -> Iterator[int]:
        """The next picks and their near rivals, for as long as the digits last. Twins are left out."""
        stop = len(self._directions)
        twins = self.covariance.walks.twins
        named = set()
        with (
            progress.step("Foreseeing the picks", stop - len(self.observed)) as advance,
            suppress(TooFewDigitsError, AccuracyError),
        ):
            while len(self.observed) < stop and (node := self.best(priority)) is not None:
                for leader in [node, *self._rivals(priority)]:
                    if twins[leader] not in named:
                        named.add(twins[leader])
                        yield leader
                self.observe(node)
                advance(1)
        self._owner._warned = self._warned

    @property
    def _expected(self) -> int:
        return self._owner._expected

    def _rivals(self, priority: Values) -> list[int]:
        """The nodes that the owner's proven bounds will not tell from the best one."""
        nodes, scores = self.largest_gains(priority, _MOST_RIVALS, KNOWN)
        unexplained = self.answer_variance - self._explained[nodes]
        own = self._lower_bounds[nodes] + unexplained
        proven = self._owner._lower_bounds[nodes] + unexplained
        return nodes[scores * own > (1 - _GAIN_ERROR) * scores[0] * proven].tolist()

    def _column_blocks(self, nodes: Indices) -> Iterable[tuple[Indices, Values]]:
        found = self.covariance.approximations(nodes, with_columns=True)
        self._owner._take_approximations(nodes, found)
        return [(nodes, found.columns)]

    def _take_walks(self, nodes: Indices, level: int, found: NearParts) -> None:
        self._owner._take_walks(nodes, level, found)
        super()._take_walks(nodes, level, found)

    def _take_approximations(self, nodes: Indices, found: Approximation) -> None:
        self._owner._take_approximations(nodes, found)
        twins, source = self._with_twins(nodes)
        self._raise(twins, found.variances[source], EXACT)

    def _learn(self, pooled: list[int]) -> None:
        """The pooled columns would cost more than the cheap products that they save."""
        if not self._has_far_parts or len(self.observed) - self._learnt >= _LEARNT_TOGETHER:
            super()._learn([])

    def _solve_variances(self, nodes: Indices) -> None:
        self._approximate_variances(nodes)

    def _conditioned(self, vectors: Values) -> Never:
        raise TooFewDigitsError("most of a variance has cancelled")
