"""A selection as one self-contained page, for a reader who does not program."""

import base64
import io
import math

from matplotlib.figure import Figure

from sparsenet.model.model import Model
from sparsenet.output.canvas import new_figure, write_figure
from sparsenet.output.page import page, safe, template
from sparsenet.output.plots import plot_curve, plot_network
from sparsenet.results import Selection
from sparsenet.support.text import html_table, printable


def report(result: Selection, model: Model, command: str | None) -> str:
    """The page. It loads nothing and runs nothing."""
    curve = new_figure(width=7, height=4)
    network = new_figure(width=7, height=5.5)
    plot_curve(result, ax=curve.axes[0])
    plot_network(model, result, ax=network.axes[0])
    table = result.columns()
    shown = {
        "order": table["pick"],
        "person": [printable(label) for label in result.selected],
        "share of uncertainty left": table["share_left"],
    }
    if result.has_scale:
        shown["expected error"] = table["standard_error"]
    body = template("report.html").substitute(
        unit="The expected error is in the same unit as the opinions." if result.has_scale else "",
        table=html_table(shown | {k: v for k, v in result.attributes.items() if k not in shown}),
        curve=_embedded(curve),
        network=_embedded(network),
        assumptions="".join(f"<li>{safe(sentence)}</li>\n" for sentence in _assumptions(result)),
    )
    return page(result, _lead(result), body, command, model.network.notes)


def _embedded(figure: Figure) -> str:
    stream = io.BytesIO()
    write_figure(figure, stream, "png")
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def _lead(result: Selection) -> list[str]:
    error = result.standard_error
    before = math.sqrt(result.variance)
    if result.true_residual_variance and result.true_variance:
        error = math.sqrt(result.true_residual_variance[-1])
        before = math.sqrt(result.true_variance)
    besides = f", besides the {len(result.included):,} already asked" if result.included else ""
    cost = "" if result.cost is None else f" That costs {result.cost:g}."
    if result.has_scale:
        effect = (
            f"the average opinion can then be estimated with an expected error of {error:.3g}, against {before:.3g} "
            "without asking anyone"
        )
    else:
        effect = f"their answers remove {1 - (error / before) ** 2:.0%} of the uncertainty about the average opinion"
    return [
        f"Ask {len(result.selected):,} of the {result.regular:,} people{besides}.{cost} If the model holds, {effect}.",
        result.guarantee,
        "Real opinions follow the model only in part. For an error that can be defended, draw a probability sample "
        "with sparsenet sample.",
    ]


def _assumptions(result: Selection) -> list[str]:
    settings = result.settings
    noise = {
        "degree": "It is smaller for people with more contact",
        "uniform": "It is equally large for everyone",
    }.get(str(settings["noise"]), "Its size was given for each person")
    doubt = settings["stubborn_sigma"]
    blur = settings["answer_noise"]
    ways = "one way along each link" if result.input["options"].get("direction") else "equally in both directions"
    sentences = [
        "People keep moving their opinion to the average of their contacts' opinions, weighted by how strong each "
        f"contact is. Influence runs {ways}, and this has gone on long enough to settle.",
        f"{result.stubborn:,} people are stubborn: they never change their minds. "
        + (f"Their opinions are known only to within about {doubt:g}." if doubt else "Their opinions are known."),
        f"Everyone else's opinion also gets a random nudge at each step. {noise}. {_scale(result)}",
        f"Each answer is off by about {blur:g}." if blur else "People report their opinions exactly.",
    ]
    conditional = {
        f"{result.dropped:,} people have no chain of contacts to a stubborn person, and are left out.": result.dropped,
        "The average is a weighted one, or that of one group.": settings.keys() & {"target_weights", "target_where"},
        "People keep a share of their own last opinion.": settings.get("inertia"),
        "People are also pulled towards a fixed conviction of their own.": settings.get("anchor"),
        "Only some people could be chosen.": settings.keys() & {"candidates", "exclude"},
        f"The choice is limited in each group: {settings.get('per_group')}.": "per_group" in settings,
        f"The budget is {settings.get('budget')}.": "budget" in settings,
        "The table and the curve use the formula as first published, which is not exact.": result.true_variance,
    }
    return sentences + [sentence for sentence, holds in conditional.items() if holds]


def _scale(result: Selection) -> str:
    if not result.has_scale:
        return "Its size was not stated, so this page gives shares and no error in the opinions' unit."
    if spread := result.settings.get("spread"):
        return f"That makes one person's opinion uncertain by about {spread:g}; the errors are only as right as that."
    return f"Its scale is {result.settings['sigma']:g}; the errors are only as right as that."
