"""Any result as one self-contained page, which loads nothing and runs nothing."""

import html
import json
from collections.abc import Iterable
from importlib import resources
from pathlib import PurePath
from string import Template

from sparsenet.results import Result, Sample
from sparsenet.support.notices import without_labels
from sparsenet.support.text import html_paragraphs, html_table, printable

_TITLES = {
    "selection": "Whom to ask in",
    "sample": "A sample of",
    "estimate": "The mean opinion in",
    "sample_estimate": "The mean opinion in",
    "estimates": "The mean opinions in",
    "backtests": "The backtests of",
    "prediction": "Everyone's opinion in",
    "predictions": "Everyone's opinions in",
}


def plain_page(result: Result, command: str | None, picture: tuple[str, str] | None = None) -> str:
    """The summary, any picture (its address and its description) and the table. A sample's has room for the answers."""
    table = result._printed()
    if isinstance(result, Sample):
        table["answer"] = [None] * len(table["label"])
    body = f'<div class="wide">{html_table(table, most_rows=None)}</div>\n'
    if picture:
        body = f'<img src="{picture[0]}" alt="{safe(picture[1])}">\n{body}'
    return page(result, result.summary(), body, command)


def page(result: Result, lead: Iterable[str], body: str, command: str | None, notes: Iterable[str] = ()) -> str:
    """The frame around a body: the title, the lead, any warnings, and where the result came from."""
    name = PurePath(result.input.get("name", "sparsenet")).name
    provenance = f"sparsenet {result.version}."
    if checksum := result.input.get("checksum"):
        provenance += f" The input's SHA-256 is {checksum}."
    if result.warnings:
        body = f"<h2>Before you rely on this</h2>\n{html_paragraphs(map(without_labels, result.warnings))}{body}"
    # Answers that were given as a mapping would show who said what.
    settings = {name: value for name, value in result.settings.items() if name != "answers" or isinstance(value, str)}
    return template("page.html").substitute(
        title=safe(f"{_TITLES.get(result.kind, f'The {result.kind} of')} {name}"),
        lead=html_paragraphs(lead),
        body=body,
        command=safe(command or f"From Python, with the settings {json.dumps(settings, ensure_ascii=False)}"),
        provenance=html_paragraphs([*notes, provenance]),
    )


def template(name: str) -> Template:
    return Template(resources.files(__package__).joinpath(name).read_text("utf-8"))


def safe(text: str) -> str:
    return html.escape(printable(text))
