"""Turning declared options into a command's flags."""

import inspect
import os
import sys
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from sparsenet.errors import InputError
from sparsenet.support.declarations import Option, Options

Given = dict[str, Any]  # the options that were given, by their names in Python


@dataclass(frozen=True)
class Flags:
    """Marks a command's parameter, in `Annotated`, as standing for a class's options or for some of them."""

    options: type[Options]
    only: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    panel: str | None = None  # in place of the class's heading

    def __iter__(self) -> Iterator[Option]:
        for name, declared in self.options.declared().items():
            if name not in self.without and (name in self.only or not self.only):
                yield declared


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each marked parameter by its flags. The command receives those that were given."""
    groups: dict[str, Flags] = {}
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        mark = getattr(parameter.annotation, "__metadata__", [None])[0]
        if isinstance(mark, Flags):
            groups[name] = mark
            parameters += [_parameter(declared, mark.panel or mark.options.__doc__) for declared in mark]
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @wraps(command)
    def expanded(**arguments: Any) -> None:
        given: dict[str, Given] = {}
        for name, flags in groups.items():
            values = {declared.name: _value(declared, arguments.pop(declared.name)) for declared in flags}
            given[name] = {key: value for key, value in values.items() if value is not None}
        from sparsenet.support.workers import reading_with

        jobs = next((values["jobs"] for values in given.values() if values.get("jobs", 0) > 0), None)
        with reading_with(jobs):
            command(**arguments, **given)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def only_one(flag: str, values: list[Any] | None) -> Any:
    """The value of a flag that cannot add up."""
    if values and len(set(values)) > 1:
        raise InputError(f"{flag} is given more than once ({', '.join(map(str, values))}). Keep one.")
    return values[0] if values else None


def _value(declared: Option, uses: Any) -> object:
    if isinstance(uses, bool):
        if "/" in declared.flag and set(declared.flag.split("/")) <= set(sys.argv):
            raise InputError(f"{declared.flag.replace('/', ' and ')} contradict each other. Keep one.")
        return uses
    return (uses or None) if declared.repeats else only_one(declared.flag, uses)


def _parameter(declared: Option, panel: str | None) -> inspect.Parameter:
    flag = typer.Option(
        declared.flag,
        help=_help(declared),
        metavar=declared.metavar,
        rich_help_panel=None if declared.common else declared.panel or panel,
        show_default=False,
    )
    kind = _type_of(declared)
    # Each flag with a value is taken as a list, or only its last use would be seen.
    annotation = Annotated[(kind if kind is bool else list[kind]) | None, flag]  # type: ignore[valid-type]
    return inspect.Parameter(declared.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _help(declared: Option) -> str:
    default = declared.default
    if not default:
        return declared.help
    if isinstance(default, tuple):
        default = ",".join(default)
    elif isinstance(default, float):
        default = f"{default:g}"
    return f"{declared.help} Default: {default}."


def _type_of(declared: Option) -> type:
    """What the text of a flag is converted to. An option of several types gets the text, and reads it itself."""
    kinds = declared.types - {types.NoneType}
    for kind in (bool, int, float):
        if kinds == {kind}:
            return kind
    only_a_path = os.PathLike[str] in kinds and not declared.labels and "|" not in str(declared.metavar)
    return Path if only_a_path else str
