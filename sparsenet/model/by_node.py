"""A model's values for each node: the size of its noise, its weight in the target, and its conviction."""

import os

import numpy as np

from sparsenet.attributes import rows_where
from sparsenet.errors import InputError, closest
from sparsenet.loaders.entries import positive_values_for, read_values
from sparsenet.model.roles import Roles
from sparsenet.options import NOISES, ModelOptions
from sparsenet.support.arrays import Values
from sparsenet.wording import flag


def noise_deviations(roles: Roles, options: ModelOptions) -> Values | None:
    """Each regular node's σᵢ, or None for degree noise, where it follows from the weights."""
    noise = options.noise
    sigma = options.sigma or 1.0
    if isinstance(noise, str) and noise in NOISES:
        return np.full(len(roles.regular), sigma) if noise == "uniform" else None
    if isinstance(noise, str) and not os.path.lexists(noise):
        raise InputError(
            f"{flag('noise')} takes degree, uniform or a file, and {noise!r} is none of them.{closest(noise, NOISES)}"
        )
    return sigma * positive_values_for(roles.regular, noise, roles.network, flag("noise"), "sigma")


def target_of(roles: Roles, options: ModelOptions) -> Values:
    """The target t over the regular nodes. It sums to 1."""
    network = roles.network
    weights = np.zeros(network.nodes)
    if options.target_where is not None:
        weights[rows_where(network, options.target_where, flag("target_where"))] = 1.0
    elif options.target_weights is not None:
        entries = read_values(options.target_weights, network, flag("target_weights"), "weight")
        entries.refuse(np.isnan(entries.values), network, "node {label} has no weight. Add one, or remove the node.")
        entries.refuse(entries.values < 0, network, "the weight {value:g} of node {label} is negative. Use 0 or more.")
        weights[entries.rows] = entries.values
    else:
        weights[:] = 1.0
    target = weights[roles.regular]
    if not target.any():
        raise InputError("The target gives no weight to any regular node. Include one that is linked and not stubborn.")
    return target / target.sum()


def innate_opinions(roles: Roles, options: ModelOptions) -> Values | None:
    """Each anchored node's conviction, by row."""
    if options.innate is None:
        return None
    anchored = roles.regular[roles.anchors[roles.regular] > 0]
    opinions = np.zeros(roles.network.nodes)
    entries = read_values(options.innate, roles.network, flag("innate"), "opinion")
    opinions[anchored] = entries.for_each(anchored, roles.network, "opinion")
    return opinions
