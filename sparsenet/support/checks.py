"""Checks on the numbers that users pass as options."""

import math
import operator
from typing import Any

from sparsenet.errors import InputError


def whole(option: str, value: Any, *, least: int = 1) -> int:
    """The value as an int, refused unless it is whole and at least `least`."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < least:
        raise InputError(f"{option} must be a whole number of at least {least}, not {value!r}.")
    return number


def positive(option: str, value: Any, *, or_zero: bool = False) -> float:
    """The value as a float, refused unless it is finite and above zero (or zero, where allowed)."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        raise InputError(f"{option} must be a finite number {'of 0 or more' if or_zero else 'above 0'}, not {value!r}.")
    return number


def share(option: str, value: Any, *, or_zero: bool = False) -> float:
    """A share written as 0.9 or as "90%"."""
    text = str(value).strip()
    try:
        number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        number = math.nan
    if not 0 <= number <= 1 or (number == 0 and not or_zero):
        raise InputError(f"{option} must be a share such as 0.9 or 90%, not {value!r}.")
    return number
