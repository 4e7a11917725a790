"""Pictures on a Matplotlib axis."""

import random
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sparsenet.errors import require_kind
from sparsenet.loaders.entries import read_nodes, read_values
from sparsenet.model.model import Model, require_model
from sparsenet.network import Label, Network, both_ways
from sparsenet.output.canvas import STYLES
from sparsenet.results import Comparison, Selection
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.text import printable

_MOST_DRAWN = 600
_MOST_NAMED = 25


def plot_curve(result: Selection | Comparison, *, ax: Any = None) -> Any:
    """Draw the share of variance left against k, with the bound on the optimum. Return the axis."""
    require_kind(result, (Selection, Comparison), "a Selection or a Comparison")
    ax = _axis(ax)
    if isinstance(result, Selection):
        curves = {result.method: [result.starting_variance, *result.residual_variance]}
        first = 0
    else:
        curves = result.residual_variance
        first = 1
    for method, curve in curves.items():
        colour, marker = STYLES.get(method, STYLES["greedy"])
        sizes = np.arange(first, first + len(curve))
        shares = np.array(curve) / result.variance
        # Exact and swap often lie on top of greedy, which has to show through.
        look = (
            {"linestyle": ":", "markersize": 9, "fillstyle": "none"}
            if method in ("exact", "swap")
            else {"markersize": 5}
        )
        ax.plot(sizes, shares, color=colour, marker=marker, markevery=1 + len(curve) // 25, label=method, **look)
    if isinstance(result, Comparison) and result.random_range:
        low, high = np.array(result.random_range) / result.variance
        ax.fill_between(sizes, low, high, color=STYLES["random"][0], alpha=0.2, linewidth=0, label="range of random")
    if result.optimum_bounds:
        bounds = np.array(result.optimum_bounds) / result.variance
        ax.plot(np.arange(1, len(bounds) + 1), bounds, "--", color="#444444", linewidth=1, label="no set goes below")
    ax.set(xlabel="People asked", ylabel="Variance left")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=3, fontsize=9)
    return ax


def plot_network(
    model: Model,
    selected: Selection | Sequence[Label] = (),
    *,
    scores: Mapping[Any, float] | None = None,
    score_name: str = "Score",
    ax: Any = None,
) -> Any:
    """Draw the network with its stubborn and chosen nodes marked. Return the axis.

    A large network is cut down to the chosen nodes and their surroundings.

    Args:
        model: The model.
        selected: A selection, or labels.
        scores: A colour for nodes, by label. By default, the slope of each opinion on the mean opinion.
        score_name: The colour bar's title.
        ax: The axis to draw on. By default, a new one.
    """
    require_model(model)
    ax = _axis(ax)
    roles = model._roles
    network = model.network
    labels = [*selected.selected, *selected.included] if isinstance(selected, Selection) else selected
    chosen = read_nodes(labels, network, "selected").rows
    values: Values = np.full(network.nodes, np.nan)
    if scores is None:
        values[roles.askable] = model._true_prior.prior_target_covariance[-1] / model._true_prior.variance
        score_name = "How far it moves with the mean opinion"
    else:
        values = read_values(scores, network, "scores", "score").by_row(network)
    rows = np.union1d(roles.regular, roles.stubborn)
    if len(rows) > _MOST_DRAWN:
        rows = _surroundings(network, chosen if len(chosen) else np.argsort(-np.nan_to_num(values))[:10])
        ax.set_title(f"{len(rows):,} of {network.nodes:,} nodes: the chosen and their surroundings", fontsize=9)
    links = sp.triu(both_ways(network)[rows][:, rows], format="coo")
    points = _layout(len(rows), links)
    size = float(np.clip(5000 / len(rows), 12, 220))
    widths = 0.4 + 2 * np.sqrt(links.data / links.data.max()) if len(np.unique(links.data)) > 1 else 0.7
    segments = list(points[np.column_stack([links.row, links.col])])
    ax.add_collection(LineCollection(segments, colors="#B5B5B5", linewidths=widths, zorder=1))
    stubborn = np.isin(rows, roles.stubborn)
    picked = np.isin(rows, chosen)
    ax.scatter(*points[~stubborn].T, s=size, color="#DDDDDD", linewidths=0, zorder=2)
    dots = ax.scatter(*points[~stubborn].T, c=values[rows][~stubborn], s=size, cmap="viridis", linewidths=0, zorder=3)
    ax.scatter(*points[stubborn].T, s=size, marker="s", color="black", label="stubborn", zorder=4)
    if picked.any():
        ax.scatter(
            *points[picked].T,
            s=3 * size,
            facecolors="none",
            edgecolors="#D55E00",
            linewidths=2,
            label="chosen",
            zorder=5,
        )
    for row in chosen[:_MOST_NAMED]:
        box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
        ax.annotate(
            printable(network.labels[row])[:30],
            points[np.searchsorted(rows, row)],
            xytext=(0.7 * np.sqrt(size) + 2,) * 2,
            textcoords="offset points",
            fontsize=8,
            bbox=box,
            parse_math=False,
            zorder=6,
        )
    ax.figure.colorbar(dots, ax=ax, shrink=0.7, label=str(score_name))
    legend = ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2)
    for handle in legend.legend_handles:
        handle.set_sizes([50])
    ax.margins(0.07)
    ax.set_axis_off()
    return ax


def _axis(ax: Any) -> Any:
    if ax is not None:
        require_kind(ax, Axes, "a Matplotlib axis")
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def _surroundings(network: Network, centres: Indices) -> Indices:
    """The centres and, ring by ring, the neighbours with the heaviest links to each."""
    weights = both_ways(network)
    centres = centres[: _MOST_DRAWN // 2]
    shown = set(centres.tolist())
    each = _MOST_DRAWN // len(centres)
    for centre in centres.tolist():
        ball = [centre]
        for row in ball:  # it grows as it is read
            span = slice(weights.indptr[row], weights.indptr[row + 1])
            nearest = weights.indices[span][np.argsort(-weights.data[span], kind="stable")[:each]]
            ball += [other for other in nearest.tolist() if other not in ball][: each - len(ball)]
        shown.update(ball)
    return np.array(sorted(shown))


def _layout(size: int, links: Any) -> Values:
    """Kamada and Kawai's layout from a fixed start, so that two pictures of one network agree."""
    import igraph

    graph = igraph.Graph(size, np.column_stack([links.row, links.col]).tolist())
    start = np.random.default_rng(0).uniform(-1, 1, (size, 2)) * np.sqrt(size)
    igraph.set_random_number_generator(random.Random(0))
    try:
        rough = graph.layout_fruchterman_reingold(seed=start.tolist(), niter=700, grid=False)
    finally:
        igraph.set_random_number_generator(random)
    return np.array((graph.layout_kamada_kawai(seed=rough.coords) if graph.is_connected() else rough).coords)
