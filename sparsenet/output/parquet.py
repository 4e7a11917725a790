"""A table as a Parquet file."""

from typing import IO, Any

import pyarrow as pa
from pyarrow import parquet

from sparsenet.results import Result


def write_parquet(result: Result, stream: IO[bytes]) -> None:
    parquet.write_table(pa.table({name: _column(values) for name, values in result.columns().items()}), stream)


def _column(values: list[Any]) -> pa.Array:
    """Arrow has no column of mixed types, of tuples as labels or of very long numbers, so those become text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float} or kinds == {bool}:
        try:
            return pa.array(values, None if kinds else pa.float64())
        except (OverflowError, pa.ArrowInvalid):
            pass
    texts = [None if value is None else str(value).encode(errors="backslashreplace") for value in values]
    return pa.array(texts, pa.string())
