"""The picture of a network, with the people to ask or with everyone's prediction."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from sparsenet.attributes import attribute
from sparsenet.errors import InputError, require_kind
from sparsenet.labels import rows_of
from sparsenet.loaders.entries import read_nodes, read_values
from sparsenet.model.model import Model, system_of
from sparsenet.model.system import System
from sparsenet.network import Label, Network
from sparsenet.output.canvas import axis_or_new
from sparsenet.output.colouring import Dots
from sparsenet.output.layout import Positions
from sparsenet.output.name_tags import NameTags
from sparsenet.output.prediction_colours import PREDICTED, colour_by_prediction
from sparsenet.output.scene import Scene, scene_of
from sparsenet.output.springs import FEW_NODES
from sparsenet.results import Prediction, Predictions, Sample, Selection
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.text import printable
from sparsenet.wording import flag

_MOST_NAMED = 30
_LONGEST_NAME = 30
_LEADING = 10  # nodes whose surroundings a close-up shows, where nobody is chosen
_LINK_INK = 700  # points of width that all links share, so that many do not merge into a grey area
_NODE_INK = 5000  # points of area that the nodes of a small network share
_CROWD_INK = 30_000  # the same in a crowd, whose nodes have no rim and may overlap
_RING_AREA = 2.6  # over a node's
_MARK_INK = 1500  # points of area that the marks of one kind share in a crowd, so that they do not cover it


def plot_network(
    model: Model | Network,
    selected: Selection | Sample | Prediction | Sequence[Label] = (),
    *,
    prediction: Prediction | None = None,
    scores: Mapping[Any, float] | None = None,
    score_name: str = "Score",
    colour_by: str | None = None,
    pos: Positions | None = None,
    close_up: bool = False,
    around: Sequence[Label] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw everyone, with the stubborn nodes, the chosen ones and the respondents marked.

    The first 30 of the chosen are named. The colours show a prediction, or a sample's strata, or else the slope of
    each opinion on the mean opinion. Over 1,000 nodes are drawn as pixels, in a PDF or SVG file too.

    Args:
        model: A model, or a network without one.
        selected: A selection, a sample or labels. A prediction may stand here too.
        prediction: One question's prediction, to show beside the chosen.
        scores: A number for nodes, by label, to colour them by instead.
        score_name: The colour bar's title.
        colour_by: An attribute to colour them by instead. With a prediction, also "prediction" or "uncertainty".
        pos: Each label's x and y, as a mapping, or as a table with those columns. By default, those of `layout`.
        close_up: Cut a network of over 1,000 nodes down to the surroundings of the chosen ones.
        around: Further labels whose surroundings are kept, which makes it a close-up. Give each of several panels the
            chosen nodes of all, and they show the same nodes in the same places.
        ax: The Matplotlib axis to draw on. By default, a new one.

    Returns:
        The axis.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> ax = sn.plot_network(model, sn.select(model, 3), colour_by="club")
        >>> [text.get_text() for text in ax.texts]
        ['16', '20', '24']
    """
    require_kind(model, (Model, Network), "a Model or a Network")
    require_kind(colour_by, (str, type(None)), "an attribute's name")
    if isinstance(selected, Predictions) or isinstance(prediction, Predictions):
        raise InputError("A picture shows one question. Give one of the predictions, as in result[question].")
    if isinstance(selected, Prediction):
        prediction, selected = selected, ()
    require_kind(prediction, (Prediction, type(None)), "a Prediction")
    if scores is not None and colour_by is not None:
        raise InputError("scores and colour_by each colour the nodes. Give one of them.")
    network = model.network if isinstance(model, Model) else model
    stubborn = system_of(model).roles.stubborn if isinstance(model, Model) else np.arange(0)
    chosen = read_nodes(_labels_of(selected), network, "selected").rows
    answered = rows_of(network, prediction.answered if prediction else [], lambda at: "prediction")
    is_predicted = prediction is not None and scores is None and colour_by in (None, *PREDICTED)
    groups = None if colour_by is None or is_predicted else attribute(network, colour_by, flag("colour_by"))
    values = None
    if scores is not None:
        values = read_values(scores, network, "scores", "score").by_row(network)
    elif isinstance(model, Model) and groups is None and not is_predicted and not isinstance(selected, Sample):
        values = _slopes(system_of(model))
        score_name = "How far it moves with the mean opinion"
    further = read_nodes(around, network, "around").rows
    centres = _centres(network, [*further, *chosen, *answered], values) if close_up or len(further) else None
    scene = scene_of(network, pos, centres)

    ax = axis_or_new(ax)
    size = _node_area(scene)
    _draw_links(ax, scene, size)
    is_stubborn = np.isin(scene.rows, stubborn)
    dots = Dots(ax, scene.points[~is_stubborn], size, scene.is_crowded)
    rows = scene.rows[~is_stubborn]
    notes = _notes(scene, network)
    if prediction and is_predicted:
        colour_by_prediction(dots, rows, network, prediction, colour_by)
    elif groups is not None:
        dots.by_attribute(groups[rows], str(colour_by))
    elif values is not None:
        dots.by_score(values[rows], str(score_name))
    elif isinstance(selected, Sample):
        dots.by_stratum(_strata(selected, network)[rows])
        notes.insert(0, "The colours tell the strata apart.")
    else:
        dots.by_stratum(np.zeros(len(rows)))
    _mark(ax, scene, stubborn, size, "stubborn", marker="s", color="black", linewidths=0)
    _mark(ax, scene, answered, 1.6 * size, "answered", facecolors="none", edgecolors="black", linewidths=0.9)
    _mark_chosen(ax, scene, network, chosen[np.isin(chosen, scene.rows)], size)
    _frame(ax, notes)
    if pos is not None or scene.is_crowded:
        ax.set_aspect("equal", adjustable="datalim")
    return ax


