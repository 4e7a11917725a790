"""Timing, and the problems that several benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.linalg import jit

RESULTS = Path(__file__).parent / "results"
Rows = Iterator[dict[str, Any]]


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    value = work(*arguments, **options)
    return time.perf_counter() - began, value


def command_seconds(*arguments: object) -> float:
    """The time of a whole Python process, start-up included."""
    return timed(subprocess.run, [sys.executable, *map(str, arguments)], check=True, capture_output=True)[0]


def in_fresh_process(work: Callable[..., Any], *arguments: Any) -> Any:
    """So that its peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


@cache
def warm_up() -> None:
    """Compile and load the kernels, so that no measurement pays for that."""
    if not jit.PLAIN_KERNELS:
        sn.warm_up()
    network = sn.load(power_law(3000))
    for solver in ("auto", "cg"):
        sn.select(sn.Model(network, stubborn_top=9, solver=solver), 3)
    sn.select(sn.Model(power_law(20_000), stubborn_random="1%", solver="cg"), 40)
    sn.select(sn.Model("karate", [0], noise="uniform"), 3, method="exact")


@cache
def public(name: str) -> sn.Network:
    """A dataset of the catalogue, or a road network (road-NY.gr.xz and so on) from SPARSENET_DATA."""
    return sn.load(outside_file(f"{name}.gr*") if name.startswith("road-") else name)


def outside_file(pattern: str) -> Path:
    found = next(Path(os.environ.get("SPARSENET_DATA", "data")).rglob(pattern), None)
    return found or sys.exit(f"Put {pattern} under SPARSENET_DATA; docs/performance.md says where it is.")


def model_of(network: sn.Network, **options: Any) -> sn.Model:
    """The nodes whose id is a multiple of 100 are stubborn."""
    return sn.Model(network, network.labels[network.labels % 100 == 0].tolist(), **options)


def selection(network: sn.Network, k: int, **options: Any) -> tuple[float, sn.Selection]:
    """The time of `Model` and `select` in a warm process."""
    warm_up()
    return timed(lambda: sn.select(model_of(network, **options), k))
