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
from sparsenet.options import AnswerOptions
from sparsenet.support.arrays import Values
from sparsenet.support.checks import codes, names_among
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


def answers_table(options: AnswerOptions, network: Network) -> NodeTable:
    if options.answers is None:
        raise InputError(f"Give the answers: {flag('answers', 'FILE')}, with a label and its answer on each line.")
    is_unlabelled = isinstance(options.answers, list | tuple | np.ndarray) and all(map(np.isscalar, options.answers))
    if is_unlabelled:
        raise InputError(f"{flag('answers')} needs to say whose each answer is: pass dict(zip(labels, answers)).")
    return read_table(options.answers, network, flag("answers"), "answer")


class Questionnaire(NamedTuple):
    """What a table of answers holds, by row."""

    questions: dict[str, Answers]
    response: Values  # 2 for an answer to any question, 1 for mere words that may be the team's remarks, and else 0
    doubts: list[str]  # about the columns that were passed over


def read_questions(
    table: NodeTable,
    options: AnswerOptions,
    *,
    is_sheet: bool = False,
    has_model: bool = False,
    attributes: Collection[str] = (),
    aside: Collection[str] = (),
) -> Questionnaire:
    """Under a model, every answer must be a number. The columns set `aside` are questions only if they are named."""
    if has_model and options.categories:
        raise InputError(f"The model's opinions are numbers, so it has no place for {flag('categories')}. Drop it.")
    missing = codes(flag("missing"), options.missing or [])
    coded = [column_of(table, name, "categories") for name in names_among(options.categories, table.columns)]
    wanted = [options.question] if isinstance(options.question, str) else options.question or []
    named = [column_of(table, str(question), "question") for question in wanted]
    filled = [title for title in _added_columns(list(table.columns), attributes) if _is_filled(table, title)]
    certain, worded = _question_columns(table, filled, coded, is_sheet)
    # One question has a result of its own kind, which a column of remarks beside it must not change.
    if has_model or len([title for title in certain if title not in aside]) == 1:
        worded = []
    columns = named or [
        title for title in filled if title in certain + worded and (title in coded or title not in aside)
    ]
    if not columns:
        raise InputError(f"{table.name} holds no answer. Put a label and its answer on each line.")
    questions = {}
    for column in columns:
        if not has_model and (column in coded or holds_words(table, column, missing)):
            questions[column] = Answers(*table.categories(column, missing=missing))
        else:
            questions[column] = Answers(table.numbers(column, "answer", yes_or_no=True, missing=missing))
    response = np.zeros(len(table.labels))
    for level, titles in enumerate([worded, certain + named], 1):
        for title in titles:
            values = questions[title].values if title in questions else table.categories(title, missing=missing)[0]
            response[~np.isnan(values)] = level
    ignored = [] if named else [title for title in filled if title not in [*columns, *aside]]
    return Questionnaire(questions, response, _passed_over(table, ignored, columns, is_sheet))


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
    table: NodeTable, filled: list[str], coded: list[str], is_sheet: bool
) -> tuple[list[str], list[str]]:
    """The columns that are questions for certain, and those of words that may be.

    A column that is called the answers stands alone, except on a field sheet, which came with one.
    """
    named = table.named_column("answer")
    if named in filled and not is_sheet:
        return list(dict.fromkeys([str(named), *coded])), []
    if len(filled) < 2:
        return filled, []
    certain = [title for title in filled if title in (named, *coded) or _holds_answers(table, title)]
    return certain, [title for title in filled if title not in certain and _has_choices(table, title)]


def _passed_over(table: NodeTable, ignored: list[str], used: list[str], is_sheet: bool) -> list[str]:
    if ignored and table.named_column("answer") in used and not is_sheet:
        log.info("Used the column %r, and not %s; %s names others.", used[0], ", ".join(ignored), flag("question"))
        return []
    cure = f"If it is a question, name it with {flag('question')}."
    return [f"Ignored the column {title!r}, which holds no number, yes or no. {cure}" for title in ignored]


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


def _is_filled(table: NodeTable, column: str) -> bool:
    return any(entry is not None and str(entry).strip().casefold() not in NO_VALUE for entry in table.entries(column))


def _holds_answers(table: NodeTable, column: str) -> bool:
    """Numbers, or yes and no. One "no" amid free text does not make it a question."""
    texts = {str(entry).strip().casefold() for entry in table.entries(column)}
    return not holds_words(table, column) or (bool(texts & YES_OR_NO.keys()) and _has_choices(table, column))
