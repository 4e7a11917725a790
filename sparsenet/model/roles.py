"""Who is stubborn, who is regular and who is dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.entries import Entries
from sparsenet.model.stubborn import choose_stubborn
from sparsenet.network import Label, Network, component_of
from sparsenet.options import ModelOptions
from sparsenet.support.arrays import Indices, Mask, Values
from sparsenet.support.text import counted


@dataclass(frozen=True, kw_only=True, eq=False)
class Roles:
    """`regular` and `stubborn` are sorted rows of the network. To a covariance, a *node* is a position in `askable`."""

    network: Network
    regular: Indices
    stubborn: Indices
    opinions: Values  # of the stubborn nodes; NaN where unknown
    stubborn_are_askable: bool
    doubts: list[str]

    @cached_property
    def askable(self) -> Indices:
        """The rows whose opinions are random, and so worth asking for."""
        return np.union1d(self.regular, self.stubborn) if self.stubborn_are_askable else self.regular

    @cached_property
    def is_regular(self) -> Mask:
        """By node."""
        return np.isin(self.askable, self.regular) if self.stubborn_are_askable else np.ones(len(self.regular), bool)

    def labels(self, nodes: Indices | Sequence[int]) -> list[Label]:
        return self.network.labels[self.askable[np.asarray(nodes, np.int64)]].tolist()

    def nodes_of(self, entries: Entries) -> Indices:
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

    def on(self, network: Network) -> "Roles":
        """The same roles where some links are gone, without the nodes that this cuts off."""
        return replace(self, network=network, regular=self.regular[_reach(network, self.stubborn)[self.regular]])


def assign_roles(network: Network, options: ModelOptions) -> Roles:
    """Find the stubborn nodes, and drop or refuse those that have no equilibrium."""
    stubborn, opinions = choose_stubborn(network, options)
    is_regular = _reach(network, stubborn)
    adrift = network.labels[~is_regular]
    is_regular[stubborn] = False
    if not is_regular.any():
        cause = "No other node is linked to the stubborn ones" if len(adrift) else "Every node is stubborn"
        raise InputError(f"{cause}, so there is nobody to ask. Name fewer or other stubborn nodes.")
    doubts = []
    if len(adrift):
        fact = f"No path leads from {counted(len(adrift), 'node')}, such as {str(adrift[0])!r}, to a stubborn node"
        if options.unreachable == "error":
            raise InputError(f"{fact}. Name a stubborn node in each component, or use --unreachable drop.")
        doubts.append(f"{fact}. Such nodes have no equilibrium, and are dropped.")
    return Roles(
        network=network,
        regular=np.flatnonzero(is_regular),
        stubborn=stubborn,
        opinions=opinions,
        stubborn_are_askable=options.stubborn_sigma > 0,
        doubts=doubts,
    )


def _reach(network: Network, stubborn: Indices) -> Mask:
    """Which rows have a path to a stubborn node. The others have no equilibrium."""
    component = component_of(network)
    return np.isin(component, component[stubborn])
