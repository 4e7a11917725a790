"""The rules that make a network of listed links: which rows count, and what each pair then weighs."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.loaders.label_doubts import label_doubts
from sparsenet.loaders.links import Links
from sparsenet.loaders.values import seconds
from sparsenet.network import Network, component_of, restricted, unchecked_network
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Mask, Objects, Sparse, Values, first_true
from sparsenet.support.json_values import as_setting
from sparsenet.support.text import counted
from sparsenet.wording import flag

_ROUNDING = 1e-6  # between a link and its reverse: single precision, or six digits in a text file
_LEAST_WEIGHT = 1e-100  # the solvers multiply three weights, which must neither overflow nor vanish
_GREATEST_WEIGHT = 1e100
_BACKWARD = 2.0**26  # counts rows of one direction in a double's upper digits, and of the other in its lower


class _Pairs(NamedTuple):
    """Rows that were merged into one weight for each pair."""

    weights: Sparse  # the upper triangle
    rule: str
    reciprocated: int  # pairs that are listed in both directions
    is_symmetric: bool  # whether all are, and equally


def build(links: Links, name: str, options: ReadOptions) -> Network:
    """Apply the time window and the weight rules, and say what was merged or dropped."""
    notes = list(links.notes)
    keep = _in_window(links, name, options, notes)
    values = _row_weights(links, keep, options, notes)
    if values is not None:
        _drop(keep, values == 0, "row", " of weight 0, which means no link", notes)
    loops = None
    is_loop = links.sources == links.targets
    if options.self_loops == "keep":
        loops = _filtered(_ordered_pairs(links, keep & is_loop, values, options)[0], name, options, []).diagonal()
        notes.append(f"Kept the self-loops of {counted(int(np.count_nonzero(loops)), 'node')}.")
        keep &= ~is_loop
    _drop(keep, is_loop, "self-loop", "", notes)
    are_records = links.times is not None and values is None
    doubts = [*links.doubts, *label_doubts(links)]
    if options.direction and links.directed is not False:
        weights = _directed_weights(links, keep, values, name, options, notes)
    else:
        pairs = _unordered_pairs(links, keep, values, options)
        notes.append(f"{counted(int(keep.sum()), 'row')} gave {counted(pairs.weights.nnz, 'pair')}. {pairs.rule}")
        if options.direction:
            doubts.append(
                f"The input says that its links are undirected, so each goes both ways under {flag('direction')}."
            )
        elif _lost_direction(links, pairs, are_records):
            doubts.append(_direction_doubt(links, pairs))
        half = _filtered(pairs.weights, name, options, notes)
        weights = half + half.T
    network = unchecked_network(
        labels=links.labels,
        weights=weights,
        directed=options.direction is not None,
        loops=loops,
        attributes=links.attributes,
        name=name,
        format=links.format,
        counts_records=are_records and not options.unweighted and options.combine in (None, "sum"),
        options={key: as_setting(value) for key, value in options.given().items()},
        warnings=tuple(doubts),
    )
    if options.largest_component:
        network = _largest_component(network, notes)
    return unchecked_network(network, notes=(*notes, *doubts))


def _in_window(links: Links, name: str, options: ReadOptions, notes: list[str]) -> Mask:
    if options.time_from is None and options.time_to is None:
        return np.ones(len(links.sources), bool)
    if links.times is None:
        raise InputError(
            f"{flag('time_from')} and {flag('time_to')} need times, and none were found in {name}. Name them: "
            f"{flag('columns', 'time=NAME')}."
        )
    times = links.times()
    if (row := first_true(~np.isfinite(times))) is not None:
        raise InputError(f"{links.where(row)}: the time is {times[row]}. Correct or remove that row.")
    start = -np.inf if options.time_from is None else seconds(options.time_from, flag("time_from"))
    stop = np.inf if options.time_to is None else seconds(options.time_to, flag("time_to"))
    keep = (start <= times) & (times < stop)
    if not keep.any():
        raise InputError(
            f"No record falls in the time window: the times in {name} run from {times.min():.15g} to "
            f"{times.max():.15g}. Change {flag('time_from')} and {flag('time_to')}."
        )
    notes.append(f"Kept the {keep.sum():,} of {len(keep):,} records with {start:.15g} <= time < {stop:.15g}.")
    return keep


def _row_weights(links: Links, keep: Mask, options: ReadOptions, notes: list[str]) -> Values | None:
    if links.weights is None:
        return None
    values = np.asarray(links.weights(), float)
    if (row := first_true(keep & ~np.isfinite(values))) is not None:
        raise InputError(f"{links.where(row)}: the weight {values[row]} is not a finite number. Correct or remove it.")
    negative = keep & (values < 0)
    if options.negative == "drop":
        _drop(keep, negative, "row", " of negative weight", notes)
    elif (row := first_true(negative)) is not None:
        if not options.negative and not options.unweighted:
            raise InputError(
                f"{links.where(row)}: the weight {values[row]:g} is negative, and the model has no negative influence. "
                f"Use {flag('negative', 'abs')}, {flag('negative', 'drop')} or {flag('unweighted', True)}."
            )
        notes.append(f"Took the absolute value of {negative.sum():,} negative weights.")
    return np.abs(values)


def _drop(keep: Mask, unwanted: Mask, noun: str, reason: str, notes: list[str]) -> None:
    if count := np.count_nonzero(keep & unwanted):
        notes.append(f"Dropped {counted(int(count), noun)}{reason}.")
        keep &= ~unwanted


def _sum_by_pair(sources: Indices, targets: Indices, amounts: Values, size: int) -> Sparse:
    """In the upper triangle. Any amounts give the same pattern, so the entries of two such sums line up."""
    low = np.minimum(sources, targets).astype(np.int32, copy=False)
    high = np.maximum(sources, targets).astype(np.int32, copy=False)
    return sp.csr_array((amounts.astype(np.float64, copy=False), (low, high)), shape=(size, size))


def _directed_weights(
    links: Links, keep: Mask, values: Values | None, name: str, options: ReadOptions, notes: list[str]
) -> Sparse:
    """Row i holds those whom node i listens to."""
    if links.format == "contact records":
        raise InputError(
            f"{name} holds contact records, and a contact has no direction. Drop {flag('direction')}. If the rows are "
            f"messages, name only their ends and count them: {flag('columns', 'source=A,target=B')} "
            f"{flag('combine', 'sum')}."
        )
    weights, rule = _ordered_pairs(links, keep, values, options)
    listener = "source listens to its target" if options.direction == "follows" else "target listens to its source"
    notes.append(f"{counted(int(keep.sum()), 'row')} gave {counted(weights.nnz, 'link')}, whose {listener}. {rule}")
    weights = _filtered(weights, name, options, notes)
    return weights if options.direction == "follows" else weights.T.tocsr()


def _ordered_pairs(links: Links, keep: Mask, values: Values | None, options: ReadOptions) -> tuple[Sparse, str]:
    """A weight for each ordered pair among some rows, and the rule that gave it."""
    rows = np.flatnonzero(keep)
    mutual = (
        rows[:0] if links.mutual is None else np.flatnonzero(keep & links.mutual & (links.sources != links.targets))
    )
    sources = np.concatenate([links.sources[rows], links.targets[mutual]]).astype(np.int32)
    targets = np.concatenate([links.targets[rows], links.sources[mutual]]).astype(np.int32)
    shape = len(links.labels), len(links.labels)
    counts = sp.csr_array((np.ones(len(sources)), (sources, targets)), shape=shape)
    if values is None:
        if options.combine == "sum" or (not options.combine and (links.parallel or links.times is not None)):
            return counts, "Each weighs the number of its rows."
        counts.data[:] = 1
        return counts, "Each has weight 1, however often it is listed."
    values = np.concatenate([values[rows], values[mutual]])
    order = np.lexsort((values, targets, sources))
    weights: Sparse = sp.csr_array((values[order].astype(np.float64), (sources[order], targets[order])), shape=shape)
    if options.combine in (None, "sum"):
        return weights, "Each weighs the sum over its rows."
    return weights, _combine(weights, counts.data.astype(np.int64), values[order], links.labels, options)


def _combine(sums: Sparse, counts: Indices, values: Values, labels: Objects, options: ReadOptions) -> str:
    """Turn the pairs' sums into what --combine asks for. `values` are sorted by pair, and then by size."""
    last = np.cumsum(counts) - 1
    if options.combine == "once" and (at := first_true(values[last] != values[last - counts + 1])) is not None:
        entries = sums.tocoo()
        pair = " and ".join(repr(str(labels[end[at]])) for end in (entries.row, entries.col))
        raise InputError(
            f"{flag('combine', 'once')}: the pair {pair} is listed with different weights. Use sum, max or mean."
        )
    sums.data[:] = sums.data / counts if options.combine == "mean" else values[last]
    return f"Rows of one pair were combined by {flag('combine', options.combine)}."


