"""The covariance of a small model whose opinions fade slowly, by repeated squaring (Smith, 1968).

With Aⱼ = A^(2ʲ), and Cⱼ the first 2ʲ terms of the series for C:

    Cⱼ₊₁ = Cⱼ + Aⱼ Cⱼ Aⱼᵀ        Aⱼ₊₁ = Aⱼ²

Nothing is subtracted, so every entry keeps its digits, and the work grows only with the logarithm of the series'
length. Products use the levels one by one, as C = Σ + Σⱼ Aⱼ Cⱼ Aⱼᵀ. A vector that cancels a slow mode then does so in
Aⱼᵀv, before it meets that mode's variance, and loses half as many digits as it would in C itself.
"""

from typing import NamedTuple, Self

import numpy as np

from sparsenet.covariance.base import Covariance, Recomputed
from sparsenet.linalg.laplacians import GroundedLaplacians
from sparsenet.support.arrays import Sparse, Values, diagonal_matrix
from sparsenet.support.workers import Workers

_MOST_LEVELS = 100  # 10³⁰ steps; beyond that, no conditioning could keep six digits
_MOST_ENTRIES = 50_000_000  # in all levels together, at 12 bytes each
_TAIL = 1e-32  # of the least variance: the square of rounding
_NEGLIGIBLE_SHARE = 1e-120  # smaller entries of Aⱼ are dropped, before their products become subnormal and slow


class _Level(NamedTuple):
    power: Sparse  # Aⱼ
    partial_sum: Sparse  # Cⱼ


class _TooDenseError(Exception):
    """The powers of A have filled in too far."""


class SquaringCovariance(Covariance):
    name = "squaring"
    exact_diagonal = True

    def __init__(self, levels: list[_Level], diagonal: Values, kind: str, workers: Workers) -> None:
        self._levels = levels
        self._diagonal = diagonal
        self._transition = levels[0].power
        self._variances = levels[0].partial_sum.diagonal()
        self.kind = kind
        self.size = len(diagonal)
        self.workers = workers
        self.work = 8.0 * sum(2 * power.nnz + partial_sum.nnz for power, partial_sum in levels)

    @classmethod
    def within(
        cls, most_work: float, laplacians: GroundedLaplacians, variances: Values, kind: str, workers: Workers
    ) -> Self | None:
        """None if a sparse product would take more than so many multiplications, or the levels too much memory."""
        power = laplacians.transition()
        absorbed: Values = laplacians.grounding / laplacians.strength  # what each row of the power lacks of 1
        total = diagonal_matrix(variances)
        levels: list[_Level] = []
        while len(levels) < _MOST_LEVELS and sum(a.nnz + c.nnz for a, c in levels) <= _MOST_ENTRIES:
            levels.append(_Level(power, total))
            try:
                total = total + _times(_times(power, total, most_work), power.T.tocsr(), most_work)
                power, absorbed = _squared(power, absorbed, most_work)
            except _TooDenseError:
                return None
            if power.sum(axis=1).max() ** 2 * total.diagonal().max() <= _TAIL * variances.min():
                return cls(levels, total.diagonal(), kind, workers)
        return None

    def apply(self, vectors: Values) -> Values:
        return self._by_levels(vectors)[0]

    def recompute(self, vectors: Values, error: float = 0.0) -> Recomputed:
        """Through Cv = Σv + A C Aᵀv, which splits the series in other places."""
        later, gram = self._by_levels((self._transition.T @ vectors.T).T)
        newest = self._variances * vectors
        return Recomputed(newest[0] + self._transition @ later[0], vectors @ newest.T + gram)

    def lower_bounds(self) -> Values:
        return self._diagonal

    @property
    def precision_upper_bounds(self) -> Values:
        return 1 / self._variances  # a node's newest noise shows in no other node

    def _by_levels(self, vectors: Values) -> tuple[Values, Values]:
        """VC and VCVᵀ."""
        block = np.ascontiguousarray(vectors.T)
        products = self._variances[:, None] * block
        gram = block.T @ products
        for power, partial_sum in self._levels:
            walked: Values = power.T @ block
            weighted: Values = partial_sum @ walked
            gram += walked.T @ weighted
            products += power @ weighted
        return np.ascontiguousarray(products.T), gram


def _squared(power: Sparse, absorbed: Values, most_work: float) -> tuple[Sparse, Values]:
    """Squaring doubles the rounding in a row's sum. So what a row has lost is kept apart, and rescales it."""
    absorbed = absorbed + power @ absorbed
    power = _times(power, power, most_work)
    power.data[power.data < _NEGLIGIBLE_SHARE] = 0.0
    power.eliminate_zeros()
    sums = power.sum(axis=1) + absorbed
    power.data /= np.repeat(sums, np.diff(power.indptr))
    return power, absorbed / sums


def _times(left: Sparse, right: Sparse, most_work: float) -> Sparse:
    multiplications = float(np.diff(right.indptr)[left.indices].sum(dtype=np.int64))
    most_entries = min(multiplications, float(left.shape[0]) ** 2)
    if multiplications > most_work or most_entries > _MOST_ENTRIES / 10:
        raise _TooDenseError
    return left @ right
