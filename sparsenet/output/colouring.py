"""Colouring the nodes of a picture: by a score, or by groups."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import PercentFormatter

from sparsenet.support.arrays import Mask, Objects, Values
from sparsenet.support.text import printable

_UNCOLOURED = "#DDDDDD"
_FEW_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442"]  # Okabe and Ito's
# Matplotlib's twenty, the dark ones first, and without the two greys.
_MANY_COLOURS = [colormaps["tab20"](at) for at in (*range(0, 20, 2), *range(1, 20, 2)) if at not in (14, 15)]
_LONGEST_NAME = 24
# The quantiles that span a crowd's scale, which a few extremes would leave in one colour.
_USUAL_SCORES = (0.005, 0.995)
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")  # a file's attributes are text


class Dots(NamedTuple):
    """The nodes to colour. A crowd is shuffled, so that no group hides another, and is drawn as pixels."""

    ax: Axes
    points: Values
    size: float  # the area of each, in points
    is_crowd: bool

    def by_score(self, scores: Values, name: str, colours: str = "viridis") -> None:
        """A score whose name begins with "Share" or "Chance" is shown in percent, from zero."""
        is_share = name.startswith(("Share", "Chance"))
        self._draw(np.isnan(scores), color=_UNCOLOURED)
        low = high = None
        if (
            self.is_crowd
            and np.isfinite(scores).any()
            and len(np.unique(usual := np.nanquantile(scores, _USUAL_SCORES))) == 2
        ):
            low, high = usual
        dots = self._draw(~np.isnan(scores), c=scores, cmap=colours, vmin=0 if is_share else low, vmax=high)
        percent = PercentFormatter(1.0) if is_share else None
        bar = self.ax.figure.colorbar(dots, ax=self.ax, shrink=0.6, aspect=25, pad=0.02, format=percent)
        bar.set_label(printable(name), parse_math=False)
        bar.outline.set_visible(False)

    def by_attribute(self, values: Objects, name: str, *, may_be_scale: bool = True) -> None:
        """Many numbers make a scale. Otherwise the largest groups get a colour each, and an entry in the legend."""
        counts = Counter(str(value) for value in values if value is not None)
        if may_be_scale and len(counts) > len(_MANY_COLOURS) and all(map(_NUMBER.fullmatch, counts)):
            self.by_score(values.astype(float), name)
            return
        largest = (group for group, _ in counts.most_common(len(_MANY_COLOURS)))
        groups = {group: at for at, group in enumerate(sorted(largest, key=lambda text: (len(text), text)))}
        numbers = np.array([-1 if value is None else groups.get(str(value), -1) for value in values], int)
        palette = _FEW_COLOURS if len(groups) <= len(_FEW_COLOURS) else _MANY_COLOURS
        for group, number in groups.items():
            label = f"{printable(name)} {printable(group)}" if group.isdecimal() else printable(group)
            # The space keeps a legend from skipping a name that begins with an underscore.
            entry = f" {label[:_LONGEST_NAME]}"
            self._draw((numbers == number) & (not self.is_crowd), color=palette[number], label=entry)
        if (numbers < 0).any():
            self._draw(numbers < 0, color=_UNCOLOURED, label="other" if len(counts) > len(groups) else "none")
        if self.is_crowd:
            self._draw(numbers >= 0, c=to_rgba_array(palette)[numbers])

    def by_stratum(self, strata: Values) -> None:
        """Strata that follow each other are alike, so they differ in colour. NaN is outside the population."""
        outside = np.isnan(strata)
        numbers = np.nan_to_num(strata).astype(int) % len(_MANY_COLOURS)
        self._draw(~outside, c=to_rgba_array(_MANY_COLOURS)[numbers])
        if outside.any():
            self._draw(outside, color=_UNCOLOURED, label="not sampled from", zorder=2)

    def _draw(self, shown: Mask, c: Values | None = None, **look: Any) -> Any:
        at = np.flatnonzero(shown)
        if self.is_crowd:
            np.random.default_rng(0).shuffle(at)
        edges = {"linewidths": 0, "rasterized": True} if self.is_crowd else {"linewidths": 0.3, "edgecolors": "white"}
        look = {"zorder": 3, **edges, **look}
        across, up = self.points[at].T
        return self.ax.scatter(across, up, s=self.size, c=None if c is None else c[at], **look)
