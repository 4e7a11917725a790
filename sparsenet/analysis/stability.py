"""Whether a selection survives doubt about the network."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.model.model import Model, model_around, system_of
from sparsenet.model.record import describe_model
from sparsenet.network import Network, each_link_once, unchecked_network
from sparsenet.options import Method, Nodes, NodeValues, Quotas, SelectOptions, StabilityOptions, is_own
from sparsenet.results import Stability
from sparsenet.selection.goal import OutOfReachError
from sparsenet.selection.methods import Task, run_method
from sparsenet.selection.partial import observe_in_order
from sparsenet.selection.select import check_selection
from sparsenet.support import progress
from sparsenet.support.arrays import Indices
from sparsenet.support.checks import as_share
from sparsenet.support.notices import warn
from sparsenet.support.workers import limit_blas
from sparsenet.wording import flag

_USUALLY_MISSED = 0.1  # the share of links left out, where no way of resampling is named


class _Trial(NamedTuple):
    rows: list[int]  # a resample's own picks
    loss: float  # of the chosen rows against those
    misses_goal: bool = False


_CUT_OFF = _Trial([], 0.0)  # a resample that has lost the whole target, or every candidate


def stability(
    model: Model,
    k: int | None = None,
    *,
    resamples: int = 50,
    miss_links: float | str | None = None,
    weight_noise: float | None = None,
    redraw_contacts: bool = False,
    method: Method = "greedy",
    include: Nodes | None = None,
    candidates: Nodes | None = None,
    exclude: Nodes | None = None,
    costs: NodeValues | None = None,
    budget: float | None = None,
    per_group: Quotas | None = None,
    target_error: float | None = None,
    target_explained: float | str | None = None,
    time_limit: float | None = None,
) -> Stability:
    """Select on resampled networks, with the same stubborn nodes, and score the original picks on each.

    With no way of resampling named, contact records are drawn again; any other network loses 10% of its links.

    Args:
        model: The model.
        k: The number of picks.
        resamples: The number of resampled networks.
        miss_links: The chance that each link is left out.
        weight_noise: Multiply each weight by a log-normal factor of mean 1 whose logarithm has this deviation.
        redraw_contacts: Draw as many contact records as there are, with replacement.
        method: As for `select`.
        include: As for `select`.
        candidates: As for `select`.
        exclude: As for `select`.
        costs: As for `select`.
        budget: As for `select`.
        per_group: As for `select`.
        target_error: As for `select`.
        target_explained: As for `select`.
        time_limit: As for `select`.

    Returns:
        How often each node is picked, and how much the original picks lose on each resample.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> steady = sn.stability(model, 3, resamples=5, weight_noise=0.3)
        >>> steady.selected, len(steady.losses)
        ([16, 20, 24], 5)
    """
    options = StabilityOptions.among(locals())
    system = system_of(model)
    selecting, constraints = check_selection(system, SelectOptions.among(locals()))
    network = system.network
    options = _with_a_way_of_resampling(options, network)

    def trial(number: int) -> _Trial:
        random = np.random.default_rng([system.options.seed, 3, number])
        resampled = system.on(_resample(network, random, options))
        if resampled is None:
            return _CUT_OFF
        kept = np.isin(system.roles.askable, resampled.roles.askable)
        return _trial(Task(model_around(resampled), constraints.among(kept), selecting), chosen)

    picked: Counter[int] = Counter()
    trials = []
    with limit_blas(1), progress.step("Resampling", options.resamples) as advance:
        chosen = system.roles.askable[run_method(Task(model, constraints, selecting)).nodes]
        work = 0.0 if is_own(method) else system.covariance.work * len(chosen)  # the user's code may not bear threads
        for tried in system.workers.map(trial, range(options.resamples), work=work):
            trials.append(tried)
            picked.update(tried.rows)
            advance(1)
    losses = [tried.loss for tried in trials]
    doubts = []
    if missed := sum(tried.misses_goal for tried in trials):
        doubts.append(
            f"The target is out of reach on {missed:,} of the {len(trials):,} resamples. Each of those takes as many "
            "picks as the network itself, where it has them."
        )
    rows = sorted({*picked, *chosen.tolist()}, key=lambda row: (-picked[row], row))
    return Stability(
        selected=network.labels[chosen].tolist(),
        labels=network.labels[rows].tolist(),
        frequency=[picked[row] / options.resamples for row in rows],
        losses=losses,
        mean_loss=float(np.mean(losses)),
        worst_loss=max(losses),
        **describe_model(system, [*constraints.warnings, *warn(doubts)], **selecting.recorded(), **options.recorded()),
    )


def _with_a_way_of_resampling(options: StabilityOptions, network: Network) -> StabilityOptions:
    """The options with every value filled in, as a number."""
    if options.redraw_contacts and not network.counts_records:
        raise InputError(
            f"{flag('redraw_contacts', True)} needs contact records, and {network.name} has none. Use "
            f"{flag('weight_noise')}."
        )
    if options.miss_links is None and options.weight_noise is None and not options.redraw_contacts:
        if network.counts_records:
            options = replace(options, redraw_contacts=True)
        else:
            options = replace(options, miss_links=_USUALLY_MISSED)
    return replace(options, miss_links=as_share(options.miss_links or 0), weight_noise=options.weight_noise or 0.0)


def _resample(network: Network, random: np.random.Generator, options: StabilityOptions) -> Network:
    links = each_link_once(network)
    if options.redraw_contacts:
        links.data = random.multinomial(round(links.data.sum()), links.data / links.data.sum()).astype(float)
    deviation = options.weight_noise or 0.0
    links.data *= random.lognormal(-(deviation**2) / 2, deviation, links.nnz)
    links.data[random.random(links.nnz) < as_share(options.miss_links)] = 0.0
    links.eliminate_zeros()
    return unchecked_network(network, weights=links if network.directed else sp.csr_array(links + links.T))


def _trial(task: Task, chosen: Indices) -> _Trial:
    """Nodes that the resample cuts off count for nothing."""
    constraints = task.constraints
    askable = task.system.roles.askable
    if not constraints.most_picks:
        return _CUT_OFF
    try:
        own = run_method(task)
    except OutOfReachError:
        as_many = replace(constraints, k=len(chosen), target_error=None, target_explained=None)
        fixed_size = _trial(replace(task, constraints=as_many), chosen) if len(chosen) else _CUT_OFF
        return fixed_size._replace(misses_goal=True)
    theirs = observe_in_order(task.system.prior, np.flatnonzero(np.isin(askable, chosen)), constraints.included)
    explained = own.starting - own.residual
    loss = (theirs.residual - own.residual) / explained if explained > 0 else 0.0
    return _Trial(askable[own.nodes].tolist(), loss)
