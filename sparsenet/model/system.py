"""A model's arrays: the form in which the engines and the methods see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparsenet.covariance.prior import Prior
from sparsenet.covariance.recipe import Recipe
from sparsenet.errors import InputError
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.laplacians import MINUS, GroundedLaplacians, Solver
from sparsenet.loaders.side_files import Entries
from sparsenet.network import Label, Network, component_of
from sparsenet.support.arrays import Array, Sparse
from sparsenet.support.workers import Workers


@dataclass(frozen=True, kw_only=True, eq=False)
class System:
    """`regular` and `stubborn` are sorted rows of the network. A *node* is a position in `askable`."""

    network: Network
    regular: Array
    stubborn: Array
    opinions: Array
    target: Array  # over the regular nodes, summing to 1
    sigma: float
    deviations: Array | None  # each regular node's σᵢ; None for degree noise
    published: bool
    answer_noise: float
    stubborn_sigma: float
    solver_name: str
    workers: Workers
    expected_solves: float = 100  # what `auto` weighs a factor against

    @cached_property
    def askable(self) -> Array:
        """The rows whose opinions are random, and so worth asking for."""
        return np.union1d(self.regular, self.stubborn) if self.stubborn_sigma else self.regular

    @cached_property
    def coupling(self) -> Sparse:
        """W_RS: the links from regular to stubborn nodes."""
        return self.network.weights[self.stubborn][:, self.regular].T.tocsr()

    @cached_property
    def laplacians(self) -> GroundedLaplacians:
        return GroundedLaplacians(self.network.weights[self.regular][:, self.regular], self.coupling.sum(axis=1))

    @cached_property
    def variances(self) -> Array:
        """Each regular node's noise variance."""
        return self.sigma**2 / self.laplacians.strength if self.deviations is None else self.deviations**2

    @cached_property
    def solver(self) -> Solver:
        return make_solver(self.laplacians, self.solver_name, self.workers, self.expected_solves)

    @cached_property
    def true_prior(self) -> Prior:
        """With the covariance that the dynamics really have."""
        target = np.zeros(len(self.askable))
        target[self._is_regular] = self.target
        return self._prior(target[None], self.sigma, None if self.deviations is None else self.variances)

    @cached_property
    def prior(self) -> Prior:
        """With the covariance that was asked for. The paper's is Σ M⁻¹ D, and M⁻¹ is degree noise with σ = 1."""
        if not self.published:
            return self.true_prior
        return self._prior(np.array([self.variances, self.laplacians.strength]) * self.target, 1.0, None)

    @cached_property
    def mean(self) -> Array:
        """The expected opinion of each regular node."""
        needed = np.isin(np.arange(len(self.stubborn)), self.coupling.indices)
        missing = self.network.labels[self.stubborn[needed & np.isnan(self.opinions)]].tolist()
        if missing:
            raise InputError(
                f"This needs the stubborn nodes' opinions, and they are missing for {len(missing)} of them, such as "
                f"{str(missing[0])!r}. Give --stubborn-file, with a label and its opinion on each line."
            )
        return self.solver.solve(MINUS, (self.coupling @ np.nan_to_num(self.opinions))[None])[0]

    def labels(self, nodes: Array | list[int]) -> list[Label]:
        return self.network.labels[self.askable[np.asarray(nodes, np.int64)]].tolist()

    def nodes_of(self, entries: Entries) -> Array:
        """The nodes of some entries, which must all be askable."""
        outside = ~np.isin(entries.rows, self.askable)
        entries.refuse(
            outside & np.isin(entries.rows, self.stubborn),
            self.network,
            "node {label} is stubborn, so its opinion is known already. Leave it out, or use --stubborn-sigma.",
        )
        entries.refuse(
            outside, self.network, "node {label} was dropped: no path joins it to a stubborn node. Leave it out."
        )
        return np.searchsorted(self.askable, entries.rows)

    @property
    def _is_regular(self) -> Array:
        return np.isin(self.askable, self.regular) if self.stubborn_sigma else np.ones(len(self.regular), bool)

    def _prior(self, targets: Array, sigma: float, variances: Array | None) -> Prior:
        # A worker must make the same choice of solver, whatever its own memory.
        name = self.solver.name if variances is None else self.solver_name
        recipe = Recipe(self.laplacians, name, sigma, variances, self.stubborn_sigma, self.coupling, self._is_regular)
        return Prior(recipe, self.solver, targets, self.answer_noise, self.workers)


def anchored(network: Network, stubborn: Array) -> Array:
    """Which rows have a path to a stubborn node. The others have no equilibrium."""
    component = component_of(network)
    return np.isin(component, component[stubborn])
