"""The picture of a network, with the people to ask."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sparsenet.attributes import attribute
from sparsenet.errors import InputError, require_kind
from sparsenet.loaders.entries import read_nodes, read_values
from sparsenet.model.model import Model, system_of
from sparsenet.model.system import System
from sparsenet.network import Label, Network
from sparsenet.output.canvas import axis_or_new
from sparsenet.output.colouring import colour_by_attribute, colour_by_score, colour_by_stratum
from sparsenet.output.layout import MOST_DRAWN, Layout, lay_out, surroundings
from sparsenet.output.name_tags import NameTags
from sparsenet.results import Sample, Selection
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.text import printable
from sparsenet.wording import flag

_MOST_NAMED = 30
_LONGEST_NAME = 30
_SURROUNDINGS = 600  # nodes
_LINK_INK = 700  # points of width that all links share, so that many do not merge into a grey area
_RING_AREA = 2.6  # over a node's


def plot_network(
    model: Model | Network,
    selected: Selection | Sample | Sequence[Label] = (),
    *,
    scores: Mapping[Any, float] | None = None,
    score_name: str = "Score",
    colour_by: str | None = None,
    around: Sequence[Label] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw the network, laid out by weight, with its stubborn and chosen nodes marked.

    Only each node's closest links are drawn, and a network of over 1,000 nodes is cut down to the surroundings of the
    chosen ones. The first 30 of those are named. The colours show a sample's strata, or else the slope of each
    opinion on the mean opinion.

    Args:
        model: A model, or a network without one.
        selected: A selection, a sample or labels.
        scores: A number for nodes, by label, to colour them by instead.
        score_name: The colour bar's title.
        colour_by: An attribute to colour them by instead.
        around: Further labels whose surroundings are kept. Give each of several panels the chosen nodes of all, and
            they show the same nodes in the same places.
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
    if scores is not None and colour_by is not None:
        raise InputError("scores and colour_by each colour the nodes. Give one of them.")
    network = model.network if isinstance(model, Model) else model
    stubborn = system_of(model).roles.stubborn if isinstance(model, Model) else np.arange(0)
    chosen = read_nodes(_labels_of(selected), network, "selected").rows
    groups = None if colour_by is None else attribute(network, colour_by, flag("colour_by"))
    values = None
    if scores is not None:
        values = read_values(scores, network, "scores", "score").by_row(network)
    elif isinstance(model, Model) and groups is None and not isinstance(selected, Sample):
        values = _slopes(system_of(model))
        score_name = "How far it moves with the mean opinion"
    ax = axis_or_new(ax)

    centres = np.array(list(dict.fromkeys([*read_nodes(around, network, "around").rows, *chosen])), np.int64)
    layout = lay_out(network, _rows_to_draw(model, network, centres, values))
    size = float(np.clip(5000 / len(layout.rows), 12, 200))  # the area of a node, in points
    _draw_links(ax, layout)
    is_stubborn = np.isin(layout.rows, stubborn)
    points = layout.points[~is_stubborn]
    rows = layout.rows[~is_stubborn]
    notes = _omissions(layout, network)
    if groups is not None:
        colour_by_attribute(ax, points, size, groups[rows], str(colour_by))
    elif values is not None:
        colour_by_score(ax, points, size, values[rows], str(score_name))
    elif isinstance(selected, Sample):
        colour_by_stratum(ax, points, size, _strata(selected, network)[rows])
        notes.insert(0, "The colours tell the strata apart.")
    else:
        colour_by_stratum(ax, points, size, np.zeros(len(rows)))
    if is_stubborn.any():
        across, up = layout.points[is_stubborn].T
        ax.scatter(across, up, s=size, marker="s", color="black", label="stubborn", zorder=4)
    _mark_chosen(ax, layout, network, chosen[np.isin(chosen, layout.rows)], size)
    _frame(ax, notes)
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


def _rows_to_draw(model: Model | Network, network: Network, centres: Indices, values: Values | None) -> Indices:
    """Everyone who is not dropped, or else the surroundings of the centres, or of the ten leading nodes."""
    rows: Indices = np.arange(network.nodes)
    if isinstance(model, Model):
        roles = system_of(model).roles
        rows = np.union1d(np.union1d(roles.regular, roles.stubborn), centres)
    if len(rows) <= MOST_DRAWN:
        return rows
    if not len(centres):
        ranks = np.diff(network.weights.indptr) if values is None else np.nan_to_num(values)
        centres = np.argsort(-ranks, kind="stable")[:10]
    return surroundings(network, centres, _SURROUNDINGS)


def _draw_links(ax: Axes, layout: Layout) -> None:
    thickest = float(np.clip(_LINK_INK / max(len(layout.ends), 1), 0.4, 2.0))
    widths = 0.2 + thickest * np.sqrt(layout.weights / layout.weights.max(initial=0))
    if len(np.unique(layout.weights)) <= 1:
        widths = widths.clip(max=0.7)
    ax.add_collection(LineCollection(list(layout.points[layout.ends]), colors="#BBBBBB", linewidths=widths, zorder=1))


def _mark_chosen(ax: Axes, layout: Layout, network: Network, chosen: Indices, size: float) -> None:
    if not len(chosen):
        return
    points = layout.points[np.searchsorted(layout.rows, chosen)]
    area = max(_RING_AREA * size, 60)
    across, up = points.T
    ax.scatter(across, up, s=area, facecolors="none", edgecolors="#B00020", linewidths=1.8, label="chosen", zorder=5)
    names = [printable(label)[:_LONGEST_NAME] for label in network.labels[chosen[:_MOST_NAMED]]]
    NameTags(ax, names, points, radius=np.sqrt(area) / 2 + 1)


def _omissions(layout: Layout, network: Network) -> list[str]:
    notes = []
    if len(layout.rows) < network.nodes:
        notes.append(f"It shows {len(layout.rows):,} of {network.nodes:,} nodes.")
    if layout.links_left_out:
        notes.append(f"{layout.links_left_out:,} fainter links are left out.")
    return notes


def _frame(ax: Axes, notes: list[str]) -> None:
    ax.set_title(" ".join(notes), fontsize=8, color="#555555")
    if entries := len(ax.get_legend_handles_labels()[0]):
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": min(entries, 5)}
        legend = ax.legend(frameon=False, fontsize=8, handletextpad=0.1, columnspacing=1, **place)
        for handle, text in zip(legend.legend_handles, legend.get_texts()):
            handle.set(sizes=[45])  # type: ignore[union-attr]
            text.set_parse_math(False)
    ax.margins(0.07)
    ax.set_axis_off()
