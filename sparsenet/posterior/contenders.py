"""The posterior of the iterative engine under degree noise: exact among the contenders, and rough for the rest.

A contender is a node that has been solved for. A pick changes the contenders' gains alone. The other nodes keep
their gain bounds, which stay valid since gains only shrink, until one of them stands in the way of a pick.
"""

from collections.abc import Sequence

import numpy as np

from sparsenet.covariance.base import TooFewDigitsError
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.rough import RoughColumns
from sparsenet.linalg.lanes import LANES
from sparsenet.posterior import gains
from sparsenet.posterior.base import NEGLIGIBLE_GAIN, RENEW_BELOW, RIVALS, State
from sparsenet.posterior.columns import MEMORY_CURE, ColumnPosterior
from sparsenet.posterior.gains import KNOWN, OBSERVED, OPEN
from sparsenet.posterior.solved import SolvedPosterior
from sparsenet.support.arrays import Indices, Mask, Values
from sparsenet.support.ties import TIE

ROUND = 4 * LANES  # two wide blocks
_SPARE_SLOTS = 2 * ROUND  # beyond the picks': a last round, and the best from those before
_SPARE_SLOTS_IF_LARGE = ROUND // 2 + 4  # where memory counts most, the last rounds are halved
_FEW_AHEAD = ROUND // 2  # contenders that lead every other node; a renewal costs about a tenth of a round
_WIDEST_MARGIN = 0.02  # of the last pick's xᵢ/√dᵢ: a wider one lets in more rivals than a solve for x costs


