"""Labels are kept as written, so say where one node may have become two, two one, or a code a node."""

import re
from collections.abc import Iterator

import numpy as np

from sparsenet.labels import date_hint, look_alikes, without_zeros
from sparsenet.loaders.links import Links
from sparsenet.loaders.no_answer import codes_among_labels, is_refusal
from sparsenet.wording import flag

_FEW = 0.2  # of the labels: more likely spoilt cells or codes than a second kind of node
_SPREADSHEET_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_HOUSE_AND_MEMBER = re.compile(r"\d{1,2}[-/]\d{1,2}")
_FROM_SURVEYS = ("an edge list", "a nomination sheet", "an adjacency list")


def label_doubts(links: Links) -> Iterator[str]:
    texts = list(map(str, links.labels.tolist())) if links.labels.dtype == object else []
    if pair := look_alikes(texts):
        yield f"Labels that look alike, such as {pair[0]!r} and {pair[1]!r}, are different nodes."
    known = set(texts)
    if padded := next((text for text in texts if without_zeros(text) != text and without_zeros(text) in known), None):
        yield (
            f"Labels that differ only in leading zeros, such as {padded} and {without_zeros(padded)}, are different "
            "nodes. If a spreadsheet dropped the zeros, write all ids in one way."
        )
    words = [text for text in texts if not (text.isascii() and text.isdecimal())]
    if 0 < len(words) <= _FEW * len(texts):
        yield f"Most labels are whole numbers, but {words[0]!r} is a node too. Check that it is one."
    if rounded := next((text for text in texts if "E+" in text and _SPREADSHEET_ROUNDED.fullmatch(text)), None):
        yield f"Labels such as {rounded} look rounded by a spreadsheet, which may merge nodes."
    if any(map(_HOUSE_AND_MEMBER.fullmatch, words)) and (date := next(filter(date_hint, words), None)):
        yield f"{date!r} is a node.{date_hint(date)}"
    if links.format in _FROM_SURVEYS:
        for row in _rows_of_codes(links, texts):
            if not np.any(links.sources == row) and np.any(links.targets == row):
                code = links.labels[row : row + 1].tolist()[0]
                yield (
                    f"{str(code)!r} is named but names nobody, and looks like a code for no answer. It was taken for a "
                    f"person; {flag('nobody', code)} leaves it out."
                )


def _rows_of_codes(links: Links, texts: list[str]) -> list[int]:
    if not texts:
        return links.labels.searchsorted(codes_among_labels(links.labels)).tolist()
    numbers = {int(text): row for row, text in enumerate(texts) if re.fullmatch(r"-?[1-9]\d{0,17}", text)}
    # Among names, any of the usual numbers stands apart.
    others = [10**18, 10**18 + 1] if len(numbers) <= _FEW * len(texts) or len(numbers) < 3 else []
    codes = codes_among_labels(np.array([*sorted(numbers), *others], np.int64))
    return [*(numbers[code] for code in codes), *(row for row, text in enumerate(texts) if is_refusal(text))]
