"""Running the dynamics, to set the error seen beside the error predicted."""

import logging
import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.model.model import Model
from sparsenet.model.record import describe_model, require_true_covariance
from sparsenet.options import Nodes, SimulateOptions
from sparsenet.results import Simulation
from sparsenet.selection.constraints import listed_nodes
from sparsenet.selection.partial import observe_in_order
from sparsenet.selection.select import select
from sparsenet.support import progress
from sparsenet.support.arrays import Values

log = logging.getLogger(__name__)

Draw = Callable[[np.random.Generator, tuple[int, int]], Values]
# Each has mean 0 and variance 1. Five degrees of freedom keep the squared error's own variance finite.
DISTRIBUTIONS: dict[str, Draw] = {
    "gaussian": lambda random, shape: random.standard_normal(shape),
    "uniform": lambda random, shape: random.uniform(-math.sqrt(3), math.sqrt(3), shape),
    "student-t": lambda random, shape: random.standard_t(5, shape) * math.sqrt(3 / 5),
}
_BLOCK_ENTRIES = 2**15  # opinions that are advanced together: they fit a core's cache
_MOST_DRAWS = 1e12  # several hours
_UNSETTLED = 1e-4  # the share of the variance that a run may still lack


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
    options = SimulateOptions.among(locals())
    require_true_covariance(model, "simulate")
    if nodes is not None and k is not None:
        raise InputError("--nodes and -k each say whom to observe. Give one of them.")
    roles = model._roles
    runs = options.runs
    if k is not None:
        nodes = select(model, k).selected
    observed = listed_nodes(roles, () if nodes is None else nodes, "--nodes")
    picks = observe_in_order(model._prior, observed)
    # After t steps from the mean, the variance falls short by a factor of about ρ^2t.
    burn_in = math.ceil(math.log(_UNSETTLED) / (2 * math.log1p(-model._solver.spectral_gap())))
    draws = float(burn_in) * runs * len(roles.regular)
    if draws > _MOST_DRAWS:
        raise InputError(
            f"Each run needs {burn_in:,} steps to settle, which makes {draws:.1g} draws in all. "
            "Use fewer --runs, or more stubborn nodes."
        )
    log.info("Simulating %s runs of %s steps.", f"{runs:,}", f"{burn_in:,}")
    width = max(4, _BLOCK_ENTRIES // len(roles.regular))  # not the workers' number, which must not change the draws

    def errors(first: int) -> Values:
        random = np.random.default_rng([model.settings["seed"], 2, first])
        draw = DISTRIBUTIONS[distribution]
        count = min(width, runs - first)
        opinions = _equilibrium(model, draw, random, count, burn_in)
        answers = opinions[roles.askable[observed]] + model._options.answer_noise * draw(random, (len(observed), count))
        return model._target @ opinions[roles.regular] - picks.weights @ answers

    parts = []
    with progress.step("Simulating", runs) as advance:
        for part in model._workers.map(errors, range(0, runs, width), work=10 * draws * width / runs):
            parts.append(part)
            advance(len(part))
    squares = np.concatenate(parts) ** 2
    z = NormalDist().inv_cdf(0.975)
    reach = z * float(squares.std(ddof=1)) / math.sqrt(runs)
    return Simulation(
        observed=roles.labels(observed),
        predicted_error=picks.residual,
        simulated_error=float(squares.mean()),
        interval=[max(0.0, float(squares.mean()) - reach), float(squares.mean()) + reach],
        coverage=float(np.mean(squares <= z**2 * picks.residual + 1e-24 * model._prior.variance)),
        runs=runs,
        burn_in=burn_in,
        distribution=distribution,
        **describe_model(model, k=k),
    )


def _equilibrium(model: Model, draw: Draw, random: np.random.Generator, count: int, steps: int) -> Values:
    """Each network row's deviation from its mean, in `count` runs."""
    roles = model._roles
    averaging = sp.diags_array(1 / model._laplacians.strength)
    influence = sp.csr_array(averaging @ model._laplacians.links)
    deviations = np.sqrt(model._noise_variances)[:, None]
    opinions = np.zeros((model.network.nodes, count))
    opinions[roles.stubborn] = model._options.stubborn_sigma * draw(random, (len(roles.stubborn), count))
    pull = averaging @ (model._coupling @ opinions[roles.stubborn])
    state = np.zeros_like(pull)
    # A constant pull settles like ρ^t, half as fast as the variance.
    for _ in range(steps if model._options.stubborn_sigma else 0):
        state = influence @ state + pull
    for _ in range(steps):
        state = influence @ state + pull + deviations * draw(random, state.shape)
    opinions[roles.regular] = state
    return opinions
