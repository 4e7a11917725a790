"""The ways to name the stubborn nodes."""

from pathlib import Path
from typing import Any

import numpy as np

from sparsenet.attributes import rows_where
from sparsenet.errors import InputError
from sparsenet.loaders.entries import read_nodes
from sparsenet.network import Network, heard_weights
from sparsenet.options import STUBBORN_RULES, ModelOptions
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.checks import as_share, share, whole
from sparsenet.support.ties import ranking
from sparsenet.wording import flag


def ways_to_name() -> str:
    """The options that name the stubborn nodes, for a message."""
    values = {"stubborn_file": "FILE", "stubborn_top": "N", "stubborn_random": "N", "stubborn_where": "NAME=VALUE"}
    return f"{flag('stubborn')} with their labels, " + " or ".join(flag(name, value) for name, value in values.items())


def choose_stubborn(network: Network, options: ModelOptions) -> tuple[Indices, Values]:
    """The sorted rows of the stubborn nodes, and their opinions, NaN where unknown."""
    given = [flag(name) for name in STUBBORN_RULES.values() if getattr(options, name) is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each name the stubborn nodes. Give one of them.")
    rows: Indices = np.arange(0)
    opinions = None
    if options.stubborn_top is not None:
        rows = ranking(heard_weights(network))[: _count(flag("stubborn_top"), options.stubborn_top, network)]
    elif options.stubborn_random is not None:
        count = _count(flag("stubborn_random"), options.stubborn_random, network)
        rows = np.random.default_rng(options.seed).choice(network.nodes, count, replace=False)
    elif options.stubborn_where is not None:
        rows = rows_where(network, options.stubborn_where, flag("stubborn_where"))
    elif given:
        source: object = [options.stubborn] if isinstance(options.stubborn, str) else options.stubborn
        if options.stubborn_file is not None:
            source = Path(options.stubborn_file)
        entries = read_nodes(source, network, flag("stubborn"), "opinion")
        rows = entries.rows
        opinions = entries.values
    if given and not len(rows):
        raise InputError(f"{given[0]} names nobody. Name a stubborn node, or drop it and use {flag('anchor', 'X')}.")
    order = np.argsort(rows)
    return rows[order], np.full(len(rows), np.nan) if opinions is None else opinions[order]


def _count(option: str, value: Any, network: Network) -> int:
    """A number of nodes, or a percentage of them."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return max(1, round(as_share(share(option, value)) * network.nodes))
    count = whole(option, int(value) if isinstance(value, str) and value.strip().isdecimal() else value)
    if count > network.nodes:
        raise InputError(f"{option} {count} asks for more than the network's {network.nodes} nodes. Name fewer.")
    return count
