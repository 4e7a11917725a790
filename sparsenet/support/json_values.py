"""Values as JSON can hold them."""

import hashlib
import math
import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

_LONGEST_SETTING = 1000
_NUMPY = (np.ndarray, np.generic)  # made once, since a setting may hold millions of values
_PLAIN = (str, int)


def as_json(value: Any) -> Any:
    """Numbers, text, lists and dicts only. NaN and infinity become null, and other objects their text."""
    if isinstance(value, _NUMPY):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, _PLAIN):
        return value
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if hasattr(value, "to_dict") and hasattr(value, "kind"):  # a result within a result
        return value.to_dict()
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def as_setting(value: Any) -> Any:
    """An option as a result records it. A long collection is replaced by its size and its checksum."""
    if hasattr(value, "columns"):  # a DataFrame
        return {"count": len(value), "sha256": hashlib.sha256(value.to_csv().encode()).hexdigest()}
    if isinstance(value, str | os.PathLike) or not isinstance(value, Iterable):
        return as_json(value)
    if hasattr(value, "items"):
        plain = as_json(value if isinstance(value, Mapping) else dict(value.items()))
    else:
        plain = as_json(sorted(value, key=str) if isinstance(value, Set) else list(value))
    if len(plain) <= _LONGEST_SETTING:
        return plain
    return {"count": len(plain), "sha256": hashlib.sha256(repr(plain).encode()).hexdigest()}
