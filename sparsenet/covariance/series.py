"""The covariance on a directed network, by its series C = Σₜ Aᵗ Σ Aᵗᵀ: Aᵀ runs forward, and Horner's rule runs back.

Ending the series for Cv before term m leaves out Aᵐ C r, with r = Aᵐᵀv. No two nodes are more than fully correlated, so
with sᵢ ≥ √Cᵢᵢ, entry i of that tail is at most (Aᵐs)ᵢ · sᵀ|r|. The series ends once this is small beside the standard
deviations of node i and of vᵀX, for every i. So a loud node counts, however far away it is.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from sparsenet.covariance.lyapunov import STRICTER, ForwardPass, LyapunovCovariance
from sparsenet.covariance.walks import Walks, multiply
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.simd import get, plus_product, put, spread
from sparsenet.support.arrays import CsrArrays, Sparse, Values, csr_arrays
from sparsenet.support.resources import memory_cure, require_memory

_STRIDE = 8  # terms between two looks at the tail, which cost about as much as one
_TERM_BYTES = 1.2e8  # for each worker; terms that do not fit are computed a second time
_MOSTLY_ABSORBED = 0.01  # of the walks are left; the rest of the sum for s is then bounded, and not computed


def steps_to_fade(transition: Sparse, chance: float, most: int) -> int | None:
    """After how many steps no walk has more than that chance to have met no stubborn node. None if more than `most`."""
    alive: Values = np.ones(transition.shape[0])
    for steps in range(1, most + 1):
        alive = transition @ alive
        if steps % _STRIDE == 0 and alive.max() <= chance:
            return steps
    return None


class SeriesCovariance(LyapunovCovariance):
    name = "series"

    def __init__(self, walks: Walks, terms: int, tolerance: float) -> None:
        """About so many `terms` will be needed."""
        super().__init__(walks)
        self._tolerance = tolerance
        # After one step, a walk is at a node that someone listens to. Among retweets, those are a small minority.
        heard = np.unique(walks.transition.indices)
        self._first_step = walks.transition[:, heard]
        self._variances = walks.variances[heard]
        self._transposed = csr_arrays(self._first_step[heard].T.tocsr())
        self._transition = csr_arrays(self._first_step[heard])
        deviations = np.sqrt(_variance_bounds(walks))
        self._deviations = deviations[heard]
        self._exposures = _exposures(walks, deviations, terms)
        self.work = 8.0 * (walks.transition.nnz + self.size) * terms
        self._kept_terms = min(max(int(_TERM_BYTES / 64 / (len(heard) + 1)), math.isqrt(terms) + 1), 2 * terms)
        memory = 64.0 * len(heard) * (self._kept_terms + 2 * terms // self._kept_terms) * self.workers.jobs
        require_memory(memory, "The directed model", memory_cure(self.workers.jobs))

    def _forward(self, block: Values, forward: ForwardPass) -> None:
        for _ in self._measured_terms(block, lanes.zeros(2, len(self._variances)), forward, np.full(LANES, np.inf)):
            pass

    def _product(self, block: Values, forward: ForwardPass) -> Values:
        """The terms are needed last first. The last stretch of them is kept, and the first of each earlier stretch."""
        ends = np.full(LANES, np.inf)
        length = self._kept_terms
        places = lanes.zeros(length + 1, len(self._variances))
        firsts = []
        count = 0
        for term in self._measured_terms(block, places, forward, ends):
            if count % length == 0:
                firsts.append(term.copy())
            count += 1
        total, spare = lanes.zeros(2, len(self._variances))
        for first in reversed(range(0, count, length)):
            if first + length >= count:
                terms = [places[step % len(places)] for step in range(first, count)]
            else:
                terms = list(itertools.islice(self._terms(firsts[first // length], first, places, ends), length))
            for term in reversed(terms):
                _horner_step(self._transition, self._variances, term, total, spare)
                total, spare = spare, total
        return self.walks.variances[:, None] * block + self._first_step @ total

    def _measured_terms(self, block: Values, places: Values, forward: ForwardPass, ends: Values) -> Iterator[Values]:
        """The terms after the first. Each lane gets its own end, so that no lane's result depends on another."""
        tolerance = self._tolerance * (STRICTER if forward.is_strict else 1.0)
        forward.add(self.walks.variances, block)
        for step, term in enumerate(self._terms(self._first_step.T @ block, 0, places, ends)):
            yield term
            forward.add(self._variances, term)
            if step % _STRIDE == 0:
                exposure = self._exposures[min(step // _STRIDE, len(self._exposures) - 1)]
                tails = exposure * (self._deviations @ np.abs(term))
                goes_on = tails > tolerance * np.sqrt(forward.variances)
                ends[~goes_on & np.isinf(ends)] = step + 1

    def _terms(self, term: Values, first: int, places: Values, ends: Values) -> Iterator[Values]:
        """From a given term on, over the nodes that are heard. Each is written into the next of `places`, in a ring."""
        places[0] = term
        for step in itertools.count(first):
            if step >= ends.max():
                return
            term = places[(step - first) % len(places)]
            term[:, ends == step] = 0.0
            yield term
            multiply(self._transposed, term, places[(step - first + 1) % len(places)])


def _variance_bounds(walks: Walks) -> Values:
    """Cᵢᵢ = Σₜ Σⱼ (Aᵗ)ᵢⱼ² σⱼ², and no share exceeds 1. So the diagonal is at most u = Σₜ Aᵗσ²."""
    total = np.zeros(len(walks.variances))
    term = walks.variances
    alive: Values = np.ones(len(total))
    while alive.max() > _MOSTLY_ABSORBED:
        total += term
        term = walks.transition @ term
        alive = walks.transition @ alive
    return total + alive * total.max() / (1 - alive.max())  # u = total + Aᵐu


def _exposures(walks: Walks, deviations: Values, terms: int) -> list[float]:
    """After each stride, the most that any node's tail can be of its standard deviation: (Aᵐs)ᵢ/σᵢ, or else 1."""
    exposures = [1.0]
    least_deviations = np.sqrt(walks.variances)
    for _ in range(terms // _STRIDE):
        for _ in range(_STRIDE):
            deviations = walks.transition @ deviations
        exposures.append(min(exposures[-1], float((deviations / least_deviations).max())))
    return exposures


@kernel
def _horner_step(matrix: CsrArrays, variances: Values, term: Values, total: Values, out: Values) -> None:
    """out = Σ term + A total."""
    for node in range(len(term)):
        put(out, node, plus_product(spread(variances[node]) * get(term, node), matrix, node, total, 1))
