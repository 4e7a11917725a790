"""What every result records, and how it is printed and stored."""

import json
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

from sparsenet.network import Label
from sparsenet.support.fitting import plain_table, terminal_width, wrapped
from sparsenet.support.json_values import as_json
from sparsenet.support.text import MOST_NAMED, html_paragraphs, html_table, listed
from sparsenet.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_MOST_NOTEBOOK_ROWS = 60  # as pandas has it
Columns = dict[str, list[Any]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """What every result records. Its fields are its JSON keys.

    Attributes:
        input: The network's `name`, its `checksum` and the `options` it was read with.
        settings: The options of the model and of the question.
        warnings: What may change a conclusion, as it was said when the result was made.
        version: The version of sparsenet.
    """

    kind: ClassVar[str]
    input: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    version: str = VERSION

    def columns(self) -> Columns:
        """The result's table, by column."""
        raise NotImplementedError

    def summary(self) -> list[str]:
        """The sentences that go below the table."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The object that --json prints."""
        names = [entry.name for entry in fields(self) if not entry.name.startswith("_")]
        common = [entry.name for entry in fields(Result)]
        own = {name: as_json(getattr(self, name)) for name in [*(n for n in names if n not in common), *common]}
        return {"format_version": FORMAT_VERSION, "kind": self.kind, **own}

    @classmethod
    def _from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(**stored)

    def to_json(self) -> str:
        """That object as text."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_frame(self) -> "pd.DataFrame":
        """The table as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.columns())

    def _printed(self) -> Columns:
        return self.columns()

    def __repr__(self) -> str:
        width = terminal_width()
        sentences = [line for sentence in self.summary() for line in wrapped(sentence, width)]
        return "\n".join([plain_table(self._printed(), width), "", *sentences])

    def _repr_html_(self) -> str:
        return html_table(self._printed(), _MOST_NOTEBOOK_ROWS) + html_paragraphs(self.summary())


@dataclass(frozen=True, kw_only=True, repr=False)
class ModelResult(Result):
    """A result about a model.

    Attributes:
        variance: Var(Y), before anyone is asked.
        nodes: The network's nodes: `regular` + `stubborn` + `dropped`.
        solver: The engine that ran.
        seed: The seed of every random choice.
        has_scale: Whether the noise's scale was stated. If not, variances are for σ = 1, and only shares are shown.
        stubborn_nodes: The labels of the stubborn nodes. None in a result of release 0.1.
        dropped_nodes: The labels of the dropped nodes, likewise.
    """

    variance: float
    nodes: int
    regular: int
    stubborn: int
    dropped: int
    solver: str
    seed: int
    has_scale: bool = True  # a result stored without it prints as it did
    stubborn_nodes: list[Label] | None = None
    dropped_nodes: list[Label] | None = None

    def _left_aside(self) -> list[str]:
        """Sentences that name the dropped nodes, and the stubborn ones unless the user has named them."""
        is_named = self.settings.keys() & {"stubborn", "stubborn_file"}
        groups = {"stubborn": None if is_named else self.stubborn_nodes, "dropped": self.dropped_nodes}
        return [
            f"{role.capitalize()}: {listed(labels)}"
            + (f"; {role}_nodes in the JSON has them all." if len(labels) > MOST_NAMED else ".")
            for role, labels in groups.items()
            if labels
        ]
