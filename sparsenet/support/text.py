"""Tables as text. In every form, a label stays text: it is never run, linked or interpreted."""

import csv
import html
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Columns = Mapping[str, Sequence[Any]]
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$"}
MOST_ROWS = 1000
MOST_NAMED = 10  # in a sentence


def printable(value: Any) -> str:
    """Text with its control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), str(value))


def cell(name: str, value: Any) -> str:
    """A value for people to read. Columns named share_… hold shares."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float) or name == "label":
        return printable(value)
    if name.startswith("share"):
        return f"{value:z.2%}"
    return f"{value:z.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.4g}"


def readable(columns: Columns, most_rows: int | None = MOST_ROWS) -> list[list[str]]:
    """The header and the first rows."""
    texts = [[cell(name, value) for value in values[:most_rows]] for name, values in columns.items()]
    return [[printable(name).replace("_", " ") for name in columns], *map(list, zip(*texts))]


def html_table(columns: Columns, most_rows: int | None = MOST_ROWS) -> str:
    header, *rows = readable(columns, most_rows)

    def line(row: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in row) + "</tr>\n"

    body = "".join(line(row, "td") for row in rows)
    omitted = omitted_rows(columns, most_rows) if most_rows else []
    return f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>{html_paragraphs(omitted)}"


def html_paragraphs(sentences: Iterable[str]) -> str:
    return "".join(f"<p>{html.escape(printable(sentence))}</p>\n" for sentence in sentences)


def markdown_table(columns: Columns) -> str:
    header, *rows = ([re.sub(r"([\\|*`<\[])", r"\\\1", text) for text in row] for row in readable(columns))
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([*lines, *omitted_rows(columns)]) + "\n"


def latex_table(columns: Columns) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\~^<>&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), text)

    header, *rows = ("{}" + " & ".join(map(escaped, row)) + r" \\" for row in readable(columns))
    return "\n".join([rf"\begin{{tabular}}{{{'l' * len(columns)}}}", header, r"\hline", *rows, r"\end{tabular}", ""])


def csv_table(columns: Columns) -> str:
    """Every row, with every digit. An apostrophe keeps a spreadsheet from running a label as a formula."""

    def guarded(value: Any, is_label: bool) -> Any:
        risky = (is_label or isinstance(value, str)) and str(value).startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if risky else value

    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(guarded(name, True) for name in columns)
    writer.writerows(zip(*([guarded(value, name == "label") for value in values] for name, values in columns.items())))
    return stream.getvalue()


def omitted_rows(columns: Columns, most_rows: int = MOST_ROWS) -> list[str]:
    more = max(map(len, columns.values())) - most_rows
    return [f"... and {counted(more, 'more row')}, which a .csv or .json file holds in full."] if more > 0 else []


def counted(number: float, noun: str, plural: str | None = None) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {plural or noun + 's'}"


def listed(items: Sequence[Any], most: int = MOST_NAMED) -> str:
    """As in "a, b and c", or "a, b and 40 more"."""
    names = [str(item) for item in items[:most]]
    if len(items) > most:
        names.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def percent_rounded_down(share: float, decimals: int) -> float:
    """Down, so that a bound stays true. A share that is 1 but for rounding is still 100%."""
    return math.floor(round(100 * share * 10**decimals, 6)) / 10**decimals


def duration(seconds: float) -> str:
    """A time to wait, in the largest unit of which there are two."""
    for unit, length in (("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return counted(round(seconds), "second")
