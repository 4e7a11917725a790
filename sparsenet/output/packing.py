"""Setting a network's components side by side, so that the small ones do not squeeze the large."""

import numpy as np

from sparsenet.support.arrays import Indices, Values

_MARGIN = 1.5  # between components, in typical lengths of a link
_ASPECT = 1.2  # of the large components' rows, width over height
_SMALL = 1 / 20  # of the largest component's nodes
_ROOM_FOR_SMALL = 0.2  # of the area of the large ones
_CROWD = 500  # nodes, among which a few strays should not set the frame
_STRAYS = 0.01  # of them
_FRINGE = 0.15  # of the others' radius: the room that the strays get


def packed(points: Values, sizes: Indices) -> Values:
    """The nodes come component by component, largest first. The result lies between −1 and 1."""
    starts = np.cumsum(sizes) - sizes
    points = _of_even_density(points, starts, sizes)
    for start, size in zip(starts[sizes >= _CROWD], sizes):
        _draw_in_strays(points[start : start + size])
    corners = np.minimum.reduceat(points, starts)
    boxes = np.maximum.reduceat(points, starts) - corners + _MARGIN
    large = int(np.count_nonzero(sizes >= _SMALL * sizes[0]))
    areas = boxes.prod(axis=1)
    scales = np.ones(len(sizes))
    if large < len(sizes):
        scales[large:] = min(1.0, np.sqrt(_ROOM_FOR_SMALL * areas[:large].sum() / areas[large:].sum()))
    boxes *= scales[:, None]
    width = max(boxes[:, 0].max(), np.sqrt(_ASPECT * areas[:large].sum()))
    component = np.repeat(np.arange(len(sizes)), sizes)
    points = (points - corners[component]) * scales[component, None] + _in_rows(boxes, width, large)[component]
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    return points / (np.abs(points).max() or 1.0)


def _of_even_density(points: Values, starts: Indices, sizes: Indices) -> Values:
    """Each component with about a unit of area for each node, and with its long side flat."""

    def means(values: Values) -> Values:
        return np.repeat(np.add.reduceat(values, starts) / sizes, sizes)

    places = points[:, 0] + 1j * points[:, 1]
    places -= means(places)
    places *= np.exp(-0.5j * np.angle(means(places**2)))
    radii = np.sqrt(means(np.abs(places) ** 2))
    places *= np.repeat(np.sqrt(sizes), sizes) / (2 * np.where(radii > 0, radii, 1))
    return np.column_stack([places.real, places.imag])


def _draw_in_strays(points: Values) -> None:
    """In place, and keeping their order."""
    radii = np.linalg.norm(points / points.std(axis=0), axis=1)
    radii /= np.quantile(radii, 1 - _STRAYS)
    beyond = radii[radii > 1] - 1
    points[radii > 1] *= ((1 + beyond * _FRINGE / (_FRINGE + beyond)) / (1 + beyond))[:, None]


def _in_rows(boxes: Values, width: float, large: int) -> Values:
    """Each box's lower left corner. The small ones begin a row of their own."""
    corners = []
    left = top = row_height = 0.0
    for number, (across, up) in enumerate(boxes.tolist()):
        if left + across > width or number == large:
            left = 0.0
            top -= row_height
            row_height = 0.0
        corners.append((left, top - up))
        left += across
        row_height = max(row_height, up)
    return np.array(corners)
