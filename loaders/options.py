"""The options that say how to read a network."""

import codecs
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from sparsenet.errors import InputError, closest, require_choice
from sparsenet.support.checks import positive, whole
from sparsenet.support.files import PathLike


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keyword arguments of `load`, which documents them."""

    format: str | None = None
    columns: str | Sequence[str | int] | Mapping[str, Any] | None = None
    encoding: str | None = None
    header: bool | None = None
    decimal: str | None = None
    member: str | None = None
    combine: str | None = None
    negative: str | None = None
    unweighted: bool = False
    time_from: str | float | None = None
    time_to: str | float | None = None
    min_weight: float | None = None
    largest_component: bool = False
    attributes: PathLike | None = None
    attribute_columns: str | Sequence[str] | None = None
    max_bytes: int | None = None
    max_line: int = 64 * 2**20
    max_nodes: int = 100_000_000

    def __post_init__(self) -> None:
        for name, choices in (
            ("combine", ("sum", "max", "mean", "once")),
            ("negative", ("abs", "drop")),
            ("decimal", ".,"),
        ):
            if getattr(self, name) is not None:
                require_choice(f"--{name}", getattr(self, name), tuple(choices))
        for name in ("max_bytes", "max_line", "max_nodes"):
            if getattr(self, name) is not None:
                whole(f"--{name.replace('_', '-')}", getattr(self, name))
        if self.min_weight is not None:
            positive("--min-weight", self.min_weight, or_zero=True)
        if self.attribute_columns and not self.attributes:
            raise InputError("--attribute-columns names the columns of --attributes FILE, which is missing.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"--encoding {self.encoding!r} is not known. Try utf-8, cp1252 or utf-16.") from None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "ReadOptions":
        known = [field.name for field in fields(cls)]
        for name in given.keys() - known:
            raise InputError(f"There is no reading option {name!r}.{closest(name, known)}")
        return cls(**given)

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}
        return {name: os.fspath(value) if isinstance(value, os.PathLike) else value for name, value in values.items()}

    def check_node_count(self, declared: int, name: str) -> None:
        if declared > self.max_nodes:
            raise InputError(
                f"{name} declares {declared:,} nodes, over the limit of {self.max_nodes:,}. "
                "If that is true, raise it with --max-nodes."
            )
