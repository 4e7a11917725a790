"""The errors that sparsenet raises on purpose."""

import difflib
from collections.abc import Collection, Iterable


class SparsenetError(Exception):
    """A failure whose message is meant for the user."""


class InputError(SparsenetError, ValueError):
    """The input or the options cannot be used. The message names the cause and the cure."""


class AccuracyError(SparsenetError, ArithmeticError):
    """A result failed its numerical check, so it is withheld."""


class Interrupted(SparsenetError):
    """A signal stopped a batch, or a selection that has a checkpoint. The same call goes on from what was saved."""


def stopped_by_signal(checkpoint: object) -> Interrupted:
    return Interrupted(f"Stopped by a signal. Any picks so far are in {checkpoint}; run the same command to go on.")


class SparsenetWarning(UserWarning):
    """Something that may change a conclusion, though the work went on."""


def closest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest spellings, or nothing when none is near."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=3)
    return f" Did you mean {' or '.join(repr(by_lower_case[match]) for match in matches)}?" if matches else ""


def require_kind(value: object, kinds: type | tuple[type, ...], what: str) -> None:
    """Refuse an argument of the wrong class. `what` says what is wanted."""
    if not isinstance(value, kinds):
        raise InputError(f"Expected {what}, not a {type(value).__name__}.")


def require_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of an option's choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}.{closest(str(value), choices)}")
