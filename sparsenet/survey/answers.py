"""Answers as people record them: several questions, yes and no, and codes for no answer."""

import logging
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.loaders import names
from sparsenet.loaders.entries import read_table
from sparsenet.loaders.node_table import NO_VALUE, YES_OR_NO, NodeTable
from sparsenet.loaders.values import is_number
from sparsenet.network import Label, Network, attribute_titles
from sparsenet.options import EstimateOptions
from sparsenet.support.arrays import Values
from sparsenet.support.checks import codes
from sparsenet.wording import flag

log = logging.getLogger(__name__)

_FAR = 4  # times the range of the other answers: 99 among answers from 1 to 20 just passes for far
_FEWEST_OTHERS = 3
_MOST_DISTINCT = 0.75  # of a column's words, for it to pass for a choice among categories
# A team may add its answers to one of our own tables. The first kind of column shows that it has; both are passed over.
_ONLY_OURS = re.compile(
    r"(true_)?residual_variance|share_left|pick_cost|reserve_\d+|variance_reduction|intercentrality|share_picked"
)
_ALSO_OURS = ("pick", "gain", "standard_error", "weight", "bonacich", "chosen")


class Answers(NamedTuple):
    """One question's answers, NaN where there is none. With `categories`, each value is a position among those."""

    values: Values
    categories: list[Label] | None = None


def answers_table(options: EstimateOptions, network: Network) -> NodeTable:
    if options.answers is None:
        raise InputError(f"Give the answers: {flag('answers', 'FILE')}, with a label and its answer on each line.")
    is_unlabelled = isinstance(options.answers, list | tuple | np.ndarray) and all(map(np.isscalar, options.answers))
    if is_unlabelled:
        raise InputError(f"{flag('answers')} needs to say whose each answer is: pass dict(zip(labels, answers)).")
    return read_table(options.answers, network, flag("answers"), "answer")


def answers_by_question(
    table: NodeTable,
    options: EstimateOptions,
    *,
    is_sheet: bool,
    attributes: Collection[str] = (),
    categories: Sequence[str] | None = None,
) -> tuple[dict[str, Answers], list[str]]:
    """Each question's answers, and doubts about the columns that were passed over.

    `categories` names the questions whose numbers are codes. If it is None, every answer must be a number.
    """
    missing = codes(flag("missing"), options.missing or [])
    coded = [column_of(table, question, "categories") for question in categories or ()]
    doubts: list[str] = []
    if options.question is not None:
        wanted = [options.question] if isinstance(options.question, str) else options.question
        columns = [column_of(table, str(question), "question") for question in wanted]
    else:
        columns, doubts = _question_columns(table, is_sheet, attributes, None if categories is None else coded)
    if not columns:
        raise InputError(f"{table.name} holds no answer. Put a label and its answer on each line.")
    found = {}
    for column in columns:
        if categories is not None and (column in coded or holds_words(table, column, missing)):
            found[column] = Answers(*table.categories(column, missing=missing))
        else:
            found[column] = Answers(table.numbers(column, "answer", yes_or_no=True, missing=missing))
    return found, doubts


def holds_words(table: NodeTable, column: str, missing: Collection[str] = ()) -> bool:
    """Whether a column has no number in it, and more than yes and no."""
    texts = {str(category).casefold() for category in table.categories(column, missing=missing)[1]}
    return not texts <= YES_OR_NO.keys() and not any(map(is_number, texts))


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


def column_of(table: NodeTable, question: str, option: str) -> str:
    titles = list(table.columns)
    found = titles.index(question) if question in titles else names.first_of([names.plain(question)], titles)
    if found is None:
        hint = closest(question, titles) or f" Its columns of answers are: {', '.join(titles) or 'none'}."
        raise InputError(f"{flag(option)}: {table.name} has no column {question!r}.{hint}")
    return titles[found]


def _question_columns(
    table: NodeTable, is_sheet: bool, attributes: Collection[str], coded: list[str] | None
) -> tuple[list[str], list[str]]:
    """A column that is called the answers stands alone, except on a field sheet, which came with one."""
    titles = _added_columns(list(table.columns), attributes)
    filled = [title for title in titles if not all(map(_is_blank, table.entries(title)))]
    named = table.named_column("answer")
    if named in filled and not is_sheet and set(coded or ()) <= {named}:
        if others := [title for title in filled if title != named]:
            log.info("Used the column %r, and not %s; %s names others.", named, ", ".join(others), flag("question"))
        return [str(named)], []
    if len(filled) < 2:
        return filled, []
    certain = [named, *(coded or ())]
    questions = [title for title in filled if title in certain or any(map(_is_answer, table.entries(title)))]
    # One question has a result of its own kind, which a column of remarks beside it must not change.
    if coded is not None and len(questions) != 1:
        questions = [title for title in filled if title in questions or _has_choices(table, title)]
    cure = "" if coded is None else f" If it is a question, name it with {flag('question')}."
    words = [title for title in filled if title not in questions]
    return questions, [f"Ignored the column {title!r}, which holds no number, yes or no.{cure}" for title in words]


def _has_choices(table: NodeTable, column: str) -> bool:
    """Whether the words differ and come back, as those of free text do not."""
    values, categories = table.categories(column)
    return 1 < len(categories) <= _MOST_DISTINCT * int(np.count_nonzero(~np.isnan(values)))


def is_table_of_picks(titles: list[str]) -> bool:
    return any(map(_ONLY_OURS.fullmatch, titles)) or {"pick", "gain"} <= set(titles)


def _added_columns(titles: list[str], attributes: Collection[str]) -> list[str]:
    """All of them, unless the table is one of ours: then those that are neither our own nor the nodes' attributes."""
    if not is_table_of_picks(titles):
        return titles
    ours = {*filter(_ONLY_OURS.fullmatch, titles), *_ALSO_OURS}
    ours.update(attribute_titles(attributes, [*ours, "answer"]).values())
    return [title for title in titles if title not in ours]


def _is_blank(entry: object) -> bool:
    return entry is None or str(entry).strip().casefold() in NO_VALUE


def _is_answer(entry: object) -> bool:
    text = str(entry).strip().casefold()
    return text in YES_OR_NO or is_number(text)
