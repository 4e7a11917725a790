"""The mean opinion, from the answers."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.entries import Entries, checked_reading, with_reading
from sparsenet.loaders.foreign import is_instance
from sparsenet.loaders.node_table import NodeTable
from sparsenet.loaders.side_files import side_options
from sparsenet.options import AnswerOptions, EstimateOptions, NodeValues, ReadOptions
from sparsenet.results import Estimate, Estimates, Sample, SampleEstimate, read_result
from sparsenet.support.checks import as_share, codes, names_among
from sparsenet.support.files import PathLike, require_apart
from sparsenet.support.frames import as_pandas
from sparsenet.support.json_values import as_setting
from sparsenet.support.notices import listening, warn
from sparsenet.support.text import counted
from sparsenet.survey.answers import Answers
from sparsenet.survey.export import export_respondents, require_export_path
from sparsenet.survey.filled import FilledAnswers
from sparsenet.survey.from_sample import FEWEST_ANSWERS, estimate_from_sample
from sparsenet.survey.known import attribute_table
from sparsenet.survey.questions import Questionnaire, answers_table, read_questions
from sparsenet.survey.respondents import overruled_reserves, respondents_of
from sparsenet.survey.sheet import Design, design_of, read_sheet
from sparsenet.survey.subgroups import column_for, crossed
from sparsenet.wording import flag

if TYPE_CHECKING:
    import pandas as pd

    from sparsenet.model.model import Model


_Found = tuple[dict[str, Estimate | SampleEstimate], Questionnaire]  # by question


def estimate(
    model: "Model | Sample | PathLike | pd.DataFrame",
    answers: NodeValues | None = None,
    *,
    id: str | None = None,
    question: str | Sequence[str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    categories: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    export: PathLike | None = None,
    confidence: float | str = 0.95,
    **reading: Any,
) -> Estimate | SampleEstimate | Estimates:
    """Estimate the mean opinion, with an interval.

    Args:
        model: A `Sample`, its saved JSON, or its field sheet as a file or a DataFrame. Or a `Model` that knows the
            stubborn opinions, for the best linear estimate under that model.
        answers: A file, a mapping, a Series or a DataFrame with labels and answers: numbers, yes and no, or
            words. A blank, NA or "Don't know" means no answer. A filled field sheet has its own.
        id: The column of people. By default, the one that holds their labels.
        question: The column or columns to use. By default, each column of answers.
        missing: Further codes for no answer, such as 99.
        categories: From a sample: the questions whose numbers are codes, to give their `shares`. Words need no naming.
        by: An attribute of the network, or from a sample also a column of the answers, to estimate each subgroup too.
            Several are crossed.
        export: From a sample: a .csv or .dta file for the respondents and their design, for R, Stata or Python.
        confidence: The interval's level.
        **reading: `encoding`, `decimal`, `member`, `within`, `max_bytes` or `max_line`, as for `load`, for the file of
            answers. Those that the network was loaded with hold for it too.

    Returns:
        A `SampleEstimate` from a sample, an `Estimate` from a model, or `Estimates` for several questions.

    Examples:
        >>> drawn = sn.sample("karate", 2)
        >>> sn.estimate(drawn, dict(zip(drawn.selected, [0.25, 0.75]))).estimate
        0.5
    """
    options = AnswerOptions.among(locals())
    own = EstimateOptions.among(locals())
    given = options.given() | own.recorded() | checked_reading(reading)
    model = as_pandas(model)
    settings = {name: as_setting(value) for name, value in given.items() if name != "confidence"}
    is_sample = isinstance(model, Sample | str | os.PathLike) or is_instance(model, "pandas", "DataFrame")
    with listening() as heard:
        ask = _by_sample if is_sample else _by_model
        found, questionnaire = ask(model, options, own, reading, settings)
    first = next(iter(found.values()))
    said = [*(warning for one in found.values() for warning in one.warnings), *heard, *warn(questionnaire.doubts)]
    about: dict[str, Any] = {"warnings": list(dict.fromkeys(said)), "reading": questionnaire.reading}
    if len(found) == 1:
        return replace(first, **about)
    return Estimates(input=first.input, settings=first.settings, questions=found, **about)


def _by_model(
    model: object, options: AnswerOptions, own: EstimateOptions, reading: dict[str, Any], settings: dict[str, Any]
) -> _Found:
    # A sample's estimate needs no kernel, so they are loaded only here.
    from sparsenet.model.model import system_of
    from sparsenet.model.record import require_true_covariance
    from sparsenet.survey.from_model import estimate_from_model

    system = system_of(model)
    network = system.network
    require_true_covariance(system, "estimate")
    if own.export is not None:
        raise InputError(f"{flag('export')} hands over a sample's design, and a model has none. Drop it.")
    subgroups = None
    if names := names_among(own.by, network.attributes):
        subgroups = crossed([Answers(*attribute_table(network, name, flag("by")).categories(name)) for name in names])
    table = answers_table(options, with_reading(network, reading))
    questionnaire = read_questions(table, options, has_model=True, attributes=network.attributes, aside=names)
    found: dict[str, Estimate | SampleEstimate] = {}
    for column, answers in questionnaire.questions.items():
        entries = Entries.of(table, answers.values, network, "answer")
        found[column] = estimate_from_model(system, entries, subgroups, column, as_share(options.confidence), settings)
    return found, questionnaire


def _by_sample(
    source: object, options: AnswerOptions, own: EstimateOptions, reading: dict[str, Any], settings: dict[str, Any]
) -> _Found:
    if own.export is not None:
        require_export_path(own.export)
        require_apart(own.export, source, options.answers)
    design, sheet = _design(source, side_options(reading))
    filled = FilledAnswers(design, sheet, options, reading)
    parts, aside = _subgroup_columns(design, filled, own.by, codes(flag("missing"), options.missing or []))
    questionnaire = read_questions(filled.table, options, is_sheet=filled.is_sheet, aside=aside)
    by_person = {name: filled.by_person(given) for name, given in questionnaire.questions.items()}
    respondents = respondents_of(design, filled.most_by_person(questionnaire.response))
    answers = {name: given.of(respondents.people) for name, given in by_person.items()}
    _require_enough(answers, design)
    warn([*respondents.doubts, *overruled_reserves(design, respondents, by_person)])

    parts = {title: part.of(respondents.people) for title, part in parts.items()}
    subgroups = crossed(list(parts.values())) if parts else None
    if subgroups and (lacking := int(np.isnan(subgroups.values).sum())):
        warn([f"Without a value of {' or '.join(parts)}, no subgroup has {counted(lacking, 'respondent')}."])
    confidence = as_share(options.confidence)
    found: dict[str, Estimate | SampleEstimate] = {
        name: estimate_from_sample(design, respondents, given, subgroups, confidence, question=name, settings=settings)
        for name, given in answers.items()
    }
    if own.export is not None:
        export_respondents(own.export, design, respondents, {title: parts[title] for title in aside} | answers)
    return found, questionnaire


def _subgroup_columns(
    design: Design, filled: FilledAnswers, by: str | Sequence[str] | None, missing: list[str]
) -> tuple[dict[str, Answers], list[str]]:
    """What `by` names, by person of the design, and which of that stands among the answers."""
    attributes = NodeTable(flag("by"), design.labels, design.attributes, str)
    parts = {}
    aside = []
    for name in names_among(by, [*filled.table.columns, *attributes.columns]):
        table, title = column_for(name, [filled.table, attributes])
        if table is attributes:
            parts[title] = Answers(*table.categories(title))
        else:
            parts[title] = filled.by_person(Answers(*table.categories(title, missing=missing)))
            aside.append(title)
    return parts, aside


def _require_enough(answers: dict[str, Answers], design: Design) -> None:
    """One question that few were asked must not stop the others."""
    counts = {name: int(np.count_nonzero(~np.isnan(given.values))) for name, given in answers.items()}
    name = max(counts, key=counts.__getitem__)
    if counts[name] < FEWEST_ANSWERS:
        raise InputError(
            f"{name!r} has answers from {counts[name]} of the {len(design.sizes):,} strata. "
            "An interval needs two answers at least. Fill in more."
        )


def _design(source: object, options: ReadOptions) -> tuple[Design, NodeTable | None]:
    if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".json"):
        path = source
        source = read_result(path)
        if not isinstance(source, Sample):
            raise InputError(f"{path} holds a {source.kind}, not a sample. Name a file that `sample` wrote.")
    return (design_of(source), None) if isinstance(source, Sample) else read_sheet(source, options)