def _labels_of(selected: Selection | Sample | Sequence[Label]) -> Sequence[Label]:
    if isinstance(selected, Selection):
        return [*selected.selected, *selected.included]
    return selected.selected if isinstance(selected, Sample) else selected


def _slopes(system: System) -> Values:
    slopes = np.full(system.network.nodes, np.nan)
    slopes[system.roles.askable] = system.true_prior.prior_target_covariance[-1] / system.true_prior.variance
    return slopes


def _strata(sample: Sample, network: Network) -> Values:
    numbers = {label: number for number, members in enumerate(sample.members) for label in members}
    return read_values(numbers, network, "selected", "stratum").by_row(network)


def _centres(network: Network, marked: list[int], values: Values | None) -> Indices:
    """Of a close-up: the marked rows, or else the leading ones."""
    if marked:
        return np.array(list(dict.fromkeys(marked)), np.int64)
    ranks = np.diff(network.weights.indptr) if values is None else np.nan_to_num(values)
    return np.argsort(-ranks, kind="stable")[:_LEADING]


def _node_area(scene: Scene) -> float:
    if scene.is_crowded:
        return float(np.clip(_CROWD_INK / len(scene.rows), 0.3, 12))
    return float(np.clip(_NODE_INK / len(scene.rows), 12, 200))


def _draw_links(ax: Axes, scene: Scene, size: float) -> None:
    segments = scene.points[scene.ends]
    if scene.is_crowded:
        look: dict[str, Any] = {"linewidths": 0.15, "alpha": 0.2, "rasterized": True}
        ax.add_collection(LineCollection(list(segments), colors="#999999", zorder=1, **look))
        return
    thickest = float(np.clip(_LINK_INK / max(len(scene.ends), 1), 0.4, 2.0))
    widths = 0.2 + thickest * np.sqrt(scene.weights / scene.weights.max(initial=0))
    if len(np.unique(scene.weights)) <= 1:
        widths = widths.clip(max=0.7)
    if not scene.has_arrows:
        ax.add_collection(LineCollection(list(segments), colors="#BBBBBB", linewidths=widths, zorder=1))
        return
    radius = np.sqrt(size) / 2
    look = {"arrowstyle": "-|>", "mutation_scale": 12, "shrinkA": radius, "shrinkB": radius, "color": "#888888"}
    for (start, end), width in zip(segments.tolist(), widths.tolist()):
        ax.add_patch(FancyArrowPatch(start, end, linewidth=width, zorder=1, **look))


def _mark(ax: Axes, scene: Scene, rows: Indices, area: float, label: str, **look: Any) -> None:
    points = scene.points[np.isin(scene.rows, rows)]
    if not len(points):
        return
    if scene.is_crowded:
        area = float(np.clip(_MARK_INK / len(points), 0.5, 24))
        look |= _with_halo(look["linewidths"]) if len(points) <= FEW_NODES else {}
    across, up = points.T
    ax.scatter(across, up, s=area, label=label, zorder=4, rasterized=len(points) > FEW_NODES, **look)


def _mark_chosen(ax: Axes, scene: Scene, network: Network, chosen: Indices, size: float) -> None:
    if not len(chosen):
        return
    points = scene.points[np.searchsorted(scene.rows, chosen)]
    area = max(_RING_AREA * size, float(np.clip(2 * _MARK_INK / len(chosen), 12, 60)))
    width = 1.8 if area >= 60 else 1.1
    across, up = points.T
    look: dict[str, Any] = {
        "facecolors": "none",
        "edgecolors": "#B00020",
        **(_with_halo(width) if scene.is_crowded else {}),
    }
    ax.scatter(across, up, s=area, linewidths=width, label="chosen", zorder=5, **look)
    names = [printable(label)[:_LONGEST_NAME] for label in network.labels[chosen[:_MOST_NAMED]]]
    NameTags(ax, names, points, radius=np.sqrt(area) / 2 + 1)


def _with_halo(line_width: float) -> dict[str, Any]:
    """A white rim, so that a mark shows on any colour."""
    return {"path_effects": [withStroke(linewidth=line_width + 1.4, foreground="white")]}


def _notes(scene: Scene, network: Network) -> list[str]:
    notes = []
    if len(scene.rows) < network.nodes:
        notes.append(f"It shows {len(scene.rows):,} of {network.nodes:,} nodes.")
    if scene.links_left_out and len(scene.ends):
        notes.append(f"{scene.links_left_out:,} fainter links are left out.")
    elif scene.links_left_out:
        notes.append(f"{len(scene.rows):,} nodes, without their {scene.links_left_out:,} links.")
    if scene.has_arrows:
        notes.append("An arrow points to the one who is listened to.")
    return notes


def _frame(ax: Axes, notes: list[str]) -> None:
    ax.set_title(" ".join(notes), fontsize=8, color="#555555")
    if entries := len(ax.get_legend_handles_labels()[0]):
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": min(entries, 5)}
        legend = ax.legend(frameon=False, fontsize=8, handletextpad=0.1, columnspacing=1, **place)
        for handle, text in zip(legend.legend_handles, legend.get_texts()):
            handle.set(sizes=[45])  # type: ignore[union-attr]
            text.set_parse_math(False)
    ax.margins(0.05)
    ax.set_axis_off()
