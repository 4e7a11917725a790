"""A selection as one self-contained page, for a reader who does not program."""

import math
from collections.abc import Iterator

from sparsenet.model.model import Model
from sparsenet.network import Label, beside
from sparsenet.output.canvas import embedded, new_figure
from sparsenet.output.curve_plot import plot_curve
from sparsenet.output.network_plot import plot_network
from sparsenet.output.page import page, safe, template
from sparsenet.output.scene import View
from sparsenet.results import Selection
from sparsenet.selection.constraints import caps_of
from sparsenet.support.text import MOST_NAMED, Columns, counted, html_paragraphs, html_table, listed, printable

_MOST_LISTED = 5000  # names in a list that the reader can unfold


def report(result: Selection, model: Model, command: str | None, view: View) -> str:
    """The page. It loads nothing and runs nothing."""
    curve = new_figure(width=7, height=4)
    network = new_figure(width=7, height=5.5)
    plot_curve(result, ax=curve.axes[0])
    plot_network(model, result, **view._asdict(), ax=network.axes[0])
    body = template("report.html").substitute(
        unit="The expected error is in the same unit as the opinions." if result.has_scale else "",
        table=html_table(_people(result), most_rows=None),
        limits=html_paragraphs(_limits(result)),
        absence=html_paragraphs(_absence(result)),
        aside=_not_asked(result, model),
        curve=embedded(curve),
        network=embedded(network),
        assumptions="".join(f"<li>{safe(sentence)}</li>\n" for sentence in _assumptions(result)),
    )
    return page(result, _lead(result), body, command, model.network.notes)


def _people(result: Selection) -> Columns:
    table = result.columns()
    shown = {"order": table["pick"], "person": [printable(label) for label in result.selected]}
    if result.reserves:
        shown["reserves"] = [", then ".join(map(printable, labels)) or "none" for labels in result.reserves]
    if result.costs is not None:
        shown["cost"] = result.costs
    shown["share of uncertainty left"] = table["share_left"]
    if result.has_scale:
        shown["expected error"] = table["standard_error"]
    shown["weight"] = result.weights
    return shown | beside(result.attributes, shown)


def _limits(result: Selection) -> Iterator[str]:
    settings = result.settings
    if result.cost is not None:
        budget = f", of a budget of {settings['budget']:,g}" if "budget" in settings else ""
        yield f"The interviews cost {result.cost:,g} in all{budget}."
    for name, cap in caps_of(settings.get("per_group")):
        yield f"At most {_persons(cap)} may be chosen from each {name}."
    if settings.keys() & {"candidates", "exclude"}:
        yield "Only some people could be chosen."
    if result.included:
        pairs = [f"{label} (weight {weight:.4g})" for label, weight in zip(result.included, result.included_weights)]
        yield f"Already asked, and counted in these figures: {listed(pairs, _MOST_LISTED)}."


def _absence(result: Selection) -> Iterator[str]:
    if result.reserves:
        yield (
            "Ask the reserve in that person's row instead. A reserve is the best stand-in if all the others answer, "
            "and keeps to any budget and quotas if nobody else is replaced."
        )
    else:
        yield "No reserves were chosen. Running sparsenet select again with --reserves 1 adds one for each person."
    yield "If nobody stands in, leave the answer blank. The estimate then rests on the others, and is less precise."


def _not_asked(result: Selection, model: Model) -> str:
    if result.settings["stubborn_sigma"]:
        stubborn = "They never change their minds, and are asked only if they are in the table above."
    else:
        stubborn = "They never change their minds. The estimate needs their opinions, so find those out beforehand."
    dropped = "No chain of contacts leads from them to a stubborn person, so the estimate says nothing about them."
    parts = [_named("Stubborn", model.stubborn, stubborn), _named("Dropped", model.dropped, dropped)]
    return "".join(parts)


def _named(role: str, labels: list[Label], meaning: str) -> str:
    if not labels:
        return html_paragraphs([f"Nobody is {role.lower()}."])
    text = html_paragraphs([f"{role}: {listed(labels)}. {meaning}"])
    if len(labels) > MOST_NAMED:
        everyone = html_paragraphs([listed(labels, _MOST_LISTED)])
        text += f"<details><summary>The {len(labels):,} by name</summary>{everyone}</details>\n"
    return text


def _persons(count: int) -> str:
    return counted(count, "person", "people")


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
        effect = f"that removes {1 - (error / before) ** 2:z.1%} of the uncertainty about the average opinion"
    return [
        f"Ask {_persons(len(result.selected))} out of {result.regular:,}{besides}.{cost} If the model holds, {effect}.",
        *([result.guarantee] if result.guarantee else []),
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
        f"Each opinion that can move also gets a random nudge at each step. {noise}. {_scale(result)}",
        f"Each answer is off by about {blur:g}." if blur else "People report their opinions exactly.",
    ]
    conditional = {
        f"The stubborn people's opinions are known only to within about {doubt:g}.": doubt,
        "The average is a weighted one, or that of one group.": settings.keys() & {"target_weights", "target_where"},
        "People keep a share of their own last opinion.": settings.get("inertia"),
        "People are also pulled towards a fixed conviction of their own.": settings.get("anchor"),
        "The table and the curve use the formula as first published, which is not exact.": result.true_variance,
    }
    return sentences + [sentence for sentence, holds in conditional.items() if holds]


def _scale(result: Selection) -> str:
    if not result.has_scale:
        return "Its size was not stated, so this page gives shares and no error in the opinions' unit."
    if spread := result.settings.get("spread"):
        return f"That makes one person's opinion uncertain by about {spread:g}; the errors are only as right as that."
    return f"Its scale is {result.settings['sigma']:g}; the errors are only as right as that."
