"""Colouring the nodes of a picture: by a score, or by groups."""

from collections import Counter
from numbers import Real
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sparsenet.support.arrays import Objects, Values
from sparsenet.support.text import printable

_UNCOLOURED = "#DDDDDD"
_FEW_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442"]  # Okabe and Ito's
# Matplotlib's twenty, the dark ones first, and without the two greys.
_MANY_COLOURS = [colormaps["tab20"](at) for at in (*range(0, 20, 2), *range(1, 20, 2)) if at not in (14, 15)]
_LONGEST_NAME = 24


def colour_by_score(ax: Axes, points: Values, size: float, scores: Values, name: str) -> None:
    """A score whose name begins with "Share" is shown in percent, from zero."""
    is_share = name.startswith("Share")
    _dots(ax, points[np.isnan(scores)], size, color=_UNCOLOURED)
    dots = _dots(ax, points, size, c=scores, cmap="viridis", vmin=0 if is_share else None)
    bar = ax.figure.colorbar(dots, ax=ax, shrink=0.7, format=PercentFormatter(1.0) if is_share else None)
    bar.set_label(printable(name), parse_math=False)


def colour_by_attribute(ax: Axes, points: Values, size: float, values: Objects, name: str) -> None:
    """Many numbers make a scale. Otherwise the largest groups get a colour each, and an entry in the legend."""
    counts = Counter(str(value) for value in values if value is not None)
    if len(counts) > len(_MANY_COLOURS) and all(isinstance(value, Real | None) for value in values):
        colour_by_score(ax, points, size, values.astype(float), name)
        return
    groups = sorted((group for group, _ in counts.most_common(len(_MANY_COLOURS))), key=lambda text: (len(text), text))
    texts = np.array([None if value is None else str(value) for value in values], object)
    palette = _FEW_COLOURS if len(groups) <= len(_FEW_COLOURS) else _MANY_COLOURS
    for group, colour in zip(groups, palette):
        label = f"{printable(name)} {printable(group)}" if group.isdecimal() else printable(group)
        # The space keeps a legend from skipping a name that begins with an underscore.
        _dots(ax, points[texts == group], size, color=colour, label=f" {label[:_LONGEST_NAME]}")
    rest = np.array([text not in groups for text in texts], bool)
    if rest.any():
        _dots(ax, points[rest], size, color=_UNCOLOURED, label="other" if len(counts) > len(groups) else "none")


def colour_by_stratum(ax: Axes, points: Values, size: float, strata: Values) -> None:
    """Strata that follow each other are alike, so they differ in colour. NaN is for those outside the population."""
    outside = np.isnan(strata)
    colours = [_MANY_COLOURS[int(number) % len(_MANY_COLOURS)] for number in strata[~outside]]
    _dots(ax, points[~outside], size, color=colours)
    if outside.any():
        _dots(ax, points[outside], size, color=_UNCOLOURED, label="not sampled from")


def _dots(ax: Axes, points: Values, size: float, **look: Any) -> Any:
    return ax.scatter(points[:, 0], points[:, 1], size, linewidths=0.3, edgecolors="white", zorder=3, **look)
