"""Running the dynamics, to set the error seen beside the error predicted."""

import logging
import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError, require_choice
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model, require_true_covariance
from sparsenet.model.system import System
from sparsenet.results import Simulation
from sparsenet.selection.constraints import listed_nodes
from sparsenet.selection.partial import follow
from sparsenet.selection.select import Nodes, select
from sparsenet.support import progress
from sparsenet.support.arrays import Array
from sparsenet.support.checks import whole

log = logging.getLogger(__name__)

Draw = Callable[[np.random.Generator, tuple[int, int]], Array]
# Each has mean 0 and variance 1. Five degrees of freedom keep the squared error's own variance finite.
DISTRIBUTIONS: dict[str, Draw] = {
    "gaussian": lambda random, shape: random.standard_normal(shape),
    "uniform": lambda random, shape: random.uniform(-math.sqrt(3), math.sqrt(3), shape),
    "student-t": lambda random, shape: random.standard_t(5, shape) * math.sqrt(3 / 5),
}
_BLOCK_ENTRIES = 2**15
_MOST_DRAWS = 1e12


def simulate(
    model: Model, nodes: Nodes | None = None, *, k: int | None = None, runs: int = 1000, distribution: str = "gaussian"
) -> Simulation:
    """Run X ← AX + Bu + V to equilibrium many times, and estimate the mean from the observed nodes each time.

    The runs are independent, and seeded by the model. They follow each opinion's deviation from its
    mean, which is all that the error depends on, so the stubborn opinions are not needed.

    Args:
        model: The model.
        nodes: The nodes to observe, as labels or a file.
        k: Observe greedy's first k picks instead. With neither, nobody is observed, which tests Var(Y).
        runs: The number of runs.
        distribution: The noise's shape: "gaussian", "uniform" or "student-t".
    """
    require_true_covariance(model, "simulate")
    require_choice("--distribution", distribution, DISTRIBUTIONS)
    if nodes is not None and k is not None:
        raise InputError("--nodes and -k each say whom to observe. Give one of them.")
    system, runs = system_of(model), whole("--runs", runs, least=2)
    picks = listed_nodes(
        system, select(model, k).selected if k is not None else () if nodes is None else nodes, "--nodes"
    )
    outcome = follow(system.prior, picks)
    # After t steps from the mean, the variance falls short by a factor of about ρ^2t.
    burn_in = math.ceil(math.log(1e-4) / (2 * math.log1p(-system.solver.spectral_gap())))
    draws = float(burn_in) * runs * len(system.regular)
    if draws > _MOST_DRAWS:
        raise InputError(
            f"Each run needs {burn_in:,} steps to settle, which makes {draws:.1g} draws in all. "
            "Use fewer --runs, or more stubborn nodes."
        )
    log.info("Simulating %s runs of %s steps.", f"{runs:,}", f"{burn_in:,}")
    width = max(4, _BLOCK_ENTRIES // len(system.regular))  # not the workers' number, which must not change the draws

    def errors(first: int) -> Array:
        random = np.random.default_rng([model.settings["seed"], 2, first])
        draw, count = DISTRIBUTIONS[distribution], min(width, runs - first)
        opinions = _equilibrium(system, draw, random, count, burn_in)
        answers = opinions[system.askable[picks]] + system.answer_noise * draw(random, (len(picks), count))
        return system.target @ opinions[system.regular] - outcome.weights @ answers

    parts = []
    with progress.step("Simulating", runs) as advance:
        for part in system.workers.map(errors, range(0, runs, width), work=10 * draws * width / runs):
            parts.append(part)
            advance(len(part))
    squares, z = np.concatenate(parts) ** 2, NormalDist().inv_cdf(0.975)
    reach = z * float(squares.std(ddof=1)) / math.sqrt(runs)
    return Simulation(
        observed=system.labels(picks),
        predicted_error=outcome.residual,
        simulated_error=float(squares.mean()),
        interval=[max(0.0, float(squares.mean()) - reach), float(squares.mean()) + reach],
        coverage=float(np.mean(squares <= z**2 * outcome.residual + 1e-24 * system.prior.variance)),
        runs=runs,
        burn_in=burn_in,
        distribution=distribution,
        **describe_model(model, system.prior, k=k),
    )


def _equilibrium(system: System, draw: Draw, random: np.random.Generator, count: int, steps: int) -> Array:
    """Each network row's deviation from its mean, in `count` runs."""
    averaging = sp.diags_array(1 / system.laplacians.strength)
    influence, deviations = sp.csr_array(averaging @ system.laplacians.links), np.sqrt(system.variances)[:, None]
    opinions = np.zeros((system.network.nodes, count))
    opinions[system.stubborn] = system.stubborn_sigma * draw(random, (len(system.stubborn), count))
    pull = averaging @ (system.coupling @ opinions[system.stubborn])
    state = np.zeros_like(pull)
    # A constant pull settles like ρ^t, half as fast as the variance.
    for _ in range(steps if system.stubborn_sigma else 0):
        state = influence @ state + pull
    for _ in range(steps):
        state = influence @ state + pull + deviations * draw(random, state.shape)
    opinions[system.regular] = state
    return opinions
