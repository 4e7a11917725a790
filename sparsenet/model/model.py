"""The model that the user holds: it checks its options, and speaks in labels."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.loaders.entries import fractions_by_row
from sparsenet.loaders.load import as_network
from sparsenet.model.by_node import innate_opinions, noise_deviations, target_of
from sparsenet.model.roles import assign_roles
from sparsenet.model.system import System
from sparsenet.network import Label, Network, NetworkSource
from sparsenet.options import Condition, ModelOptions, NodeValues
from sparsenet.support.arrays import Sparse, Values, diagonal_matrix
from sparsenet.support.dask_workers import DaskWorkers
from sparsenet.support.files import PathLike
from sparsenet.support.json_values import as_setting
from sparsenet.support.notices import listening, warn
from sparsenet.support.resources import require_memory, usable_cores
from sparsenet.support.workers import Workers
from sparsenet.wording import flag

if TYPE_CHECKING:
    from distributed import Client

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
        client: "Client | None" = None,
    ) -> None:
        options = ModelOptions.among(locals())
        if client is not None and not hasattr(client, "scatter"):
            raise InputError(f"client must be a distributed.Client, not a {type(client).__name__}.")
        network = as_network(network)
        if network.directed:
            _require_directed_form(options)
        with listening() as heard:
            roles = assign_roles(network, options)
            target = target_of(roles, options)
        recorded = options.recorded()
        if stubborn is not None:
            recorded["stubborn"] = roles.stubborn_labels
        threads = options.jobs or usable_cores()
        system = System(
            options=options,
            roles=roles,
            target=target,
            deviations=noise_deviations(roles, options),
            inertia=fractions_by_row(options.inertia, roles.regular, network, flag("inertia"), "inertia"),
            innate=innate_opinions(roles, options),
            workers=Workers(threads) if client is None else DaskWorkers(threads, client),
            recorded_options={name: as_setting(value) for name, value in recorded.items()},
        )
        self._system = replace(system, warnings=(*network.warnings, *heard, *warn(_doubts(system))))

    @property
    def network(self) -> Network:
        """The network, as loaded."""
        return self._system.network

    @property
    def regular(self) -> list[Label]:
        """The regular nodes' labels, in the order of `mean` and `precision`."""
        return self.network.labels[self._system.roles.regular].tolist()

    @property
    def stubborn(self) -> list[Label]:
        """The stubborn nodes' labels."""
        return self._system.roles.stubborn_labels

    @property
    def dropped(self) -> list[Label]:
        """The labels of the nodes that have no equilibrium."""
        return self._system.roles.dropped_labels

    @property
    def settings(self) -> dict[str, object]:
        """The options, as results record them."""
        return self._system.settings

    @property
    def variance(self) -> float:
        """Var(Y): the variance of the mean opinion before anyone is asked."""
        return self._system.variance

    @property
    def mean(self) -> Values:
        """Each regular node's expected opinion. It needs the stubborn opinions."""
        return self._system.mean.copy()

    @property
    def precision(self) -> Sparse:
        """The sparse inverse H of the covariance. It exists under degree noise and for the published formula."""
        system = self._system
        has_other_noise = system.deviations is not None and not system.is_published
        if has_other_noise or system.options.stubborn_sigma or self.network.directed:
            raise InputError(
                "The precision matrix is sparse only under degree noise, on an undirected network with known stubborn "
                "opinions."
            )
        links = system.laplacians.weights
        strength = system.laplacians.strength
        entries = min(float(np.square(np.diff(links.indptr), dtype=float).sum()), float(len(strength)) ** 2)
        what = f"The precision matrix, of up to {entries:.2g} entries,"
        require_memory(_PRECISION_BYTES * entries, what, "Nothing else needs it.")
        matrix = diagonal_matrix(strength) - links @ diagonal_matrix(1 / strength) @ links
        if system.is_published:
            return sp.csr_array(diagonal_matrix(1 / strength) @ matrix @ diagonal_matrix(1 / system.noise_variances))
        return matrix * system.sigma**-2

    def __repr__(self) -> str:
        roles = self._system.roles
        return f"<Model of {self.network.name!r}: {len(roles.regular):,} regular, {len(roles.stubborn):,} stubborn>"


def system_of(model: object) -> System:
    """The inside of a model, for the rest of the package. Anything but a model is refused."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a Model, not a {type(model).__name__}. Build one: Model(network, stubborn=[...]).")
    return model._system


def model_around(system: System) -> Model:
    """A variant of a model's inside, as a model again."""
    model = object.__new__(Model)
    model._system = system
    return model


def _doubts(system: System) -> Iterator[str]:
    yield from system.roles.doubts
    for name in ("answer_noise", "stubborn_sigma"):
        if getattr(system.options, name) and not system.has_scale:
            yield rests_on_unit_sigma(name)
    if system.is_published and (np.ptp(system.laplacians.strength) or np.ptp(system.variances_before_spread)):
        yield (
            "The published formula is not this model's covariance: that needs equal weights and equal noise. "
            "The result gives the true residual variance beside it."
        )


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
