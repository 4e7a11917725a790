"""The public model: it checks its options once, and keeps its costly set-up."""

import logging
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError, closest, require_choice
from sparsenet.linalg.choice import SOLVERS
from sparsenet.loaders.load import load
from sparsenet.loaders.side_files import NodeValues, read_entries, values_for
from sparsenet.model.stubborn import choose_stubborn
from sparsenet.model.system import System, anchored
from sparsenet.network import Label, Network, rows_where
from sparsenet.support.arrays import Array, Sparse
from sparsenet.support.checks import positive, whole
from sparsenet.support.files import PathLike
from sparsenet.support.json_values import as_setting
from sparsenet.support.resources import require_memory, usable_cores
from sparsenet.support.text import counted
from sparsenet.support.workers import Workers

log = logging.getLogger(__name__)

NOISES = ("degree", "uniform")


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
        sigma: The scale σ. It also multiplies the values of a noise file.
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
    """

    def __init__(
        self,
        network: Any,
        stubborn: Iterable[Label] | Mapping[Any, float] | None = None,
        *,
        stubborn_file: PathLike | None = None,
        stubborn_top: int | str | None = None,
        stubborn_random: int | str | None = None,
        stubborn_where: str | Mapping[str, Any] | None = None,
        noise: NodeValues = "degree",
        sigma: float = 1.0,
        covariance: str = "exact",
        answer_noise: float = 0.0,
        stubborn_sigma: float = 0.0,
        target_weights: NodeValues | None = None,
        target_where: str | Mapping[str, Any] | None = None,
        unreachable: str = "drop",
        solver: str = "auto",
        seed: int = 0,
        jobs: int | None = None,
        client: Any = None,
    ) -> None:
        require_choice("--covariance", covariance, ("exact", "published"))
        require_choice("--unreachable", unreachable, ("drop", "error"))
        require_choice("--solver", solver, SOLVERS)
        if covariance == "published" and (answer_noise or stubborn_sigma):
            raise InputError("--covariance published has no place for --answer-noise or --stubborn-sigma. Drop one.")
        network, seed = load(network), whole("--seed", seed, least=0)
        rules = {
            "stubborn": stubborn,
            "stubborn_file": stubborn_file,
            "stubborn_top": stubborn_top,
            "stubborn_random": stubborn_random,
            "stubborn_where": stubborn_where,
        }
        fixed, opinions = choose_stubborn(network, rules, seed)
        regular = _reachable(network, fixed, unreachable)
        sigma = _scale("--sigma", sigma)
        self._system = System(
            network=network,
            regular=regular,
            stubborn=fixed,
            opinions=opinions,
            target=_target(network, regular, target_weights, target_where),
            sigma=sigma,
            deviations=_deviations(network, regular, noise, sigma),
            published=covariance == "published",
            answer_noise=_scale("--answer-noise", answer_noise) if answer_noise else 0.0,
            stubborn_sigma=_scale("--stubborn-sigma", stubborn_sigma) if stubborn_sigma else 0.0,
            solver_name=solver,
            workers=Workers(usable_cores() if jobs is None else whole("--jobs", jobs), client),
        )
        rules["stubborn"] = None if stubborn is None else self.stubborn
        optional = rules | {"target_weights": target_weights, "target_where": target_where}
        self._settings = {name: as_setting(value) for name, value in optional.items() if value is not None} | {
            "noise": as_setting(noise),
            "sigma": sigma,
            "covariance": covariance,
            "answer_noise": self._system.answer_noise,
            "stubborn_sigma": self._system.stubborn_sigma,
            "unreachable": unreachable,
            "solver": solver,
            "seed": seed,
        }
        if self._system.published and (np.ptp(self._system.laplacians.strength) or np.ptp(self._system.variances)):
            log.warning(
                "The published formula is not this model's covariance: that needs equal weights and equal noise. "
                "The result gives the true residual variance beside it."
            )

    @property
    def network(self) -> Network:
        """The network, as loaded."""
        return self._system.network

    @property
    def regular(self) -> list[Label]:
        """The regular nodes' labels, in the order of `mean` and `precision`."""
        return self.network.labels[self._system.regular].tolist()

    @property
    def stubborn(self) -> list[Label]:
        """The stubborn nodes' labels."""
        return self.network.labels[self._system.stubborn].tolist()

    @property
    def dropped(self) -> list[Label]:
        """The labels in components without a stubborn node."""
        return np.delete(self.network.labels, np.append(self._system.regular, self._system.stubborn)).tolist()

    @property
    def settings(self) -> dict[str, Any]:
        """The options, as results record them."""
        return dict(self._settings)

    @property
    def variance(self) -> float:
        """Var(Y): the variance of the mean opinion before anyone is asked."""
        return self._system.prior.variance

    @property
    def mean(self) -> Array:
        """Each regular node's expected opinion. It needs the stubborn opinions."""
        return self._system.mean.copy()

    @property
    def precision(self) -> Sparse:
        """The sparse inverse H of the covariance. It exists under degree noise and for the published formula."""
        system = self._system
        if system.stubborn_sigma or (system.deviations is not None and not system.published):
            raise InputError("The precision matrix is sparse only under degree noise with known stubborn opinions.")
        links, strength = system.laplacians.links, system.laplacians.strength
        entries = min(float(np.square(np.diff(links.indptr), dtype=float).sum()), float(len(strength)) ** 2)
        require_memory(40 * entries, f"The precision matrix, of up to {entries:.2g} entries,", "Nothing else needs it.")
        matrix = sp.diags_array(strength) - links @ sp.diags_array(1 / strength) @ links
        if system.published:
            return sp.csr_array(sp.diags_array(1 / strength) @ matrix @ sp.diags_array(1 / system.variances))
        return sp.csr_array(matrix / system.sigma**2)

    def __repr__(self) -> str:
        system = self._system
        return f"<Model of {self.network.name!r}: {len(system.regular):,} regular, {len(system.stubborn):,} stubborn>"


