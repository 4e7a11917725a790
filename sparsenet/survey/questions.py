"""Which columns of a table of answers are questions, and the account of how it was understood."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.loaders import names
from sparsenet.loaders.cleaning import is_dated, platform_columns
from sparsenet.loaders.entries import read_table
from sparsenet.loaders.no_answer import is_surprising, tally
from sparsenet.loaders.node_table import YES_OR_NO, NodeTable
from sparsenet.loaders.people import Seeking
from sparsenet.network import Network, attribute_titles
from sparsenet.options import AnswerOptions
from sparsenet.support.arrays import Values
from sparsenet.support.checks import codes, names_among
from sparsenet.support.text import listed
from sparsenet.survey.answers import Answers, holds_words, read_answers
from sparsenet.survey.checkboxes import with_plain_checkboxes
from sparsenet.wording import flag

_MOST_DISTINCT = 0.75  # of a column's words, for it to pass for a choice among categories
# A team may add its answers to one of our own tables. The first kind of column shows that it has; both are passed over.
_ONLY_OURS = re.compile(
    r"(true_)?residual_variance|share_left|pick_cost|reserve_\d+|variance_reduction|intercentrality|share_picked"
)
_ALSO_OURS = ("pick", "gain", "standard_error", "weight", "bonacich", "chosen")
_ROW_NUMBERS = ("id", "index", "row", "no", "nr")
# Why a column is passed over.
_WORDS = "words"
_IDS = "ids"
_PLATFORMS = "the platform's own"
_NOT_ASKED_FOR = "not asked for"


class Questionnaire(NamedTuple):
    """What a table of answers holds, by row."""

    questions: dict[str, Answers]
    response: Values  # 2 for an answer to any question, 1 for mere words that may be the team's remarks, and else 0
    doubts: list[str]
    reading: dict[str, Any]  # as results record it


def answers_table(options: AnswerOptions, network: Network) -> NodeTable:
    if options.answers is None:
        raise InputError(f"Give the answers: {flag('answers', 'FILE')}, with a label and its answer on each line.")
    is_unlabelled = isinstance(options.answers, list | tuple | np.ndarray) and all(map(np.isscalar, options.answers))
    if is_unlabelled:
        raise InputError(f"{flag('answers')} needs to say whose each answer is: pass dict(zip(labels, answers)).")
    seeking = Seeking(options.id, can_be_named=True, questions=_wanted(options))
    return read_table(options.answers, network, flag("answers"), "answer", seeking)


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
    coded = [_column(table, name, "categories") for name in names_among(options.categories, table.columns)]
    named = [_column(table, question, "question") for question in _wanted(options)]
    table, doubts = with_plain_checkboxes(table)
    no_questions = _no_questions(table, attributes)
    filled = [title for title in table.columns if title not in no_questions or title in coded]
    certain, worded = _question_columns(table, filled, coded, is_sheet)
    # One question has a result of its own kind, which a column of remarks beside it must not change.
    if has_model or len([title for title in certain if title not in aside]) == 1:
        worded = []
    offered = [title for title in filled if title in certain + worded and (title in coded or title not in aside)]
    columns = named or offered
    if not columns:
        raise _no_answer(table, no_questions)
    questions = {
        title: read_answers(table, title, missing, is_coded=title in coded, has_model=has_model) for title in columns
    }
    response = np.zeros(len(table.labels))
    for level, titles in enumerate([worded, certain + named], 1):
        for title in titles:
            response[[reason is None for reason in table.reasons(title, missing)]] = level

    stands_alone = not is_sheet and table.named_column("answer") in certain
    passed_over = {
        title: no_questions.get(title, _NOT_ASKED_FOR if named or stands_alone else _WORDS)
        for title in table.columns
        if title not in columns and title not in aside
    }
    doubts += [
        f"Ignored the column {title!r}, which holds no number, yes or no."
        + (
            ""
            if has_model or not _has_choices(table, title)
            else f" If it is a question, name it with {flag('question')}."
        )
        for title, why in passed_over.items()
        if why == _WORDS
    ]
    gaps = Counter(reason for title in columns for reason in table.reasons(title, missing) if reason)
    if surprising := Counter({reason: count for reason, count in gaps.items() if is_surprising(reason)}):
        doubts.append(f"Took {tally(surprising)} for no answer.")
    doubts += [doubt for title in columns if questions[title].categories is None for doubt in _labelled(table, title)]
    reading = {
        "people": table.people,
        "questions": list(questions),
        "several_choices": [title for title, answers in questions.items() if answers.separator],
        "passed_over": passed_over,
        "no_answer": dict(gaps),
        "notes": list(table.notes),
    }
    return Questionnaire(questions, response, doubts, reading)


def is_table_of_picks(titles: list[str]) -> bool:
    return any(map(_ONLY_OURS.fullmatch, titles)) or {"pick", "gain"} <= set(titles)


def _no_answer(table: NodeTable, no_questions: dict[str, str]) -> InputError:
    cure = "Put a label and its answer on each line."
    if others := [repr(title) for title, why in no_questions.items() if why in (_PLATFORMS, _IDS)]:
        cure += f" If {listed(others)} should count, name each with {flag('question')}."
    return InputError(f"{table.name} holds no answer. {cure}")


def _wanted(options: AnswerOptions) -> list[str]:
    return [options.question] if isinstance(options.question, str) else list(map(str, options.question or []))


def _column(table: NodeTable, question: str, option: str) -> str:
    titles = list(table.columns)
    found = names.position_of(question, titles)
    if found is None:
        hint = closest(question, titles) or f" Its columns of answers are: {', '.join(titles) or 'none'}."
        raise InputError(f"{flag(option)}: {table.name} has no column {question!r}.{hint}")
    return titles[found]


def _no_questions(table: NodeTable, attributes: Collection[str]) -> dict[str, str]:
    """The columns that are questions only if they are named, each with the reason."""
    titles = list(table.columns)
    platform = platform_columns([*titles, table.people or ""])
    ours: set[str] = set()
    if is_table_of_picks(titles):
        ours = {*filter(_ONLY_OURS.fullmatch, titles), *_ALSO_OURS}
        ours.update(attribute_titles(attributes, [*ours, "answer"]).values())
    reasons = {}
    for at, title in enumerate(titles):
        texts = [text for text in table.texts(title) if text]
        is_called_id = names.names_a_node(title) or names.plain(title) in _ROW_NUMBERS
        if title in ours:
            reasons[title] = "sparsenet's own"
        elif at in platform:
            reasons[title] = _PLATFORMS
        elif not texts:
            reasons[title] = "empty"
        elif all(map(is_dated, texts)):
            reasons[title] = "dates"
        elif is_called_id and len(titles) > 1 and len(set(texts)) == len(table.labels) > 2:
            reasons[title] = _IDS
        elif title == table.within:
            reasons[title] = "part of the labels"
    return reasons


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


def _has_choices(table: NodeTable, column: str) -> bool:
    """Whether the words differ and come back, as those of free text do not."""
    values, categories = table.categories(column)
    return 1 < len(categories) <= _MOST_DISTINCT * int(np.count_nonzero(~np.isnan(values)))


def _holds_answers(table: NodeTable, column: str) -> bool:
    """Numbers, or yes and no. One "no" amid free text does not make it a question."""
    texts = {str(entry).strip().casefold() for entry in table.entries(column)}
    return not holds_words(table, column) or (bool(texts & YES_OR_NO.keys()) and _has_choices(table, column))


def _labelled(table: NodeTable, column: str) -> list[str]:
    """A mean of codes that all have labels means something only if they are the points of a scale."""
    labels = table.value_labels.get(column, {})
    codes = sorted(set(table.texts(column)) - {""}) if labels else []
    if not codes or not all(code in labels and labels[code].casefold() not in YES_OR_NO for code in codes):
        return []
    meanings = listed([f"{code} is {labels[code]!r}" for code in codes], 3)
    return [
        f"Took the mean of the codes of {column!r} ({meanings}). For their shares, say {flag('categories', column)}."
    ]
