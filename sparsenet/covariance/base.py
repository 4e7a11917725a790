"""What the engines may ask of a covariance."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from sparsenet.support.arrays import Array


class Covariance(ABC):
    """Products with C, and its diagonal or a floor under it. Vectors are rows, at most eight at a time."""

    name: str  # the engine, as results report it
    size: int
    work: float  # rough steps in one product
    exact_diagonal: bool  # whether `floor` is the diagonal itself
    proven_bounds = True  # false when `floor` is only a cautious estimate
    refinements = 0  # levels of `local_lower_bounds`

    @abstractmethod
    def apply(self, vectors: Array) -> Array:
        """C times each vector, checked for accuracy."""

    @abstractmethod
    def lower_bounds(self) -> Array:
        """The diagonal, or lower bounds on it."""

    @abstractmethod
    def precision_upper_bounds(self) -> Array:
        """Upper bounds on the diagonal of C⁻¹."""

    def units(self, nodes: Sequence[int] | Array) -> Array:
        """The nodes' unit vectors, as rows."""
        units = np.zeros((len(nodes), self.size))
        units[np.arange(len(nodes)), nodes] = 1.0
        return units

    def columns(self, nodes: Array) -> Array:
        """The nodes' columns, as rows."""
        return self.apply(self.units(nodes))

    def local_lower_bounds(self, nodes: Array, level: int) -> Array:
        """A higher floor for a few nodes."""
        return self.lower_bounds()[nodes]

    def lower_bounds_near(self, node: int) -> Array:
        """A floor that is tight for the nodes that tie with `node`, where the covariance can tell."""
        return self.lower_bounds()
