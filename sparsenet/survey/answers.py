"""Answers as people record them: several questions, yes and no, and codes for no answer."""

import logging
import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.loaders import names
from sparsenet.loaders.node_table import NO_VALUE, YES_OR_NO, NodeTable
from sparsenet.loaders.values import is_number
from sparsenet.network import Label, attribute_titles
from sparsenet.options import EstimateOptions
from sparsenet.support.arrays import Values
from sparsenet.support.checks import codes
from sparsenet.wording import flag

log = logging.getLogger(__name__)

_FAR = 4  # times the range of the other answers: 99 among answers from 1 to 20 just passes for far
_FEWEST_OTHERS = 3
# A team may add its answers to one of our own tables. The first kind of column shows that it has; both are passed over.
_ONLY_OURS = re.compile(
    r"(true_)?residual_variance|share_left|pick_cost|reserve_\d+|variance_reduction|intercentrality|share_picked"
)
_ALSO_OURS = ("pick", "gain", "standard_error", "weight", "bonacich", "chosen")


def answers_by_question(
    table: NodeTable, options: EstimateOptions, *, is_sheet: bool, attributes: Collection[str] = ()
) -> tuple[dict[str, Values], list[str]]:
    """Each question's answers, NaN where there is none, and doubts about the columns that were passed over."""
    missing = codes(flag("missing"), options.missing or [])
    doubts: list[str] = []
    if options.question is not None:
        wanted = [options.question] if isinstance(options.question, str) else options.question
        columns = [_column(table, str(question)) for question in wanted]
    else:
        columns, doubts = _question_columns(table, is_sheet, attributes)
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


def _question_columns(table: NodeTable, is_sheet: bool, attributes: Collection[str]) -> tuple[list[str], list[str]]:
    """A column that is called the answers stands alone, except on a field sheet, which came with one."""
    titles = _added_columns(list(table.columns), attributes)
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


def _added_columns(titles: list[str], attributes: Collection[str]) -> list[str]:
    """All of them, unless the table is one of ours: then those that are neither our own nor the nodes' attributes."""
    ours = {title for title in titles if _ONLY_OURS.fullmatch(title)}
    if not ours and not {"pick", "gain"} <= set(titles):
        return titles
    ours.update(_ALSO_OURS)
    ours.update(attribute_titles(attributes, [*ours, "answer"]).values())
    return [title for title in titles if title not in ours]


def _is_blank(entry: object) -> bool:
    return entry is None or str(entry).strip().casefold() in NO_VALUE


def _is_answer(entry: object) -> bool:
    text = str(entry).strip().casefold()
    return text in YES_OR_NO or is_number(text)
