"""The pictures of a backtest: each method's error and coverage, at one k or against it."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sparsenet.output.canvas import new_figure, styles_of
from sparsenet.results import Backtest, Backtests
from sparsenet.results.trials import NO_INTERVIEW

_ON_A_THIRD = " on a third"
_COVERAGE = "95% intervals that held the truth"


def backtest_figure(result: Backtest | Backtests) -> Figure:
    figure = _at_one_size(result) if isinstance(result, Backtest) else _against_size(result.backtests)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def _at_one_size(result: Backtest) -> Figure:
    table = result.columns()
    figure = new_figure(2, width=5, height=1.6 + 0.5 * len(table["method"]))
    errors, coverages = figure.axes
    names = [method.removesuffix(_ON_A_THIRD) for method in table["method"]]
    colours = [styles_of(names)[name][0] for name in names]
    titles = [f"{name} (one try)" if is_one else name for name, is_one in zip(table["method"], table["one_try"])]
    bars = errors.barh(titles, table["rms_error"], color=colours)
    errors.bar_label(
        bars, [f" worth {worth:,.0f}" if worth >= 10 else f" worth {worth:.1f}" for worth in table["worth"]]
    )
    errors.set(xlabel="Root mean square error", xlim=(0, 1.35 * max(table["rms_error"]) or 1))
    errors.set_title(f"{result.k:,} interviews, and the random ones that they are worth", fontsize=10)
    bars = coverages.barh(result.methods, result.coverages, color=colours[: len(result.methods)])
    coverages.bar_label(bars, [f" {share:.0%} of {draws:,}" for share, draws in zip(result.coverages, result.draws)])
    coverages.set(xlabel=_COVERAGE, xlim=(0, 1.35), xticks=[0, 0.5, 0.95], yticks=[], ylim=errors.get_ylim())
    coverages.xaxis.set_major_formatter(PercentFormatter(1.0))
    for ax in figure.axes:
        ax.invert_yaxis()
    return figure


def _against_size(results: list[Backtest]) -> Figure:
    figure = new_figure(2, width=5.5)
    errors, coverages = figure.axes
    first = results[0]
    sizes = [result.k for result in results]
    styles = styles_of(method.removesuffix(_ON_A_THIRD) for method in first.methods)
    for at, method in enumerate(first.methods):
        colour, marker = styles[method.removesuffix(_ON_A_THIRD)]
        values = [result.errors[at] for result in results]
        if first.draws[at] == 1:
            errors.plot(sizes, values, ":", color=colour, marker=marker, fillstyle="none", label=f"{method} (one try)")
        else:
            errors.plot(sizes, values, color=colour, marker=marker, label=method)
            coverages.plot(sizes, [result.coverages[at] for result in results], color=colour, marker=marker)
    if first.no_interview_bias is not None:
        errors.axhline(abs(first.no_interview_bias), color="black", linestyle="--", label=f"{NO_INTERVIEW} (one try)")
    coverages.axhline(0.95, color="#BBBBBB", linewidth=1, zorder=1)
    errors.set(xlabel="People asked", ylabel="Root mean square error", ylim=(0, None))
    coverages.set(xlabel="People asked", ylabel=_COVERAGE, ylim=(-0.02, 1.02))
    coverages.yaxis.set_major_formatter(PercentFormatter(1.0))
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure
