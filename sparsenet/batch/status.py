"""How far a plan has come, from its folder alone."""

import shlex
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from sparsenet.batch.collect import row_of
from sparsenet.batch.plan import Run
from sparsenet.batch.store import Record, is_done
from sparsenet.batch.under_way import Progress, Traces
from sparsenet.results import Table
from sparsenet.support.files import PathLike
from sparsenet.support.text import counted

_STATES = {"ok": "done", "failed": "failed", "running": "under_way", "pending": "missing"}  # by a row's status
_MOST_LISTED = 20  # runs of each kind; the rows have them all


def status_of(
    plan: PathLike, shard: str | None, folder: Path, runs: list[Run], records: dict[str, Record | None]
) -> Table:
    """A row for each run, and a count for each network and method."""
    unfinished = {run.series_key for run in runs if not is_done(records[run.key])}
    progress = {key: Traces(folder, key).progress() for key in unfinished}
    rows = [_row(run, records[run.key], progress.get(run.series_key)) for run in runs]
    groups = defaultdict(list)
    for row in rows:
        groups[row["network"], row["method"]].append(row)
    counts = _counts(rows)
    command = shlex.join(["sparsenet", "batch", str(plan), *(["--shard", shard] if shard else [])])
    is_complete = counts["done"] == len(rows)
    tally = ", ".join(f"{count:,} {state.replace('_', ' ')}" for state, count in counts.items())
    return Table(
        input={"name": str(plan)},
        rows=rows,
        shown=["network", "method", "k", "status"],
        summary_rows=[
            {"network": network, "method": method, **_counts(own)} for (network, method), own in groups.items()
        ],
        notes=[*_sentences(rows), f"{tally}.", _next_step(counts, command, is_complete)],
        progress={**counts, "command": None if is_complete else command},
    )


def _row(run: Run, record: Record | None, progress: Progress | None) -> dict[str, Any]:
    row = row_of(run, record)
    if progress is None or is_done(record):
        return row | {"picks_so_far": None, "host": None}
    if progress.host:  # a run that failed before is under way again
        row |= {"status": "running", "error": None}
    return row | {"picks_so_far": progress.picks, "host": progress.host}


def _counts(rows: list[dict[str, Any]]) -> dict[str, int]:
    counts = Counter(row["status"] for row in rows)
    return {state: counts[status] for status, state in _STATES.items()}


def _sentences(rows: list[dict[str, Any]]) -> list[str]:
    by_status: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        name = f"{row['method']} on {row['network']}" + (f" with k = {row['k']}" if row["k"] else "")
        picks = counted(row["picks_so_far"] or 0, "pick")
        if row["status"] == "running":
            by_status["running"][f"Under way on {row['host']}: {name}, at {picks}."] = None
        elif row["status"] == "failed":
            by_status["failed"][f"Failed: {name}. {row['error']}"] = None
        elif row["picks_so_far"]:
            by_status["pending"][f"Stopped: {name}, with {picks} saved."] = None
    return [sentence for sentences in by_status.values() for sentence in list(sentences)[:_MOST_LISTED]]


def _next_step(counts: dict[str, int], command: str, is_complete: bool) -> str:
    if is_complete:
        return "Nothing is left to do."
    when = "Should the runs under way stop, go on" if counts["under_way"] else "Go on"
    return f"{when} with the same job script, or with: {command}"
