"""The order of labels, which breaks ties."""

import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from sparsenet.support.arrays import Indices, Objects, object_array

_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?")


def sort_labels(labels: Sequence[Any]) -> tuple[Objects, Indices]:
    """Distinct labels in sorted order, and the row that each of the given ones moves to."""
    small = all(isinstance(x, int | np.integer) and not isinstance(x, bool) and abs(int(x)) < 2**63 for x in labels)
    array = np.array(labels, np.int64) if small else object_array(labels)
    order = np.argsort(array) if small else np.array(_sorted_order(labels), np.int64)
    row = np.empty(len(order), np.int32)
    row[order] = np.arange(len(order))
    return array[order], row


def _sorted_order(labels: Sequence[Hashable]) -> list[int]:
    """By value when all labels are numbers."""
    keys: list[Any]
    if all(isinstance(label, str) and _NUMBER.fullmatch(label) for label in labels):
        keys = [(Decimal(str(label)), label) for label in labels]
    elif all(isinstance(label, int | float | np.number | str | tuple) for label in labels):
        keys = list[Any](labels)
    else:
        keys = [str(label) for label in labels]
    try:
        return sorted(range(len(keys)), key=keys.__getitem__)
    except TypeError:  # labels of several types
        return sorted(range(len(labels)), key=lambda row: (str(labels[row]), type(labels[row]).__name__))
