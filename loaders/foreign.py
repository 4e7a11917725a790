"""Looking at other libraries' objects without importing those libraries."""

import sys
from typing import Any

import numpy as np


def is_instance(source: object, module: str, kind: str) -> bool:
    """Whoever holds such an object has imported its library, so we need not."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], kind))


def python_values(column: Any) -> list[Any]:
    """A pandas column or index, with None for each kind of gap."""
    return [None if is_gap else value for value, is_gap in zip(column.tolist(), column.isna().tolist())]


def has_default_index(data: Any) -> bool:
    """Whether a pandas object's index only counts its rows."""
    index = data.index
    return (
        index.name is None
        and index.nlevels == 1
        and index.dtype.kind == "i"
        and np.array_equal(index, range(len(index)))
    )
