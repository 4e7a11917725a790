"""What a rule answers when it is shown a table."""

from collections.abc import Callable
from dataclasses import dataclass

from sparsenet.loaders.links import Links
from sparsenet.loaders.table import Table
from sparsenet.options import ReadOptions


@dataclass(frozen=True)
class Fit:
    """A reading that explains the whole table."""

    name: str  # as in "the file can be ..."
    option: str  # that asks for just this reading
    read: Callable[[], Links]
    label_columns: tuple[int, ...] = ()


@dataclass(frozen=True)
class Misfit:
    """The table resembles this layout, but something is left unexplained. It is the refusal if no rule fits."""

    message: str


Rule = Callable[[Table, ReadOptions], Fit | Misfit | None]
