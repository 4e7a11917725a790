"""Labels beside points, placed so that none hides another or a marked point."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox, IdentityTransform

from sparsenet.support.arrays import Values

# In points.
_PADDING = 2.0
_STEP = 5.0  # between the rings of places that are tried
_RINGS = 40
_DIRECTIONS = 16


class NameTags(Artist):
    """It draws nothing of the tags itself. It moves them at each drawing, since only then is the axis's size known."""

    def __init__(self, ax: Axes, names: Sequence[str], marked: Values, radius: float) -> None:
        """The names belong to the first of the marked points, whose markers have that radius in points."""
        super().__init__()
        self._marked = marked
        self._radius = radius
        box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
        look: dict[str, Any] = {"fontsize": 8, "ha": "center", "va": "center", "bbox": box, "parse_math": False}
        self._tags = [
            ax.annotate(name, point, (0, 0), textcoords="offset points", in_layout=False, zorder=7, **look)
            for name, point in zip(names, marked.tolist())
        ]
        self.set(zorder=6, in_layout=False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        assert self.axes is not None
        pixels = renderer.points_to_pixels(1.0)
        centres = self.axes.transData.transform(self._marked)
        radius = self._radius * pixels
        taken = [Bbox([centre - radius, centre + radius]) for centre in centres]
        leaders = []
        for tag, centre in zip(self._tags, centres):
            tag.set_visible(True)
            half = np.array(tag.get_window_extent(renderer).size) / 2 + _PADDING * pixels
            for ring, offset in _offsets(half + radius + pixels / 2, _STEP * pixels):
                box = Bbox([centre + offset - half, centre + offset + half])
                if not box.count_overlaps(taken) and self.axes.bbox.count_contains(box.corners()) == 4:
                    tag.xyann = tuple(offset / pixels)
                    taken.append(box)
                    if ring:
                        leaders.append([centre + offset * radius / np.hypot(*offset), centre + offset])
                    break
            else:
                tag.set_visible(False)  # the axis is too small for it
        LineCollection(leaders, colors="#333333", linewidths=0.6, transform=IdentityTransform()).draw(renderer)


def _offsets(nearest: Values, step: float) -> Iterator[tuple[int, Values]]:
    """Places on ever larger rectangles around a point, each with its ring's number."""
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    directions /= np.abs(directions).max(axis=1, keepdims=True)
    straight_first = directions[np.argsort(np.abs(directions).min(axis=1).round(6), kind="stable")]
    for ring in range(_RINGS):
        for direction in straight_first:
            yield ring, direction * (nearest + ring * step)
