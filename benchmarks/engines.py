"""The automatic choice against the named solvers, and two workers against one."""

import subprocess
import sys

import numpy as np

from benchmarks.measure import Rows, model_of, public, selection, timed, warm_up
from sparsenet.model.model import system_of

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
    warm_up()
    priors = [system_of(model_of(public("com-dblp"), solver="cg", jobs=jobs)).prior for jobs in (1, 2)]
    nodes = np.random.default_rng(0).choice(priors[0].covariance.size, 32, replace=False)
    one, two = np.min([[timed(list, prior.columns(nodes))[0] for prior in priors] for _ in range(3)], axis=0).tolist()
    yield {"candidates": len(nodes), "one_worker_seconds": one, "two_workers_seconds": two, "speed_up": one / two}
