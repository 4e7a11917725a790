"""Whether a selection survives doubt about the network."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model
from sparsenet.model.system import System, anchored
from sparsenet.network import Network
from sparsenet.results import Stability
from sparsenet.selection.methods import Request, choose
from sparsenet.selection.partial import follow
from sparsenet.selection.select import make_request
from sparsenet.support import progress
from sparsenet.support.arrays import Array
from sparsenet.support.checks import positive, share, whole
from sparsenet.support.workers import Workers, limit_blas


def stability(
    model: Model,
    k: int | None = None,
    *,
    resamples: int = 50,
    miss_links: float | str | None = None,
    weight_noise: float | None = None,
    redraw_contacts: bool = False,
    method: str = "greedy",
    **limits: Any,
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
        **limits: The constraints, budget and targets of `select`.
    """
    network, count = model.network, whole("--resamples", resamples)
    if miss_links is None and weight_noise is None and not redraw_contacts:
        redraw_contacts, miss_links = network.counts_records, None if network.counts_records else 0.1
    if redraw_contacts and not network.counts_records:
        raise InputError(f"--redraw-contacts needs contact records, and {network.name} has none. Use --weight-noise.")
    missed = share("--miss-links", miss_links or 0, or_zero=True)
    spread = positive("--weight-noise", weight_noise or 0, or_zero=True)
    request, system = make_request(model, k, method, None, limits), system_of(model)

    def trial(number: int) -> tuple[list[int], float]:
        random = np.random.default_rng([request.seed, 3, number])
        return _trial(request, _resample(network, random, missed, spread, redraw_contacts), chosen)

    picked: Counter[int] = Counter()
    losses = []
    with limit_blas(1), progress.step("Resampling", count) as advance:
        chosen = system.askable[choose(request).picks]
        for rows, loss in system.workers.map(trial, range(count), work=system.prior.covariance.work * len(chosen)):
            picked.update(rows)
            losses.append(loss)
            advance(1)
    rows = sorted({*picked, *chosen.tolist()}, key=lambda row: (-picked[row], row))
    resampling = {"miss_links": missed, "weight_noise": spread, "redraw_contacts": redraw_contacts}
    return Stability(
        selected=network.labels[chosen].tolist(),
        labels=network.labels[rows].tolist(),
        frequency=[picked[row] / count for row in rows],
        losses=losses,
        mean_loss=float(np.mean(losses)),
        worst_loss=max(losses),
        **describe_model(model, system.prior, k=k, method=method, resamples=count, **resampling, **limits),
    )


def _resample(network: Network, random: np.random.Generator, missed: float, spread: float, redraw: bool) -> Network:
    half = sp.triu(network.weights, format="csr")
    if redraw:
        half.data = random.multinomial(round(half.data.sum()), half.data / half.data.sum()).astype(float)
    half.data *= random.lognormal(-(spread**2) / 2, spread, half.nnz) * (random.random(half.nnz) >= missed)
    half.eliminate_zeros()
    return replace(network, weights=sp.csr_array(half + half.T))


def _trial(request: Request, network: Network, chosen: Array) -> tuple[list[int], float]:
    """A resample's own picks, and the chosen rows' loss against them. Nodes that it cuts off count for nothing."""
    system = _on(request.system, network)
    still = np.isin(request.system.askable, system.askable)
    constraints = request.constraints.among(still)
    own = choose(replace(request, system=system, constraints=constraints))
    theirs = follow(system.prior, np.flatnonzero(np.isin(system.askable, chosen)), constraints.included)
    best = own.starting - own.residual
    return system.askable[own.picks].tolist(), (theirs.residual - own.residual) / best if best > 0 else 0.0


def _on(system: System, network: Network) -> System:
    still = anchored(network, system.stubborn)[system.regular]
    if not system.target[still].any():
        raise InputError("A resample cut the whole target off from the stubborn nodes. Lower --miss-links.")
    return replace(
        system,
        network=network,
        regular=system.regular[still],
        target=system.target[still] / system.target[still].sum(),
        deviations=None if system.deviations is None else system.deviations[still],
        workers=Workers(),
    )
