"""The automatic choice against the named solvers, and two workers against one."""

import os
import subprocess
import sys
from collections.abc import Iterable

import numpy as np

import sparsenet as sn
from benchmarks.families import cube, geometric, small_world
from benchmarks.measure import Rows, model_of, public, selection, timed

NETWORKS = ("road-NY", "email-EuAll", "web-NotreDame", "com-dblp", "loc-gowalla", "com-amazon", "road-FLA")
GENERATED = {
    "40³ grid": lambda: cube(40),
    "small world, 1% rewired": lambda: small_world(50_000, 0.01),
    "small world, 10% rewired": lambda: small_world(50_000, 0.1),
    "geometric, square": lambda: geometric(100_000, 2),
    "geometric, cube": lambda: geometric(50_000, 3),
}
_CHILD = """
import signal, sys
from benchmarks.engines import network_named
from benchmarks.measure import selection, warm_up
network = network_named(sys.argv[1])
warm_up()
signal.setitimer(signal.ITIMER_REAL, float(sys.argv[3]))
print(selection(network, 100, solver=sys.argv[2])[0])
"""


def network_named(name: str) -> sn.Network:
    return sn.load(GENERATED[name]()) if name in GENERATED else public(name)


def auto_against_named(names: Iterable[str] = (*NETWORKS, *GENERATED)) -> Rows:
    """The solver that auto passed over is stopped once it has taken as long as auto: it can no longer win."""
    for name in names:
        seconds, result = selection(network_named(name), 100)
        other = "cg" if result.solver != "cg" else "cholmod"
        rival = subprocess.run(
            [sys.executable, "-c", _CHILD, name, other, str(seconds)], capture_output=True, text=True
        )
        if rival.returncode > 0 and "GB of memory" not in rival.stderr:
            raise RuntimeError(rival.stderr)
        yield {
            "network": name,
            "auto_chose": result.solver,
            "auto_seconds": seconds,
            "other_solver": f"{float(rival.stdout):.3g}" if rival.stdout else "slower",
            "auto_over_faster": seconds / min(seconds, float(rival.stdout or "inf")),
        }


def two_workers() -> Rows:
    """100 picks on a model that is set up. The two settings take turns."""
    models = [model_of(public("com-dblp"), solver="cg", jobs=jobs) for jobs in (1, 2)]
    for model in models:
        sn.select(model, 1)

    def seconds(model: sn.Model) -> float:
        return timed(sn.select, model, 100)[0]

    one, two = np.transpose([[seconds(model) for model in models] for _ in range(3)])
    yield {
        "one_worker_seconds": float(np.median(one)),
        "two_workers_seconds": float(np.median(two)),
        "speed_up": float(np.median(one / two)),
        "range": f"{min(one / two):.2f} to {max(one / two):.2f}",
    }


def vector_rows() -> Rows:
    """The same selection with the rows of a block in vector registers, and with the plain kernels."""
    name = "email-Enron"
    line = [sys.executable, "-c", _CHILD, name, "cg", "0"]
    vector, plain = (
        float(subprocess.check_output(line, env=os.environ | {"SPARSENET_PLAIN_KERNELS": value})) for value in ("", "1")
    )
    yield {"network": name, "vector_seconds": vector, "plain_seconds": plain, "speed_up": plain / vector}
