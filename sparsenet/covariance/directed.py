"""The covariance on a directed network:  C = Σₜ Aᵗ Σ Aᵗᵀ.

Aᵀ is run forward, and Horner's rule runs A back. Where that series is too long, ADI steps take the place of its terms:
with B = (A − p)(I − pA)⁻¹ and f = √(1 − p²)(I − pA)⁻¹,  C = f Σ fᵀ + B C Bᵀ  for any A, and p = 0 gives the series.
"""

import itertools
import logging
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparsenet.covariance.adi import shift_margins
from sparsenet.covariance.walked import FEW_LINKS, WalkedCovariance
from sparsenet.covariance.walks import Walks, multiply
from sparsenet.errors import AccuracyError
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.simd import get, plus_product, put, spread
from sparsenet.linalg.solver import ill_conditioned
from sparsenet.linalg.unsymmetric import UnsymmetricSolver
from sparsenet.support.arrays import CsrArrays, Values, csr_arrays
from sparsenet.support.resources import memory_cure, require_memory
from sparsenet.support.workers import Workers
from sparsenet.wording import flag

log = logging.getLogger(__name__)

_TOLERANCE = 1e-8  # a bound on what the series leaves out
_FULL_TOLERANCE = 1e-13
_LONGEST_SERIES = 3_000  # terms; ADI needs some forty solves, each worth some seventy terms
_MOST_ADI_STEPS = 400
_MOST_SERIES_WORK = 3e10  # terms times links, where ADI does not converge either: a few minutes for each product
_LONGEST_LIFETIME = 1e9  # steps; rounding in I − A then leaves seven digits
_STRIDE = 8  # terms between two looks at what is left
_TERM_BYTES = 1.2e8  # for each worker; terms that do not fit are computed a second time


class Tail(NamedTuple):
    """What the slowest mode adds to the lanes whose series ends at some step."""

    shares: Values
    quadratic_forms: Values


Tails = dict[int, Tail]  # by that step


