"""What the covariances under any noise share: bounds from random walks, and products in the walks' order."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.walks import LEVELS, Walks
from sparsenet.linalg import lanes
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.solver import ill_conditioned
from sparsenet.support.arrays import Indices, Values

FEW_LINKS = 10_000  # below this, all digits cost next to nothing
_LYAPUNOV_TOLERANCE = 1e-4  # single entries, which err most beside hubs; sound filters leave about 1e-6


class WalkedCovariance(Covariance):
    """C = Σₜ Aᵗ Σ Aᵗᵀ. A product is a forward pass and a backward one, and a variance needs only the first."""

    walks: Walks
    exact_diagonal = False
    refinements = len(LEVELS)
    rough_levels = 0  # of `rough_variances`

    @abstractmethod
    def _product(self, block: Values) -> Values:
        """C times a block whose rows are in the walks' order. The block may be overwritten."""

    @abstractmethod
    def _quadratic_forms(self, block: Values) -> Values:
        """vᵀCv for each lane of such a block."""

    def apply(self, vectors: Values) -> Values:
        """Spare lanes carry Aᵀv, which shows whether C = A C Aᵀ + Σ holds."""
        walks = self.walks
        count = len(vectors)
        given = lanes.pack(vectors, walks.position)
        if 2 * count > LANES:
            return lanes.unpack(self._product(given), walks.position, count)
        given[:, count : 2 * count] = walks.transition.T @ given[:, :count]
        noise = walks.variances[:, None] * given[:, :count]
        product = self._product(given)
        residual = product[:, :count] - walks.transition @ product[:, count : 2 * count] - noise
        scale = np.maximum(np.abs(product[:, :count]), np.abs(noise)).max(axis=0)  # in an error, the product cancels
        if not np.all(np.abs(residual).max(axis=0) <= _LYAPUNOV_TOLERANCE * scale):
            raise ill_conditioned(f"The covariance for {self.kind} cannot reach six digits.")
        return lanes.unpack(product, walks.position, count)

    def variances(self, nodes: Indices) -> Values:
        return self._quadratic_forms(lanes.units(self.size, self.walks.position[nodes]))[: len(nodes)]

    def rough_variances(self, nodes: Indices) -> Values:
        """Close lower bounds for up to eight nodes, at a fraction of the cost, where `rough_levels` is 1."""
        return self.variances(nodes)

    def lower_bounds(self) -> Values:
        return self._first_steps

    def local_lower_bounds(self, nodes: Indices, level: int) -> Values:
        return self.walks.near_parts(nodes, level)[-2]

    @cached_property
    def _first_steps(self) -> Values:
        return self.walks.first_steps()

    def _bound_precision(self) -> Values:
        return 1 / self.walks.variances[self.walks.position]  # a node's newest noise shows in no other node
