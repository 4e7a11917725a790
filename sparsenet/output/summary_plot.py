"""The picture of a batch: how each method does in each setting."""

from collections.abc import Mapping

from matplotlib.ticker import PercentFormatter

from sparsenet.output.canvas import STYLES, new_figure, save_figure
from sparsenet.support.files import PathLike
from sparsenet.support.text import printable


def save_summary_plot(by_setting: Mapping[str, Mapping[str, float]], title: str, path: PathLike) -> None:
    figure = new_figure(width=9, height=1.6 + 0.26 * len(by_setting))
    ax = figure.axes[0]
    for method, (colour, marker) in STYLES.items():
        points = [(shares[method], row) for row, shares in enumerate(by_setting.values()) if method in shares]
        if points:
            ax.plot(*zip(*points), linestyle="", marker=marker, color=colour, fillstyle="none", label=method)
    ax.set_yticks(range(len(by_setting)), [printable(name)[-70:] for name in by_setting], fontsize=8, parse_math=False)
    ax.set(xlabel=title, xlim=(0, None), ylim=(len(by_setting) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    ax.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=len(STYLES), frameon=False)
    save_figure(figure, path)
