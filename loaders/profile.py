"""What a column holds, as far as the rules need to know."""

import re
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from sparsenet.loaders import cells
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.values import DATE, YES, YES_OR_NO, look_numeric
from sparsenet.support.arrays import Values

SAMPLE = 20_000  # rows; enough for pairs to come back in every contact list of the catalogue
_MOSTLY = 0.9  # a few spoilt cells must not change what a column is taken for
_QUANTITY = re.compile(r"\d{1,19}(\.\d+)?([eE]\+?\d\d?)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\s]\d{3}){1,5}")
_GAP = r"(?i)^(|na|n/a|nan|\.)$"
_ZERO = r"^-?0([.,]0*)?(e[+-]0+)?$"
_SENSOR_PERIOD = 20  # seconds between the records of SocioPatterns' sensors
_FEWEST_TICKS = 5  # distinct values whose spacing is then no accident: one chance in 160,000
_YEAR_1980 = 3e8
_YEAR_2100 = 4.2e9


class Profile:
    """Facts about one column. Those that tell a layout come from its top, and those that clear it from all of it."""

    def __init__(self, column: Cells) -> None:
        self._column = column
        self._top = column[:SAMPLE]

    @cached_property
    def texts(self) -> list[str]:
        return self._top.to_pylist()

    @cached_property
    def distinct(self) -> set[str]:
        return {text.removesuffix(".0") for text in self.texts} - {""}

    @cached_property
    def is_empty(self) -> bool:
        return not cells.lengths(self._column).any()

    @cached_property
    def is_constant(self) -> bool:
        return len(self.distinct) <= 1 and pc.count_distinct(self._column).as_py() == 1

    @cached_property
    def is_unique(self) -> bool:
        """Whether no two rows are alike."""
        return len(self.distinct) == len(self.texts) and pc.count_distinct(self._column).as_py() == len(self._column)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it counts up from 0 or 1, as the index that pandas and R write."""
        return any(self.texts[:100] == [str(row + start) for row in range(len(self.texts[:100]))] for start in (0, 1))

    @cached_property
    def is_dated(self) -> bool:
        return bool(cells.matches(self._top, DATE).all())

    @cached_property
    def is_numeric(self) -> bool:
        """Whether at least half of what it holds is numbers."""
        filled = ~cells.matches(self._top, r"(?i)^(|na|n/a|\.)$")
        numeric = look_numeric(self._top) | cells.matches(self._top, "(?i)^[+-]?(nan|inf|infinity)$")
        return bool(filled.any() and numeric[filled].mean() >= 0.5)

    @cached_property
    def is_whole(self) -> bool:
        return bool(cells.matches(self._top, r"^\d+(\.0+)?$").mean() >= _MOSTLY)

    @cached_property
    def is_yes_or_no(self) -> bool:
        """Whether it could say if a pair is linked: only yes and no, or 0 and 1, and not always yes."""
        answers = rf"{YES_OR_NO}|{_ZERO}|^1([.,]0*)?$|{_GAP}"
        if not cells.matches(self._top, answers).all() or not cells.matches(self._column, answers).all():
            return False
        return not self.is_empty and not cells.matches(self._column, rf"{YES}|^1([.,]0*)?$").all()

    @cached_property
    def has_zeros(self) -> bool:
        return bool(cells.matches(self._column, _ZERO).any())

    @cached_property
    def values(self) -> Values | None:
        """The numbers, if nearly all cells are plain ones. A spreadsheet's thousands marks are taken out."""
        bare = (re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text for text in self.texts)
        readable = [text for text in bare if _QUANTITY.fullmatch(text)]
        return np.array(readable, float) if len(readable) >= _MOSTLY * len(self.texts) else None

    @cached_property
    def is_epoch(self) -> bool:
        """Whether it holds dates, or seconds or milliseconds since 1970."""
        values = self.values
        if values is None:
            return self.is_dated
        return any(_YEAR_1980 * unit < values.min() <= values.max() < _YEAR_2100 * unit for unit in (1, 1000))

    @cached_property
    def is_years(self) -> bool:
        return self.is_whole and self.values is not None and 1900 <= self.values.min() <= self.values.max() <= 2100

    @cached_property
    def ticks(self) -> bool:
        """Whether its values lie whole periods of a sensor apart."""
        if self.values is None or not np.ptp(self.values):
            return False
        origin = self.values[0] if self.has_many_values else 0
        return not np.any((self.values - origin) % _SENSOR_PERIOD)

    @property
    def has_many_values(self) -> bool:
        return len(self.distinct) >= _FEWEST_TICKS

    @cached_property
    def is_rising(self) -> bool:
        """Whether it is sorted, but for the seams between files that were joined."""
        return self.values is not None and len(self.distinct) > 1 and bool(np.mean(np.diff(self.values) >= 0) > 0.95)

    def overlap(self, other: "Profile") -> float:
        """The share of the two columns' values that are in both."""
        return len(self.distinct & other.distinct) / max(1, len(self.distinct | other.distinct))

    def share_among(self, *others: "Profile") -> float:
        """The share of this column's values that are also in the others."""
        return len(self.distinct & set().union(*(other.distinct for other in others))) / max(1, len(self.distinct))


def repeated_pairs(first: Profile, second: Profile) -> float:
    """The share of rows whose pair was listed before, in the same direction."""
    return 1 - len(set(zip(first.texts, second.texts))) / len(first.texts)
