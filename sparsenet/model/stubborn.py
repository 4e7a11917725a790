"""The ways to name the stubborn nodes."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.side_files import read_entries
from sparsenet.network import Network, find_row, rows_where
from sparsenet.support.arrays import Array
from sparsenet.support.checks import share, whole
from sparsenet.support.ties import ranking

_OPTIONS = "--stubborn a,b, --stubborn-file FILE, --stubborn-top N, --stubborn-random N or --stubborn-where NAME=VALUE"


def choose_stubborn(network: Network, rules: Mapping[str, Any], seed: int) -> tuple[Array, Array]:
    """The sorted rows of the stubborn nodes, and their opinions, NaN where unknown."""
    given = {name: value for name, value in rules.items() if value is not None}
    if len(given) > 1:
        options = " and ".join(f"--{name.replace('_', '-')}" for name in given)
        raise InputError(f"{options} each name the stubborn nodes. Give one of them.")
    rows, opinions = np.arange(0), None
    for name, value in given.items():
        if name == "stubborn_top":
            rows = ranking(network.weights.sum(axis=1))[: _count("--stubborn-top", value, network)]
        elif name == "stubborn_random":
            count = _count("--stubborn-random", value, network)
            rows = np.random.default_rng(seed).choice(network.nodes, count, replace=False)
        elif name == "stubborn_where":
            rows = rows_where(network, value, "--stubborn-where")
        else:
            source = value if name == "stubborn_file" else as_labels(value, network)
            entries = read_entries(source, network, "--stubborn", "opinion")
            rows, opinions = entries.rows, entries.values
    if not len(rows):
        raise InputError(
            "No stubborn node is named. The model needs one: without a fixed opinion to hold them, the noisy opinions "
            f"drift without limit and have no equilibrium. Use {_OPTIONS}."
        )
    order = np.argsort(rows)
    return rows[order], np.full(len(rows), np.nan) if opinions is None else opinions[order]


def as_labels(value: Any, network: Network) -> Any:
    """Let one label stand for a list of one. A path object or a collection is left as it is."""
    single = isinstance(value, str) or not isinstance(value, Iterable | os.PathLike)
    return [value] if single or (isinstance(value, tuple) and find_row(network, value) is not None) else value


def _count(option: str, value: Any, network: Network) -> int:
    """A number of nodes, or a percentage of them."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return max(1, round(share(option, value) * network.nodes))
    count = whole(option, int(value) if isinstance(value, str) and value.strip().isdecimal() else value)
    if count > network.nodes:
        raise InputError(f"{option} {count} asks for more than the network's {network.nodes} nodes. Name fewer.")
    return count
