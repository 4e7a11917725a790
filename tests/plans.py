"""A plan that the tests of batches share, and ways to look at what it stored."""

import csv
import time

PLAN = """
networks = ["nets/*.txt"]
stubborn = [{ nodes = [0, 1] }, { random = "10%" }]
method = ["greedy", "random"]
k = [2, 4]
"""


def table(path):
    """A plan's results without what differs from run to run."""
    with (path.with_suffix("") / "results.csv").open(newline="") as stream:
        return [
            {key: row[key] for key in row if key not in ("seconds", "peak_memory_mb")} for row in csv.DictReader(stream)
        ]


def stored(path):
    return {file.name: file.stat().st_mtime_ns for file in path.with_suffix("").glob("runs/*.json")}


def wait_for(condition, process=None):
    deadline = time.monotonic() + 200
    while not condition() and (process is None or process.poll() is None):
        assert time.monotonic() < deadline
        time.sleep(0.002)
