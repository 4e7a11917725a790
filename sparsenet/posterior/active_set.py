"""The posterior of the iterative engine under degree noise: exact in an active set, and approximate for the rest.

A node is *active* once it has been solved for. A pick changes the active nodes' gains alone. The others keep their
upper bounds, which stay valid since gains only shrink, and are re-evaluated only when one of them could beat the best
active node (Minoux, 1978; Leskovec et al., 2007).
"""

import math
from collections.abc import Sequence

import numpy as np

from sparsenet.covariance.base import TooFewDigitsError
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.low_precision import LowPrecisionColumns
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.laplacians import SIGNS
from sparsenet.posterior import gains
from sparsenet.posterior.base import CANDIDATES, NEGLIGIBLE_GAIN, SOLVE_AGAIN_BELOW, Observation, State
from sparsenet.posterior.columns import MEMORY_CURE, ColumnPosterior
from sparsenet.posterior.gains import KNOWN, OBSERVED, OPEN
from sparsenet.posterior.solved import SolvedPosterior
from sparsenet.support.arrays import Indices, Mask, Values
from sparsenet.support.ties import TIE

ROUND = 4 * LANES  # two wide blocks. With more than four workers a round is larger.
_SPARE_SLOTS = ROUND  # beyond those of the picks and of a last round, for the best from the rounds before
_SPARE_SLOTS_IF_LARGE = 4  # where memory counts most, the last rounds are halved too
_FEW_AHEAD = ROUND // 2  # active nodes that beat every other; a re-evaluation costs about a tenth of a round
_WIDEST_MARGIN = 0.02  # of the last pick's xᵢ/√dᵢ: a wider one lets in more candidates than a solve for x costs


