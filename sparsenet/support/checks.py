"""Checks on the values of options. Each takes the option's flag, for its message, and the value."""

import codecs
import math
import operator
import os
import reprlib
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from sparsenet.errors import InputError, require_choice

# Variances are products of a few such scales with the weights, and must stay far from overflow.
_LEAST_SCALE = 1e-20
_GREATEST_SCALE = 1e20


def whole(option: str, value: Any, *, least: int = 1) -> int:
    """The value as an int, refused unless it is whole and at least `least`."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < least:
        raise InputError(f"{option} must be a whole number of at least {least}, not {value!r}.")
    return number


def at_least(least: int) -> Callable[[str, object], int]:
    """The check for a whole number of `least` or more."""
    return lambda option, value: whole(option, value, least=least)


def positive(option: str, value: object) -> float:
    """The value as a float, refused unless it is finite and above zero."""
    number = _as_float(value)
    if not 0 < number < math.inf:
        raise InputError(f"{option} must be a finite number above 0, not {value!r}.")
    return number


def not_negative(option: str, value: object) -> float:
    """The value as a float, refused unless it is finite and zero or more."""
    number = _as_float(value)
    if not 0 <= number < math.inf:
        raise InputError(f"{option} must be a finite number of 0 or more, not {value!r}.")
    return number


def scale(option: str, value: object) -> float:
    """A standard deviation."""
    number = positive(option, value)
    if not _LEAST_SCALE <= number <= _GREATEST_SCALE:
        raise InputError(f"{option} must lie between 1e-20 and 1e20, not {value!r}. Change the opinions' unit.")
    return number


def scale_or_zero(option: str, value: object) -> float:
    return 0.0 if value is None or _as_float(value) == 0 else scale(option, value)


def fraction_or_by_node(option: str, value: object) -> object:
    """A float from 0 up to 1. A path, or values by node, is checked once the network is known."""
    if isinstance(value, os.PathLike) or (
        isinstance(value, str) and os.path.lexists(value) and math.isnan(as_share(value))
    ):
        return value
    if isinstance(value, Iterable) and not isinstance(value, str):
        return value
    if not 0 <= as_share(value) < 1:
        raise InputError(
            f"{option} must be from 0 up to, but not including, 1, or a file of such values, not {value!r}."
        )
    return as_share(value)


def as_share(value: object) -> float:
    """The number that 0.9 or "90%" stands for, or NaN."""
    text = str(value).strip()
    return _as_float(text[:-1]) / 100 if text.endswith("%") else _as_float(text)


def share_or_zero(option: str, value: object) -> object:
    """A share from 0 to 1, left as it was written, since results record it so."""
    if not 0 <= as_share(value) <= 1:
        raise InputError(f"{option} must be a share such as 0.9 or 90%, not {value!r}.")
    return value


def share(option: str, value: object) -> object:
    """As `share_or_zero`, but above 0."""
    if as_share(value) == 0:
        raise InputError(f"{option} must be a share such as 0.9 or 90%, not {value!r}.")
    return share_or_zero(option, value)


def confidence_level(option: str, value: object) -> object:
    if as_share(value) == 1:
        raise InputError(f"{option} must be below 100%, such as 0.95.")
    return share(option, value)


def one_of(*choices: str) -> Callable[[str, object], object]:
    """The check for one of some words."""

    def check(option: str, value: object) -> object:
        require_choice(option, value, choices)
        return value

    return check


def words(option: str, value: object) -> list[str]:
    """Distinct words, from a list of them or from text that separates them by commas."""
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    if not isinstance(value, Iterable):
        raise InputError(f"{option} takes a list of names, not {value!r}.")
    return list(dict.fromkeys(map(str, value)))


def one_or_more(option: str, value: object) -> str | list[str]:
    """A name, or a list of several. `names_among` takes them apart."""
    names: list[Any] = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"{option} takes a name or a list of names, not {reprlib.repr(value)}.")
    return names[0] if len(names) == 1 else names


def names_among(given: str | Sequence[str] | None, known: Collection[str]) -> list[str]:
    """Distinct names. Commas separate them, except in a name that is known as it stands."""
    texts = [given] if isinstance(given, str) else given or []
    parts = [[text] if text in known else map(str.strip, text.split(",")) for text in texts]
    return list(dict.fromkeys(name for part in parts for name in part))


def sample_sizes(option: str, value: object) -> int | list[int]:
    """A number from 2 up, or several in rising order."""
    is_one = not isinstance(value, Iterable)
    items: list[Any] = [value] if is_one else [int(x) if x.isdecimal() else x for x in codes(option, value)]
    sizes = sorted({whole(option, item, least=2) for item in items or [value]})
    return sizes[0] if len(sizes) == 1 else sizes


def margin(option: str, value: object) -> float:
    """A number above 0, or percentage points."""
    return positive(option, as_share(value) if isinstance(value, str) else value)


def methods(option: str, value: object) -> list[object]:
    """As `words`, but functions stay as they are, and the path of one may hold blanks."""
    if isinstance(value, str):
        value = [word for part in value.split(",") for word in ([part.strip()] if ":" in part else part.split())]
    given = [value] if callable(value) else value
    if not isinstance(given, Iterable):
        raise InputError(f"{option} takes a list of names or functions, not {value!r}.")
    listed = [method if callable(method) else str(method) for method in given]
    return [method for at, method in enumerate(listed) if method not in listed[:at]]


def codes(option: str, value: object) -> list[str]:
    """Numbers or words, as text. One text may hold several, separated by commas."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [code.strip() for item in items for code in str(item).split(",")]


def text_encoding(option: str, value: object) -> object:
    try:
        codecs.lookup(str(value))
    except (LookupError, ValueError):
        raise InputError(f"{option} {value!r} is not known. Try utf-8, cp1252 or utf-16.") from None
    return value


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
