"""What a map shows of a prediction: the prediction itself, or how uncertain it is."""

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import rows_of
from sparsenet.network import Network
from sparsenet.output.colouring import Dots
from sparsenet.results import Prediction
from sparsenet.support.arrays import Indices, Values, object_array
from sparsenet.wording import flag

PREDICTED = ("prediction", "uncertainty")  # what `colour_by` may name beside the attributes
_UNCERTAINTY_COLOURS = "plasma"  # unlike a prediction's, so that two panels are not mistaken for each other


def colour_by_prediction(dots: Dots, rows: Indices, network: Network, found: Prediction, what: str | None) -> None:
    """`rows` are those of the dots."""
    listed = rows_of(network, found.labels, lambda at: "prediction")
    by_row = np.full(network.nodes, None, object)
    if what == "uncertainty":
        by_row[listed], name = _uncertainty(found)
        # The respondents' zeros would take up most of the scale.
        by_row[rows_of(network, found.answered, str)] = None
        dots.by_score(by_row[rows].astype(float), name, _UNCERTAINTY_COLOURS)
        return
    by_row[listed] = object_array(found.predictions)
    question = "answer" if found.question in ("value", "2") else found.question  # the answers came without a name
    if found.probabilities is None:
        dots.by_score(by_row[rows].astype(float), f"Predicted {question}")
    else:
        dots.by_attribute(by_row[rows], question, may_be_scale=False)


def has_uncertainty(found: Prediction) -> bool:
    return found.probabilities is not None or found.low is not None


def _uncertainty(found: Prediction) -> tuple[Values, str]:
    """By label, and its name."""
    if not has_uncertainty(found):
        raise InputError(
            f"The answers are too few for an interval, so no uncertainty can be drawn. Lower {flag('confidence')}."
        )
    if found.probabilities is not None:
        return 1 - np.max(list(found.probabilities.values()), axis=0), "Chance of another category"
    if found.standard_errors is not None:
        return np.array(found.standard_errors), "Standard error"
    if found.is_yes_or_no:
        return 0.5 - np.abs(np.array(found.predictions) - 0.5), "Distance from a certain yes or no"
    return np.array(found.high) - np.array(found.low), f"Width of the {100 * found.confidence:g}% interval"
