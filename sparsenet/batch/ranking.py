"""A verdict on the methods over all of a plan's problems. A problem is a run without its method."""

from collections import defaultdict
from statistics import fmean
from typing import Any

from sparsenet.batch.plan import AXES

Row = dict[str, Any]
_TIE = 1e-6  # results are promised to six digits
_OF_A_PROBLEM = ("network", "read", *(key for key in AXES if key not in ("method", "time_limit")))


class Ranking:
    """It takes the problems that every method has finished or failed, so that all are judged on the same ones."""

    def __init__(self, rows: list[Row]) -> None:
        has_several_limits = len({row.get("time_limit") for row in rows if row["method"] == "exact"}) > 1
        problems: dict[tuple[Any, ...], dict[str, Row]] = defaultdict(dict)
        for row in rows:
            limit = f" for {row['time_limit']} s" if has_several_limits and row["method"] == "exact" else ""
            problems[tuple(row.get(key) for key in _OF_A_PROBLEM)][f"{row['method']}{limit}"] = row
        self._runs: dict[str, list[Row]] = defaultdict(list)
        self._ranks: dict[str, list[float]] = defaultdict(list)
        self.shares_of_best: dict[str, list[float]] = defaultdict(list)  # by method, and then by problem
        for problem in problems.values():
            if all(row["status"] != "pending" for row in problem.values()):
                self._judge(problem)

    def rows(self) -> list[Row]:
        """A row for each method, the best first."""
        rows = [self._row(method) for method in self.shares_of_best]
        return sorted(rows, key=lambda row: (-row["share_of_best"], row["mean_rank"]))

    def _judge(self, problem: dict[str, Row]) -> None:
        """A failure has no share and the last rank. Where all fail, nothing tells them apart."""
        for method, row in problem.items():
            self._runs[method].append(row)
        merits = {method: _merit(row) for method, row in problem.items() if row["status"] == "ok"}
        if not merits:
            return
        best = max(merits.values())
        shares = {method: merit / best if best > 0 else 1.0 for method, merit in merits.items()}
        for method in problem:
            own = shares.get(method, -1.0)
            others = [shares.get(other, -1.0) for other in problem if other != method]
            tied = sum(abs(other - own) <= _TIE * abs(own) for other in others)
            ahead = sum(other - own > _TIE * abs(own) for other in others)
            self._ranks[method].append(1 + ahead + tied / 2)
            self.shares_of_best[method].append(1.0 if own >= 1 - _TIE else max(own, 0.0))

    def _row(self, method: str) -> Row:
        runs = self._runs[method]
        seconds = [run["method_seconds"] for run in runs if run["method_seconds"] is not None]
        return {
            "method": method,
            "share_of_best": fmean(self.shares_of_best[method]),
            "mean_rank": fmean(self._ranks[method]),
            "problems": len(runs),
            "failures": sum(run["status"] == "failed" for run in runs),
            "method_seconds": fmean(seconds) if seconds else None,
        }


def _merit(row: Row) -> float:
    """The variance explained. Every method meets a target, so there the cheapest wins. A backtest has its own worth."""
    if "worth" in row:
        return row["worth"]
    if row.get("target_error") is None and row.get("target_explained") is None:
        return row["variance"] - row["residual_variance"]
    return 1 / (row["cost"] or row["picks"]) if row["picks"] else 1.0
