"""What every reader produces, and the rules that make a network of it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.loaders.values import Where, seconds
from sparsenet.network import Network, component_of, restricted
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Mask, Objects, Sparse, Values, first_true
from sparsenet.support.json_values import as_setting
from sparsenet.support.text import counted


@dataclass(frozen=True, kw_only=True)
class Links:
    """Links as the input lists them, between rows of the sorted `labels`.

    Weights and times are read on demand, so a column that the options ignore cannot fail.
    """

    format: str
    labels: Objects
    sources: Indices
    targets: Indices
    where: Where
    weights: Callable[[], Values] | None = None
    times: Callable[[], Values] | None = None
    parallel: bool = False  # whether a link listed twice is two links, as in a multigraph
    directed: bool = False
    unordered: bool = False  # whether a file declares links undirected, so that one listed twice is listed both ways
    attributes: dict[str, Objects] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def require_node_count(declared: int, name: str, options: ReadOptions) -> None:
    """Refuse a declared size before anything of that size is made."""
    if declared > options.max_nodes:
        raise InputError(
            f"{name} declares {declared:,} nodes, over the limit of {options.max_nodes:,}. "
            "If that is true, raise it with --max-nodes."
        )


def build(links: Links, name: str, options: ReadOptions) -> Network:
    """Apply the time window and the weight rules, and say what was merged or dropped."""
    notes = list(links.notes)
    keep = _in_window(links, name, options, notes)
    values = _weights(links, keep, options, notes)
    if values is not None:
        _drop(keep, values == 0, "row", " of weight 0, which means no link", notes)
    _drop(keep, links.sources == links.targets, "self-loop", "", notes)
    rows = slice(None) if keep.all() else np.flatnonzero(keep)
    sources = links.sources[rows]
    targets = links.targets[rows]
    half, rule = _merge(links, sources, targets, None if values is None else values[rows], options)
    notes.append(f"{counted(len(sources), 'row')} gave {counted(half.nnz, 'pair')}. {rule}")
    if links.directed:
        notes.append("The input is directed, and was made undirected.")
    if options.min_weight is not None:
        faint = half.data < options.min_weight
        notes.append(f"Dropped {np.count_nonzero(faint):,} pairs of weight below {options.min_weight:g}.")
        half.data[faint] = 0
        half.eliminate_zeros()
    if options.unweighted:
        half.data[:] = 1
        notes.append("Every linked pair then got weight 1 (--unweighted).")
    if half.nnz and not 1e-100 <= half.data.min() <= half.data.max() <= 1e100:
        raise InputError(f"{name} has weights outside 1e-100 to 1e100. Rescale them, or use --min-weight.")
    counts = links.times is not None and values is None and not options.unweighted and options.combine in (None, "sum")
    network = Network(links.labels, half + half.T, links.attributes, name, links.format, counts_records=counts)
    if options.largest_component and network.nodes:
        component = component_of(network)
        sizes = np.bincount(component)[component]
        network = restricted(network, np.flatnonzero(component == component[sizes.argmax()]))
        notes.append(f"Kept the largest component, and dropped {len(component) - network.nodes:,} other nodes.")
    return replace(
        network, notes=tuple(notes), options={name: as_setting(value) for name, value in options.given().items()}
    )


def _in_window(links: Links, name: str, options: ReadOptions, notes: list[str]) -> Mask:
    if options.time_from is None and options.time_to is None:
        return np.ones(len(links.sources), bool)
    if links.times is None:
        raise InputError(f"--from and --to need times, and none were found in {name}. Name them: --columns time=...")
    times = links.times()
    if (row := first_true(~np.isfinite(times))) is not None:
        raise InputError(f"{links.where(row)}: the time is {times[row]}. Correct or remove that row.")
    start = -np.inf if options.time_from is None else seconds(options.time_from, "--from")
    stop = np.inf if options.time_to is None else seconds(options.time_to, "--to")
    keep = (start <= times) & (times < stop)
    if not keep.any():
        raise InputError(
            f"No record falls in the time window: the times in {name} run from {times.min():.15g} to "
            f"{times.max():.15g}. Change --from and --to."
        )
    notes.append(f"Kept the {keep.sum():,} of {len(keep):,} records with {start:.15g} <= time < {stop:.15g}.")
    return keep


def _weights(links: Links, keep: Mask, options: ReadOptions, notes: list[str]) -> Values | None:
    if links.weights is None:
        return None
    values = np.asarray(links.weights(), float)
    if (row := first_true(keep & ~np.isfinite(values))) is not None:
        raise InputError(f"{links.where(row)}: the weight {values[row]} is not a finite number. Correct or remove it.")
    negative = keep & (values < 0)
    if options.negative == "drop":
        _drop(keep, negative, "row", " of negative weight", notes)
    elif negative.any():
        if not options.negative and not options.unweighted:
            row = int(negative.argmax())
            raise InputError(
                f"{links.where(row)}: the weight {values[row]:g} is negative, and the model has no negative influence. "
                "Use --negative abs, --negative drop or --unweighted."
            )
        notes.append(f"Took the absolute value of {negative.sum():,} negative weights.")
    return np.abs(values)


def _drop(keep: Mask, unwanted: Mask, noun: str, reason: str, notes: list[str]) -> None:
    if count := np.count_nonzero(keep & unwanted):
        notes.append(f"Dropped {counted(int(count), noun)}{reason}.")
        keep &= ~unwanted


def _merge(
    links: Links, sources: Indices, targets: Indices, values: Values | None, options: ReadOptions
) -> tuple[Sparse, str]:
    """Each pair's weight, in the upper triangle, and the rule that gave it."""
    shape = (len(links.labels),) * 2
    low, high = (pick(sources, targets).astype(np.int32, copy=False) for pick in (np.minimum, np.maximum))

    def total(amounts: Values | Mask) -> Sparse:
        return sp.csr_array((amounts.astype(float, copy=False), (low, high)), shape=shape)

    if values is None:
        half = total(np.ones(len(low)))
        if options.combine == "sum" or (links.times is not None and not options.combine):
            return half, "A pair's weight is the number of its records."
        both_ways = links.unordered and _listed_twice(half)
        if links.parallel and not options.combine and half.data.max(initial=0) > 1 and not both_ways:
            if links.directed:
                half = total(sources < targets).maximum(total(sources > targets))
            return half, "A pair's weight is the number of its parallel links; a link and its reverse are one."
        half.data[:] = 1
        return half, "Each has weight 1, however often and in whichever direction it is listed."
    # Sorting makes the sums, to their last bit, independent of the order of the lines.
    order = np.lexsort((values, high, low)) if np.any(values % 1) or options.combine else slice(None)
    low = low[order]
    high = high[order]
    values = values[order]
    forward = (sources < targets)[order]
    half = total(values)
    if options.combine in ("max", "mean", "once") and half.nnz:
        counts = total(np.ones(len(low))).data.astype(np.int64)
        last = np.cumsum(counts) - 1
        unequal = values[last] != values[last - counts + 1]
        for row in last[unequal][: int(options.combine == "once")]:
            pair = " and ".join(repr(str(label)) for label in links.labels[[low[row], high[row]]])
            raise InputError(f"--combine once: the pair {pair} is listed with different weights. Use sum, max or mean.")
        half.data[:] = half.data / counts if options.combine == "mean" else values[last]
        return half, f"Rows of one pair were combined by --combine {options.combine}."
    if not options.combine and half.nnz and len(low) >= 2 * half.nnz:
        if links.unordered and _listed_twice(total(np.ones(len(low)))):
            forward = np.zeros(len(low), bool)
            forward[np.lexsort((high, low))[::2]] = True
        one_way = total(values * forward)
        if np.allclose(2 * one_way.data, half.data, rtol=1e-12, atol=0):
            half.data /= 2
            return half, "Every link is listed in both directions with equal weights, so each counts once."
    if len(low) == half.nnz:
        return half, "Each has the weight on its row."
    return half, "A pair's weight is the sum over its rows; --combine max, mean or once changes that."


def _listed_twice(counts: Sparse) -> bool:
    return bool(np.all(counts.data == 2))
