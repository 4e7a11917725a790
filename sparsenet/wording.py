"""Naming an option in a message as its reader writes it: a flag on the command line, and a keyword elsewhere."""

import shlex

use_flags = False  # the command line turns it on

_IRREGULAR_FLAGS = {"k": "-k", "time_from": "--from", "time_to": "--to"}
_STAND_INS = ("B", "E", "FILE", "N", "NAME", "S", "SECONDS", "X")  # for a value of the reader's own


def flag_of(name: str) -> str:
    """An option's flag on the command line."""
    return _IRREGULAR_FLAGS.get(name, "--" + name.replace("_", "-"))


def flag(name: str, value: object = None, *, of: str | None = None) -> str:
    """The option `name`, for a message: `--solver cg` or `solver='cg'`.

    Args:
        name: Its keyword in Python.
        value: A value to show with it, or a stand-in such as FILE.
        of: The function that takes it, where that is not the one that the reader has just called.
    """
    if use_flags:
        return _on_the_command_line(name, value)
    keyword = name if value is None else f"{name}={value if value in _STAND_INS else repr(value)}"
    return keyword if of is None else f"{of}({keyword}{'=...' if value is None else ''})"


def _on_the_command_line(name: str, value: object) -> str:
    if value is False:
        return flag_of(f"no_{name}")
    if value is None or value is True:
        return flag_of(name)
    return f"{flag_of(name)} {shlex.quote(str(value))}"
