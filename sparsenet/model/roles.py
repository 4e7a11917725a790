"""Who is stubborn, who is regular and who is dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from sparsenet.errors import InputError
from sparsenet.loaders.entries import Entries, fractions_by_row
from sparsenet.model.stubborn import choose_stubborn, ways_to_name
from sparsenet.network import Label, Network, component_of, heard_weights, unchecked_network
from sparsenet.options import ModelOptions
from sparsenet.support.arrays import Indices, Mask, Values, diagonal_matrix
from sparsenet.support.text import counted
from sparsenet.wording import flag


@dataclass(frozen=True, kw_only=True, eq=False)
class Roles:
    """`regular` and `stubborn` are sorted rows of the network. To a covariance, a *node* is a position in `askable`."""

    network: Network
    regular: Indices
    stubborn: Indices
    opinions: Values  # of the stubborn nodes; NaN where unknown
    anchors: Values  # by row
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

    @property
    def stubborn_labels(self) -> list[Label]:
        return self.network.labels[self.stubborn].tolist()

    @property
    def dropped_labels(self) -> list[Label]:
        return np.delete(self.network.labels, np.append(self.regular, self.stubborn)).tolist()

    def labels(self, nodes: Indices | Sequence[int]) -> list[Label]:
        return self.network.labels[self.askable[np.asarray(nodes, np.int64)]].tolist()

    def nodes_of(self, entries: Entries) -> Indices:
        """The nodes of some entries, which must all be askable."""
        outside = ~np.isin(entries.rows, self.askable)
        entries.refuse(
            outside & np.isin(entries.rows, self.stubborn),
            self.network,
            f"node {{label}} is stubborn, so its opinion is known already. Leave it out, or use "
            f"{flag('stubborn_sigma', of='Model')}.",
        )
        entries.refuse(
            outside, self.network, "node {label} was dropped: no path joins it to a stubborn node. Leave it out."
        )
        return np.searchsorted(self.askable, entries.rows)

    def on(self, network: Network) -> "Roles":
        """The roles where some links are gone. Nobody who was dropped comes back."""
        is_stubborn = np.isin(np.arange(network.nodes), self.stubborn)
        was_regular = np.isin(np.arange(network.nodes), self.regular)
        if network.directed:
            listening = diagonal_matrix(was_regular.astype(float)) @ network.weights
            listening = listening @ diagonal_matrix((was_regular | is_stubborn).astype(float))
            listening.eliminate_zeros()
            network = unchecked_network(network, weights=listening)
        is_regular, is_stubborn = _partition(network, is_stubborn, self.anchors)
        stubborn = np.flatnonzero(is_stubborn)
        regular = np.flatnonzero(is_regular & was_regular)
        return replace(
            self, network=network, regular=regular, stubborn=stubborn, opinions=np.full(len(stubborn), np.nan)
        )


def assign_roles(network: Network, options: ModelOptions) -> Roles:
    """Find the stubborn nodes, and drop or refuse those that have no equilibrium."""
    named, opinions = choose_stubborn(network, options)
    is_named = np.isin(np.arange(network.nodes), named)
    listeners = np.flatnonzero(~is_named & (np.diff(network.weights.indptr) > 0))
    anchors = fractions_by_row(options.anchor, listeners, network, flag("anchor"), "anchor")
    is_regular, is_stubborn = _partition(network, is_named, anchors)
    adrift = network.labels[~is_regular & ~is_stubborn]
    if not is_regular.any():
        raise _nobody_to_ask(network, bool(is_stubborn.any() or anchors.any()), len(adrift))
    doubts = []
    if len(deaf := network.labels[is_stubborn & ~is_named]):
        doubts.append(
            f"Those who listen to nobody but are heard never move, and are stubborn: {counted(len(deaf), 'node')}, "
            f"such as {str(deaf[0])!r}."
        )
    if len(adrift):
        fact = f"No path leads from {counted(len(adrift), 'node')}, such as {str(adrift[0])!r}, to a stubborn node"
        if options.unreachable == "error":
            raise InputError(f"{fact}. Name a stubborn node in each component, or use {flag('unreachable', 'drop')}.")
        doubts.append(f"{fact}. Such nodes have no equilibrium, and are dropped.")
    by_row = np.full(network.nodes, np.nan)
    by_row[named] = opinions
    return Roles(
        network=network,
        regular=np.flatnonzero(is_regular),
        stubborn=np.flatnonzero(is_stubborn),
        opinions=by_row[is_stubborn],
        anchors=anchors,
        stubborn_are_askable=options.stubborn_sigma > 0,
        doubts=doubts,
    )


def _partition(network: Network, is_named: Mask, anchors: Values) -> tuple[Mask, Mask]:
    """Which rows are regular, and which stubborn. The others have no equilibrium."""
    listens = np.diff(network.weights.indptr) > 0
    if not network.directed:
        component = component_of(network)
        return np.isin(component, component[is_named | (listens & (anchors > 0))]) & ~is_named, is_named
    is_held = is_named | (listens & (anchors > 0)) | (~listens & (heard_weights(network) > 0))
    is_kept = is_held
    if is_held.any():
        heard_by = network.weights.T.tocsr()
        is_kept = np.isfinite(dijkstra(heard_by, indices=np.flatnonzero(is_held), unweighted=True, min_only=True))
    still_listens = network.weights @ is_kept.astype(float) > 0  # links to the dropped go too
    return is_kept & still_listens & ~is_named, is_named | (is_kept & ~still_listens)


def _nobody_to_ask(network: Network, is_anyone_held: bool, adrift: int) -> InputError:
    if not is_anyone_held:
        cause = (
            "Everyone listens to someone, and no stubborn node is named"
            if network.directed
            else "No stubborn node is named"
        )
        return InputError(
            f"{cause}. Without a fixed opinion to hold them, the noisy opinions drift without limit and have no "
            f"equilibrium. Use {ways_to_name()}; or give everyone a conviction of their own, as with "
            f"{flag('anchor', 0.1)}."
        )
    if not adrift:
        return InputError("Every node is stubborn, so there is nobody to ask. Name fewer stubborn nodes.")
    if network.directed:
        return InputError(
            "Nobody listens to a stubborn node, so nobody has an equilibrium. Name stubborn nodes that are heard, "
            f"check which way {flag('direction', of='load')} goes, or use {flag('anchor', 0.1)}."
        )
    return InputError("No other node is linked to the stubborn ones, so there is nobody to ask. Name other ones.")
