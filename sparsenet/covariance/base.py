"""What a posterior may ask of a covariance."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sparsenet.linalg import lanes
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.workers import Workers


class TooFewDigitsError(Exception):
    """Low precision cannot settle a question. The selection goes on in full precision, so no user meets this."""


class Recomputed(NamedTuple):
    """For some vectors V, as rows."""

    first_product: Values  # the first row of VC
    gram: Values  # VCVᵀ


class Covariance(ABC):
    """Products with C, and its diagonal or lower bounds on it. Vectors are rows, at most eight at a time."""

    name: str  # the engine, as results report it
    kind: str  # what sets this covariance apart, to end "No bound is known for ..."
    size: int
    workers: Workers
    work: float  # about the number of steps in one product
    exact_diagonal: bool  # whether `lower_bounds` is the diagonal itself
    is_submodular = False  # whether a node's gain can only shrink as others are observed
    refinements = 0  # levels of `local_lower_bounds`

    @abstractmethod
    def apply(self, vectors: Values) -> Values:
        """C times each vector."""

    @abstractmethod
    def recompute(self, vectors: Values, error: float = 0.0) -> Recomputed:
        """The same, by a route that does not share the error of `apply`, and with the vectors' covariance.

        The product may be left with a relative `error`. That of the covariance is then about its square.
        """

    @abstractmethod
    def lower_bounds(self) -> Values:
        """The diagonal, or lower bounds on it."""

    @property
    @abstractmethod
    def precision_upper_bounds(self) -> Values:
        """Upper bounds on the diagonal of C⁻¹."""

    def units(self, nodes: Sequence[int] | Indices) -> Values:
        """The nodes' unit vectors, as rows."""
        units = np.zeros((len(nodes), self.size))
        units[np.arange(len(nodes)), nodes] = 1.0
        return units

    def columns(self, nodes: Indices) -> Values:
        """The nodes' columns, as rows."""
        return self.apply(self.units(nodes))

    def variances(self, nodes: Indices) -> Values:
        """The diagonal entries of up to eight nodes."""
        return self.columns(nodes)[np.arange(len(nodes)), nodes]

    def column_blocks(self, nodes: Indices) -> Iterator[tuple[Indices, Values]]:
        """Any number of nodes, in blocks with their columns, computed by all workers."""
        blocks = lanes.split(np.asarray(nodes, np.int64))
        return zip(blocks, self.workers.map_shared(type(self).columns, self, blocks, work=self.work), strict=True)

    def local_lower_bounds(self, nodes: Indices, level: int) -> Values:
        """Tighter bounds for a few nodes; a higher level costs more."""
        return self.lower_bounds()[nodes]

    def lower_bounds_near(self, node: int) -> Values:
        """Bounds that are tight for the nodes that tie with `node`, where the covariance can tell."""
        return self.lower_bounds()
