"""The respondents with their design, for R's survey, Stata's svy and Python's svy."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from sparsenet.errors import InputError
from sparsenet.network import beside
from sparsenet.support.arrays import Indices
from sparsenet.support.files import PathLike, atomic_write, require_path, require_writable, write_text
from sparsenet.support.text import Columns, csv_table
from sparsenet.survey.answers import Answers, one_choice_each
from sparsenet.survey.respondents import Respondents
from sparsenet.survey.sheet import Design
from sparsenet.wording import flag

_LONGEST_NAME = 32  # of a variable in Stata
_LONGEST_TITLE = 80  # of its label
_LARGEST_NUMBER = 2**31 - 28  # that Stata's whole numbers hold


def require_export_path(path: PathLike) -> None:
    require_path(path)
    if Path(path).suffix.lower() not in (".csv", ".dta"):
        raise InputError(f"{flag('export')} writes .csv, or .dta for Stata. Give {path} one of those endings.")
    require_writable(path)


def export_respondents(path: PathLike, design: Design, respondents: Respondents, answers: dict[str, Answers]) -> None:
    """`answers` are by respondent."""
    people = respondents.people.tolist()
    paired = variance_strata(respondents.groups)
    table: dict[str, list[object]] = {
        "label": [design.labels[person] for person in people],
        "stratum": (respondents.strata + 1).tolist(),
        "final_weight": respondents.sizes.astype(int).tolist(),
        "variance_stratum": (paired + 1).tolist(),
        "stratum_people": np.bincount(paired, respondents.sizes).astype(int)[paired].tolist(),
    }
    for question, (values, categories, _) in one_choice_each(answers).items():
        title = question
        while title in table:
            title += "_answer"
        given = values.tolist() if categories is None else [categories[at] for at in np.nan_to_num(values).astype(int)]
        table[title] = [None if is_blank else value for value, is_blank in zip(given, np.isnan(values))]
    attributes = {name: [values[person] for person in people] for name, values in design.attributes.items()}
    table |= beside(attributes, table)
    if Path(path).suffix.lower() == ".csv":
        write_text(path, csv_table(table))
    else:
        _write_stata(path, table)


def variance_strata(groups: Indices) -> Indices:
    """Those programs refuse a stratum of one, so neighbours are paired, with a triple where a group's count is odd.

    Only a group of one stratum is joined to another group.
    """
    starts = [0]
    for stratum in range(1, len(groups) - 1):
        has_partner = groups[stratum + 1] == groups[stratum]
        is_lone = not has_partner and groups[stratum - 1] != groups[stratum]
        is_next_lone = stratum + 2 == len(groups) or groups[stratum + 2] != groups[stratum + 1]
        if stratum - starts[-1] >= 2 and (has_partner or (is_lone and is_next_lone)):
            starts.append(stratum)
    return np.searchsorted(starts, np.arange(len(groups)), "right") - 1


def _write_stata(path: PathLike, table: Columns) -> None:
    """Words become labelled codes, which svy commands need. Each variable's label is the column's full title."""
    import pandas as pd
    from pandas.io.stata import StataParser

    variables: dict[str, object] = {}
    titles = {}
    for title, values in table.items():
        name = _variable_name(title, [*variables, *StataParser().RESERVED_WORDS])
        titles[name] = title[:_LONGEST_TITLE]
        texts = pd.Series([None if value in (None, "") else str(value) for value in values], dtype=object)
        numbers = pd.to_numeric(texts, errors="coerce")
        if title == "label":
            is_small = all(isinstance(label, int) and abs(label) < _LARGEST_NUMBER for label in values)
            variables[name] = numbers if is_small else texts
        else:
            variables[name] = numbers if numbers.count() == texts.count() else texts.astype("category")
    with atomic_write(path) as stream:
        pd.DataFrame(variables).to_stata(stream, write_index=False, version=118, variable_labels=titles)


def _variable_name(title: str, taken: list[str]) -> str:
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    stem = re.sub(r"\W+", "_", plain).strip("_")
    stem = stem if stem[:1].isalpha() else f"q{stem}"
    names = (stem[:_LONGEST_NAME], *(f"{stem[: _LONGEST_NAME - 5]}_{number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)
