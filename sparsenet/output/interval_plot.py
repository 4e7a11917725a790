"""Estimates with their intervals: a panel for each question, and a line for each subgroup and category."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sparsenet.output.canvas import STYLES
from sparsenet.results import Estimate, SampleEstimate
from sparsenet.results.estimates import EVERYONE, figures_table
from sparsenet.support.text import printable

_MOST_LINES = 120  # in a panel; the table has them all
_LINE_HEIGHT = 0.24  # inches
_PANEL_HEIGHT = 1.1  # inches, beside the lines
_TALLEST = 40  # inches, beyond which the panels go side by side
_LONGEST_NAME = 45


def intervals_figure(questions: Sequence[Estimate | SampleEstimate]) -> Figure:
    lines = max(min(len(figures_table([found])["estimate"]), _MOST_LINES) for found in questions)
    height = _PANEL_HEIGHT + _LINE_HEIGHT * lines
    down = min(len(questions), max(int(_TALLEST / height), math.isqrt(len(questions))))
    across = math.ceil(len(questions) / down)
    figure = Figure(figsize=(6.5 * across, height * down), layout="constrained")
    for number, found in enumerate(questions, 1):
        _draw(found, figure.add_subplot(down, across, number))
    return figure


def _draw(found: Estimate | SampleEstimate, ax: Axes) -> None:
    whole = figures_table([found])
    count = len(whole["estimate"])
    # The subgroups of one category stand together, to be compared.
    categories = whole.get("category", [None] * count)
    order = sorted(range(count), key=lambda row: categories.index(categories[row]))[:_MOST_LINES]
    table = {name: [values[row] for row in order] for name, values in whole.items()}
    subgroups = table.get("subgroup", [None] * len(order))
    names = []
    for row, subgroup, answers in zip(order, subgroups, table["answers"]):
        parts = [categories[row], EVERYONE if subgroup is None and (found.by or categories[row] is None) else subgroup]
        names.append(f"{printable(': '.join(filter(None, parts)))[:_LONGEST_NAME]}  (n = {answers:,})")
    estimates, low, high = (np.array(table[name], float) for name in ("estimate", "low", "high"))
    colours = np.array(["black" if subgroup is None else STYLES["greedy"][0] for subgroup in subgroups])
    lines = np.arange(len(order))
    ax.hlines(lines, low, high, colors=colours.tolist(), linewidth=1.6)
    ax.scatter(estimates, lines, c=np.where(np.isnan(low), "white", colours), edgecolors=colours.tolist(), zorder=3)
    ax.set_yticks(lines, names, fontsize=9, parse_math=False)
    ax.set_ylim(len(lines) - 0.4, -0.6)
    ax.set_title(printable(found.question or "answer")[: 2 * _LONGEST_NAME], loc="left", fontsize=11, parse_math=False)
    is_share = isinstance(found, SampleEstimate) and found.interval_method == "wilson"
    label = f"{'Share' if is_share else 'Mean'}, with its {100 * found.confidence:g}% interval"
    if np.isnan(low).any():
        label += "; a hollow dot has none"
    if count > len(order):
        label += f" ({len(order)} of {count:,} lines)"
    ax.set_xlabel(label, fontsize=9)
    if is_share:
        ax.set_xlim(-0.02, 1.02)
        ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    ax.grid(axis="x", alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)
