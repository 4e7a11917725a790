"""The picture of a batch: how each method does in each setting."""

from collections.abc import Mapping

from matplotlib.ticker import PercentFormatter

from sparsenet.output.canvas import STYLES, new_figure, save_figure
from sparsenet.support.files import PathLike
from sparsenet.support.text import printable

_ROW_SHARE = 0.7  # of a setting's row, over which its methods are set apart


def save_summary_plot(
    by_setting: Mapping[str, Mapping[str, tuple[float, float, float]]], title: str, path: PathLike
) -> None:
    """Each method has its least, its mean and its greatest value over the seeds."""
    methods = [method for method in STYLES if any(method in setting for setting in by_setting.values())]
    figure = new_figure(width=9, height=1.6 + (0.15 + 0.07 * len(methods)) * len(by_setting))
    ax = figure.axes[0]
    for at, method in enumerate(methods):
        colour, marker = STYLES[method]
        shift = _ROW_SHARE * ((at + 0.5) / len(methods) - 0.5)
        points = [(row + shift, *found[method]) for row, found in enumerate(by_setting.values()) if method in found]
        rows, least, means, greatest = zip(*points)
        ax.hlines(rows, least, greatest, color=colour, linewidth=1)
        ax.plot(means, rows, linestyle="", marker=marker, color=colour, fillstyle="none", label=method)
    ax.set_yticks(range(len(by_setting)), [printable(name)[-70:] for name in by_setting], fontsize=8, parse_math=False)
    ax.set(xlabel=f"{title}: the mean and the range over the seeds", xlim=(0, None), ylim=(len(by_setting) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    ax.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=len(STYLES), frameon=False)
    save_figure(figure, path)
