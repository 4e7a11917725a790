"""The automatic choice against the named solvers, and two workers against one."""

import os
import subprocess
import sys

import numpy as np

import sparsenet as sn
from benchmarks.measure import Rows, model_of, public, selection, timed
from sparsenet.posterior.columns import ROUND

NETWORKS = ("road-NY", "email-EuAll", "web-NotreDame", "com-dblp", "loc-gowalla", "com-amazon", "road-FLA")
_CHILD = """
import signal, sys
from benchmarks.measure import public, selection, warm_up
network = public(sys.argv[1])
warm_up()
signal.setitimer(signal.ITIMER_REAL, float(sys.argv[3]))
print(selection(network, 100, solver=sys.argv[2])[0])
"""


def auto_against_named() -> Rows:
    """The solver that auto passed over is stopped once it has taken as long as auto: it can no longer win."""
    for name in NETWORKS:
        seconds, result = selection(public(name), 100)
        other = "cg" if result.solver != "cg" else "cholmod"
        named = selection(public(name), 100, solver=result.solver)[0]
        rival = subprocess.run(
            [sys.executable, "-c", _CHILD, name, other, str(seconds)], capture_output=True, text=True
        )
        if rival.returncode > 0 and "GB of memory" not in rival.stderr:
            raise RuntimeError(rival.stderr)
        yield {
            "network": name,
            "auto_chose": result.solver,
            "auto_seconds": seconds,
            "named_seconds": named,
            "other_solver": f"{float(rival.stdout):.3g}" if rival.stdout else "slower",
            "auto_over_faster": seconds / min(named, float(rival.stdout or "inf")),
        }


def two_workers() -> Rows:
    """Greedy's own picks are evaluated again, in rounds as the engine does it. The two settings take turns."""
    models = [model_of(public("com-dblp"), solver="cg", jobs=jobs) for jobs in (1, 2)]
    picks = np.flatnonzero(np.isin(models[1].regular, sn.select(models[1], 6 * ROUND).selected))

    def seconds(model: sn.Model) -> float:
        prior = model._prior
        return timed(lambda: [len(list(prior.covariance.column_blocks(nodes))) for nodes in picks.reshape(-1, ROUND)])[
            0
        ]

    one, two = np.transpose([[seconds(model) for model in models] for _ in range(7)])
    yield {
        "candidates": len(picks),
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
