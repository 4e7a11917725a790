"""The one meaning of "no answer", in networks, attributes and answers alike."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from sparsenet.loaders.foreign import is_gap
from sparsenet.support.arrays import Values
from sparsenet.support.text import counted, listed

# Why a cell is no answer, as a summary says it.
BLANK = "blank"
ERROR = "with a spreadsheet's error"
NAMED_CODE = "with a code that was named"

BLANKS = frozenset({"", "na", "n/a", "."})
ERRORS = r"#(N/A|N/D|NV|NAME\?|[¡¿]?[A-ZÄÖÜ/0_]{3,10}[!?])|Err:\d{3}"  # in any language of Excel's, and in LibreOffice
# What often fills an unused place in a list of people.
FOR_NOBODY = re.compile(r"(?i)0|-\d+|99+|88+|98|998|-+|\?|na|n/a|none|nobody|no one")
_PHRASE = (
    r"(i )?(do ?n[o']?t|does ?n[o']?t) (know|remember)|(i )?(prefer|would rather|rather) not to (say|answer)"
    r"|(refus(ed?|al)|declined?)( to (say|answer))?|no (answer|response|reply)|not (applicable|asked|answered|stated)"
    r"|missing|skipped|wei(ß|ss) nicht|keine angabe|ne sai[st] pas|refus|no sabe|no contesta|não sabe"
)
# Perhaps with its code before it, or joined to another.
_WORDS = re.compile(rf"([(\[]?-?\d+[)\].:=]? *)?({_PHRASE})( *(/|,|or) *({_PHRASE}|not sure|na|n/a))*\.?")
_ERROR = re.compile(ERRORS)
_ZERO_DECIMALS = re.compile(r"^(-?\d+)[.,]00?$")
_USUAL_CODES = (77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999, -1, -7, -8, -9, -77, -88, -98, -99, -999)
_SHORT_CODES = (8, 9, 10, 11)  # beside a scale of five points, or SIENA's beside 0 and 1
_SHORT_SCALE = 5
_FEWEST_ON_A_SCALE = 8  # answers; among fewer, a longer scale may by chance show nothing between 5 and 8


def plain_cell(entry: object) -> str:
    """A cell as text, without the decimals that a column of codes gets from a gap."""
    return "" if is_gap(entry) else _ZERO_DECIMALS.sub(r"\1", str(entry).strip())


def is_error(text: str) -> bool:
    return text.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(text))


def is_refusal(text: str) -> bool:
    """Whether these are words such as "Don't know"."""
    return not text[-1:].isdigit() and bool(_WORDS.fullmatch(text.casefold().replace("’", "'")))


def why_no_answer(text: str, codes: Collection[str] = ()) -> str | None:
    """BLANK, ERROR, NAMED_CODE, a refusal's quoted words, or None for an answer. `codes` are `folded_codes`."""
    if text.casefold() in BLANKS:
        return BLANK
    if text.casefold() in codes:
        return NAMED_CODE
    if is_error(text):
        return ERROR
    return repr(text) if is_refusal(text) else None


def folded_codes(codes: Iterable[str]) -> set[str]:
    return {plain_cell(code).casefold() for code in codes}


def tally(reasons: Counter[str]) -> str:
    """As in "3 cells (2 blank and 1 'Refused')"."""
    return f"{counted(reasons.total(), 'cell')} ({listed([f'{n:,} {why}' for why, n in reasons.most_common()])})"


def is_surprising(reason: str) -> bool:
    """Whether the user may not expect that such a cell is left out."""
    return reason not in (BLANK, NAMED_CODE)


def codes_among_answers(values: Values, fewest: int = _FEWEST_ON_A_SCALE) -> list[int]:
    """The usual codes for no answer that stand apart from the other values. A short one must from `fewest`."""
    is_code = np.isin(values, _USUAL_CODES)
    others = values[~is_code]
    if not len(others):
        return []
    low, high = others.min(), others.max()
    is_centred = low < 0 or (low == 0 and high <= 2)  # a scale around 0 has a true −1
    apart = [
        code
        for code in np.unique(values[is_code]).astype(int).tolist()
        if code > 2 * high - min(low, 0) or (code < 0 and code < 2 * low - high - 1) or (code < 0 and not is_centred)
    ]
    is_short = np.isin(others, _SHORT_CODES)
    scale = others[~is_short]
    if len(scale) >= fewest and np.isin(scale, range(_SHORT_SCALE + 1)).all():
        apart += np.unique(others[is_short]).astype(int).tolist()
    return apart


def codes_among_labels(labels: Values) -> list[int]:
    """The usual codes that stand apart from other sorted ids: outside their range, by more than their spacing."""
    if len(labels) > 10 * max(_USUAL_CODES):  # the ids reach beyond every code but the negative ones
        return [code for code in labels[labels < 0].tolist() if code in _USUAL_CODES and labels[3] >= 0]
    is_code = np.isin(labels, _USUAL_CODES)
    others = labels[~is_code]
    if len(others) < 2:
        return []
    gap = max(3 * np.diff(others).max(), np.ptp(others) / 10)
    codes = labels[is_code].tolist()
    return [code for code in codes if code > others[-1] + gap or code < others[0] - gap or code < 0 <= others[0]]
