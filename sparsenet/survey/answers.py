"""One question's answers as people record them: numbers, yes and no, words, and several choices in a cell."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.no_answer import codes_among_answers
from sparsenet.loaders.node_table import YES_OR_NO, NodeTable
from sparsenet.loaders.several import choice_separator, may_be_two_choices
from sparsenet.loaders.values import is_number, typed
from sparsenet.network import Label
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.label_order import sort_labels
from sparsenet.wording import flag

_FAR = 4  # times the range of the other answers: 99 among answers from 1 to 20 just passes for far
_FEWEST_OTHERS = 3
_CODES = re.compile(r"\d+(,\d+)*")


class Answers(NamedTuple):
    """NaN stands where there is none. With `categories`, each value is a position among those."""

    values: Values
    categories: list[Label] | None = None
    separator: str | None = None  # if a category may hold several choices, the pattern between them

    def of(self, people: Indices) -> "Answers":
        return self._replace(values=self.values[people])

    def indicators(self) -> dict[str, Values]:
        """For each category, or each choice: 1 for those who gave it, 0 for the other respondents, and NaN."""
        texts = list(map(str, self.categories or ()))
        if self.separator is None:
            holders = {text: [number] for number, text in enumerate(texts)}
        else:
            lists = [re.split(self.separator, text) for text in texts]
            spellings = {choice.casefold(): choice for choices in lists for choice in choices if choice}
            folded = [{choice.casefold() for choice in choices} for choices in lists]
            holders = {
                str(choice): [number for number, own in enumerate(folded) if str(choice).casefold() in own]
                for choice in sort_labels(typed(list(spellings.values())))[0].tolist()
            }
        is_blank = np.isnan(self.values)
        return {name: np.where(is_blank, np.nan, np.isin(self.values, numbers)) for name, numbers in holders.items()}


def one_choice_each(questions: dict[str, Answers]) -> dict[str, Answers]:
    """With a yes-or-no question for each choice of one that takes several."""
    apart: dict[str, Answers] = {}
    for name, answers in questions.items():
        if answers.separator:
            apart |= {f"{name}_{choice}": Answers(values) for choice, values in answers.indicators().items()}
        else:
            apart[name] = answers
    return apart


def read_answers(
    table: NodeTable, column: str, missing: Collection[str], *, is_coded: bool, has_model: bool
) -> Answers:
    """Under a model, every answer must be a number."""
    texts = set(table.texts(column, missing)) - {""}
    separator = choice_separator(texts)
    if is_coded and not separator and any("," in text for text in texts) and all(map(_CODES.fullmatch, texts)):
        separator = ","
    if separator and has_model:
        raise InputError(f"{table.name}: {column!r} holds several choices in a cell, and the model takes one number.")
    if not has_model and (is_coded or separator or holds_words(table, column, missing)):
        return Answers(*table.categories(column, missing=missing), separator)
    if table.decimal is None and (cell := may_be_two_choices(texts)):
        cure = "" if has_model else f", or {flag('categories', column)} for choices"
        raise InputError(
            f"{table.name}: {cell!r} in {column!r} can be a decimal number, or several choices. Say "
            f"{flag('decimal', ',')} for a number{cure}."
        )
    return Answers(table.numbers(column, "answer", yes_or_no=True, missing=missing))


def holds_words(table: NodeTable, column: str, missing: Collection[str] = ()) -> bool:
    """Whether a column has no number in it, and more than yes and no."""
    texts = {text.casefold() for text in set(table.texts(column, missing))} - {""}
    return not texts <= YES_OR_NO.keys() and not any(
        text in ("nan", "inf", "-inf") or is_number(text) for text in texts
    )


def far_answers(labels: Sequence[Label], answers: Values) -> Iterator[str]:
    """A doubt about each usual code that stands apart, and about the least and the greatest of the rest if they do."""
    codes = codes_among_answers(answers)
    rest = answers[~np.isin(answers, codes)]
    for suspect in dict.fromkeys([*codes, rest.min(), rest.max()]):
        others = rest[rest != suspect]
        if suspect not in codes and len(others) < max(_FEWEST_OTHERS, len(rest) / 2):
            continue
        usual_range = np.ptp(others) or max(1.0, abs(others[0]))
        is_far = np.abs(others - suspect).min() > _FAR * usual_range
        if is_far or suspect in codes:
            label = labels[int(np.argmax(answers == suspect))]
            cure = f"If it means no answer, say {flag('missing', int(suspect))}." if suspect % 1 == 0 else "Check it."
            yield (
                f"The answer {suspect:g} of {str(label)!r} lies {'far outside' if is_far else 'outside'} the others, "
                f"{others.min():g} to {others.max():g}. {cure}"
            )
