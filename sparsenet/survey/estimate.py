"""The mean opinion, from the answers."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.labels import find_row
from sparsenet.loaders.entries import Entries
from sparsenet.loaders.foreign import is_instance
from sparsenet.loaders.node_table import NodeTable
from sparsenet.network import unchecked_network
from sparsenet.options import EstimateOptions, NodeValues
from sparsenet.results import Estimate, Estimates, Sample, SampleEstimate, read_result
from sparsenet.support.checks import as_share
from sparsenet.support.files import PathLike
from sparsenet.support.json_values import as_setting
from sparsenet.support.label_order import sort_labels
from sparsenet.support.notices import warn
from sparsenet.survey.answers import Answers, answers_by_question, answers_table
from sparsenet.survey.from_sample import estimate_from_sample
from sparsenet.survey.sheet import Design, design_of, looks_like_sheet, read_sheet

if TYPE_CHECKING:
    import pandas as pd

    from sparsenet.model.model import Model

_Found = tuple[dict[str, Estimate | SampleEstimate], list[str]]  # by question, and doubts about the table


def estimate(
    model: "Model | Sample | PathLike | pd.DataFrame",
    answers: NodeValues | None = None,
    *,
    question: str | Sequence[str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    confidence: float | str = 0.95,
) -> Estimate | SampleEstimate | Estimates:
    """Estimate the mean opinion, with an interval.

    Args:
        model: A `Sample`, its saved JSON, or its field sheet as a file or a DataFrame. Or a `Model` that knows the
            stubborn opinions, for the best linear estimate under that model.
        answers: A file, a mapping, a Series or a DataFrame with labels and answers: numbers, yes and no, or true
            and false. A blank, NA or None means no answer. A filled field sheet has its own.
        question: The column or columns to use. By default, each column of answers.
        missing: Further codes for no answer, such as 99.
        confidence: The interval's level.

    Returns:
        A `SampleEstimate` from a sample, an `Estimate` from a model, or `Estimates` for several questions.

    Examples:
        >>> drawn = sn.sample("karate", 2)
        >>> sn.estimate(drawn, dict(zip(drawn.selected, [0.25, 0.75]))).estimate
        0.5
    """
    options = EstimateOptions.among(locals())
    settings = {name: as_setting(value) for name, value in options.given().items() if name != "confidence"}
    is_sample = isinstance(model, Sample | str | os.PathLike) or is_instance(model, "pandas", "DataFrame")
    found, doubts = _by_sample(model, options, settings) if is_sample else _by_model(model, options, settings)
    first = next(iter(found.values()))
    if len(found) == 1:
        return replace(first, warnings=[*first.warnings, *warn(doubts)]) if doubts else first
    said = dict.fromkeys(warning for one in found.values() for warning in one.warnings)
    return Estimates(input=first.input, settings=first.settings, warnings=[*said, *warn(doubts)], questions=found)


def _by_model(model: object, options: EstimateOptions, settings: dict[str, Any]) -> _Found:
    # A sample's estimate needs no kernel, so they are loaded only here.
    from sparsenet.model.model import system_of
    from sparsenet.model.record import require_true_covariance
    from sparsenet.survey.from_model import estimate_from_model

    system = system_of(model)
    require_true_covariance(system, "estimate")
    table = answers_table(options, system.network)
    columns, doubts = answers_by_question(table, options, is_sheet=False, attributes=system.network.attributes)
    found: dict[str, Estimate | SampleEstimate] = {}
    for column, (values, _) in columns.items():
        entries = Entries.of(table, values, system.network, "answer")
        found[column] = estimate_from_model(system, entries, column, as_share(options.confidence), settings)
    return found, doubts


def _by_sample(source: object, options: EstimateOptions, settings: dict[str, Any]) -> _Found:
    design, sheet = _design(source)
    if sheet is not None and options.answers is None:
        columns, doubts = answers_by_question(sheet, options, is_sheet=True)
    else:
        columns, doubts = _answers_by_person(design, options)
    confidence = as_share(options.confidence)
    return {
        name: estimate_from_sample(design, x.values, name, confidence, settings) for name, x in columns.items()
    }, doubts


def _design(source: object) -> tuple[Design, NodeTable | None]:
    if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".json"):
        path = source
        source = read_result(path)
        if not isinstance(source, Sample):
            raise InputError(f"{path} holds a {source.kind}, not a sample. Name a file that `sample` wrote.")
    return (design_of(source), None) if isinstance(source, Sample) else read_sheet(source)


def _answers_by_person(design: Design, options: EstimateOptions) -> tuple[dict[str, Answers], list[str]]:
    """Answers that come apart from the sample, in the order of its people."""
    labels, row = sort_labels(design.labels)
    people = unchecked_network(labels=labels, weights=sp.csr_array((len(labels), len(labels))))
    table = answers_table(options, people)
    for at, label in enumerate(table.labels):
        if find_row(people, label) is None:
            raise InputError(
                f"{table.where(at)}: {str(label)!r} is not in the sample. An answer from someone outside the sample "
                "would bias the estimate: remove it, and use a reserve instead."
            )
    is_sheet = looks_like_sheet(table)
    if is_sheet:
        table = read_sheet(options.answers)[1]
    columns, doubts = answers_by_question(table, options, is_sheet=is_sheet)
    for name, (values, categories) in columns.items():
        columns[name] = Answers(Entries.of(table, values, people, "answer").by_row(people)[row], categories)
    return columns, doubts
