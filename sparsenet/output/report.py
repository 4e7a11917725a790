"""A selection as one self-contained page, for a reader who does not program."""

import base64
import html
import io
import json
import math
from importlib import resources
from pathlib import PurePath
from string import Template

from matplotlib.figure import Figure

from sparsenet.model.model import Model
from sparsenet.output.canvas import new_figure, write_figure
from sparsenet.output.plots import plot_curve, plot_network
from sparsenet.results import Selection
from sparsenet.support.text import html_paragraphs, html_table, printable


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
        "expected error": table["standard_error"],
    }
    provenance = f"sparsenet {result.version}. The input's SHA-256 is {result.input['checksum']}."
    return Template(resources.files(__package__).joinpath("report.html").read_text("utf-8")).substitute(
        name=_safe(PurePath(result.input["name"]).name),
        lead=html_paragraphs(_lead(result)),
        table=html_table(shown | {k: v for k, v in result.attributes.items() if k not in shown}),
        curve=_embedded(curve),
        network=_embedded(network),
        assumptions="".join(f"<li>{_safe(sentence)}</li>\n" for sentence in _assumptions(result)),
        command=_safe(command or f"From Python, with the settings {json.dumps(result.settings, ensure_ascii=False)}"),
        provenance=html_paragraphs([*model.network.notes, provenance]),
    )


def _safe(text: str) -> str:
    return html.escape(printable(text))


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
    return [
        f"Ask {len(result.selected):,} of the {result.regular:,} people{besides}.{cost} From their answers, "
        f"the average opinion can be estimated with an expected error of {error:.3g}, "
        f"against {before:.3g} without asking anyone. "
        f"About 19 times in 20, the estimate will be within {1.96 * error:.3g} of the truth.",
        result.guarantee,
    ]


def _assumptions(result: Selection) -> list[str]:
    settings = result.settings
    noise = {
        "degree": "It is smaller for people with more contact",
        "uniform": "It is equally large for everyone",
    }.get(str(settings["noise"]), "Its size was given for each person")
    doubt = settings["stubborn_sigma"]
    blur = settings["answer_noise"]
    sentences = [
        "People keep moving their opinion to the average of their contacts' opinions, weighted by how strong each "
        "contact is. Influence runs equally in both directions, and this has gone on long enough to settle.",
        f"{result.stubborn:,} people are stubborn: they never change their minds. "
        + (f"Their opinions are known only to within about {doubt:g}." if doubt else "Their opinions are known."),
        f"Everyone else's opinion also gets a random nudge at each step. {noise}, on a scale of {settings['sigma']:g}; "
        "the errors above are only as right as that scale.",
        f"Each answer is off by about {blur:g}." if blur else "People report their opinions exactly.",
    ]
    conditional = {
        f"{result.dropped:,} people have no chain of contacts to a stubborn person, and are left out.": result.dropped,
        "The average is a weighted one, or that of one group.": settings.keys() & {"target_weights", "target_where"},
        "Only some people could be chosen.": settings.keys() & {"candidates", "exclude"},
        f"The choice is limited in each group: {settings.get('per_group')}.": "per_group" in settings,
        f"The budget is {settings.get('budget')}.": "budget" in settings,
        "The table and the curve use the formula as first published, which is not exact.": result.true_variance,
    }
    return sentences + [sentence for sentence, holds in conditional.items() if holds]
