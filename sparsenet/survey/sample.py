"""A probability sample that the network stratifies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sparsenet.errors import InputError
from sparsenet.likeness import FOR_STRATA, likeness_coordinates
from sparsenet.loaders.load import as_network
from sparsenet.network import Network, NetworkSource, both_ways, describe_input
from sparsenet.options import AnswerOptions, Condition, ModelOptions, Nodes, PeopleOptions, SampleOptions, SelectOptions
from sparsenet.results import Sample
from sparsenet.support.arrays import Values
from sparsenet.support.checks import as_share, whole
from sparsenet.support.json_values import as_setting
from sparsenet.support.notices import listening, warn
from sparsenet.support.resources import usable_cores
from sparsenet.support.workers import Workers, limit_blas
from sparsenet.survey.intervals import size_for_margin
from sparsenet.survey.known import known_coordinates
from sparsenet.survey.population import Groups, groups_among, people_of, population_of, require_size
from sparsenet.survey.strata import allocate, cut_into_strata
from sparsenet.wording import flag

_WIDEST_YES_OR_NO = 0.5  # the standard deviation at even chances


def sample(
    network: NetworkSource,
    k: int | None = None,
    *,
    margin: float | str | None = None,
    spread: float | None = None,
    confidence: float | str = 0.95,
    reserves: int = 0,
    roster: Nodes | None = None,
    known: str | Sequence[str] | None = None,
    strata: str | Sequence[str] | None = None,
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
        margin: In place of k: as many as give an interval of this half-width, even if the network gains nothing.
        spread: For `margin`, the answers' standard deviation. By default, that of a yes or no with even chances.
        confidence: For `margin`, the interval's level.
        roster: The whole population, as labels, a file or a DataFrame, whose further columns are attributes. People
            without links are drawn too. Those who are not on it still carry links, and are not drawn.
        known: Attributes that are known of everyone and go with the answers, to make the strata more alike.
        reserves: Substitutes for each, from the same stratum.
        strata: Attributes to split by first. Each combination of values gets strata in proportion to its people.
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
    people = PeopleOptions.among(locals())
    common = ModelOptions.among(locals())
    level = as_share(AnswerOptions(confidence=confidence).confidence)
    _require_one_size(k, options.margin, is_told=spread is not None or level != AnswerOptions.confidence)
    limits = SelectOptions.among(locals() | {"k": 2 if k is None else whole(flag("k"), k, least=2)})
    network = as_network(network)
    settings: dict[str, Any] = options.recorded() | people.recorded() | limits.given() | {"target_where": target_where}
    assumption = None
    with listening() as heard:
        network, listed = people_of(network, people.roster)
        rows, population = population_of(network, listed, limits.candidates, limits.exclude, target_where)
        groups = groups_among(network, rows, options.strata)
        if options.margin is not None:
            size, assumption = _size_for(float(options.margin), common.spread, level, len(rows))
            settings |= {"k": max(size, len(groups)), "spread": common.spread, "confidence": level}
        require_size(settings["k"], groups, population, options.strata)
        coordinates = coordinates_of(network, people.known, Workers(common.jobs or usable_cores()))
        drawn = draw(network, coordinates, groups, population, settings, common.seed)
    return replace(drawn, warnings=[*network.warnings, *heard], assumption=assumption)


def _require_one_size(k: int | None, margin: object, *, is_told: bool) -> None:
    if (k is None) == (margin is None):
        raise InputError(f"Say how many people to ask, with one of {flag('k', 'N')} and {flag('margin', 0.05)}.")
    if margin is None and is_told:
        raise InputError(
            f"{flag('spread')} and {flag('confidence')} have no effect without {flag('margin')}. Drop them."
        )


def _size_for(margin: float, spread: float | None, confidence: float, people: int) -> tuple[int, str]:
    """The number to ask, and the sentence that says what it assumed."""
    if spread is None and margin >= _WIDEST_YES_OR_NO:
        raise InputError(
            f"{flag('margin', margin)} is wider than any yes-or-no question needs. For percentage points write "
            f"{flag('margin', f'{margin:g}%')}, or give the answers' standard deviation with {flag('spread', 'S')}."
        )
    size = size_for_margin(margin, spread or _WIDEST_YES_OR_NO, max(people, 2), confidence)
    answers = (
        f"answers with a standard deviation of {spread:g}"
        if spread
        else "a yes or no with even chances, the worst case"
    )
    return size, (
        f"{size:,} answers give a {100 * confidence:g}% interval of ±{margin:g}. That assumes {answers}, and that "
        "every stratum answers. It is for the whole population, and counts on no gain from the network."
    )


def coordinates_of(network: Network, known: str | Sequence[str] | None, workers: Workers) -> Values:
    with limit_blas(1):
        return likeness_coordinates(both_ways(network), FOR_STRATA, workers, known_coordinates(network, known))


def draw(
    network: Network, coordinates: Values, groups: Groups, population: str, settings: dict[str, Any], seed: int
) -> Sample:
    """Cut the groups into strata and draw from them. `settings` holds k and reserves."""
    k = settings["k"]
    counts = allocate([len(rows) for _, rows in groups], k)
    with limit_blas(1):
        strata = [
            part for (_, rows), count in zip(groups, counts) for part in cut_into_strata(coordinates, rows, count)
        ]
    names = [name for (name, _), count in zip(groups, counts) if name is not None for _ in range(count)]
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
        groups=names or None,
        population=population,
        people=sum(sizes),
        seed=seed,
        attributes={},
        members=[network.labels[stratum].tolist() for stratum in strata],
        _network=network,
    )
    return undrawn.redraw(seed)
