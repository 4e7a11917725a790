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
            {key: row[key] for key in row if not key.endswith(("seconds", "peak_memory_mb"))}
            for row in csv.DictReader(stream)
        ]


def stored(path):
    return {file.name: file.stat().st_mtime_ns for file in path.with_suffix("").glob("runs/*.json")}


def wait_for(condition, process=None):
    deadline = time.monotonic() + 200
    while not condition() and (process is None or process.poll() is None):
        assert time.monotonic() < deadline
        time.sleep(0.002)


METHODS = """
import ctypes, os

def last(model, k, *, candidates):
    print("thinking")
    return candidates[::-1][:k]

def by_size(model, k, *, seed):
    return range(3 * k + seed, 4 * k + seed)

def raises(model, k):
    raise RuntimeError("no such luck")

def dies(model, k):
    return os._exit(9) if k == 2 else range(5, 5 + k)

def never_ends(model, k):
    ctypes.PyDLL(None).sleep(3600)  # it holds the GIL, so no thread beside it could step in
"""
WITH_BAD_METHODS = """
networks = "nets/0.txt"
stubborn = { nodes = [0] }
method = ["greedy", "mine.py:raises", "mine.py:dies", "mine.py:never_ends", "mine.py:last"]
k = 2
run_time_limit = 3
"""


def assert_only_the_bad_methods_failed(path):
    causes = {row["method"].removeprefix("mine.py:"): row["error"] for row in table(path)}
    assert (causes["greedy"], causes["last"]) == ("", "")
    assert "RuntimeError: no such luck" in causes["raises"]
    assert "exit status 9" in causes["dies"]
    assert "run_time_limit" in causes["never_ends"]
