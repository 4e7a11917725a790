"""Saving a result in the form that a file's ending names."""

from pathlib import Path
from typing import TYPE_CHECKING

from sparsenet.errors import InputError, require_kind
from sparsenet.results import Result, Selection
from sparsenet.support.files import PathLike, atomic_write, require_path, require_writable, write_text
from sparsenet.support.text import csv_table

if TYPE_CHECKING:
    from sparsenet.model.model import Model

TABLES = (".json", ".csv", ".xlsx", ".html")
OF_SELECTIONS = (".graphml",)
PICTURES = (".png", ".svg", ".pdf")


def require_ending(path: PathLike, endings: tuple[str, ...]) -> str:
    """The path's ending, refused unless it is one of `endings` and the place can be written to."""
    require_path(path)
    ending = Path(path).suffix.lower()
    if ending not in endings:
        raise InputError(f"Cannot tell what to write to {path}. Give it one of the endings {', '.join(endings)}.")
    require_writable(path)
    return ending


def save(
    result: Result,
    path: PathLike,
    *,
    model: "Model | None" = None,
    command: str | None = None,
    colour_by: str | None = None,
) -> None:
    """Write a result, whole or not at all.

    Args:
        result: Any result.
        path: A .json, .csv, .xlsx or .html file, or a picture (.png, .svg, .pdf). For a selection, .html is a
            report, and .graphml is the network with the picks marked.
        model: The result's model, for the forms that show the network.
        command: The command that a report says it was made by.
        colour_by: An attribute that colours the nodes in the picture of a selection or a sample.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> picks = sn.select(model, 3)
        >>> sn.save(picks, "picks.csv")
        >>> sn.save(picks, "report.html", model=model, colour_by="club")
    """
    require_kind(result, Result, "a result")
    require_kind(command, (str, type(None)), "the command as text")
    if model is not None:
        from sparsenet.model.model import system_of

        system_of(model)
    ending = require_ending(path, TABLES + PICTURES + (OF_SELECTIONS if isinstance(result, Selection) else ()))
    if ending in (".json", ".csv"):
        write_text(path, result.to_json() + "\n" if ending == ".json" else csv_table(result.columns()))
    elif ending == ".xlsx":
        from sparsenet.output.workbook import write_workbook

        with atomic_write(path) as stream:
            write_workbook(result, stream)
    elif ending == ".html" and not isinstance(result, Selection):
        from sparsenet.output.page import plain_page

        write_text(path, plain_page(result, command))
    elif ending in PICTURES:
        from sparsenet.output.canvas import save_figure
        from sparsenet.output.figures import figure_of

        save_figure(figure_of(result, model, colour_by), path)
    elif model is None or not isinstance(result, Selection):
        raise InputError(f"A {ending} file shows the network, so it needs the model: save(result, path, model=model).")
    elif ending == ".html":
        from sparsenet.output.report import report

        write_text(path, report(result, model, command, colour_by))
    else:
        from sparsenet.output.graphs import write_graphml

        with atomic_write(path) as stream:
            write_graphml(result, model, stream)
