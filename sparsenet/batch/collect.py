"""The runs' records as one tidy table, and a summary by dataset and method."""

import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

from sparsenet.batch.plan import AXES, Plan, Run
from sparsenet.batch.store import Record
from sparsenet.support.files import atomic_write, write_text
from sparsenet.support.text import csv_table, latex_table, markdown_table

Row = dict[str, Any]
_OF_RESULT = ("variance", "optimum_bound", "certified", "regular", "dropped", "cost")
_MOST_PLOTTED = 60


def row_of(run: Run, record: Record | None) -> Row:
    """One run, with the same columns whatever its status."""
    record = record or {"status": "pending"}
    result = record.get("result", {})
    left = [result["starting_variance"], *result["residual_variance"]][-1] if result else None
    return {
        "network": run.network,
        "read": _flat(run.reading or None),
        **{key: _flat(value) for key, value in (run.written | {"k": run.written.get("k")}).items()},
        "status": record["status"],
        "residual_variance": left,
        "share_left": left and left / result["variance"],
        **{key: result.get(key) for key in _OF_RESULT},
        "picks": len(result["selected"]) if result else None,
        "selected": json.dumps(result["selected"], ensure_ascii=False) if result else None,
        "engine": result.get("solver"),
        "seconds": record.get("seconds"),
        "peak_memory_mb": record.get("peak_memory_mb"),
        "version": result.get("version"),
        "versions": _flat(record.get("versions")),
        "checksum": result.get("input", {}).get("checksum"),
        "key": run.key,
        "error": record.get("error"),
    }


def summarise(rows: list[Row]) -> list[Row]:
    """The mean over seeds, for each network, method and setting that varies."""
    varying = [key for key in ("read", *AXES) if len({row.get(key) for row in rows}) > 1]
    keys = ["network", *(key for key in varying if key not in ("method", "k", "seed")), "k", "method"]
    groups = defaultdict(list)
    for row in rows:
        if row["status"] == "ok":
            groups[tuple(row[key] for key in keys)].append(row)
    return [
        dict(zip(keys, values))
        | {"runs": len(members)}
        | {key: fmean(row[key] for row in members) for key in ("share_left", "residual_variance", "seconds")}
        for values, members in groups.items()
    ]


def write_tables(plan: Plan, rows: list[Row]) -> None:
    """results.csv is written last, so that the rest can be skipped when it is up to date."""
    folder = plan.output
    table = csv_table(_columns(rows))
    summary = summarise(rows)
    others = ["summary.md", "summary.tex", "summary.png"] if summary else []
    if plan.parquet:
        others.append("results.parquet")
    with suppress(OSError):
        if (folder / "results.csv").read_bytes() == table.encode() and all((folder / name).exists() for name in others):
            return
    if summary:
        write_text(folder / "summary.md", markdown_table(_columns(summary)))
        write_text(folder / "summary.tex", latex_table(_columns(summary)))
        _plot(summary, folder / "summary.png")
    if plan.parquet:
        _write_parquet(rows, folder / "results.parquet")
    write_text(folder / "results.csv", table)


def _flat(value: Any) -> Any:
    if isinstance(value, dict):
        return " ".join(f"{key}={_flat(item)}" for key, item in value.items())
    return ",".join(map(str, value)) if isinstance(value, list) else value


def _columns(rows: list[Row]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in rows[0]}


def _write_parquet(rows: list[Row], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def uniform(values: list[Any]) -> list[Any]:
        mixed = any(isinstance(value, str) for value in values)
        return [str(value) if mixed and value is not None else value for value in values]

    with atomic_write(path) as stream:
        pq.write_table(pa.table({name: uniform(values) for name, values in _columns(rows).items()}), stream)


def _plot(summary: list[Row], path: Path) -> None:
    from sparsenet.output.summary_plot import save_summary_plot

    explained: dict[str, dict[str, float]] = defaultdict(dict)
    for row in summary:
        settings = list(row.items())[1 : list(row).index("method")]
        name = ", ".join([row["network"], *(f"{key} {value}" for key, value in settings if value is not None)])
        if name in explained or len(explained) < _MOST_PLOTTED:
            explained[name][row["method"]] = 1 - row["share_left"]
    save_summary_plot(explained, path)