class DirectedCovariance(WalkedCovariance):
    kind = "a directed network"

    def __init__(self, solver: UnsymmetricSolver, variances: Values, workers: Workers) -> None:
        self.size = len(variances)
        self.workers = workers
        self.walks = Walks(solver.transition, variances, workers, reversible=False)
        self._solver = solver
        # After one step, a walk is at a node that someone listens to. Among retweets, those are a small minority.
        heard = np.unique(self.walks.transition.indices)
        self._first_step = self.walks.transition[:, heard]
        self._variances = self.walks.variances[heard]
        self._among_heard = self._first_step[heard]
        self._forward = csr_arrays(self._among_heard.T.tocsr())
        self._backward = csr_arrays(self._among_heard)
        links = self.walks.transition.nnz + self.size
        self._tolerance = _FULL_TOLERANCE if links < FEW_LINKS else _TOLERANCE
        self._shifts: list[float] = []
        self._survival = [] if solver.must_factor else self._survival_until(math.sqrt(self._tolerance), _LONGEST_SERIES)
        if not self._survival:
            self._shifts = self._converging_shifts()
        if not self._survival and not self._shifts:
            self._survival = self._survival_until(math.sqrt(self._tolerance), int(_MOST_SERIES_WORK / (links + 3000)))
            if not self._survival or solver.must_factor:
                raise AccuracyError(
                    "Opinions circle in this directed network for too long to reach six digits. Use "
                    f"{flag('solver', 'auto')}, give people an {flag('anchor')}, or name more stubborn nodes."
                )
        terms = len(self._shifts) or _STRIDE * len(self._survival)
        self.name = ("superlu" if solver.uses_factors else "gmres") if self._shifts else "series"
        self.work = 8.0 * links * (70 * terms if self._shifts else terms)
        self._kept_terms = max(int(_TERM_BYTES / 64 / (len(heard) + 1)), math.isqrt(terms) + 1)
        log.debug("Chose %s, with up to %d terms.", self.name, terms)
        blocks = terms if self._shifts else min(terms, self._kept_terms + terms // self._kept_terms + 1)
        rows = self.size if self._shifts else len(heard)
        require_memory(64.0 * rows * blocks * workers.jobs, "The directed model", memory_cure(workers.jobs))
        self._mode: Values = np.zeros(len(heard))
        self._mode_product: Values = np.zeros(len(heard))
        if not self._shifts and links >= FEW_LINKS:
            self._find_slowest_mode()

    def steps_to_settle(self, unsettled: float, most: int) -> int | None:
        """After how many steps every variance lacks less than that share of the greatest; None if more than `most`."""
        return _STRIDE * len(self._survival_until(math.sqrt(unsettled), most)) or None

    def _survival_until(self, chance: float, most: int) -> list[float]:
        """After each stride, the greatest chance that a walk has met no stubborn node. Empty if that stays too high."""
        alive: Values = np.ones(self.size)
        survival: list[float] = []
        while _STRIDE * len(survival) < most:
            for _ in range(_STRIDE):
                alive = self.walks.transition @ alive
            survival.append(float(alive.max()))
            if survival[-1] <= chance:
                return survival
        return []

    def _product(self, block: Values) -> Values:
        if self._shifts:
            return self._adi_product(block)
        later = self._series_product(self._first_step.T @ block)
        block *= self.walks.variances[:, None]
        block += self._first_step @ later
        return block

    def _quadratic_forms(self, block: Values) -> Values:
        variances = self.walks.variances
        if self._shifts:
            return np.sum([_weighted_squares(variances, term) for term in self._adi_terms(block, self._shifts)], axis=0)
        tails: Tails = {}
        first = self._first_step.T @ block
        terms = self._series_terms(first, _absolute_sums(first), 0, lanes.zeros(2, len(first)), tails)
        later = np.sum([_weighted_squares(self._variances, term) for term in terms], axis=0)
        return _weighted_squares(variances, block) + later + sum(tail.quadratic_forms for tail in tails.values())

    # The series, over the nodes that are heard.

    def _find_slowest_mode(self) -> None:
        """Late terms are nearly multiples of one vector. With its product known, a series can end far earlier."""
        mode: Values = np.ones(len(self._variances))
        for _ in range(_STRIDE * len(self._survival) // 3):
            mode = self._among_heard.T @ mode
        if mode.any():
            block = lanes.zeros(len(mode))
            block[:, 0] = mode / mode.sum()
            self._mode_product = self._series_product(block)[:, 0].copy()
            self._mode = block[:, 0].copy()

    def _series_terms(self, block: Values, sizes: Values, first: int, places: Values, tails: Tails) -> Iterator[Values]:
        """Aᵗᵀv from t = `first` on, given that term. Each is written into the next of `places`, round and round.

        With a term απ + r, where π is the slowest mode, the rest of the series is α Aᵗ Cπ, within ‖Aᵗ‖∞ ‖r‖₁ times the
        greatest variance. A lane is cut off by that alone, so its result does not depend on its companions.
        """
        places[0] = block
        for step in range(first, _STRIDE * len(self._survival)):
            term = places[(step - first) % len(places)]
            if step > first and step % _STRIDE == 0:
                shares = term.sum(axis=0)
                remainders = _absolute_sums(term - np.outer(self._mode, shares))
                is_done = self._survival[step // _STRIDE - 1] * remainders <= self._tolerance * sizes
                shares = np.where(is_done, shares, 0.0)
                if shares.any():
                    forms = shares * (2 * self._mode_product @ term - shares * (self._mode_product @ self._mode))
                    tails[step] = Tail(shares, forms)
                if is_done.all():
                    return
                term[:, is_done] = 0.0
            yield term
            multiply(self._forward, term, places[(step - first + 1) % len(places)])

    def _series_product(self, block: Values) -> Values:
        """The terms are needed last first. The last stretch of them is kept, and the first of each earlier stretch."""
        sizes = _absolute_sums(block)
        length = min(self._kept_terms, _STRIDE * len(self._survival))
        places = lanes.zeros(length + 1, len(block))
        tails: Tails = {}
        firsts = []
        count = 0
        for count, term in enumerate(self._series_terms(block, sizes, 0, places, tails), 1):
            if (count - 1) % length == 0:
                firsts.append(term.copy())
        total, spare = lanes.zeros(2, len(block))
        last_stretch = range((len(firsts) - 1) * length, count)
        terms = [places[step % len(places)] for step in last_stretch]
        firsts.pop()
        while True:
            for term in reversed(terms):
                if count in tails:
                    total += np.outer(self._mode_product, tails[count].shares)
                _horner_step(self._backward, self._variances, term, total, spare)
                total, spare = spare, total
                count -= 1
            if not firsts:
                return total
            first = firsts.pop()
            terms = list(itertools.islice(self._series_terms(first, sizes, len(firsts) * length, places, {}), length))

    # ADI steps.

    def _converging_shifts(self) -> list[float]:
        """Enough shifts that a trial block fades, or none. Real shifts suit real eigenvalues, and not long cycles."""
        lifetime = float(self._solver.resolvent(1.0, np.ones((self.size, 1))).max())  # at least 1/(1 − ρ)
        if not lifetime < _LONGEST_LIFETIME:
            raise ill_conditioned(f"The covariance for {self.kind} cannot reach six digits.")
        margins = shift_margins(min(1 / lifetime, 0.5), 1e-3)
        one_round = [sign * (1 - margin) for margin in margins for sign in (1, -1)]
        remainder = np.random.default_rng(0).standard_normal((self.size, 2))
        remainder[:, 0] = 1.0
        sizes = np.abs(remainder).sum(axis=0)
        shifts: list[float] = []
        for shift in itertools.islice(itertools.cycle(one_round), _MOST_ADI_STEPS):
            solved = self._resolvent(shift, remainder, transposed=True)
            remainder = self.walks.transition.T @ solved - shift * solved
            shifts.append(shift)
            # The error is the product of two remainders; a hundredth more covers vectors that fade more slowly.
            if np.all(np.abs(remainder).sum(axis=0) <= math.sqrt(self._tolerance) / 100 * sizes):
                return shifts
        return []

    def _adi_terms(self, block: Values, shifts: list[float]) -> Iterator[Values]:
        for shift in shifts:
            solved = self._resolvent(shift, block, transposed=True)
            yield math.sqrt((1 - shift) * (1 + shift)) * solved
            block = self.walks.transition.T @ solved - shift * solved

    def _adi_product(self, block: Values) -> Values:
        total = np.zeros_like(block)
        for shift, term in reversed(list(zip(self._shifts, self._adi_terms(block, self._shifts)))):
            noise = math.sqrt((1 - shift) * (1 + shift)) * self.walks.variances[:, None] * term
            total = self._resolvent(shift, noise + self.walks.transition @ total - shift * total, transposed=False)
        return total

    def _resolvent(self, shift: float, block: Values, *, transposed: bool) -> Values:
        solved = self._solver.resolvent(shift, block[self.walks.position], transposed=transposed)
        return np.ascontiguousarray(solved[self.walks.order])


@kernel
def _horner_step(matrix: CsrArrays, variances: Values, term: Values, total: Values, out: Values) -> None:
    """out = Σ term + A total."""
    for node in range(len(term)):
        put(out, node, plus_product(spread(variances[node]) * get(term, node), matrix, node, total, 1))


@kernel
def _weighted_squares(weights: Values, block: Values) -> Values:
    sums = np.zeros((1, lanes.LANES))
    total = get(sums, 0)
    for node in range(len(block)):
        total = total + spread(weights[node]) * get(block, node) * get(block, node)
    put(sums, 0, total)
    return sums[0]


@kernel
def _absolute_sums(block: Values) -> Values:
    sums = np.zeros(lanes.LANES)
    for node in range(len(block)):
        for lane in range(lanes.LANES):
            sums[lane] += abs(block[node, lane])
    return sums
