"""The public model: it checks its options once, and keeps its costly set-up."""

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from sparsenet.covariance.base import Covariance
from sparsenet.covariance.degree import DegreeCovariance
from sparsenet.covariance.directed import DirectedCovariance
from sparsenet.covariance.trace import mean_variance
from sparsenet.covariance.uncertain import UncertainStubborn
from sparsenet.errors import InputError
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.laplacians import MINUS, PLUS, GroundedLaplacians
from sparsenet.linalg.solver import Solver
from sparsenet.linalg.unsymmetric import UnsymmetricSolver
from sparsenet.loaders.entries import fractions_by_row
from sparsenet.loaders.load import as_network
from sparsenet.model.by_node import innate_opinions, noise_deviations, target_of
from sparsenet.model.influence import Influence
from sparsenet.model.roles import assign_roles
from sparsenet.network import Label, Network, NetworkSource
from sparsenet.options import NOISES, Condition, ModelOptions, NodeValues
from sparsenet.posterior.base import Posterior
from sparsenet.posterior.start import prior_of
from sparsenet.support import progress
from sparsenet.support.arrays import Sparse, Values, diagonal_matrix
from sparsenet.support.dask_workers import DaskWorkers
from sparsenet.support.files import PathLike
from sparsenet.support.json_values import as_setting
from sparsenet.support.notices import listening, warn
from sparsenet.support.resources import require_memory, usable_cores
from sparsenet.support.workers import Workers
from sparsenet.wording import flag

_PRECISION_BYTES = 40  # for each entry of H, while SciPy multiplies it out


