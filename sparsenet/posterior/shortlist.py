"""The nodes of greatest gain. Where gains can only shrink, a pick need look no further until they have fallen."""

from dataclasses import dataclass

import numpy as np

from sparsenet.posterior.gains import OBSERVED
from sparsenet.support.arrays import Indices, Values

SHORTLIST_SIZE = 4096  # the bound on the optimum asks for a quarter as many gains at every pick


@dataclass(frozen=True)
class Shortlist:
    members: Indices  # sorted
    beyond: float  # no other node gains more, now or later

    @classmethod
    def of(cls, gain_bounds: Values, state: Indices) -> "Shortlist":
        bounds = np.where(state == OBSERVED, 0.0, gain_bounds)
        beyond = float(np.partition(bounds, -SHORTLIST_SIZE)[-SHORTLIST_SIZE])
        return cls(np.flatnonzero(bounds > beyond), beyond)

    def is_worn_out(self, gain_bounds: Values, state: Indices) -> bool:
        """Whether fewer than half of its places still lead."""
        leading = (gain_bounds[self.members] > self.beyond) & (state[self.members] != OBSERVED)
        return bool(2 * np.count_nonzero(leading) < SHORTLIST_SIZE)
