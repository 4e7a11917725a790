"""An estimate as a page or a workbook to pass around, which names nobody unless asked to."""

import io
from typing import IO, TypeAlias

from sparsenet.output.canvas import embedded, write_figure
from sparsenet.output.interval_plot import intervals_figure
from sparsenet.output.page import page, safe
from sparsenet.results import Estimate, Estimates, SampleEstimate
from sparsenet.results.base import Columns
from sparsenet.results.estimates import each_question, figures_table, readable_figures
from sparsenet.support.notices import without_labels
from sparsenet.support.text import html_paragraphs, html_table

AnyEstimate: TypeAlias = Estimate | SampleEstimate | Estimates


def estimate_page(result: AnyEstimate, command: str | None, with_labels: bool) -> str:
    sections = []
    for found in each_question(result):
        question = found.question or "answer"
        tables = [readable_figures(figures_table([found])), *([found._answers()] if with_labels else [])]
        sections.append(f"<h2>{safe(question)}</h2>\n")
        sections.append(html_paragraphs(found.summary() if found is not result else []))
        sections.append(f'<img src="{embedded(intervals_figure([found]))}" alt="The intervals of the table below">\n')
        sections += [f'<div class="wide">{html_table(table, most_rows=None)}</div>\n' for table in tables]
    return page(result, result.summary(), "".join(sections), command)


def write_estimate_workbook(result: AnyEstimate, with_labels: bool, stream: IO[bytes]) -> None:
    from sparsenet.output.workbook import write_workbook

    questions = each_question(result)
    sheets: dict[str, Columns] = {
        result.kind: figures_table(questions),
        "notes": {"note": [*result.summary(), *map(without_labels, result.warnings)]},
    }
    if with_labels:
        tables = [{"question": [found.question] * len(found.answers)} | found._answers() for found in questions]
        sheets["answers"] = {name: [value for table in tables for value in table[name]] for name in tables[0]}
    pictures = [io.BytesIO() for _ in questions]
    for found, picture in zip(questions, pictures):
        write_figure(intervals_figure([found]), picture, "png")
    write_workbook(sheets, stream, pictures)
