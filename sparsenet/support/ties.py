"""The tie rule."""

import numpy as np

from sparsenet.support.arrays import Indices, Values

TIE = 1e-9


def ranking(scores: Values) -> Indices:
    """Rows by falling score. Scores within a relative TIE tie, and then the earlier row, the first label, leads."""
    order = np.argsort(-scores, kind="stable")
    falling = scores[order]
    level = np.cumsum(np.append(False, falling[1:] < falling[:-1] - TIE * np.abs(falling[:-1])))
    return order[np.lexsort((order, level))]