class ContenderPosterior(SolvedPosterior):
    """Cᴷ = C − UᵀU, with U = T C_K and TᵀT = (C_KK + τ²I)⁻¹. U is kept for the contenders only, by slot.

    x = Cᴷt is its value at the last solve, less Uᵀ times the shifts since. For all nodes, x and the explained variance
    are renewed from the rough columns, with a margin for their error. Where that is not enough, as for thousands of
    exact ties, TooFewDigitsError asks the caller to go on `with_all_digits`.
    """

    covariance: DegreeCovariance
    layout = 3
    _round = ROUND
    _cancelled = 1e-3  # the covariance among the contenders has ten digits
    _may_keep_shortlist = True

    def __init__(
        self, covariance: DegreeCovariance, targets: Values, prior_target_covariance: Values, answer_variance: float
    ) -> None:
        super().__init__(covariance, targets, prior_target_covariance, answer_variance)
        self._columns = RoughColumns(covariance)
        self._expected = 0  # observations
        self._pick_slots: list[int] = []
        self._mix = np.empty((0, 0))  # T
        self._directions = np.empty((0, 0))  # U
        self._shifts = np.empty(0)  # T (Ct)_K
        self._solved_target_covariance = prior_target_covariance[0]  # x at the last solve
        self._solved_shifts = np.empty(0)  # those that this solve took out of t
        self._slot_target_covariance = np.empty(0)  # x and d, by slot
        self._slot_variances = np.empty(0)
        self._renewed = 0  # the observations that x and the explained variance know of, for all nodes
        self._errors = (0.0, 0.0)  # of those two
        self._has_bounds = False

    def restart_reversible(self, picks: int) -> ColumnPosterior:
        prior = ColumnPosterior(self.covariance, self.targets, self.prior_target_covariance, self.answer_variance)
        return prior.restart(picks)

    def with_all_digits(self) -> ColumnPosterior:
        """This one is of no use afterwards."""
        self._columns = RoughColumns(self.covariance)  # frees the memory that the full columns need
        full = self.restart_reversible(self._expected)
        if self._has_bounds:
            full.inherit(self)
        for at, node in enumerate(self.observed):
            full.observe(node, self.observed[at + 1 :])
        return full

    def best(self, priority: Values) -> int | None:
        node = super().best(priority)
        if node is None or not self._is_close_call(node, priority):
            return node
        self._solve_for_target()
        return super().best(priority)

    def state(self) -> State:
        count = len(self.observed)
        self._refresh()
        own = {
            "gain_bounds": self._gain_bounds,
            "mix": self._mix[:count, :count],
            "directions": self._directions[:count, : len(self._columns.nodes)],
            "shifts": self._shifts,
            "solved_sums": self._solved_target_covariance,
            "solved_shifts": self._solved_shifts,
            "margins": np.array(self._errors),
            "counts": np.array([self._renewed, self._evaluated]),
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
        self._mix[:count, :count] = state["mix"]
        self._directions[:count, :used] = state["directions"]
        self._shifts = state["shifts"]
        self._solved_target_covariance = state["solved_sums"]
        self._solved_shifts = state["solved_shifts"]
        self._errors = tuple(state["margins"].tolist())
        self._renewed, self._evaluated = state["counts"].tolist()
        self._condition_slots()

    # A pick.

    def _condition_on(self, node: int, upcoming: Sequence[int] | Indices) -> tuple[Values, Values]:
        """The direction is by slot."""
        if node not in self._columns.nodes:
            self._admit(np.append(node, np.asarray(upcoming[: 2 * ROUND], np.int64)))
        count = len(self.observed)
        slot = self._slot_of(node)
        used = len(self._columns.nodes)
        if not self._keeps_digits()[slot]:
            raise TooFewDigitsError("the picks explain nearly all of a pick's variance")
        deviation = np.sqrt(self._slot_variances[slot] + self.answer_variance)
        shift = self._slot_target_covariance[slot] / deviation
        if self.residual - shift**2 < RENEW_BELOW * self.variance:
            raise TooFewDigitsError("the picks explain nearly all of the variance")
        shares = self._directions[:count, slot]
        direction = (self._columns.among[slot, :used] - shares @ self._directions[:count, :used]) / deviation
        self._directions[count, :used] = direction
        self._mix[count, :count] = -(shares @ self._mix[:count, :count]) / deviation
        self._mix[count, count] = 1 / deviation
        self._pick_slots.append(slot)
        return direction, np.array([shift])

    def _absorb(self, direction: Values, shifts: Values, node: int, sign: int) -> None:
        self._shifts = np.append(self._shifts, shifts)
        self._slot_target_covariance -= shifts[0] * direction
        self._slot_variances -= direction**2
        self.residual -= float(shifts[0] ** 2)
        self._stale = True

    def _weights(self) -> Values:
        count = len(self.observed)
        return self._shifts @ self._mix[:count, :count]

    def _variance_of(self, error: Values) -> float:
        return self._columns.variance_of(error)

    # The proof of a pick.

    @property
    def _levels(self) -> int:
        """The largest ball costs a third of a rough solve on a core of a million entries, and saves fewer."""
        return self.covariance.refinements - (0 if self._columns.is_large else 1)

    def _sharpen(self, nodes: Indices) -> None:
        if self._renewed < len(self.observed):
            self._renew()
            self._top_up()
        elif nodes[0] in self._columns.nodes or self._solves_too_many or self._errors[1] > _WIDEST_MARGIN:
            raise TooFewDigitsError("the margins leave a leader in doubt")
        elif self._is_crowd(nodes):
            self._settle_crowd(int(nodes[0]))
        elif not self._tighten_locally(nodes):
            self._admit(nodes)

    def _top_up(self) -> None:
        """Solve for the next round now, if it is not the last and few picks could be made before another renewal."""
        contenders = self._columns.nodes
        if self._priority is None or len(contenders) + ROUND > self._expected:
            return
        scores = self._gain_bounds[contenders] * self._priority[contenders] * (self._state[contenders] == KNOWN)
        while True:
            rivals, rival_scores = self.leaders(self._priority, RIVALS, OPEN)
            if not len(rivals) or rivals[0] in contenders or self._is_crowd(rivals):
                return
            if np.count_nonzero(scores > rival_scores[0]) >= _FEW_AHEAD:
                return
            if not self._tighten_locally(rivals):
                self._admit(rivals)
                return

    def _settle_crowd(self, node: int) -> None:
        """Give equals their exact prior variance. If they still lead, only full columns can tell that they tie."""
        if self._level[node] >= self.covariance.refinements:
            raise TooFewDigitsError("a crowd of equals leads")
        bounds = self.gain_bounds
        self._level[np.abs(bounds - bounds[node]) < TIE * bounds[node]] = self.covariance.refinements
        self._bound_crowd(node)
        self._refresh()

    def _admit(self, nodes: Indices) -> None:
        """Solve for a round of the first nodes, in the slots of the weakest contenders if no others are free."""
        columns = self._columns
        is_ending = self._columns.is_large and 0 < self._expected - len(self.observed) <= ROUND
        nodes = nodes[~np.isin(nodes, columns.nodes)][: ROUND // 2 if is_ending else ROUND]
        if len(self.observed) + len(nodes) >= columns.capacity:
            self._reserve_slots(2 * len(self.observed) + 2 * ROUND)
        free = np.arange(len(columns.nodes), columns.capacity)
        waiting = np.setdiff1d(np.arange(len(columns.nodes)), self._pick_slots)
        promise = self._slot_gains() * (1.0 if self._priority is None else self._priority[columns.nodes])
        slots = np.append(free, waiting[np.argsort(promise[waiting], kind="stable")])[: len(nodes)]
        self._state[columns.nodes[slots[len(free) :]]] = OPEN
        columns.solve(nodes, slots)
        count = len(self.observed)
        with_picks = columns.among[:, slots][self._pick_slots]
        self._directions[:count, slots] = self._mix[:count, :count] @ with_picks
        self._condition_slots()
        self._evaluated += len(nodes)
        if self._has_bounds:
            self._lower_bounds[nodes] = columns.among[slots, slots]  # the term that is left out is positive
            self._level[nodes] = self.covariance.refinements
            self._bound(nodes)

    def _renew(self) -> None:
        """Bring x and the explained variance of all nodes up to date, and with them the gain bounds."""
        self._absorb_rough_directions()
        if self._errors[0] > _WIDEST_MARGIN * abs(self._shifts[-1]):
            self._solve_for_target()
        self._stale = True
        self._refresh()

    def _absorb_rough_directions(self) -> None:
        count = len(self.observed)
        for start in range(self._renewed, count, 2 * LANES):
            rows = slice(start, min(start + 2 * LANES, count))
            weights = np.zeros((rows.stop - start, len(self._columns.nodes)))
            weights[:, self._pick_slots] = self._mix[rows, :count]
            explained, shifted = self._columns.sums(weights, self._shifts[rows])
            self._explained += explained
            self._target_covariance[0] -= shifted
        self._renewed = count
        self._set_errors()

    def _set_errors(self) -> None:
        count = len(self.observed)
        of_directions = np.abs(self._mix[:count, :count]) @ self._columns.errors[self._pick_slots]
        self._errors = self._target_error(), float(np.linalg.norm(of_directions))

    def _target_error(self) -> float:
        """In units of √Cᵢᵢ: that of the rough columns in x, and the correction that the last solve called for."""
        count = len(self.observed)
        solved = len(self._solved_shifts)
        weights = self._shifts[solved:] @ self._mix[solved:count, :count]
        correction = np.linalg.norm(self._shifts[:solved] - self._solved_shifts)
        return float(np.abs(weights) @ self._columns.errors[self._pick_slots] + correction)

    def _is_close_call(self, node: int, priority: Values) -> bool:
        """Whether another gain lies within the error of the best one, and yet is not the same."""
        if len(self._solved_shifts) == len(self.observed) or node not in self._columns.nodes:
            return False
        slot = self._slot_of(node)
        doubt = 4 * self._columns.errors[slot] * self._target_error()  # of x, for two gains that square it
        scores = self.leaders(priority, ROUND)[1]
        gaps = scores[0] - scores
        return bool(
            np.any((gaps > TIE / 10 * scores[0]) & (gaps * abs(self._slot_target_covariance[slot]) < doubt * scores[0]))
        )

    def _solve_for_target(self) -> None:
        """Take the rough columns' error out of x."""
        self._absorb_rough_directions()
        count = len(self.observed)
        self._target_covariance = self._recompute_target_covariance()
        self._solved_target_covariance = self._target_covariance[0].copy()
        self._solved_shifts = self._shifts
        unexplained = self._solved_target_covariance[self.observed] - self.answer_variance * self._weights()
        self._shifts = self._shifts + self._mix[:count, :count] @ unexplained
        self._set_errors()
        self._condition_slots()
        self._stale = True
        self._refresh()

    def _recompute_target_covariance(self) -> Values:
        error = self.targets.copy()
        error[0, self.observed] -= self._weights()
        return self.covariance.apply(error)

    def _bound(self, nodes: Indices) -> None:
        """The contenders' gains are set too, whichever nodes are asked for."""
        if not self._has_bounds:
            self._gain_bounds[:] = np.inf
            self._has_bounds = True
            self._absorb_rough_directions()
        negligible = NEGLIGIBLE_GAIN * self.residual
        gains.bound_rough_gains(
            self._target_covariance[0],
            (self._lower_bounds, self._explained, self.covariance.precision_upper_bounds),
            self._errors,
            (self.answer_variance, negligible),
            nodes,
            self._gain_bounds,
            self._state,
        )
        contenders = self._columns.nodes
        is_waiting = self._state[contenders] != OBSERVED
        is_known = is_waiting & self._keeps_digits()
        exact = self._slot_gains()[is_known]
        self._gain_bounds[contenders[is_known]] = np.where(exact > negligible, exact, 0.0)
        self._state[contenders[is_waiting & (self._gain_bounds[contenders] > 0)]] = OPEN
        self._state[contenders[is_known]] = KNOWN

    # The slots.

    def _slot_of(self, node: int) -> int:
        return int(np.argmax(self._columns.nodes == node))

    def _condition_slots(self) -> None:
        """Find the contenders' x and d afresh."""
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
        self._reserve_slots(picks + (_SPARE_SLOTS_IF_LARGE if self._columns.is_large else _SPARE_SLOTS))

    def _reserve_slots(self, capacity: int) -> None:
        more = capacity - self._columns.capacity
        if more > 0:
            self._columns.reserve(capacity, MEMORY_CURE)
            self._mix = np.pad(self._mix, (0, more))
            self._directions = np.pad(self._directions, (0, more))
