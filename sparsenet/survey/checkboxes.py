"""A column for each choice of a question, in which a box that is not ticked may be a no, or no answer."""

import re
from dataclasses import replace

import numpy as np

from sparsenet.loaders import names
from sparsenet.loaders.cleaning import platform_columns
from sparsenet.loaders.node_table import YES_OR_NO, NodeTable
from sparsenet.loaders.several import checkbox_groups
from sparsenet.loaders.values import is_number
from sparsenet.support.arrays import Mask, Objects
from sparsenet.support.text import counted

_COMPLETION = re.compile(r".*complete|finished")
# Boxes with such titles are exported as 0 even if nobody saw them. Under any other title, a no was said.
_ALWAYS_FILLED = re.compile(r"___|\(choice=")
_TRUTHS = YES_OR_NO | {"1": 1.0, "0": 0.0}
_TICKS = [text for text, truth in _TRUTHS.items() if truth]


def with_plain_checkboxes(table: NodeTable) -> tuple[NodeTable, list[str]]:
    """The table with 1, 0 or nothing in each box, and any doubt about the forms that count as never filled."""
    titles = list(table.columns)
    columns = dict(table.columns)
    notes = list(table.notes)
    if not checkbox_groups(titles, loosely=True):
        return table, []
    texts = {title: np.array([text.casefold() for text in table.texts(title)], object) for title in titles}
    boxes = []
    for question, group in checkbox_groups(titles, loosely=True).items():
        own = [titles[at] for at in group]
        marks = [set(texts[title]) - {""} for title in own]
        if all(map(_is_one_tick, marks)):  # some platforms leave the other boxes blank
            any_ticked = np.any([texts[title] != "" for title in own], axis=0)
            if any((any_ticked & (texts[title] == "")).any() for title in own):
                columns |= {title: np.where(any_ticked, (texts[title] != "") * 1.0, np.nan).tolist() for title in own}
                notes.append(f"Beside a ticked box of {question!r}, a blank one is a no.")
        elif all(map(_ALWAYS_FILLED.search, own)) and all(mark <= _TRUTHS.keys() for mark in marks):
            boxes += own
    unfilled = 0
    for form, is_complete in _forms(titles, texts, table.people):
        own = [title for title in form if title in boxes]
        has_answer = [np.isin(texts[title], _TICKS) if title in own else texts[title] != "" for title in form]
        is_unfilled = ~np.any([is_complete, *has_answer], axis=0)
        for title in own:
            columns[title] = [None if is_blank else entry for entry, is_blank in zip(table.entries(title), is_unfilled)]
        unfilled += sum(any(texts[title][row] for title in own) for row in np.flatnonzero(is_unfilled))
    doubt = (
        f"Took {counted(unfilled, 'form')} with no box ticked and no other answer for never filled, and not for a no "
        "to every choice. Where it was filled, put 2 in a column `form_complete` after the boxes."
    )
    return replace(table, columns=columns, notes=notes), [doubt] if unfilled else []


def _is_one_tick(marks: set[str]) -> bool:
    """Whether a column holds nothing but a tick, or the choice's own words."""
    return len(marks) <= 1 and all(_TRUTHS.get(mark, not is_number(mark)) for mark in marks)


def _forms(titles: list[str], texts: dict[str, Objects], people: str | None) -> list[tuple[list[str], Mask]]:
    """Each form's columns, and who is said to have completed it. A column that says so ends its form."""
    platform = platform_columns([*titles, people or ""])
    forms = []
    form: list[str] = []
    for at, title in enumerate(titles):
        if at in platform and _COMPLETION.fullmatch(names.plain(title)):
            forms.append((form, ~np.isin(texts[title], ("", "0", "incomplete", "false"))))
            form = []
        elif at not in platform:
            form.append(title)
    return [*forms, (form, np.zeros(len(texts[form[0]]), bool))] if form else forms
