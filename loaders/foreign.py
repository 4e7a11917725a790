"""Looking at other libraries' objects without importing those libraries."""

import sys
from typing import Any

import numpy as np


def is_instance(source: object, module: str, kind: str) -> bool:
    """Whoever holds such an object has imported its library, so we need not."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], kind))


def is_gap(value: object) -> bool:
    """None, NaN, or pandas' NA or NaT."""
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def python_values(column: Any) -> list[Any]:
    """A pandas column or index, with None for each kind of gap."""
    return [None if is_blank else value for value, is_blank in zip(column.tolist(), column.isna().tolist())]


def has_default_index(data: Any) -> bool:
    """Whether a pandas object's index only counts its rows."""
    index = data.index
    return (
        index.name is None
        and index.nlevels == 1
        and index.dtype.kind == "i"
        and np.array_equal(index, range(len(index)))
    )
