"""Any library's table or column as pandas has it, through the Arrow interface."""

from typing import Any

from sparsenet.errors import InputError


def as_pandas(value: Any) -> Any:
    """A DataFrame or a Series for what polars, Arrow or the like holds, and anything else as it is."""
    kind = type(value)
    if kind.__name__ == "LazyFrame":
        raise InputError("A LazyFrame holds no rows yet. Pass frame.collect().")
    speaks_arrow = hasattr(kind, "__arrow_c_stream__") or hasattr(kind, "__arrow_c_array__")
    if not speaks_arrow or any(base.__module__.startswith("pandas") for base in kind.__mro__):
        return value
    import pandas as pd
    import pyarrow as pa

    data = pa.chunked_array(value if hasattr(kind, "__arrow_c_stream__") else [pa.array(value)])
    if not pa.types.is_struct(data.type):
        return _series(data, getattr(value, "name", None) or None)
    columns = [_series(column, entry.name) for entry, column in zip(data.type, data.flatten())]
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()


def _series(column: Any, name: str | None) -> Any:
    """Whole numbers beside a gap keep every digit."""
    import pandas as pd
    import pyarrow as pa

    if pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    if pa.types.is_dictionary(column.type) or pa.types.is_nested(column.type):
        return pd.Series(column.to_pylist(), dtype=object, name=name)
    return column.to_pandas(integer_object_nulls=True).rename(name)
