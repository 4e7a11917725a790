"""A command that finds the cache of kernels empty, against the same command with all of them compiled."""

import os
import subprocess
import sys
from tempfile import TemporaryDirectory

from benchmarks.measure import Rows, timed

JOBS = {
    "Malawi": "select malawi -k 10 --stubborn 40,70",
    "The primary school": "select primary-school -k 10 --stubborn-top 2",
    "email-Enron": "select email-Enron -k 50 --stubborn-top 1%",
}


def first_runs() -> Rows:
    with TemporaryDirectory() as warm:
        yield {"job": "warm-up", "first_seconds": _seconds("warm-up", warm), "one_core": _first("warm-up --jobs 1")}
        for name, line in JOBS.items():
            first = _first(line)
            later = _seconds(line, warm)
            yield {
                "job": name,
                "first_seconds": first,
                "warm_seconds": later,
                "first_over_warm": first / later,
                "always_compiling": _first(line, SPARSENET_ALWAYS_COMPILE="1"),
                "one_core": _first(f"{line} --jobs 1"),
            }


def _first(line: str, **variables: str) -> float:
    with TemporaryDirectory() as empty:
        return _seconds(line, empty, **variables)


def _seconds(line: str, cache: str, **variables: str) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "TMPDIR": cache} | variables
    command = [sys.executable, "-m", "sparsenet", *line.split()]
    return timed(subprocess.run, command, env=environment, check=True, capture_output=True)[0]
