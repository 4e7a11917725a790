"""Making and saving figures, and each method's look: an Okabe–Ito colour, and a shape that repeats it."""

import base64
import io
import itertools
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sparsenet.errors import require_kind
from sparsenet.support.files import PathLike, atomic_write

STYLES = {
    "greedy": ("#0072B2", "o"),
    "sample": ("#56B4E9", "P"),
    "exact": ("#D55E00", "s"),
    "swap": ("#000000", "x"),
    "degree": ("#009E73", "^"),
    "bonacich": ("#E69F00", "D"),
    "pagerank": ("#CC79A7", "v"),
    "random": ("#777777", "."),
}
_SPARE_COLOURS = ("#882255", "#999933", "#332288", "#663300", "#EE6677", "#AA4499", "#44AA99")  # for the user's methods
_SPARE_MARKERS = "*Xph<>"


def styles_of(methods: Iterable[str]) -> dict[str, tuple[str, str]]:
    """A colour and a marker for each method."""
    spare = zip(itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS))
    return {method: STYLES.get(method) or next(spare) for method in dict.fromkeys(methods)}


def new_figure(panels: int = 1, width: float = 6.0, height: float = 4.6) -> Figure:
    """A figure of its own, which needs no display and leaves pyplot's state alone."""
    figure = Figure(figsize=(width * panels, height), layout="constrained")
    figure.subplots(1, panels)
    return figure


def axis_or_new(ax: Axes | None) -> Axes:
    """The user's axis, or else a new one of pyplot's, which a notebook shows."""
    if ax is not None:
        require_kind(ax, Axes, "a Matplotlib axis")
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def write_figure(figure: Figure, stream: IO[bytes], form: str) -> None:
    dots_per_inch = 130 if form == "png" else 300  # in PDF and SVG, it is that of a crowd of nodes, and is for print
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the table still has the label in full
        figure.savefig(stream, format=form, dpi=dots_per_inch)


def embedded(figure: Figure) -> str:
    """As the address of an image inside a page."""
    stream = io.BytesIO()
    write_figure(figure, stream, "png")
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def save_figure(figure: Figure, path: PathLike) -> None:
    with atomic_write(path) as stream:
        write_figure(figure, stream, Path(path).suffix[1:].lower())
