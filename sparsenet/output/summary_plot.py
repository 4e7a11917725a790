"""The pictures of a batch: how each method does in each setting, and over all of them."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import PercentFormatter

from sparsenet.output.canvas import new_figure, save_figure, styles_of
from sparsenet.support.files import PathLike
from sparsenet.support.text import printable

_ROW_SHARE = 0.7  # of a setting's row, over which its methods are set apart
_LEGEND_COLUMNS = 4
_RATIO_TICKS = (1, 1.1, 1.25, 1.5, 2, 3, 4)
_WORST_RATIO_SHOWN = 4  # a wider axis would squeeze the methods that come close


def save_summary_plot(
    by_setting: Mapping[str, Mapping[str, tuple[float, float, float]]], title: str, path: PathLike
) -> None:
    """Each method has its least, its mean and its greatest value over the seeds."""
    methods = styles_of(method for setting in by_setting.values() for method in setting)
    figure = new_figure(width=9, height=1.6 + (0.15 + 0.07 * len(methods)) * len(by_setting))
    ax = figure.axes[0]
    for at, method in enumerate(methods):
        colour, marker = methods[method]
        shift = _ROW_SHARE * ((at + 0.5) / len(methods) - 0.5)
        points = [(row + shift, *found[method]) for row, found in enumerate(by_setting.values()) if method in found]
        rows, least, means, greatest = zip(*points)
        ax.hlines(rows, least, greatest, color=colour, linewidth=1)
        ax.plot(means, rows, linestyle="", marker=marker, color=colour, fillstyle="none", label=method)
    ax.set_yticks(range(len(by_setting)), [printable(name)[-70:] for name in by_setting], fontsize=8, parse_math=False)
    ax.set(xlabel=f"{title}: the mean and the range over the seeds", xlim=(0, None), ylim=(len(by_setting) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    ax.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=_LEGEND_COLUMNS, frameon=False)
    save_figure(figure, path)


def save_profile_plot(shares_of_best: Mapping[str, Sequence[float]], path: PathLike) -> None:
    """The performance profile (Dolan and Moré, 2002), from each method's share of the best on each problem."""
    figure = new_figure(width=8.5, height=4.6)
    ax = figure.axes[0]
    ratios = {method: sorted(1 / share for share in shares if share > 0) for method, shares in shares_of_best.items()}
    right = min(1.1 * max(ratio for own in ratios.values() for ratio in [1.0, *own]), _WORST_RATIO_SHOWN)
    for method, (colour, marker) in styles_of(ratios).items():
        steps = np.unique([1.0, *ratios[method], right])
        within = np.searchsorted(ratios[method], steps, "right") / len(shares_of_best[method])
        look = {"color": colour, "marker": marker, "markevery": 0.15, "fillstyle": "none", "label": printable(method)}
        ax.step(steps, within, where="post", **look)  # type: ignore[arg-type]
    ax.set(xscale="log", xlim=(1, right), ylim=(-0.02, 1.02))
    ax.set(xlabel="The best method does at most so many times as well", ylabel="Share of the problems")
    ticks = [tick for tick in _RATIO_TICKS if tick <= right]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.minorticks_off()
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False)
    save_figure(figure, path)
