"""Storing a large matrix of which only some digits matter: rounded to a grid, and compressed by Zstandard."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparsenet.support.arrays import Values

_MOST_STEPS = 2.0**30  # an entry is cut off there, which its row's error then shows
_OFFSET = 128  # added to each count of steps, so that small ones of either sign differ in the low byte alone


def pack_rows(rows: Values, step: float, name: str) -> tuple[dict[str, NDArray[Any]], Values]:
    """Arrays for `unpack_rows` under keys that begin with `name`, and the length of each row's rounding error."""
    step32 = np.float32(step)
    packed = []
    errors = np.empty(len(rows))
    for at, row in enumerate(rows):
        steps = np.rint(row / step32).clip(-_MOST_STEPS, _MOST_STEPS)
        errors[at] = np.linalg.norm(row - steps * step32)
        # All the first bytes, then all the second ones, and so on: the higher bytes are nearly constant.
        by_byte = (steps.astype("<i4") + _OFFSET).view(np.uint8).reshape(-1, 4).T
        packed.append(pa.compress(by_byte.tobytes(), "zstd", asbytes=True))
    arrays: dict[str, NDArray[Any]] = {
        "step": np.array(step32),
        "ends": np.cumsum([len(part) for part in packed], dtype=np.int64),
        "bytes": np.frombuffer(b"".join(packed), np.uint8),
    }
    return {f"{name}_{key}": array for key, array in arrays.items()}, errors


def unpack_rows(arrays: Mapping[str, NDArray[Any]], name: str, out: Values) -> None:
    for row, packed in zip(out, np.split(arrays[f"{name}_bytes"], arrays[f"{name}_ends"])):
        by_byte = np.frombuffer(pa.decompress(packed, 4 * len(row), "zstd"), np.uint8).reshape(4, -1)
        steps = np.stack(list(by_byte), axis=1).view("<i4")[:, 0] - _OFFSET
        row[:] = steps.astype(np.float32) * arrays[f"{name}_step"]
