"""What is known about the target before anyone is asked."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sparsenet.covariance.recipe import Recipe, assemble, assemble_alone
from sparsenet.linalg import lanes
from sparsenet.linalg.laplacians import Solver
from sparsenet.support import progress
from sparsenet.support.arrays import Array
from sparsenet.support.workers import Shared, Workers


class Prior:
    """A covariance C and a target t, so that Var(Y) = tᵀCt.

    `targets` has one row. The published formula is not symmetric, and has a left and a right one.
    """

    def __init__(self, recipe: Recipe, solver: Solver, targets: Array, answer_noise: float, workers: Workers) -> None:
        self.covariance = assemble(recipe, solver, workers)
        self.targets, self.answer_variance, self.workers = targets, answer_noise**2, workers
        self.submodular = recipe.variances is None and not recipe.stubborn_sigma and len(targets) == 1
        self._shared = Shared(workers, self.covariance, assemble_alone, recipe)

    @cached_property
    def sums(self) -> Array:
        """C times each target."""
        with progress.step("Finding the variance of the mean"):
            return self.covariance.apply(self.targets)

    @property
    def variance(self) -> float:
        return float(self.targets[0] @ self.sums[-1])

    def prepare(self) -> None:
        """Do the two costly, independent parts of a search's set-up side by side."""
        parts = [lambda: self.sums, self.covariance.lower_bounds]
        with progress.step("Finding the variances"):
            list(self.workers.map(lambda part: part(), parts, work=0 if "sums" in vars(self) else self.covariance.work))

    @cached_property
    def precision_upper_bounds(self) -> Array:
        return self.covariance.precision_upper_bounds()

    def columns(self, nodes: Array) -> Iterator[tuple[Array, Array]]:
        """Blocks of nodes with their columns, computed by all workers."""
        blocks = lanes.split(np.asarray(nodes, np.int64))
        return zip(
            blocks, self._shared.map(type(self.covariance).columns, blocks, work=self.covariance.work), strict=True
        )
