"""Answers as people record them: several questions, yes and no, and codes for no answer."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.loaders import names
from sparsenet.loaders.node_table import NO_VALUE, YES_OR_NO, NodeTable
from sparsenet.loaders.values import is_number
from sparsenet.network import Label
from sparsenet.options import EstimateOptions
from sparsenet.support.arrays import Values
from sparsenet.support.checks import codes
from sparsenet.wording import flag

log = logging.getLogger(__name__)

_FAR = 4  # times the range of the other answers: 99 among answers from 1 to 20 just passes for far
_FEWEST_OTHERS = 3
# Beside the labels in a selection's CSV file, which a team may fill in as it is.
_OF_A_SELECTION = {
    "pick",
    "gain",
    "residual_variance",
    "share_left",
    "standard_error",
    "weight",
    "true_residual_variance",
}


def answers_by_question(
    table: NodeTable, options: EstimateOptions, *, is_sheet: bool
) -> tuple[dict[str, Values], list[str]]:
    """Each question's answers, NaN where there is none, and doubts about the columns that were passed over."""
    missing = codes(flag("missing"), options.missing or [])
    doubts: list[str] = []
    if options.question is not None:
        wanted = [options.question] if isinstance(options.question, str) else options.question
        columns = [_column(table, str(question)) for question in wanted]
    else:
        columns, doubts = _question_columns(table, is_sheet)
    if not columns:
        raise InputError(f"{table.name} holds no answer. Put a label and its answer on each line.")
    return {column: table.numbers(column, "answer", yes_or_no=True, missing=missing) for column in columns}, doubts


def far_answers(labels: Sequence[Label], answers: Values) -> Iterator[str]:
    """A doubt about the least and the greatest answer, if it lies far outside the others."""
    for extreme in (answers.min(), answers.max()):
        others = answers[answers != extreme]
        if len(others) < max(_FEWEST_OTHERS, len(answers) / 2):
            continue
        usual_range = np.ptp(others) or max(1.0, abs(others[0]))
        if np.abs(others - extreme).min() > _FAR * usual_range:
            label = labels[int(np.argmax(answers == extreme))]
            cure = f"If it means no answer, say {flag('missing', int(extreme))}." if extreme % 1 == 0 else "Check it."
            yield (
                f"The answer {extreme:g} of {str(label)!r} lies far outside the others, {others.min():g} to "
                f"{others.max():g}. {cure}"
            )


def _column(table: NodeTable, question: str) -> str:
    titles = list(table.columns)
    found = titles.index(question) if question in titles else names.first_of([names.plain(question)], titles)
    if found is None:
        hint = closest(question, titles) or f" Its columns of answers are: {', '.join(titles) or 'none'}."
        raise InputError(f"{flag('question')}: {table.name} has no column {question!r}.{hint}")
    return titles[found]


def _question_columns(table: NodeTable, is_sheet: bool) -> tuple[list[str], list[str]]:
    """A column that is called the answers stands alone, except on a field sheet, which came with one."""
    titles = list(table.columns)
    if {"pick", "gain"} <= set(titles):
        titles = [title for title in titles if title not in _OF_A_SELECTION]
    filled = [title for title in titles if not all(map(_is_blank, table.entries(title)))]
    named = table.named_column("answer")
    if named in filled and not is_sheet:
        if others := [title for title in filled if title != named]:
            log.info("Used the column %r, and not %s; %s names others.", named, ", ".join(others), flag("question"))
        return [str(named)], []
    if len(filled) < 2:
        return filled, []
    questions = [title for title in filled if title == named or any(map(_is_answer, table.entries(title)))]
    words = [title for title in filled if title not in questions]
    return questions, [f"Ignored the column {title!r}, which holds no number, yes or no." for title in words]


def _is_blank(entry: object) -> bool:
    return entry is None or str(entry).strip().casefold() in NO_VALUE


def _is_answer(entry: object) -> bool:
    text = str(entry).strip().casefold()
    return text in YES_OR_NO or is_number(text)
