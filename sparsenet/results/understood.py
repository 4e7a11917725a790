"""The sentences that say how a table of answers was understood."""

from collections import defaultdict
from typing import Any

from sparsenet.support.text import counted, listed


def understood(reading: dict[str, Any] | None) -> list[str]:
    """From a result's `reading`."""
    if reading is None:
        return []
    lines = []
    if reading["people"] is not None:
        people = repr(reading["people"]) if reading["people"] else "the rows' names"
        lines.append(f"Read the people from {people}, and the answers from {_quoted(reading['questions'])}.")
    if reading["several_choices"]:
        lines.append(f"Several choices may stand in a cell of {_quoted(reading['several_choices'])}.")
    by_reason = defaultdict(list)
    for title, reason in reading["passed_over"].items():
        by_reason[reason].append(title)
    if by_reason:
        lines.append(f"Passed over {'; '.join(f'{_quoted(titles)} ({why})' for why, titles in by_reason.items())}.")
    if gaps := reading["no_answer"]:
        reasons = listed([f"{count:,} {why}" for why, count in gaps.items()])
        lines.append(f"No answer in {counted(sum(gaps.values()), 'cell')}: {reasons}.")
    return [*lines, *reading["notes"]]


def _quoted(titles: list[str]) -> str:
    return listed(list(map(repr, titles)))
