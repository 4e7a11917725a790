"""A probability sample that the network stratifies."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sparsenet.attributes import groups_of, rows_where
from sparsenet.errors import InputError
from sparsenet.likeness import FOR_STRATA, likeness_coordinates
from sparsenet.loaders.entries import read_nodes
from sparsenet.loaders.load import as_network
from sparsenet.network import Network, NetworkSource, both_ways, describe_input
from sparsenet.options import Condition, ModelOptions, Nodes, SampleOptions, SelectOptions
from sparsenet.results import Sample
from sparsenet.support.arrays import Indices
from sparsenet.support.checks import whole
from sparsenet.support.json_values import as_setting
from sparsenet.support.notices import listening, warn
from sparsenet.support.resources import usable_cores
from sparsenet.support.workers import Workers, limit_blas
from sparsenet.survey.strata import allocate, cut_into_strata
from sparsenet.wording import flag


def sample(
    network: NetworkSource,
    k: int,
    *,
    reserves: int = 0,
    strata: str | None = None,
    candidates: Nodes | None = None,
    exclude: Nodes | None = None,
    target_where: Condition | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Sample:
    """Draw one person from each of k strata of people whom the network expects to agree.

    Everyone has a known chance of being asked, so the estimate is unbiased whatever the opinions are. It needs no
    stubborn nodes and no scale.

    Args:
        network: A `Network`, or anything that `load` reads.
        k: The number of people to ask, at least 2.
        reserves: Substitutes for each, from the same stratum.
        strata: An attribute to split by first. Each of its values gets strata in proportion to its people.
        candidates: The population is these only.
        exclude: These are not in the population.
        target_where: The population is those with an attribute, as "class=5B" or a mapping.
        seed: For the draw. The strata do not depend on it.
        jobs: Worker threads. By default, the cores that this process may use.

    Returns:
        The people to ask, with their strata, weights and reserves. Saved as .csv or .xlsx, it is a field sheet.

    Examples:
        >>> drawn = sn.sample("karate", 4, reserves=1)
        >>> len(drawn.selected), sorted(drawn.weights)
        (4, [8, 8, 9, 9])
    """
    options = SampleOptions.among(locals())
    common = ModelOptions.among(locals())
    limits = SelectOptions.among(locals() | {"k": whole(flag("k"), k, least=2)})
    network = as_network(network)
    settings = options.recorded() | limits.given() | {"target_where": target_where}
    with listening() as heard:
        rows, population = population_of(network, limits.candidates, limits.exclude, target_where)
        drawn = draw(network, rows, population, settings, common.seed, Workers(common.jobs or usable_cores()))
    return replace(drawn, warnings=[*network.warnings, *heard])


def population_of(
    network: Network, candidates: Nodes | None, exclude: Nodes | None, where: Condition | None
) -> tuple[Indices, str]:
    """The rows that an estimate is to be about, and their description."""
    rows: Indices = np.arange(network.nodes)
    clauses = []
    if where is not None:
        rows = rows_where(network, where, flag("target_where"))
        items = [f"{name}={value}" for name, value in where.items()] if isinstance(where, Mapping) else [where]
        clauses.append(f"have {' and '.join(items)}")
    if candidates is not None:
        rows = np.intersect1d(rows, read_nodes(candidates, network, flag("candidates")).rows)
        clauses.append("are candidates")
    if exclude is not None:
        rows = np.setdiff1d(rows, read_nodes(exclude, network, flag("exclude")).rows)
        clauses.append("are not excluded")
    return rows, describe_population(network, len(rows), clauses)


def describe_population(network: Network, people: int, clauses: list[str]) -> str:
    if people == network.nodes:
        return f"all {people:,} people"
    return f"the {people:,} of {network.nodes:,} people who {' and '.join(clauses)}"


def draw(
    network: Network, rows: Indices, population: str, settings: dict[str, Any], seed: int, workers: Workers
) -> Sample:
    """Cut some rows into strata and draw from them. `settings` holds k, reserves and perhaps strata."""
    k = settings["k"]
    if k > len(rows):
        raise InputError(f"Cannot draw {k:,} from {population}. Lower {flag('k')}, or widen the population.")
    names, groups = _groups(network, rows, settings.get("strata"), k)
    counts = allocate([len(group) for group in groups], k)
    with limit_blas(1):
        coordinates = likeness_coordinates(both_ways(network), FOR_STRATA, workers)
        strata = [part for group, count in zip(groups, counts) for part in cut_into_strata(coordinates, group, count)]
    sizes = [len(stratum) for stratum in strata]
    doubts = []
    if short := sum(size <= settings["reserves"] for size in sizes):
        doubts.append(
            f"{short:,} of the strata hold too few people for {settings['reserves']} reserves, and get fewer."
        )
    undrawn = Sample(
        input=describe_input(network),
        settings={name: as_setting(value) for name, value in settings.items() if value is not None},
        warnings=warn(doubts),
        selected=[],
        reserves=[],
        strata=list(range(1, k + 1)),
        chances=[1 / size for size in sizes],
        weights=sizes,
        groups=np.repeat(names, counts).tolist() if names else None,
        population=population,
        people=len(rows),
        seed=seed,
        attributes={},
        members=[network.labels[stratum].tolist() for stratum in strata],
        _network=network,
    )
    return undrawn.redraw(seed)


def _groups(network: Network, rows: Indices, attribute: str | None, k: int) -> tuple[list[str], list[Indices]]:
    """The attribute's values, and the rows that have each."""
    if attribute is None:
        return [], [rows]
    names, group = groups_of(network, attribute, rows, rows, flag("strata"))
    if len(names) > k:
        raise InputError(
            f"{flag('strata', attribute)} has {len(names):,} values, and each needs one person at least. "
            f"Use {flag('k', len(names))} or more, or a coarser attribute."
        )
    return names, [rows[group == number] for number in range(len(names))]
