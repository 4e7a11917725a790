"""The picture of the variance that is left as more people are asked."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sparsenet.errors import require_kind
from sparsenet.output.canvas import STYLES, axis_or_new, styles_of
from sparsenet.results import Comparison, Selection


def plot_curve(result: Selection | Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw the share of the variance left against k, with the bound on the optimum.

    Args:
        result: A selection or a comparison.
        ax: The Matplotlib axis to draw on. By default, a new one.

    Returns:
        The axis.

    Examples:
        >>> picks = sn.select(sn.Model("karate", stubborn=[0, 33]), 5)
        >>> sn.plot_curve(picks).get_ylabel()
        'Share of the variance left'
    """
    require_kind(result, (Selection, Comparison), "a Selection or a Comparison")
    ax = axis_or_new(ax)
    if isinstance(result, Selection):
        curves = {result.method: [result.starting_variance, *result.residual_variance]}
        first = 0
    else:
        curves = result.residual_variance
        first = 1
    for method, (colour, marker) in styles_of(curves).items():
        curve = curves[method]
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
    if result.optimum_bounds and max(result.optimum_bounds) > 0:
        bounds = np.array(result.optimum_bounds) / result.variance
        ax.plot(np.arange(1, len(bounds) + 1), bounds, "--", color="#444444", linewidth=1, label="bound on the optimum")
    ax.set(xlabel="People asked", ylabel="Share of the variance left", ylim=(0, 1.04))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=3, fontsize=9)
    return ax
