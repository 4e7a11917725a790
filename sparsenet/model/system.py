"""The inside of a model: its arrays by row number, and its costly set-up."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.trace import mean_variance
from sparsenet.covariance.uncertain import UncertainStubborn
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.laplacians import MINUS, PLUS, GroundedLaplacians
from sparsenet.linalg.solver import Solver
from sparsenet.linalg.unsymmetric import UnsymmetricSolver
from sparsenet.model.influence import Influence
from sparsenet.model.roles import Roles
from sparsenet.network import Network
from sparsenet.options import NOISES, ModelOptions
from sparsenet.posterior.audit import Audit
from sparsenet.posterior.base import Posterior
from sparsenet.posterior.start import prior_of
from sparsenet.support.arrays import Values
from sparsenet.support.workers import Workers


@dataclass(frozen=True, kw_only=True, eq=False)
class System:
    """The linear system X(t+1) = A X(t) + B u + V(t+1) that a `Model` stands for, and the target tᵀX.

    The fields are what the model has read. Everything else is computed on first use, once. So `dataclasses.replace`
    gives a variant that has none of the set-up, unless that is handed over in the last two fields.
    """

    options: ModelOptions
    roles: Roles
    target: Values  # t, over the regular nodes
    deviations: Values | None  # their σᵢ before `spread`; None for degree noise, where it follows from the weights
    inertia: Values  # by row of the network
    innate: Values | None  # likewise
    workers: Workers
    recorded_options: dict[str, object] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    given_solver: Solver | None = None
    given_spread_factor: float | None = None

    @property
    def network(self) -> Network:
        return self.roles.network

    @property
    def is_published(self) -> bool:
        return self.options.covariance == "published"

    @property
    def settings(self) -> dict[str, object]:
        """The options, as results record them."""
        return self.recorded_options | {"sigma": self.sigma}

    # The noise.

    @property
    def has_scale(self) -> bool:
        """Whether the variances are in a unit that the user has stated."""
        options = self.options
        is_by_node = not (isinstance(options.noise, str) and options.noise in NOISES)
        return options.sigma is not None or options.spread is not None or is_by_node

    @cached_property
    def spread_factor(self) -> float:
        """What `spread` multiplies every σᵢ by."""
        if self.given_spread_factor is not None:
            return self.given_spread_factor
        if self.options.spread is None:
            return 1.0
        return self.options.spread / mean_variance(self._noise_covariance(1.0), self.target) ** 0.5

    @property
    def sigma(self) -> float:
        return self.options.sigma or self.spread_factor

    @property
    def variances_before_spread(self) -> Values:
        if self.deviations is None:
            return (self.options.sigma or 1.0) ** 2 / self.laplacians.strength
        return self.deviations**2

    @property
    def noise_variances(self) -> Values:
        return self.spread_factor**2 * self.variances_before_spread

    # The set-up, in the order in which a question needs it.

    @cached_property
    def influence(self) -> Influence:
        return Influence.of(self.roles, self.inertia, self.workers)

    @property
    def laplacians(self) -> GroundedLaplacians:
        return self.influence.laplacians

    @cached_property
    def solver(self) -> Solver:
        """For links that go both ways."""
        return self.given_solver or make_solver(self.laplacians, self.options.solver, self.workers)

    @cached_property
    def directed_solver(self) -> UnsymmetricSolver:
        return UnsymmetricSolver(self.laplacians, must_factor=self.options.solver == "superlu")

    @cached_property
    def covariance(self) -> Covariance:
        if self.is_published:  # the paper's is Σ M⁻¹ D, where M⁻¹ is degree noise with σ = 1; Σ and D join the targets
            return DegreeCovariance(self.solver, 1.0)
        covariance = self._noise_covariance(self.spread_factor)
        if not self.options.stubborn_sigma:
            return covariance
        coupling = self.influence.coupling
        return UncertainStubborn(covariance, self.solver, coupling, self.roles.is_regular, self.options.stubborn_sigma)

    @cached_property
    def prior(self) -> Posterior:
        """The posterior that has observed nothing. Methods restart it, and leave it as it is."""
        if self.is_published:
            targets = np.array([self.noise_variances, self.laplacians.strength]) * self.target
        else:
            targets = np.zeros((1, len(self.roles.askable)))
            targets[0, self.roles.is_regular] = self.target
        return prior_of(self.covariance, targets, self.options.answer_noise**2)

    @cached_property
    def variance(self) -> float:
        """Var(Y), confirmed. A selection confirms it by itself, and can take the prior's."""
        Audit(self.prior).confirm(self.prior)
        return self.prior.variance

    @cached_property
    def true_prior(self) -> Posterior:
        """The prior with the covariance that the dynamics really have."""
        if not self.is_published:
            return self.prior
        exact = replace(self.options, covariance="exact")
        return replace(self, options=exact, given_solver=self.solver, given_spread_factor=self.spread_factor).prior

    @cached_property
    def mean(self) -> Values:
        """The regular nodes' expected opinions."""
        return self._solve(MINUS, self.influence.pull(self.roles, self.innate)[None])[0]

    def two_hop_inverse(self, vectors: Values) -> Values:
        """(I − A²)⁻¹ = ½[(D − W)⁻¹ + (D + W)⁻¹] D, times each vector."""
        scaled = vectors * self.laplacians.strength
        return (self._solve(MINUS, scaled) + self._solve(PLUS, scaled)) / 2

    def on(self, network: Network) -> Self | None:
        """The same system on a resample of its network, for one thread. None if that has lost the whole target."""
        roles = self.roles.on(network)
        kept = np.isin(self.roles.regular, roles.regular)
        if not self.target[kept].any():
            return None
        return replace(
            self,
            roles=roles,
            target=self.target[kept] / self.target[kept].sum(),
            deviations=None if self.deviations is None else self.deviations[kept],
            workers=Workers(),
            given_solver=None,
            given_spread_factor=self.spread_factor,
        )

    def _noise_covariance(self, factor: float) -> Covariance:
        """What the noise, times a factor, causes among the regular nodes."""
        if self.deviations is None and not self.network.directed:
            return DegreeCovariance(self.solver, factor * (self.options.sigma or 1.0))
        from sparsenet.covariance.choice import directed_covariance, undirected_covariance

        variances = factor**2 * self.variances_before_spread
        if self.network.directed:
            return directed_covariance(self.laplacians, self.directed_solver, variances, self.workers)
        return undirected_covariance(self.solver, variances, self.options.solver)

    def _solve(self, sign: int, vectors: Values) -> Values:
        """With D ∓ W."""
        return (self.directed_solver if self.network.directed else self.solver).solve(sign, vectors)
