"""Running the dynamics, to set the error seen beside the error predicted."""

import logging
import math
import time
from statistics import NormalDist

import numpy as np

from sparsenet.analysis.dynamics import Dynamics
from sparsenet.covariance.series import steps_to_fade
from sparsenet.errors import InputError
from sparsenet.linalg.lanes import LANES
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model, require_true_covariance
from sparsenet.model.system import System
from sparsenet.options import Nodes, SimulateOptions
from sparsenet.results import Simulation
from sparsenet.selection.constraints import listed_nodes
from sparsenet.selection.partial import observe_in_order
from sparsenet.selection.select import select
from sparsenet.support import progress
from sparsenet.support.arrays import Values
from sparsenet.support.text import duration
from sparsenet.wording import flag

log = logging.getLogger(__name__)

_MOST_DRAWS = 1e12  # about half an hour
_MOST_DIRECTED_STEPS = 10**6  # they are counted by taking them
_PATIENCE = 5.0  # seconds; a shorter wait needs no forecast
_UNSETTLED = 1e-4  # the share of the variance that a run may still lack


def simulate(
    model: Model, nodes: Nodes | None = None, *, k: int | None = None, runs: int = 1000, distribution: str = "gaussian"
) -> Simulation:
    """Run the dynamics to equilibrium many times, and estimate the mean from the observed nodes each time.

    The runs are independent, and seeded by the model. They follow each opinion's deviation from its
    mean, which is all that the error depends on, so the stubborn opinions are not needed.

    Args:
        model: The model.
        nodes: The nodes to observe, as labels or a file.
        k: Observe greedy's first k picks instead. With neither, nobody is observed, which tests Var(Y).
        runs: The number of runs.
        distribution: The noise's shape: "gaussian", "uniform" or "student-t".

    Returns:
        The mean squared error seen, with its interval, beside the one predicted.

    Examples:
        >>> model = sn.Model("karate", stubborn=[0, 33])
        >>> seen = sn.simulate(model, k=3, runs=500)
        >>> seen.interval[0] < seen.predicted_error < seen.interval[1]
        True
    """
    options = SimulateOptions.among(locals())
    system = system_of(model)
    require_true_covariance(system, "simulate")
    if nodes is not None and k is not None:
        raise InputError(f"{flag('nodes')} and {flag('k')} each say whom to observe. Give one of them.")
    roles = system.roles
    runs = options.runs
    if k is not None:
        nodes = select(model, k).selected
    observed = listed_nodes(roles, () if nodes is None else nodes, flag("nodes"))
    picks = observe_in_order(system.prior, observed)
    burn_in = _burn_in(system, runs)
    dynamics = Dynamics(system, distribution)
    rows = roles.askable[observed]

    def errors(first: int) -> Values:
        random = np.random.default_rng([system.options.seed, 2, first])
        opinions = np.zeros((system.network.nodes, LANES))
        opinions[roles.regular], opinions[roles.stubborn] = dynamics.equilibrium(random, burn_in)
        answers = opinions[rows] + system.options.answer_noise * dynamics.draw(random, len(rows))
        return (system.target @ opinions[roles.regular] - picks.weights @ answers)[: runs - first]

    parts = []
    began = time.perf_counter()
    work = 4.0 * burn_in * (system.laplacians.links.nnz + LANES * len(roles.regular))
    with progress.step("Simulating", runs) as advance:
        for part in system.workers.map(errors, range(0, runs, LANES), work=work):
            parts.append(part)
            advance(len(part))
            if len(parts) == system.workers.jobs:
                _forecast(runs, burn_in, (time.perf_counter() - began) * runs / (LANES * len(parts)))
    squares = np.concatenate(parts) ** 2
    z = NormalDist().inv_cdf(0.975)
    reach = z * float(squares.std(ddof=1)) / math.sqrt(runs)
    return Simulation(
        observed=roles.labels(observed),
        predicted_error=picks.residual,
        simulated_error=float(squares.mean()),
        interval=[max(0.0, float(squares.mean()) - reach), float(squares.mean()) + reach],
        coverage=float(np.mean(squares <= z**2 * picks.residual + 1e-24 * system.prior.variance)),
        runs=runs,
        burn_in=burn_in,
        distribution=distribution,
        **describe_model(system, k=k),
    )


def _burn_in(system: System, runs: int) -> int:
    """The steps after which a run that starts at the mean has all but `_UNSETTLED` of its variance."""
    most = int(_MOST_DRAWS / runs / len(system.roles.regular))
    if system.network.directed:
        steps = steps_to_fade(system.directed_solver.transition, math.sqrt(_UNSETTLED), min(most, _MOST_DIRECTED_STEPS))
    else:  # after t steps, the variance falls short by a factor of about ρ²ᵗ
        steps = math.ceil(math.log(_UNSETTLED) / (2 * math.log1p(-system.solver.spectral_gap())))
    if steps is None or steps > most:
        needed = f"{steps:,}" if steps else f"over {min(most, _MOST_DIRECTED_STEPS):,}"
        raise InputError(f"Each run needs {needed} steps to settle. Use fewer {flag('runs')}, or more stubborn nodes.")
    return steps


def _forecast(runs: int, steps: int, seconds: float) -> None:
    wait = f", which will take about {duration(seconds)}" if seconds > _PATIENCE else ""
    log.info("Simulating %s runs of %s steps%s.", f"{runs:,}", f"{steps:,}", wait)
