"""How each way of choosing would have done, on values that are known for everyone."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import rows_of
from sparsenet.loaders.entries import Entries, checked_reading, read_table, with_reading
from sparsenet.loaders.load import as_network
from sparsenet.loaders.people import Seeking
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import require_true_covariance
from sparsenet.model.system import System
from sparsenet.network import Network, NetworkSource, describe_input
from sparsenet.options import (
    AnswerOptions,
    BacktestOptions,
    Condition,
    Method,
    ModelOptions,
    Nodes,
    NodeValues,
    PeopleOptions,
    SampleOptions,
    SelectOptions,
)
from sparsenet.results import Backtest, Backtests
from sparsenet.selection.methods import METHODS, by_name
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.checks import codes, sample_sizes
from sparsenet.support.json_values import as_setting
from sparsenet.support.notices import listening, warn
from sparsenet.support.resources import usable_cores
from sparsenet.support.workers import Workers
from sparsenet.survey.answers import far_answers
from sparsenet.survey.known import attribute_table
from sparsenet.survey.population import describe_population, groups_among, people_of, population_of, require_size
from sparsenet.survey.sample import coordinates_of, draw
from sparsenet.survey.trials import Trial, random_trials, sample_trials, scores_of, selection_trials, with_opinions
from sparsenet.wording import flag

_SAMPLES = ("random", "sample")  # these need no model
_SELECTION_DRAWS = 20  # each is a whole selection; twenty give its error to about a sixth


def backtest(
    network: "Model | NetworkSource",
    values: NodeValues,
    k: int | str | Sequence[int | str],
    *,
    draws: int = 1000,
    methods: Sequence[Method] | None = None,
    roster: Nodes | None = None,
    known: str | Sequence[str] | None = None,
    strata: str | Sequence[str] | None = None,
    target_where: Condition | None = None,
    id: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Backtest | Backtests:
    """The error, bias and coverage of a simple random sample, of `sample` and of greedy, on one population.

    Args:
        network: A `Network`, or anything that `load` reads. With a `Model`, greedy is tried too, and all methods
            are judged on its regular nodes. A stubborn node without an opinion takes its value for one.
        values: Everyone's value, as a file, a mapping, a Series or the name of an attribute.
        k: The number of people asked, or several numbers to compare.
        draws: The number of samples drawn in each way. A method of `select` gets at most 20.
        methods: "random" for a simple random sample, "sample", and with a model any other method of `select`, your
            own too. By default the first two, and greedy with a model.
        roster: As for `sample`, without a model.
        known: As for `sample`.
        strata: As for `sample`.
        target_where: As for `sample`.
        id: The column of people in the values. By default, the one that holds their labels.
        missing: Codes for no value, such as 99. People without a value are left out of the population.
        seed: For every draw. By default the model's, or 0.
        jobs: Worker threads. By default, the cores that this process may use.
        **reading: `encoding`, `decimal`, `member`, `within`, `max_bytes` or `max_line`, as for `load`, for the file of
            values. Those that the network was loaded with hold for it too.

    Returns:
        Each method's error, bias and coverage, and the number of random interviews that it is worth. For several k,
        `Backtests` with one such result for each.

    Examples:
        >>> graph = sn.load("karate").to_networkx()
        >>> votes = {label: club == "Officer" for label, club in graph.nodes(data="club")}
        >>> trial = sn.backtest(graph, votes, 6, draws=200)
        >>> trial.methods, trial.truth
        (['random', 'sample'], 0.5)
    """
    options = BacktestOptions.among(locals())
    subject = network if isinstance(network, Model) else as_network(network)
    system = system_of(subject) if isinstance(subject, Model) else None
    common = ModelOptions(
        seed=(system.options.seed if system else 0) if seed is None else seed, jobs=jobs, target_where=target_where
    )
    sampling = SampleOptions(strata=strata)
    people = PeopleOptions.among(locals())
    AnswerOptions(id=id)
    reading = checked_reading(reading)
    network = subject.network if isinstance(subject, Model) else subject
    if system and people.roster is not None:
        raise InputError(f"A model covers only the linked people, so it has no place for {flag('roster')}. Drop one.")
    with listening() as heard:
        network, listed = (network, None) if system else people_of(network, people.roster)
        chosen, by_row = check_backtest(
            subject if system else network, options.values, options.k, options.methods, missing, id, reading
        )
        sizes: list[Any] = options.k if isinstance(options.k, list) else [options.k]
        rows, population, doubts = _population(network, system, listed, by_row, target_where)
        if sizes[-1] >= len(rows) or not np.ptp(by_row[rows]):
            raise InputError(
                f"A backtest needs more than {flag('k', sizes[-1])} people, whose values differ. It has {population}."
            )
        warn([*doubts, *far_answers(network.labels[rows].tolist(), by_row[rows])])
        if "sample" in chosen:
            groups = groups_among(network, rows, sampling.strata)
            require_size(sizes[0], groups, population, sampling.strata)
            coordinates = coordinates_of(network, people.known, Workers(common.jobs or usable_cores()))
    selects = {name: method for name, method in chosen.items() if name not in _SAMPLES}
    judged = _judged(system, rows, by_row) if system and selects else None

    given = {"strata": sampling.strata, "target_where": target_where, "missing": missing, "seed": common.seed}
    given |= {"id": id, **reading}
    recorded = replace(options, methods=options.methods and list(chosen)).recorded() | people.recorded()
    recorded |= {name: value for name, value in given.items() if value is not None}
    settings = (system.settings if system else {}) | {name: as_setting(value) for name, value in recorded.items()}
    about: dict[str, Any] = {
        "input": describe_input(network),
        "warnings": [*(system.warnings if system else network.warnings), *heard],
    }
    results = []
    for size in sizes:
        trials: dict[str, list[Trial]] = {}
        if "random" in chosen:
            trials["random"] = random_trials(by_row[rows], size, options.draws, common.seed)
        if "sample" in chosen:
            drawn = draw(network, coordinates, groups, population, {"k": size, "reserves": 0}, common.seed)
            by_stratum = [by_row[rows_of(network, members, str)] for members in drawn.members]
            trials["sample"] = sample_trials(by_stratum, drawn.groups, options.draws, common.seed)
        if judged:
            for name, method in selects.items():
                selecting = SelectOptions(k=size, method=method, seed=common.seed)
                first, *others = selection_trials(judged, by_row, selecting, min(options.draws, _SELECTION_DRAWS))
                trials |= {name: [first], f"{name} on a third": others}
        scores = scores_of(trials, by_row[rows], size, float(judged.target @ judged.mean) if judged else None)
        own = settings | {"k": size}
        results.append(Backtest(**about, settings=own, k=size, population=population, people=len(rows), **scores))
    return results[0] if len(results) == 1 else Backtests(**about, settings=settings, backtests=results)


def check_backtest(
    subject: Model | Network,
    values: object,
    k: object,
    methods: Sequence[Method] | None,
    missing: object,
    id: str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> tuple[dict[str, Method], Values]:
    """Refuse what can be refused at no cost. Return the methods, and the values by row."""
    sample_sizes(flag("k"), k)
    system = system_of(subject) if isinstance(subject, Model) else None
    known = list(dict.fromkeys([*_SAMPLES, *METHODS]))
    chosen = by_name(methods or [*_SAMPLES, *(["greedy"] if system else [])], flag("methods"), known)
    if selects := [name for name in chosen if name not in _SAMPLES]:
        if system is None:
            raise InputError(
                f"The method {selects[0]} needs a model. Name the stubborn nodes, as with "
                f"{flag('stubborn_top', '1%', of='Model')}."
            )
        require_true_covariance(system, "backtest")
    network = subject.network if isinstance(subject, Model) else subject
    by_row = _values(
        with_reading(network, reading or {}), values, id, [] if missing is None else codes(flag("missing"), missing)
    )
    if system and selects:  # such an estimate starts from the expected opinions, so all they need must be there
        system.influence.pull(with_opinions(system.roles, by_row), system.innate)
    return chosen, by_row


def _values(network: Network, source: object, id: str | None, missing: list[str]) -> Values:
    """By row, with NaN for no value."""
    if source is None:
        raise InputError(f"Give everyone's value: {flag('values', 'FILE')}, or the name of an attribute.")
    if isinstance(source, str) and source in network.attributes:
        if os.path.lexists(source):
            raise InputError(
                f"{flag('values', source)} names both an attribute and a file. For the file, write ./{source}."
            )
        table = attribute_table(network, source, flag("values"))
    elif isinstance(source, str) and not os.path.lexists(source):
        known = ", ".join(network.attributes) or "none"
        raise InputError(
            f"{flag('values', source)} is neither a file nor one of the nodes' attributes, which are: {known}."
        )
    else:
        table = read_table(source, network, flag("values"), "value", Seeking(id, can_be_named=True))
    title = table.value_column("value")
    if title is None:
        raise InputError(f"{table.name} holds no values. Put a label and its value on each line.")
    numbers = table.numbers(title, "value", yes_or_no=True, missing=missing)
    return Entries.of(table, numbers, network, "value").by_row(network)


def _population(
    network: Network, system: System | None, roster: Indices | None, by_row: Values, where: Condition | None
) -> tuple[Indices, str, list[str]]:
    rows, _ = population_of(network, roster, None, None, where)
    clauses = [] if where is None else ["are in the target"]
    if system:
        in_target = system.target > 0
        if np.ptp(system.target[in_target]):
            raise InputError(
                f"A backtest judges every method on a plain mean. Drop {flag('target_weights', of='Model')}."
            )
        rows = np.intersect1d(rows, system.roles.regular[in_target])
        clauses = ["are regular"] if where is None and in_target.all() else ["are regular and in the target"]
    doubts = []
    if lacking := int(np.isnan(by_row[rows]).sum()):
        doubts.append(f"No value is given for {lacking:,} of the {len(rows):,} people, who are left out.")
        clauses.append("have a value")
        rows = rows[~np.isnan(by_row[rows])]
    return rows, describe_population(network, roster, len(rows), clauses), doubts


def _judged(system: System, rows: Indices, by_row: Values) -> System:
    """The model for the plain mean of some rows."""
    target = np.isin(system.roles.regular, rows) / len(rows)
    return replace(system, roles=with_opinions(system.roles, by_row), target=target)
