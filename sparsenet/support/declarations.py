"""How an option is declared: as a field of a frozen dataclass, with its help and its check."""

import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Self, Union, get_args, get_origin

from sparsenet.errors import InputError, closest
from sparsenet.support.frames import as_pandas
from sparsenet.wording import flag, flag_of

_AS_GOOD_AS: dict[type, type] = {int: Integral, float: Real, Sequence: Iterable}  # so that NumPy's and pandas' pass

Check = Callable[[str, Any], object]  # takes the flag and a value; returns the value as it is to be used


@dataclass(frozen=True)
class Option:
    """One option, as flags, plans and stored keys see it.

    Attributes:
        default: The value where none is given.
        help: What `--help` says.
        check: Refuses a wrong value. It is not shown a None that is the default.
        metavar: What stands for the value in `--help`.
        panel: The heading in `--help`, where it is not that of the class.
        changes_result: Whether results record it, plans may set it, and it tells stored work apart.
        labels: Whether it takes nodes, which the command line separates by commas.
        file: Whether it takes a path. Stored keys hold the file's checksum, not its name.
        keywords: Words that it takes, which are not paths.
        repeats: Whether its flag may be given several times, and then adds up. Any other flag is refused twice.
        common: Whether most people need it, so that `--help` explains it and does not just name it.
    """

    default: object
    help: str
    check: Check | None = None
    metavar: str | None = None
    panel: str | None = None
    changes_result: bool = True
    labels: bool = False
    file: bool = False
    keywords: tuple[str, ...] = ()
    repeats: bool = False
    common: bool = False
    name: str = ""
    annotation: object = None

    @property
    def flag(self) -> str:
        """As the command line declares it. A choice that is otherwise made by content has a flag for each way."""
        if self.types == {bool, NoneType}:
            return f"{flag_of(self.name)}/{flag_of(f'no_{self.name}')}"
        return flag_of(self.name)

    def names_a_file(self, value: object) -> bool:
        """Whether this text, given in a plan, is a path."""
        return self.file and isinstance(value, str) and value not in self.keywords

    @property
    def types(self) -> set[Any]:
        """The alternatives of its annotation."""
        is_union = get_origin(self.annotation) in (UnionType, Union)
        return set(get_args(self.annotation)) if is_union else {self.annotation}

    def must_be_listed(self, value: object) -> bool:
        """A generator would be empty the second time that it is read, and an array of names has no truth value."""
        is_array = isinstance(value, Iterable) and hasattr(value, "shape")
        return isinstance(value, Iterator) or (is_array and any(get_origin(kind) is Sequence for kind in self.types))

    def has_type_of(self, value: object) -> bool:
        if bool in self.types:
            return value is None or (not isinstance(value, str | Iterable) and value in (0, 1))
        kinds = [get_origin(kind) or kind for kind in self.types]
        return isinstance(value, tuple(_AS_GOOD_AS.get(kind, kind) for kind in kinds)) and not isinstance(value, bytes)

    def is_default(self, value: object) -> bool:
        if self.default is None or not isinstance(value, str | int | float | tuple):
            return value is self.default
        return value == self.default


def option(default: object, help: str, **traits: Any) -> Any:
    """Declare a field of an `Options` class, with the traits of an `Option`. The field's annotation is its type."""
    return field(default=default, metadata={"option": Option(default, help, **traits)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """A set of options whose values have passed their checks."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value = as_pandas(getattr(self, name))
            if declared.must_be_listed(value):
                value = list(value)
            object.__setattr__(self, name, value)
            if declared.check and not (value is None and declared.default is None):
                object.__setattr__(self, name, declared.check(flag(name), value))
            elif not (
                value is declared.default or declared.labels or declared.has_type_of(value)
            ):  # anything is a label
                raise InputError(f"{flag(name)} cannot be {reprlib.repr(value)}. {declared.help}")

    @classmethod
    @cache
    def declared(cls) -> dict[str, Option]:
        """The declarations, by name."""
        found = {}
        for entry in fields(cls):
            found[entry.name] = replace(entry.metadata["option"], name=entry.name, annotation=entry.type)
        return found

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """These options, out of a function's arguments."""
        return cls(**{name: value for name, value in arguments.items() if name in cls.declared()})

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """As `among`, but any other name is refused."""
        for name in given:
            if name not in cls.declared():
                raise InputError(f"There is no option {name!r} here.{closest(name, cls.declared())}")
        return cls(**given)

    def given(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        values = {name: getattr(self, name) for name in self.declared()}
        return {name: value for name, value in values.items() if not self.declared()[name].is_default(value)}

    def recorded(self) -> dict[str, Any]:
        """The values that a result records."""
        values = {name: getattr(self, name) for name, declared in self.declared().items() if declared.changes_result}
        return {name: value for name, value in values.items() if value is not None}
