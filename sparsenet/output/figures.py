"""The whole picture that --plot draws for each kind of result."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sparsenet.errors import InputError
from sparsenet.model.model import Model
from sparsenet.network import Network
from sparsenet.output.backtest_plot import backtest_figure
from sparsenet.output.canvas import STYLES, new_figure
from sparsenet.output.curve_plot import plot_curve
from sparsenet.output.interval_plot import intervals_figure
from sparsenet.output.network_plot import plot_network
from sparsenet.output.prediction_colours import PREDICTED, has_uncertainty
from sparsenet.output.scene import View
from sparsenet.results import (
    Backtest,
    Backtests,
    Centrality,
    Comparison,
    Estimate,
    Estimates,
    Prediction,
    Predictions,
    Result,
    Sample,
    SampleEstimate,
    Selection,
    Simulation,
    Stability,
)
from sparsenet.results.estimates import each_question
from sparsenet.support.text import printable

_MOST_QUESTIONS = 6  # maps in one picture; six of DBLP take about 3 MB
_PANELS_IN_A_ROW = 2


def subject_of(result: Result, given: Model | Network | None) -> Model | Network | None:
    """What to draw a result on. A sample and a prediction know their network, unless they were read from a file."""
    first = next(iter(result.questions.values())) if isinstance(result, Predictions) else result
    if isinstance(first, Sample | Prediction):
        return given or first._network
    return given if isinstance(given, Model) else None


def figure_of(result: Result, subject: Model | Network | None, view: View) -> Figure:
    if isinstance(result, Backtest | Backtests):
        return backtest_figure(result)
    if isinstance(result, Estimate | SampleEstimate | Estimates):
        return intervals_figure(each_question(result))
    if isinstance(result, Sample) and subject:
        figure = new_figure(width=7.5, height=6)
        network = subject.network if isinstance(subject, Model) else subject
        plot_network(network, result, **view._asdict(), ax=figure.axes[0])
        return figure
    if isinstance(result, Prediction | Predictions) and subject:
        return _prediction_figure(result, subject, view)
    model = subject if isinstance(subject, Model) else None
    figure = new_figure(2 if model and isinstance(result, Selection | Centrality) else 1, height=5.2 if model else 4.6)
    left = figure.axes[0]
    right = figure.axes[-1]
    if isinstance(result, Selection | Comparison):
        plot_curve(result, ax=right)
        if model and isinstance(result, Selection):
            plot_network(model, result, **view._asdict(), ax=left)
    elif isinstance(result, Centrality) and model:
        _draw_centralities(result, model, view, left, right)
    elif isinstance(result, Stability) and model:
        shares = dict(zip(result.labels, result.frequency))
        name = "Share of resamples that pick it"
        plot_network(model, result.selected, scores=shares, score_name=name, pos=view.pos, close_up=True, ax=left)
    elif isinstance(result, Simulation):
        _draw_simulation(result, left)
    else:
        raise InputError(
            f"There is no picture of this {result.kind}{'' if model else ' without its model'}. Save it as .csv."
        )
    return figure


def _prediction_figure(result: Prediction | Predictions, subject: Model | Network, view: View) -> Figure:
    """One question beside its uncertainty, or a map for each of the first few."""
    if isinstance(result, Predictions):
        panels = [(found, view.colour_by) for found in result.questions.values()][:_MOST_QUESTIONS]
    elif view.colour_by is None and has_uncertainty(result):
        panels = [(result, what) for what in PREDICTED]
    else:
        panels = [(result, view.colour_by)]
    across = min(len(panels), _PANELS_IN_A_ROW)
    down = math.ceil(len(panels) / across)
    figure = Figure(figsize=(6.5 * across, 5.6 * down), layout="constrained")
    for number, (found, colour_by) in enumerate(panels, 1):
        ax = figure.add_subplot(down, across, number)
        plot_network(subject, found, **view._replace(colour_by=colour_by)._asdict(), ax=ax)
        if isinstance(result, Predictions):
            ax.set_title(printable(found.question), loc="left", parse_math=False)
    if isinstance(result, Predictions) and len(result.questions) > len(panels):
        figure.suptitle(f"The first {len(panels)} of {len(result.questions):,} questions", fontsize=10)
    return figure


def _draw_centralities(result: Centrality, model: Model, view: View, *axes: Axes) -> None:
    """Each panel rings its own best node, and both show the surroundings of the same ones."""
    explained = [reduction / result.variance for reduction in result.variance_reduction]
    panels = {"Share of the variance explained": explained, "Bonacich centrality": result.bonacich}
    best = [result.labels[scores.index(max(scores))] for scores in panels.values()]
    around = list(dict.fromkeys([*best, *result.labels[:10]]))
    for ax, label, (name, scores) in zip(axes, best, panels.items()):
        by_label = dict(zip(result.labels, scores))
        plot_network(model, [label], scores=by_label, score_name=name, pos=view.pos, around=around, ax=ax)


def _draw_simulation(result: Simulation, ax: Axes) -> None:
    unit = 1.0 if result.has_scale else result.variance
    predicted, seen, low, high = (x / unit for x in (result.predicted_error, result.simulated_error, *result.interval))
    ax.bar(["predicted", "simulated"], [predicted, seen], color=[STYLES["greedy"][0], STYLES["bonacich"][0]])
    ax.errorbar([1], [seen], [[seen - low], [high - seen]], color="black", capsize=6)
    ax.set_ylabel(
        f"{'Mean squared error' if result.has_scale else 'Share of the variance left'}, with its 95% interval"
    )
    if not result.has_scale:
        ax.yaxis.set_major_formatter(PercentFormatter(1.0))