def _unordered_pairs(links: Links, keep: Mask, values: Values | None, options: ReadOptions) -> _Pairs:
    rows = slice(None) if keep.all() else keep
    if values is None:
        return _count_rows(links, links.sources[rows], links.targets[rows], options)
    return _merge_weights(links, links.sources[rows], links.targets[rows], values[rows], options)


def _count_rows(links: Links, sources: Indices, targets: Indices, options: ReadOptions) -> _Pairs:
    """The rules for links without weights."""
    half = _sum_by_pair(sources, targets, np.where(sources < targets, 1.0, _BACKWARD), len(links.labels))
    backward = (half.data / _BACKWARD).astype(np.int32)
    half.data -= _BACKWARD * backward
    forward = half.data.astype(np.int32)
    reciprocated = int(np.count_nonzero((forward > 0) & (backward > 0)))
    counts = forward + backward
    is_listed_both_ways = links.unordered and np.all(counts == 2)
    if options.combine == "sum" or (links.times is not None and not options.combine):
        half.data[:] = counts
        rule = "A pair's weight is the number of its records."
    elif links.parallel and not options.combine and counts.max(initial=0) > 1 and not is_listed_both_ways:
        half.data[:] = np.maximum(forward, backward) if links.directed else counts
        rule = "A pair's weight is the number of its parallel links; a link and its reverse are one."
    else:
        half.data[:] = 1
        rule = "Each has weight 1, however often and in whichever direction it is listed."
    return _Pairs(half, rule, reciprocated, reciprocated == half.nnz)


def _merge_weights(links: Links, sources: Indices, targets: Indices, values: Values, options: ReadOptions) -> _Pairs:
    """The rules for links with weights."""
    size = len(links.labels)
    if np.any(values % 1) or options.combine or links.unordered:
        # Sorting makes the sums, to their last bit, independent of the order of the lines.
        order = np.lexsort((values, np.maximum(sources, targets), np.minimum(sources, targets)))
        sources = sources[order]
        targets = targets[order]
        values = values[order]
    half = _sum_by_pair(sources, targets, values, size)
    if len(values) == half.nnz:
        return _Pairs(half, "Each has the weight on its row.", 0, not half.nnz)
    counts = _sum_by_pair(sources, targets, np.ones(len(values)), size).data.astype(np.int64)
    is_forward = sources < targets
    if links.unordered and np.all(counts == 2):
        is_forward = np.arange(len(values)) % 2 == 0
    forward = _sum_by_pair(sources, targets, values * is_forward, size).data
    backward = _sum_by_pair(sources, targets, values * ~is_forward, size).data
    is_symmetric = bool(np.allclose(forward, backward, rtol=_ROUNDING, atol=np.spacing(values.max())))
    if options.combine in ("max", "mean", "once"):
        rule = _combine(half, counts, values, links.labels, options)
    elif is_symmetric and not options.combine:
        half.data /= 2
        rule = "Every link is listed in both directions with equal weights, so each counts once."
    else:
        rule = f"A pair's weight is the sum over its rows; {flag('combine', 'max')}, mean or once changes that."
    return _Pairs(half, rule, int(np.count_nonzero((forward > 0) & (backward > 0))), is_symmetric)


def _lost_direction(links: Links, pairs: _Pairs, are_records: bool) -> bool:
    """Where the input does not say, it is taken for directed if some links come back and others do not."""
    if links.directed is None:
        return pairs.reciprocated > 0 and not pairs.is_symmetric and not are_records
    return links.directed and not pairs.is_symmetric


def _direction_doubt(links: Links, pairs: _Pairs) -> str:
    return (
        f"The input {'is' if links.directed else 'looks'} directed ({pairs.reciprocated:,} of its "
        f"{counted(pairs.weights.nnz, 'pair')} are listed both ways), and was made undirected. "
        f"{flag('direction', 'follows')} or {flag('direction', 'influences')} keeps the direction."
    )


def _filtered(weights: Sparse, name: str, options: ReadOptions, notes: list[str]) -> Sparse:
    if options.min_weight is not None:
        faint = weights.data < options.min_weight
        notes.append(f"Dropped {np.count_nonzero(faint):,} pairs of weight below {options.min_weight:g}.")
        weights.data[faint] = 0
        weights.eliminate_zeros()
    if options.unweighted:
        weights.data[:] = 1
        notes.append(f"Every linked pair then got weight 1 ({flag('unweighted', True)}).")
    if weights.nnz and not _LEAST_WEIGHT <= weights.data.min() <= weights.data.max() <= _GREATEST_WEIGHT:
        raise InputError(f"{name} has weights outside 1e-100 to 1e100. Rescale them, or use {flag('min_weight')}.")
    return weights


def _largest_component(network: Network, notes: list[str]) -> Network:
    component = component_of(network)
    sizes = np.bincount(component)[component]
    largest = restricted(network, np.flatnonzero(component == component[sizes.argmax()]))
    notes.append(f"Kept the largest component, and dropped {network.nodes - largest.nodes:,} other nodes.")
    return largest
