"""The runs' records as one tidy table, a summary by dataset and method, and the methods' ranking."""

import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

from sparsenet.batch.plan import AXES, Plan, Run
from sparsenet.batch.ranking import Ranking, Row
from sparsenet.batch.store import Record
from sparsenet.support.files import atomic_write, write_text
from sparsenet.support.text import csv_table, latex_table, markdown_table

_RANKING_FILES = ("ranking.csv", "profile.png")
_AXIS_TITLES = {"share_left": "Share of the variance left", "relative_error": "Error, against a simple random sample's"}
_OF_RESULT = ("variance", "optimum_bound", "certified", "regular", "dropped", "cost")
_OF_BACKTEST = {
    "rms_error": "errors",
    "relative_error": "relative_errors",
    "bias": "biases",
    "share_covered": "coverages",
    "worth": "worth",
}
_MOST_PLOTTED = 60


def row_of(run: Run, record: Record | None) -> Row:
    """One run, with the same columns whatever its status."""
    record = record or {"status": "pending"}
    result = record.get("result", {})
    return {
        "network": run.network,
        "read": _flat(run.reading or None),
        **{key: _flat(value) for key, value in (run.written | {"k": run.written.get("k")}).items()},
        "status": record["status"],
        **(_of_backtest(result) if run.is_backtest else _of_selection(result)),
        **{key: record.get(key) for key in ("seconds", "method_seconds", "setup_seconds")},
        "peak_memory_mb": record.get("peak_memory_mb"),
        "version": result.get("version"),
        "versions": _flat(record.get("versions")),
        "checksum": result.get("input", {}).get("checksum"),
        "key": run.key,
        "error": record.get("error"),
        "warnings": " ".join(result.get("warnings", [])) or None,
    }


def measures_of(row: Row) -> list[str]:
    """The columns that sum a run up. The first is the one that is plotted."""
    return ["relative_error", "share_covered", "worth"] if "worth" in row else ["share_left"]


def _of_selection(result: dict[str, Any]) -> Row:
    left = [result["starting_variance"], *result["residual_variance"]][-1] if result else None
    return {
        "residual_variance": left,
        "share_left": left and left / result["variance"],
        **{key: result.get(key) for key in _OF_RESULT},
        "picks": len(result["selected"]) if result else None,
        "selected": json.dumps(result["selected"], ensure_ascii=False) if result else None,
        "engine": result.get("solver"),
    }


def _of_backtest(result: dict[str, Any]) -> Row:
    """Of greedy's two rows this is the last, on a third of the people, which has more than one draw."""
    figures = {column: result[key][-1] if result else None for column, key in _OF_BACKTEST.items()}
    return figures | {"people": result.get("people"), "truth": result.get("truth")}


def summarise(rows: list[Row]) -> list[Row]:
    """For each network, method and setting that varies: the means over the seeds, and the first measure's range."""
    varying = [key for key in ("read", *AXES) if len({row.get(key) for row in rows}) > 1]
    keys = ["network", *(key for key in varying if key not in ("method", "k", "seed")), "k", "method"]
    groups = defaultdict(list)
    for row in rows:
        if row["status"] == "ok":
            groups[tuple(row[key] for key in keys)].append(row)
    return [dict(zip(keys, values)) | _over_seeds(members) for values, members in groups.items()]


def _over_seeds(runs: list[Row]) -> Row:
    measure, *others = measures_of(runs[0])
    values = [run[measure] for run in runs]
    return {
        "runs": len(runs),
        measure: fmean(values),
        f"{measure}_min": min(values),
        f"{measure}_max": max(values),
        **{key: fmean(run[key] for run in runs) for key in others},
        "seconds": float(f"{fmean(run['seconds'] for run in runs):.2g}"),
    }


def write_tables(plan: Plan, rows: list[Row]) -> None:
    """results.csv is written last, so that the rest can be skipped when it is up to date."""
    folder = plan.output
    table = csv_table(_columns(rows))
    summary = summarise(rows)
    ranking = Ranking(rows)
    others = ["summary.md", "summary.tex", "summary.png"] if summary else []
    if ranking.shares_of_best:
        others += _RANKING_FILES
    if plan.parquet:
        others.append("results.parquet")
    with suppress(OSError):
        if (folder / "results.csv").read_bytes() == table.encode() and all((folder / name).exists() for name in others):
            return
    if summary:
        tables = [_columns(part) for part in ([_rounded(row) for row in ranking.rows()], summary) if part]
        write_text(folder / "summary.md", "\n".join(map(markdown_table, tables)))
        write_text(folder / "summary.tex", "\n".join(map(latex_table, tables)))
        _plot(summary, folder / "summary.png")
    _write_ranking(ranking, folder)
    if plan.parquet:
        _write_parquet(rows, folder / "results.parquet")
    write_text(folder / "results.csv", table)


def _write_ranking(ranking: Ranking, folder: Path) -> None:
    """Without a finished problem, an earlier plan's ranking must not pass for this one's."""
    if not ranking.shares_of_best:
        for name in _RANKING_FILES:
            with suppress(OSError):
                (folder / name).unlink()
        return
    from sparsenet.output.summary_plot import save_profile_plot

    rows = ranking.rows()
    table, picture = _RANKING_FILES
    write_text(folder / table, csv_table(_columns(rows)))
    save_profile_plot({row["method"]: ranking.shares_of_best[row["method"]] for row in rows}, folder / picture)


def _rounded(row: Row) -> Row:
    """To the digits that a paper would print."""
    seconds = row["method_seconds"]
    return row | {"mean_rank": round(row["mean_rank"], 2), "method_seconds": seconds and float(f"{seconds:.2g}")}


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

    measure = measures_of(summary[0])[0]
    points: dict[str, dict[str, tuple[float, float, float]]] = defaultdict(dict)
    for row in summary:
        settings = list(row.items())[1 : list(row).index("method")]
        name = ", ".join([row["network"], *(f"{key} {value}" for key, value in settings if value is not None)])
        if name in points or len(points) < _MOST_PLOTTED:
            points[name][row["method"]] = row[f"{measure}_min"], row[measure], row[f"{measure}_max"]
    save_summary_plot(points, _AXIS_TITLES[measure], path)