class Model:
    """A noisy DeGroot model with stubborn nodes. Its set-up is done on first use, once, and no call changes it.

    Args:
        network: A `Network`, or anything that `load` reads.
        stubborn: Labels, or a mapping from label to opinion. Give this or one of the next four.
        stubborn_file: One label a line, optionally followed by its opinion.
        stubborn_top: That many nodes of greatest weight.
        stubborn_random: That many nodes, or a share such as "1%", drawn by `seed`.
        stubborn_where: The nodes with an attribute, as "class=Teachers" or a mapping.
        noise: "degree" (σᵢ² = σ²/wᵢ), "uniform" (σᵢ = σ), or a file or mapping with each node's σᵢ.
        sigma: The scale σ, which also multiplies the values of a noise file. Without a scale, σ is 1 and results
            are shown as shares.
        spread: The scale in the opinions' own unit, in place of `sigma`: the root of the mean variance that the
            noise gives one person's opinion.
        inertia: The share of their own last opinion that people keep, below 1: one number, or one for each node.
        anchor: The pull of people's own conviction, in the same form. With it, no stubborn node need be named.
        innate: Those convictions, by node. Only the mean depends on them.
        covariance: "exact", or "published" for the paper's formula as printed.
        answer_noise: The standard deviation of the independent error in each answer.
        stubborn_sigma: The standard deviation of the stubborn opinions, when they are not known exactly.
        target_weights: A file or mapping of weights, to estimate a weighted mean. Unlisted nodes weigh 0.
        target_where: Estimate the mean of the nodes with an attribute, as in `stubborn_where`.
        unreachable: "drop" or "error", for components without a stubborn node.
        solver: "auto", "cholmod", "cg" or "superlu".
        seed: For every random choice.
        jobs: Worker threads. By default, the cores that this process may use.
        client: A `distributed.Client`, to spread candidate evaluations and the exact search over a cluster.

    Examples:
        >>> model = sn.Model([("ash", "birch"), ("birch", "cedar")], stubborn={"ash": 0.0, "cedar": 1.0})
        >>> model.regular, model.mean.round(6).tolist()
        (['birch'], [0.5])
    """

    def __init__(
        self,
        network: NetworkSource,
        stubborn: Iterable[Hashable] | Mapping[Any, float] | None = None,
        *,
        stubborn_file: PathLike | None = None,
        stubborn_top: int | str | None = None,
        stubborn_random: int | str | None = None,
        stubborn_where: Condition | None = None,
        noise: NodeValues = "degree",
        sigma: float | None = None,
        spread: float | None = None,
        inertia: float | NodeValues = 0.0,
        anchor: float | NodeValues = 0.0,
        innate: NodeValues | None = None,
        covariance: str = "exact",
        answer_noise: float = 0.0,
        stubborn_sigma: float = 0.0,
        target_weights: NodeValues | None = None,
        target_where: Condition | None = None,
        unreachable: str = "drop",
        solver: str = "auto",
        seed: int = 0,
        jobs: int | None = None,
        client: Any = None,
    ) -> None:
        # Members with a leading underscore are for the rest of the package, and are no promise to users.
        options = self._options = ModelOptions.among(locals())
        network = as_network(network)
        if network.directed:
            _require_directed_form(options)
        with listening() as heard:
            self._roles = assign_roles(network, options)
            self._target = target_of(self._roles, options)
        self._deviations = noise_deviations(self._roles, options)
        if client is not None and not hasattr(client, "scatter"):
            raise InputError(f"client must be a distributed.Client, not a {type(client).__name__}.")
        self._inertia = fractions_by_row(options.inertia, self._roles.regular, network, flag("inertia"), "inertia")
        self._innate = innate_opinions(self._roles, options)
        threads = options.jobs or usable_cores()
        self._workers = Workers(threads) if client is None else DaskWorkers(threads, client)
        recorded = options.recorded()
        if stubborn is not None:
            recorded["stubborn"] = self.stubborn
        self._settings = {name: as_setting(value) for name, value in recorded.items()}
        self._warnings = [*network.warnings, *heard, *warn(self._doubts())]

    def _doubts(self) -> Iterator[str]:
        yield from self._roles.doubts
        for name in ("answer_noise", "stubborn_sigma"):
            if getattr(self._options, name) and not self._has_scale:
                yield rests_on_unit_sigma(name)
        if self._is_published and (np.ptp(self._laplacians.strength) or np.ptp(self._noise_before_spread)):
            yield (
                "The published formula is not this model's covariance: that needs equal weights and equal noise. "
                "The result gives the true residual variance beside it."
            )

    @property
    def network(self) -> Network:
        """The network, as loaded."""
        return self._roles.network

    @property
    def regular(self) -> list[Label]:
        """The regular nodes' labels, in the order of `mean` and `precision`."""
        return self.network.labels[self._roles.regular].tolist()

    @property
    def stubborn(self) -> list[Label]:
        """The stubborn nodes' labels."""
        return self.network.labels[self._roles.stubborn].tolist()

    @property
    def dropped(self) -> list[Label]:
        """The labels of the nodes that have no equilibrium."""
        return np.delete(self.network.labels, np.append(self._roles.regular, self._roles.stubborn)).tolist()

    @property
    def settings(self) -> dict[str, Any]:
        """The options, as results record them."""
        return self._settings | {"sigma": self._sigma}

    @property
    def variance(self) -> float:
        """Var(Y): the variance of the mean opinion before anyone is asked."""
        return self._prior.variance

    @property
    def mean(self) -> Values:
        """Each regular node's expected opinion. It needs the stubborn opinions."""
        return self._mean.copy()

    @property
    def precision(self) -> Sparse:
        """The sparse inverse H of the covariance. It exists under degree noise and for the published formula."""
        has_other_noise = self._deviations is not None and not self._is_published
        if has_other_noise or self._options.stubborn_sigma or self.network.directed:
            raise InputError(
                "The precision matrix is sparse only under degree noise, on an undirected network with known stubborn "
                "opinions."
            )
        links = self._laplacians.weights
        strength = self._laplacians.strength
        entries = min(float(np.square(np.diff(links.indptr), dtype=float).sum()), float(len(strength)) ** 2)
        what = f"The precision matrix, of up to {entries:.2g} entries,"
        require_memory(_PRECISION_BYTES * entries, what, "Nothing else needs it.")
        matrix = diagonal_matrix(strength) - links @ diagonal_matrix(1 / strength) @ links
        if self._is_published:
            return sp.csr_array(diagonal_matrix(1 / strength) @ matrix @ diagonal_matrix(1 / self._noise_variances))
        return matrix * self._sigma**-2

    def __repr__(self) -> str:
        roles = self._roles
        return f"<Model of {self.network.name!r}: {len(roles.regular):,} regular, {len(roles.stubborn):,} stubborn>"

    # The set-up, in the order in which a question needs it.

    @property
    def _is_published(self) -> bool:
        return self._options.covariance == "published"

    @cached_property
    def _influence(self) -> Influence:
        return Influence.of(self._roles, self._inertia)

    @property
    def _laplacians(self) -> GroundedLaplacians:
        return self._influence.laplacians

    @property
    def _has_scale(self) -> bool:
        """Whether the variances are in a unit that the user has stated."""
        options = self._options
        is_by_node = not (isinstance(options.noise, str) and options.noise in NOISES)
        return options.sigma is not None or options.spread is not None or is_by_node

    @cached_property
    def _spread_factor(self) -> float:
        """What `spread` multiplies every σᵢ by."""
        if self._options.spread is None:
            return 1.0
        return self._options.spread / mean_variance(self._noise_covariance(1.0), self._target) ** 0.5

    @property
    def _sigma(self) -> float:
        return self._options.sigma or self._spread_factor

    @property
    def _noise_before_spread(self) -> Values:
        if self._deviations is None:
            return (self._options.sigma or 1.0) ** 2 / self._laplacians.strength
        return self._deviations**2

    @property
    def _noise_variances(self) -> Values:
        return self._spread_factor**2 * self._noise_before_spread

    @cached_property
    def _solver(self) -> Solver:
        return make_solver(self._laplacians, self._options.solver, self._workers)

    @cached_property
    def _directed_solver(self) -> UnsymmetricSolver:
        return UnsymmetricSolver(self._laplacians, must_factor=self._options.solver == "superlu")

    def _noise_covariance(self, factor: float) -> Covariance:
        """What the noise, times a factor, causes among the regular nodes."""
        if self.network.directed:
            return DirectedCovariance(self._directed_solver, factor**2 * self._noise_before_spread, self._workers)
        if self._deviations is None:
            return DegreeCovariance(self._solver, factor * (self._options.sigma or 1.0))
        from sparsenet.covariance.general import GeneralCovariance

        return GeneralCovariance(self._solver, factor**2 * self._noise_before_spread, self._options.solver)

    @cached_property
    def _covariance(self) -> Covariance:
        options = self._options
        if self._is_published:  # the paper's is Σ M⁻¹ D, where M⁻¹ is degree noise with σ = 1; Σ and D join the targets
            return DegreeCovariance(self._solver, 1.0)
        covariance = self._noise_covariance(self._spread_factor)
        if options.stubborn_sigma:
            is_regular = self._roles.is_regular
            covariance = UncertainStubborn(
                covariance, self._solver, self._influence.coupling, is_regular, options.stubborn_sigma
            )
        return covariance

    @cached_property
    def _prior(self) -> Posterior:
        """The posterior that has observed nothing. Methods restart it, and leave it as it is."""
        if self._is_published:
            targets = np.array([self._noise_variances, self._laplacians.strength]) * self._target
        else:
            targets = np.zeros((1, len(self._roles.askable)))
            targets[0, self._roles.is_regular] = self._target
        return prior_of(self._covariance, targets, self._options.answer_noise**2)

    def _prior_for_search(self) -> Posterior:
        """The prior. A search needs the bounds on the variances too, and the two can be found side by side."""
        covariance = self._covariance
        if covariance.is_submodular and "_prior" not in vars(self):
            parts: list[Callable[[], object]] = [lambda: self._prior, covariance.lower_bounds]
            with progress.step("Finding the variances"):
                list(self._workers.map(lambda part: part(), parts, work=covariance.work))
        return self._prior

    @cached_property
    def _mean(self) -> Values:
        return self._solve(MINUS, self._influence.pull(self._roles, self._innate)[None])[0]

    def _two_hop_inverse(self, vectors: Values) -> Values:
        """(I − A²)⁻¹ = ½[(D − W)⁻¹ + (D + W)⁻¹] D, times each vector."""
        scaled = vectors * self._laplacians.strength
        return (self._solve(MINUS, scaled) + self._solve(PLUS, scaled)) / 2

    def _solve(self, sign: int, vectors: Values) -> Values:
        """With D ∓ W."""
        return (self._directed_solver if self.network.directed else self._solver).solve(sign, vectors)

    # Variants of the model.

    def _variant(self) -> Self:
        """A copy without any of the set-up."""
        variant = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(variant, name)
        return variant

    @cached_property
    def _exact_twin(self) -> Self:
        twin = self._variant()
        twin._options = replace(self._options, covariance="exact")
        twin._solver = self._solver
        twin._spread_factor = self._spread_factor
        return twin

    @property
    def _true_prior(self) -> Posterior:
        """The prior with the covariance that the dynamics really have."""
        return self._exact_twin._prior if self._is_published else self._prior

    def _on(self, network: Network) -> Self:
        """The model on a resample of its network, for one thread."""
        variant = self._variant()
        variant._workers = Workers()
        variant._spread_factor = self._spread_factor
        variant._roles = self._roles.on(network)
        kept = np.isin(self._roles.regular, variant._roles.regular)
        if not self._target[kept].any():
            raise InputError(
                f"A resample cut the whole target off from the stubborn nodes. Lower {flag('miss_links')}."
            )
        variant._target = self._target[kept] / self._target[kept].sum()
        if self._deviations is not None:
            variant._deviations = self._deviations[kept]
        return variant


def _require_directed_form(options: ModelOptions) -> None:
    """Refuse what only an undirected network has."""
    symmetric_only = {
        flag("covariance", "published"): options.covariance == "published",
        flag("stubborn_sigma"): options.stubborn_sigma,
        flag("solver", options.solver): options.solver in ("cholmod", "cg"),
    }
    for option, is_given in symmetric_only.items():
        if is_given:
            raise InputError(
                f"{option} needs links that go both ways, and cannot go with {flag('direction', of='load')}. Drop one."
            )


def rests_on_unit_sigma(option: str) -> str:
    return (
        f"{flag(option)} is in the opinions' unit, but the model has no scale, so this rests on σ = 1. Give "
        f"{flag('spread', 'S', of='Model')}."
    )


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"Expected a Model, not a {type(model).__name__}. Build one: Model(network, stubborn=[...]).")
