"""Saving a result in the form that a file's ending names."""

from pathlib import Path
from typing import TYPE_CHECKING

from sparsenet.errors import InputError, require_kind
from sparsenet.network import Network
from sparsenet.options import OutputOptions
from sparsenet.results import Estimate, Estimates, Prediction, Predictions, Result, SampleEstimate, Selection
from sparsenet.support.files import PathLike, atomic_write, require_path, require_writable, write_text
from sparsenet.support.text import csv_table

if TYPE_CHECKING:
    from sparsenet.model.model import Model
    from sparsenet.output.layout import Positions
    from sparsenet.output.scene import View

TABLES = (".json", ".csv", ".xlsx", ".parquet", ".html")
GRAPHS = (".graphml", ".gexf")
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
    model: "Model | Network | None" = None,
    command: str | None = None,
    colour_by: str | None = None,
    pos: "Positions | None" = None,
    close_up: bool = False,
    with_labels: bool = False,
) -> None:
    """Write a result, whole or not at all.

    Args:
        result: Any result.
        path: A .json, .csv, .xlsx, .parquet or .html file, or a picture (.png, .svg, .pdf). For a selection or a
            prediction, .html is a report, and .graphml or .gexf is the network with the result and the positions.
        model: The result's model, for the forms that show the network. For a stored sample or prediction, its network.
        command: The command that a report says it was made by.
        colour_by: As for `plot_network`, in the picture of a selection, a sample or a prediction.
        pos: As for `plot_network`, in a picture or a graph file.
        close_up: As for `plot_network`.
        with_labels: In the report or the workbook of an estimate, list who gave which answer.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> picks = sn.select(model, 3)
        >>> sn.save(picks, "picks.csv")
        >>> sn.save(picks, "report.html", model=model, colour_by="club")
    """
    require_kind(result, Result, "a result")
    require_kind(command, (str, type(None)), "the command as text")
    OutputOptions(close_up=close_up, with_labels=with_labels)
    if model is not None and not isinstance(model, Network):
        from sparsenet.model.model import system_of

        system_of(model)
    has_map = isinstance(result, Selection | Prediction | Predictions)
    ending = require_ending(path, TABLES + PICTURES + (GRAPHS if has_map else ()))
    if ending in (".json", ".csv"):
        write_text(path, result.to_json() + "\n" if ending == ".json" else csv_table(result.columns()))
    elif ending in (".xlsx", ".html") and isinstance(result, Estimate | SampleEstimate | Estimates):
        from sparsenet.output.estimate_report import estimate_page, write_estimate_workbook

        if ending == ".html":
            write_text(path, estimate_page(result, command, with_labels))
        else:
            with atomic_write(path) as stream:
                write_estimate_workbook(result, with_labels, stream)
    elif ending == ".xlsx":
        from sparsenet.output.workbook import write_workbook

        with atomic_write(path) as stream:  # one sheet, so that a filled field sheet opens without a doubt about which
            write_workbook({result.kind: result.columns()}, stream)
    elif ending == ".parquet":
        from sparsenet.output.parquet import write_parquet

        with atomic_write(path) as stream:
            write_parquet(result, stream)
    elif ending == ".html" and not has_map:
        from sparsenet.output.page import plain_page

        write_text(path, plain_page(result, command))
    else:
        from sparsenet.output.scene import View

        _save_drawn(result, path, ending, model, command, View(colour_by, pos, close_up))


def _save_drawn(
    result: Result, path: PathLike, ending: str, given: "Model | Network | None", command: str | None, view: "View"
) -> None:
    from sparsenet.model.model import Model
    from sparsenet.output.canvas import embedded, save_figure
    from sparsenet.output.figures import figure_of, subject_of
    from sparsenet.output.graphs import write_graph
    from sparsenet.output.page import plain_page
    from sparsenet.output.report import report

    subject = subject_of(result, given)
    if ending in PICTURES:
        save_figure(figure_of(result, subject, view), path)
    elif subject is None:
        raise InputError(f"A {ending} file shows the network, so it needs the model: save(result, path, model=model).")
    elif ending in GRAPHS:
        with atomic_write(path) as stream:
            write_graph(result, subject, view.pos, ending, stream)
    elif isinstance(result, Selection) and isinstance(subject, Model):
        write_text(path, report(result, subject, command, view))
    else:
        picture = embedded(figure_of(result, subject, view)), "A map of everyone, with the respondents ringed"
        write_text(path, plain_page(result, command, picture))