class ActiveSetPosterior(SolvedPosterior):
    """Cᴷ = C − UᵀU, with U = T C_K and TᵀT = (C_KK + τ²I)⁻¹. U is kept for the active nodes only, by slot.

    x = Cᴷt is its value at the last solve, less Uᵀ times the shifts since. For all nodes, x and the explained variance
    are updated from the low-precision columns, with a margin for their error. Where that is not enough, as for
    thousands of exact ties, TooFewDigitsError asks the caller to go on `with_all_digits`.
    """

    covariance: DegreeCovariance
    layout = 8
    has_all_digits = False
    _round = ROUND
    _cancelled = 1e-3  # the covariance among the active nodes has ten digits
    _may_keep_shortlist = True

    def __init__(
        self, covariance: DegreeCovariance, targets: Values, prior_target_covariance: Values, answer_variance: float
    ) -> None:
        super().__init__(covariance, targets, prior_target_covariance, answer_variance)
        self._columns = LowPrecisionColumns(covariance)
        self._expected = 0  # observations
        self._pick_slots: list[int] = []
        self._whitening = np.empty((0, 0))  # T
        self._directions = np.empty((0, 0))  # U
        self._shifts = np.empty(0)  # T (Ct)_K
        self._solved_target_covariance = prior_target_covariance[0]  # x at the last solve
        self._solved_shifts = np.empty(0)  # those that this solve took out of t
        self._slot_target_covariance = np.empty(0)  # x and d, by slot
        self._slot_variances = np.empty(0)
        self._absorbed = 0  # the observations that x and the explained variance know of, for all nodes
        self._errors = (0.0, 0.0)  # of those two
        self._has_bounds = False

    def restart_reversible(self, picks: int) -> ColumnPosterior:
        prior = ColumnPosterior(self.covariance, self.targets, self.prior_target_covariance, self.answer_variance)
        return prior.restart(picks)

    def with_all_digits(self) -> ColumnPosterior:
        """This one is of no use afterwards."""
        self._columns = LowPrecisionColumns(self.covariance)  # frees the memory that the full columns need
        full = self.restart_reversible(self._expected)
        for at, node in enumerate(self.observed):
            full.observe(node, self.observed[at + 1 :])
        return full

    def best(self, priority: Values) -> int | None:
        node = super().best(priority)
        if node is None or not self._is_close_call(node, priority):
            return node
        self._solve_for_target()
        node = super().best(priority)
        if node is not None and self._is_close_call(node, priority):
            raise TooFewDigitsError("two gains are closer than their error")
        return node

    def state(self) -> State:
        count = len(self.observed)
        self._refresh()
        own = {
            "gain_bounds": self._gain_bounds,
            "whitening": self._whitening[:count, :count],
            "directions": self._directions[:count, : len(self._columns.nodes)],
            "shifts": self._shifts,
            "solved_target_covariance": self._solved_target_covariance,
            "solved_shifts": self._solved_shifts,
            "margins": np.array(self._errors),
            "counts": np.array([self._absorbed, self._evaluated]),
        }
        return {**super().state(), **self._columns.state(), **own}

    def restore(self, observed: list[int], state: State) -> None:
        count, used = state["directions"].shape
        self._reserve_slots(used)
        super().restore(observed, state)
        self._columns.restore(state)
        self._pick_slots = [self._slot_of(node) for node in observed]
        self._gain_bounds = state["gain_bounds"]
        self._has_bounds = True
        self._whitening[:count, :count] = state["whitening"]
        self._directions[:count, :used] = state["directions"]
        self._shifts = state["shifts"]
        self._solved_target_covariance = state["solved_target_covariance"]
        self._solved_shifts = state["solved_shifts"]
        self._errors = tuple(state["margins"].tolist())
        self._absorbed, self._evaluated = state["counts"].tolist()
        self._condition_slots()

    # A pick.

    def _condition_on(self, node: int, upcoming: Sequence[int] | Indices) -> Observation:
        if node not in self._columns.nodes:
            self._admit(np.append(node, np.asarray(upcoming[: 2 * self._round], np.int64)))
        count = len(self.observed)
        slot = self._slot_of(node)
        used = len(self._columns.nodes)
        if not self._keeps_digits()[slot]:
            raise TooFewDigitsError("the picks explain nearly all of a pick's variance")
        deviation = np.sqrt(self._slot_variances[slot] + self.answer_variance)
        shift = self._slot_target_covariance[slot] / deviation
        if self.residual - shift**2 < SOLVE_AGAIN_BELOW * self.variance:
            raise TooFewDigitsError("the picks explain nearly all of the variance")
        shares = self._directions[:count, slot]
        direction = (self._columns.among[slot, :used] - shares @ self._directions[:count, :used]) / deviation
        self._directions[count, :used] = direction
        self._whitening[count, :count] = -(shares @ self._whitening[:count, :count]) / deviation
        self._whitening[count, count] = 1 / deviation
        self._pick_slots.append(slot)
        self._shifts = np.append(self._shifts, shift)
        self._slot_target_covariance -= shift * direction
        self._slot_variances -= direction**2
        self.residual -= float(shift**2)
        self._stale = True
        return Observation(self._whitening[count, : count + 1].copy(), np.array([shift]), None)

    def _weights(self) -> Values:
        count = len(self.observed)
        return self._shifts @ self._whitening[:count, :count]

    # The proof of a pick.

    def _tighten(self, nodes: Indices) -> None:
        if self._absorbed < len(self.observed):
            self._reevaluate()
            self._top_up()
        elif nodes[0] in self._columns.nodes or self._solves_too_many or self._errors[1] > _WIDEST_MARGIN:
            raise TooFewDigitsError("the margins leave a candidate in doubt")
        elif self._is_large_tie(nodes):
            self._settle_tie(int(nodes[0]))
        elif not self._tighten_locally(nodes):
            self._admit(nodes)

    def _top_up(self) -> None:
        """Solve for the next round now, unless it is the last or many picks can be made without it."""
        active = self._columns.nodes
        if self._priority is None or len(active) + self._round > self._expected:
            return
        known = active[self._state[active] == KNOWN]
        scores = self._gain_bounds[known] * self._priority[known]
        while True:
            candidates, candidate_scores = self.largest_gains(self._priority, CANDIDATES, OPEN)
            if not len(candidates) or candidates[0] in active or self._is_large_tie(candidates):
                return
            if np.count_nonzero(scores > candidate_scores[0]) >= _FEW_AHEAD:
                return
            if not self._tighten_locally(candidates):
                self._admit(candidates)
                return

    def _settle_tie(self, node: int) -> None:
        """Give equals their exact prior variance. If they still lead, only full columns can tell that they tie."""
        if self._level[node] >= self.covariance.refinements:
            raise TooFewDigitsError("many equals lead")
        bounds = self.gain_bounds
        self._level[np.abs(bounds - bounds[node]) < TIE * bounds[node]] = self.covariance.refinements
        self._bound_tied(node)
        self._refresh()

    def _admit(self, nodes: Indices) -> None:
        """Solve for a round of the first nodes, in the slots of the weakest active ones if no others are free."""
        columns = self._columns
        is_ending = self._columns.is_large and 0 < self._expected - len(self.observed) <= ROUND
        nodes = nodes[~np.isin(nodes, columns.nodes)][: self._round // 2 if is_ending else self._round]
        if len(self.observed) + len(nodes) >= columns.capacity:
            self._reserve_slots(2 * len(self.observed) + 2 * self._round)
        free = np.arange(len(columns.nodes), columns.capacity)
        waiting = np.setdiff1d(np.arange(len(columns.nodes)), self._pick_slots)
        promise = self._slot_gains() * (1.0 if self._priority is None else self._priority[columns.nodes])
        slots = np.append(free, waiting[np.argsort(promise[waiting], kind="stable")])[: len(nodes)]
        self._state[columns.nodes[slots[len(free) :]]] = OPEN
        columns.solve(nodes, slots)
        count = len(self.observed)
        with_picks = columns.among[:, slots][self._pick_slots]
        self._directions[:count, slots] = self._whitening[:count, :count] @ with_picks
        self._condition_slots()
        self._evaluated += len(nodes)
        if self._has_bounds:
            self._lower_bounds[nodes] = columns.among[slots, slots]  # the term that is left out is positive
            self._level[nodes] = self.covariance.refinements
            self._bound(nodes)

    def _reevaluate(self) -> None:
        """Bring x and the explained variance of all nodes up to date, and with them the gain bounds."""
        self._absorb_for_every_node()
        if self._errors[0] > _WIDEST_MARGIN * abs(self._shifts[-1]):
            self._solve_for_target()
        self._stale = True
        self._refresh()

    def _absorb_for_every_node(self) -> None:
        count = len(self.observed)
        for start in range(self._absorbed, count, 2 * LANES):
            rows = slice(start, min(start + 2 * LANES, count))
            weights = np.zeros((rows.stop - start, len(self._columns.nodes)))
            weights[:, self._pick_slots] = self._whitening[rows, :count]
            explained, shifted = self._columns.combinations(weights, self._shifts[rows])
            self._explained += explained
            self._target_covariance[0] -= shifted
        self._absorbed = count
        self._set_errors()

    def _set_errors(self) -> None:
        count = len(self.observed)
        of_directions = np.abs(self._whitening[:count, :count]) @ self._columns.errors[self._pick_slots]
        self._errors = self._target_error(), float(np.linalg.norm(of_directions))

    def _target_error(self) -> float:
        """In units of √Cᵢᵢ: that of the columns in x, and the correction that the last solve called for."""
        count = len(self.observed)
        solved = len(self._solved_shifts)
        weights = self._shifts[solved:] @ self._whitening[solved:count, :count]
        correction = np.linalg.norm(self._shifts[:solved] - self._solved_shifts)
        return float(np.abs(weights) @ self._columns.errors[self._pick_slots] + correction)

    def _is_close_call(self, node: int, priority: Values) -> bool:
        """Whether another gain lies within the error of the best one, and yet is not the same."""
        if node not in self._columns.nodes or not self._gain_bounds[node]:
            return False
        slot = self._slot_of(node)
        error = self._columns.errors[slot]
        of_x = error * self._target_error() / abs(self._slot_target_covariance[slot])
        of_d = error**2 / self._slot_variances[slot]
        scores = self.largest_gains(priority, ROUND)[1]
        gaps = 1 - scores / scores[0]
        return bool(np.any((gaps > TIE / 2) & (gaps < 2 * (2 * of_x + of_d))))  # two gains, each x²/d

    def _solve_for_target(self) -> None:
        """Take the columns' error out of x."""
        self._absorb_for_every_node()
        count = len(self.observed)
        self._target_covariance = self._recompute_target_covariance()
        self._solved_target_covariance = self._target_covariance[0].copy()
        self._solved_shifts = self._shifts
        unexplained = self._solved_target_covariance[self.observed] - self.answer_variance * self._weights()
        self._shifts = self._shifts + self._whitening[:count, :count] @ unexplained
        self._set_errors()
        self._condition_slots()
        self._stale = True
        self._refresh()

    def _recompute_target_covariance(self) -> Values:
        error = self.targets.copy()
        error[0, self.observed] -= self._weights()
        return self.covariance.apply(error)

    def _bound(self, nodes: Indices) -> None:
        """The active nodes' gains are set too, whichever nodes are asked for."""
        if not self._has_bounds:
            self._gain_bounds[:] = np.inf
            self._has_bounds = True
            self._absorb_for_every_node()
        negligible = NEGLIGIBLE_GAIN * self.residual
        gains.bound_approximate_gains(
            self._target_covariance[0],
            (self._lower_bounds, self._explained, self.covariance.precision_upper_bounds),
            self._errors,
            (self.answer_variance, negligible),
            nodes,
            self._gain_bounds,
            self._state,
        )
        active = self._columns.nodes
        is_waiting = self._state[active] != OBSERVED
        is_known = is_waiting & self._keeps_digits()
        exact = self._slot_gains()[is_known]
        self._gain_bounds[active[is_known]] = np.where(exact > negligible, exact, 0.0)
        self._state[active[is_waiting & (self._gain_bounds[active] > 0)]] = OPEN
        self._state[active[is_known]] = KNOWN

    # The slots.

    def _slot_of(self, node: int) -> int:
        return int(np.argmax(self._columns.nodes == node))

    def _condition_slots(self) -> None:
        """Find the active nodes' x and d afresh."""
        nodes = self._columns.nodes
        directions = self._directions[: len(self.observed), : len(nodes)]
        since_solve = self._shifts.copy()
        since_solve[: len(self._solved_shifts)] -= self._solved_shifts
        self._slot_target_covariance = self._solved_target_covariance[nodes] - since_solve @ directions
        explained = np.einsum("ij,ij->j", directions, directions)
        self._slot_variances = self._columns.among.diagonal()[: len(nodes)] - explained

    def _keeps_digits(self) -> Mask:
        return self._slot_variances > self._cancelled * self._columns.among.diagonal()[: len(self._slot_variances)]

    def _slot_gains(self) -> Values:
        """Zero where too much has cancelled."""
        squares = self._slot_target_covariance**2
        variances = self._slot_variances + self.answer_variance
        return np.divide(squares, variances, out=np.zeros_like(squares), where=self._keeps_digits())

    def _reserve(self, picks: int) -> None:
        self._expected = picks
        wide_blocks = min(self._columns.solves_at_once // len(SIGNS), math.ceil(picks / (2 * LANES)))
        self._round = max(ROUND, 2 * LANES * wide_blocks)
        spare = self._round // 2 + _SPARE_SLOTS_IF_LARGE if self._columns.is_large else self._round + _SPARE_SLOTS
        self._reserve_slots(picks + spare)

    def _reserve_slots(self, capacity: int) -> None:
        more = capacity - self._columns.capacity
        if more > 0:
            self._columns.reserve(capacity, MEMORY_CURE)
            self._whitening = np.pad(self._whitening, (0, more))
            self._directions = np.pad(self._directions, (0, more))