def system_of(model: Model) -> System:
    """A model's arrays, for the rest of the package."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a Model, not a {type(model).__name__}. Build one: Model(network, stubborn=[...]).")
    return model._system


def _scale(option: str, value: Any) -> float:
    number = positive(option, value)
    if not 1e-20 <= number <= 1e20:
        raise InputError(f"{option} must lie between 1e-20 and 1e20, not {value!r}. Change the opinions' unit.")
    return number


def _reachable(network: Network, stubborn: Array, unreachable: str) -> Array:
    held = anchored(network, stubborn)
    adrift = network.labels[~held]
    held[stubborn] = False
    if not held.any():
        cause = "No other node is linked to the stubborn ones" if len(adrift) else "Every node is stubborn"
        raise InputError(f"{cause}, so there is nobody to ask. Name fewer or other stubborn nodes.")
    if len(adrift):
        fact = f"No path leads from {counted(len(adrift), 'node')}, such as {str(adrift[0])!r}, to a stubborn node"
        if unreachable == "error":
            raise InputError(f"{fact}. Name a stubborn node in each component, or use --unreachable drop.")
        log.warning("%s. Such nodes have no equilibrium, and are dropped.", fact)
    return np.flatnonzero(held)


def _deviations(network: Network, regular: Array, noise: NodeValues, sigma: float) -> Array | None:
    if isinstance(noise, str) and noise in NOISES:
        return np.full(len(regular), sigma) if noise == "uniform" else None
    if isinstance(noise, str) and not os.path.lexists(noise):
        raise InputError(
            f"--noise takes degree, uniform or a file, and {noise!r} is none of them.{closest(noise, NOISES)}"
        )
    return sigma * values_for(regular, noise, network, "--noise", "sigma")


def _target(network: Network, regular: Array, weights: NodeValues | None, where: Any) -> Array:
    if weights is not None and where is not None:
        raise InputError("--target-weights and --target-where each define the target. Give one of them.")
    target = np.full(network.nodes, float(weights is None and where is None))
    if where is not None:
        target[rows_where(network, where, "--target-where")] = 1.0
    if weights is not None:
        entries = read_entries(weights, network, "--target-weights", "weight")
        entries.refuse(np.isnan(entries.values), network, "node {label} has no weight. Add one, or remove the node.")
        entries.refuse(entries.values < 0, network, "the weight {value:g} of node {label} is negative. Use 0 or more.")
        target[entries.rows] = entries.values
    if not target[regular].any():
        raise InputError("The target gives no weight to any regular node. Include one that is linked and not stubborn.")
    return target[regular] / target[regular].sum()
