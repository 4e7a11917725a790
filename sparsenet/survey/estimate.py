"""The mean opinion, from the answers."""

import math
from statistics import NormalDist

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.side_files import read_entries
from sparsenet.model.model import Model
from sparsenet.model.record import describe_model, require_true_covariance
from sparsenet.options import EstimateOptions, NodeValues
from sparsenet.results import Estimate
from sparsenet.selection.partial import observe_in_order
from sparsenet.support.checks import as_share
from sparsenet.support.workers import limit_blas


def estimate(model: Model, answers: NodeValues, *, confidence: float | str = 0.95) -> Estimate:
    """The best linear estimate of the mean opinion, Ŷ = tᵀm + αᵀ(answers − m_K), with a normal interval.

    Args:
        model: A model that knows the stubborn nodes' opinions.
        answers: A file or mapping from label to answer. A blank, NA or None means no answer: that
            node is left out, and the weights are those for the rest.
        confidence: The interval's level.
    """
    options = EstimateOptions.among(locals())
    require_true_covariance(model, "estimate")
    if answers is None:
        raise InputError("Give the answers: --answers FILE, with a label and its answer on each line.")
    roles = model._roles
    level = as_share(options.confidence)
    entries = read_entries(answers, model.network, "--answers", "answer")
    nodes = roles.nodes_of(entries)
    given = ~np.isnan(entries.values)
    if not given.any():
        raise InputError("--answers holds no answer. Put a label and its answer on each line.")
    expected = np.full(model.network.nodes, np.nan)
    expected[roles.regular] = model._mean
    expected[roles.stubborn] = roles.opinions
    expected = expected[entries.rows]
    entries.refuse(given & np.isnan(expected), model.network, "stubborn node {label} has no expected opinion. Add it.")
    with limit_blas(1):
        picks = observe_in_order(model._prior, nodes[given])
    prior_mean = float(model._target @ model._mean)
    value = prior_mean + float(picks.weights @ (entries.values - expected)[given])
    error = math.sqrt(picks.residual)
    reach = NormalDist().inv_cdf((1 + level) / 2) * error
    return Estimate(
        estimate=value,
        standard_error=error,
        interval=[value - reach, value + reach],
        confidence=level,
        prior_mean=prior_mean,
        answered=roles.labels(nodes[given]),
        answers=entries.values[given].tolist(),
        expected=expected[given].tolist(),
        weights=picks.weights.tolist(),
        unanswered=roles.labels(nodes[~given]),
        **describe_model(model, answers=answers),
    )
