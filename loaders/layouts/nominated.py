"""Which column of a survey holds the respondents, and which hold the people whom they name."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from sparsenet.labels import without_zeros
from sparsenet.loaders import names
from sparsenet.loaders.cleaning import platform_columns
from sparsenet.loaders.no_answer import why_no_answer
from sparsenet.loaders.profile import Profile
from sparsenet.loaders.several import people_separator
from sparsenet.loaders.table import Table

_FEWEST_ROWS = 5  # without a header; in fewer, weights may all be labels by chance
_AS_GOOD = 0.15  # a share of the named that is so little below the best may be chance, where some were absent
_SPAN = 0.8  # of the respondents' numbers that the named must reach; in an edge list the rows far outnumber the nodes


class Nominated(NamedTuple):
    respondent: int
    alters: tuple[int, ...]
    is_certain: bool  # whether the same columns cannot be the two ends of a numbered link
    rival: int | None = None  # another column that the nominations could mean as well


def nomination_columns(table: Table) -> Nominated | None:
    """The respondent's column and the run of numbered columns beside it, if the table has such."""
    columns = table.meaningful_columns()
    if not table.header or names.are_anonymous([table.header[at] for at in columns]):
        return _by_content(table, columns)
    header = table.header
    if table.repeated:
        return _in_repeats(table, columns)
    runs = names.series(header)
    stem = next((stem for stem in runs if names.ALTERS.fullmatch(stem)), next(iter(runs), None))
    if stem is None:
        return None
    alters = tuple(runs[stem])
    ends = names.named_ends(header)
    if ends and not set(ends) & set(alters):
        return None
    free = [at for at in columns if not any(at in run for run in runs.values())]
    free = [at for at in free if names.plain(header[at]) not in names.WEIGHTS + names.TIMES]
    if not [at for at in free if at not in platform_columns(header)] and (found := by_names_used(table, columns)):
        return found if len(found.alters) > 1 else None
    if not free:
        return None
    named = [table.profile(at) for at in alters]
    respondent, rival = respondent_among(table, free, _people_in(table, alters))
    people = table.profile(respondent)
    if all(profile.is_yes_or_no or profile.is_constant for profile in named) and len(table) > 2:
        return None  # a matrix
    if names.ALTERS.fullmatch(stem):
        if _share_named(table, respondent, alters):
            return Nominated(respondent, alters, True, rival)
        may_number_links = len(alters) == 2 and people.counts_rows
        return Nominated(respondent, alters, not may_number_links) if names.names_a_node(header[respondent]) else None
    if _share_named(table, respondent, alters) < 0.5 or len(people.distinct) < len(people.texts) / 2:
        return None
    if len(alters) > 2 or any("" in profile.texts for profile in named):
        return Nominated(respondent, alters, True, rival)
    if people.counts_rows and (stem in ("node", "vertex", "id") or people.share_among(*named) < _SPAN):
        return None
    return Nominated(respondent, alters, not people.is_numeric)


def respondent_among(table: Table, columns: list[int], named: set[str]) -> tuple[int, int | None]:
    """The column whose values the nominations use, and any other that they could mean as well."""
    header = table.header or []
    platform = platform_columns(header)
    shares = {at: len(named & _bare(table.profile(at).distinct)) / max(1, len(named)) for at in columns}
    best = max(shares.values())
    close = [at for at in columns if shares[at] >= (1 - _AS_GOOD) * best]
    close = [at for at in close if at not in platform and names.plain(header[at])] or close
    first = max(close, key=lambda at: (shares[at], names.names_a_node(header[at])))
    people = table.profile(first)

    def is_rival(at: int) -> bool:
        other = table.profile(at)
        return other.texts != people.texts and len(other.distinct) >= len(people.distinct) >= _FEWEST_ROWS

    return first, next(filter(is_rival, close), None) if best else None


def rival_message(table: Table, first: int, second: int, option: Callable[[int], str]) -> str:
    return (
        f"{table.name}: the people named could be those of {table.title(first)} or of {table.title(second)}. One may "
        f"only number the rows. Say {option(first)} or {option(second)}."
    )


def by_names_used(table: Table, columns: list[int]) -> Nominated | None:
    """The first column of distinct names that others use, and those others. Numbers could be anything."""
    for respondent in columns:
        people = table.profile(respondent)
        if people.is_numeric or not people.is_unique:
            continue
        used = {at: names_in(table, at, people) for at in columns if at != respondent}
        if alters := tuple(at for at, named in used.items() if len(named & people.distinct) > len(named) / 2):
            return Nominated(respondent, alters, True)
    return None


def names_in(table: Table, column: int, people: Profile) -> set[str]:
    said = _people_in(table, (column,))
    separator = people_separator(said, people.distinct)
    return {name for text in said for name in re.split(separator, text)} if separator else said


def _in_repeats(table: Table, columns: list[int]) -> Nominated | None:
    """The one repeated column that names people."""
    header = table.header or []
    of_forms = [at for at in columns if at not in table.repeated]
    repeated = [at for at in columns if at in table.repeated]
    alters = [
        at for at in repeated if names.ALTERS.fullmatch(names.plain(header[at])) or names.names_a_node(header[at])
    ]
    if len(alters := alters if len(repeated) > 1 else repeated) > 1:
        alters = [
            at
            for at in alters
            if any(
                _share_named(table, other, (at,)) >= 0.5
                for other in of_forms
                if table.profile(other).is_numeric == table.profile(at).is_numeric
            )
        ]
    if len(alters) != 1 or not of_forms:
        return None
    respondent, rival = respondent_among(table, of_forms, _people_in(table, (alters[0],)))
    return Nominated(respondent, (alters[0],), True, rival) if _share_named(table, respondent, (alters[0],)) else None


def _by_content(table: Table, columns: list[int]) -> Nominated | None:
    """Without a header: every node has one row, and names only others, each once."""
    if len(columns) < 3 or len(table) < _FEWEST_ROWS or not table.profile(columns[0]).is_unique:
        return None
    people, *named = map(table.profile, columns)
    if any(profile.share_among(people) < 1 or len(profile.distinct) < len(people.distinct) / 2 for profile in named):
        return None
    if any(len(set(row)) < len(row) for row in zip(people.texts, *(profile.texts for profile in named))):
        return None
    return Nominated(columns[0], tuple(columns[1:]), False)


def _share_named(table: Table, respondent: int, alters: tuple[int, ...]) -> float:
    """The share of the people named who are respondents."""
    named = _people_in(table, alters)
    return len(named & _bare(table.profile(respondent).distinct)) / max(1, len(named))


def _people_in(table: Table, columns: tuple[int, ...]) -> set[str]:
    return _bare(text for at in columns for text in table.profile(at).distinct if not why_no_answer(text))


def _bare(texts: Iterable[str]) -> set[str]:
    return set(map(without_zeros, texts))
