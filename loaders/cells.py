"""Arrow arrays of text, and the ways in and out of them that do not import pandas.

PyArrow's own conversions import pandas on first use, which takes longer than reading a million links.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparsenet.support.arrays import Indices, Mask, Objects

Cells: TypeAlias = Any  # a pyarrow.LargeStringArray without nulls


def from_offsets(data: bytes, offsets: Indices) -> Cells:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def from_strings(strings: Sequence[str]) -> Cells:
    encoded = [text.encode(errors="replace") for text in strings]
    return from_offsets(b"".join(encoded), np.cumsum([0, *map(len, encoded)], dtype=np.int64))


def take(array: Any, rows: Indices) -> Any:
    indices = np.ascontiguousarray(rows, np.int64)
    return array.take(pa.Array.from_buffers(pa.int64(), len(indices), [None, pa.py_buffer(indices)]))


def to_numpy(array: Any) -> Objects:
    """A numeric or boolean Arrow array without nulls, as NumPy."""
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.int8())).view(bool)
    dtype = np.dtype(str(array.type))
    return np.frombuffer(
        array.buffers()[1] or b"", dtype, len(array), array.offset * dtype.itemsize if len(array) else 0
    )


def lengths(cells: Cells) -> Indices:
    return np.diff(_offsets(cells))


def first_bytes(cells: Cells) -> Indices:
    """Each cell's first byte, or 0 for an empty cell."""
    offsets = _offsets(cells)
    data = np.frombuffer(cells.buffers()[2] or b"\0", np.uint8)
    return data.take(offsets[:-1], mode="clip") * (offsets[1:] > offsets[:-1])


def matches(cells: Cells, pattern: str) -> Mask:
    return to_numpy(pc.match_substring_regex(cells, pattern))


def _offsets(cells: Cells) -> Indices:
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, cells.offset * 8)


def concatenate(parts: Sequence[Cells]) -> Cells:
    return pa.concat_arrays(list(parts))
