"""The mean opinion, from the answers."""

import math
from statistics import NormalDist

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.side_files import NodeValues, read_entries
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import describe_model, require_true_covariance
from sparsenet.results import Estimate
from sparsenet.selection.partial import follow
from sparsenet.support.checks import share
from sparsenet.support.workers import limit_blas


def estimate(model: Model, answers: NodeValues, *, confidence: float | str = 0.95) -> Estimate:
    """The best linear estimate of the mean opinion, Ŷ = tᵀm + αᵀ(answers − m_K), with a normal interval.

    Args:
        model: A model that knows the stubborn nodes' opinions.
        answers: A file or mapping from label to answer. A blank, NA or None means no answer: that
            node is left out, and the weights are those for the rest.
        confidence: The interval's level.
    """
    require_true_covariance(model, "estimate")
    system, level = system_of(model), share("--confidence", confidence)
    if level == 1:
        raise InputError("--confidence must be below 100%, such as 0.95.")
    entries = read_entries(answers, model.network, "--answers", "answer")
    nodes, given = system.nodes_of(entries), ~np.isnan(entries.values)
    if not given.any():
        raise InputError("--answers holds no answer. Put a label and its answer on each line.")
    expected = np.full(model.network.nodes, np.nan)
    expected[system.regular], expected[system.stubborn] = system.mean, system.opinions
    expected = expected[entries.rows]
    entries.refuse(given & np.isnan(expected), model.network, "stubborn node {label} has no expected opinion. Add it.")
    with limit_blas(1):
        outcome = follow(system.prior, nodes[given])
    prior_mean = float(system.target @ system.mean)
    value = prior_mean + float(outcome.weights @ (entries.values - expected)[given])
    error = math.sqrt(outcome.residual)
    reach = NormalDist().inv_cdf((1 + level) / 2) * error
    return Estimate(
        estimate=value,
        standard_error=error,
        interval=[value - reach, value + reach],
        confidence=level,
        prior_mean=prior_mean,
        answered=system.labels(nodes[given]),
        answers=entries.values[given].tolist(),
        expected=expected[given].tolist(),
        weights=outcome.weights.tolist(),
        unanswered=system.labels(nodes[~given]),
        **describe_model(model, system.prior, answers=answers),
    )
