"""The whole picture that --plot draws for each kind of result."""

from matplotlib.figure import Figure

from sparsenet.errors import InputError
from sparsenet.model.model import Model
from sparsenet.output.canvas import STYLES, new_figure
from sparsenet.output.plots import plot_curve, plot_network
from sparsenet.results import Centrality, Comparison, Result, Selection, Simulation, Stability


def figure_of(result: Result, model: Model | None) -> Figure:
    figure = new_figure(2 if model and isinstance(result, Selection | Centrality) else 1)
    left = figure.axes[0]
    right = figure.axes[-1]
    if isinstance(result, Selection | Comparison):
        plot_curve(result, ax=right)
        if model and isinstance(result, Selection):
            plot_network(model, result, ax=left)
    elif isinstance(result, Centrality) and model:
        for ax, name, scores in (
            (left, "Variance reduction", result.variance_reduction),
            (right, "Bonacich centrality", result.bonacich),
        ):
            by_label = dict(zip(result.labels, scores))
            plot_network(model, [max(by_label, key=by_label.__getitem__)], scores=by_label, score_name=name, ax=ax)
    elif isinstance(result, Stability) and model:
        shares = dict(zip(result.labels, result.frequency))
        plot_network(model, result.selected, scores=shares, score_name="Share of resamples that pick it", ax=left)
    elif isinstance(result, Simulation):
        seen, (low, high) = result.simulated_error, result.interval
        left.bar(
            ["predicted", "simulated"],
            [result.predicted_error, seen],
            color=[STYLES["greedy"][0], STYLES["bonacich"][0]],
        )
        left.errorbar(["simulated"], [seen], [[seen - low], [high - seen]], color="black", capsize=6)
        left.set_ylabel("Mean squared error, with its 95% interval")
    else:
        raise InputError(
            f"There is no picture of this {result.kind}{'' if model else ' without its model'}. Save it as .csv."
        )
    return figure
