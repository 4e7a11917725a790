"""What a rule answers when it is shown a table."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sparsenet.loaders.links import Links
from sparsenet.loaders.table import Table
from sparsenet.options import ReadOptions
from sparsenet.wording import flag


@dataclass(frozen=True)
class Roles:
    """Column numbers. An end may span several columns."""

    source: tuple[int, ...]
    target: tuple[int, ...]
    weight: int | None = None
    time: int | None = None
    attributes: dict[str, tuple[int, int]] = field(default_factory=dict)  # the source's column and the target's
    doubts: tuple[str, ...] = ()

    def option(self) -> str:
        """The --columns that asks for these roles."""
        by_role = {"source": self.source[0], "target": self.target[0], "weight": self.weight, "time": self.time}
        return flag("columns", ",".join(f"{role}={at + 1}" for role, at in by_role.items() if at is not None))


@dataclass(frozen=True)
class Fit:
    """A reading that explains the whole table."""

    name: str  # as in "the file can be ..."
    option: str  # that asks for just this reading
    read: Callable[[], Links]
    label_columns: tuple[int, ...] = ()
    roles: Roles | None = None  # where each row is one link


@dataclass(frozen=True)
class Misfit:
    """The table resembles this layout, but something is left unexplained. It is the refusal if no rule fits."""

    message: str


Rule = Callable[[Table, ReadOptions], Fit | Misfit | None]
