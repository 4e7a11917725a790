"""Long rows of which only some digits matter, kept as whole multiples of a step."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.sparse as sp
from numpy.typing import NDArray

from sparsenet.linalg.jit import kernel
from sparsenet.support.arrays import Indices, Sparse, Values
from sparsenet.support.workers import Workers

_TILE = 2**19  # entries that are turned into floats at once, so that they stay in the cache
_OFFSET = 128  # added before compression, so that small counts of either sign differ in the low byte alone


class RoundedRows:
    """What a few large entries have beyond the range is kept beside the rest, as a sparse matrix.

    Args:
        width: The entries in a row.
        error: About the length that a row's rounding will have.
        is_compact: Take sixteen bits for an entry. Single precision takes twice the memory, but multiplies faster.
    """

    def __init__(self, width: int, error: float, *, is_compact: bool) -> None:
        self._whole = np.dtype("<i2" if is_compact else "<i4")
        self.entry_bytes = self._whole.itemsize
        self._most_steps = 2.0**15 - 2 * _OFFSET if is_compact else 2.0**30
        self._step = np.float32(error * np.sqrt(12 / max(width, 1)))  # rounding to a grid has the variance step²/12
        self._steps = np.empty((0, width), np.int16 if is_compact else np.float32)
        self._beyond: list[tuple[Indices, Values]] = []  # for each row in use: where, and how much

    def reserve(self, capacity: int) -> None:
        steps = np.empty((capacity, self._steps.shape[1]), self._steps.dtype)
        steps[: len(self._beyond)] = self._steps[: len(self._beyond)]
        self._steps = steps

    def store(self, rows: Indices, columns: Values) -> Values:
        """Put the first columns of a matrix in some rows. Return the length of each one's rounding."""
        squares = np.zeros(len(rows))
        _round(columns, rows, float(self._step), self._most_steps, self._steps, squares)
        self._beyond += [(rows[:0], squares[:0])] * (rows.max() + 1 - len(self._beyond))
        for lane, row in enumerate(rows):
            where = np.flatnonzero(np.abs(self._steps[row]) == self._most_steps)
            self._beyond[row] = where, columns[where, lane] - self._step * self._steps[row, where]
        return np.sqrt(squares)

    def times(self, columns: Values) -> Values:
        """The rows in use, times a tall matrix."""
        product = np.zeros((len(self._beyond), columns.shape[1]))
        for span, tile in self._tiles(0, len(columns)):
            product += tile @ columns[span]
        return self._step * product + self._sparse_part() @ columns

    def combine(self, weights: Values, out: Values, workers: Workers) -> None:
        """Write the sums of the rows in use, one for each column of `weights`, into the columns of `out`."""
        of_steps = (self._step * weights).astype(np.float32)

        def write(first: int, stop: int) -> None:
            for span, tile in self._tiles(first, stop):
                np.matmul(tile.T, of_steps, out=out[span])

        workers.by_stretch(write, len(weights) * np.arange(len(out) + 1))
        beyond = self._sparse_part()
        places, place_of = np.unique(beyond.indices, return_inverse=True)
        out[places] += sp.csr_array((beyond.data, place_of, beyond.indptr), (len(weights), len(places))).T @ weights

    def state(self, name: str) -> dict[str, NDArray[Any]]:
        """Arrays under keys that begin with `name`. All first bytes come first: the higher ones are nearly constant."""
        by_byte = ((row.astype(self._whole) + _OFFSET).view(np.uint8).reshape(len(row), -1).T for row in self._in_use)
        packed = [pa.compress(row.tobytes(), "zstd", asbytes=True) for row in by_byte]
        beyond = self._sparse_part()
        arrays: dict[str, NDArray[Any]] = {
            "ends": np.cumsum([len(row) for row in packed], dtype=np.int64),
            "bytes": np.frombuffer(b"".join(packed), np.uint8),
            "beyond_ends": beyond.indptr[1:],
            "beyond_places": beyond.indices,
            "beyond": beyond.data,
        }
        return {f"{name}_{key}": array for key, array in arrays.items()}

    def restore(self, state: Mapping[str, NDArray[Any]], name: str) -> None:
        """From `state`, once the rows are reserved."""
        ends = state[f"{name}_beyond_ends"]
        self._beyond = list(zip(*(np.split(state[f"{name}_{key}"], ends)[:-1] for key in ("beyond_places", "beyond"))))
        for row, packed in zip(self._in_use, np.split(state[f"{name}_bytes"], state[f"{name}_ends"])):
            by_byte = np.frombuffer(pa.decompress(packed, self.entry_bytes * len(row), "zstd"), np.uint8)
            row[:] = np.stack(list(by_byte.reshape(-1, len(row))), axis=1).view(self._whole)[:, 0] - _OFFSET

    @property
    def _in_use(self) -> NDArray[Any]:
        return self._steps[: len(self._beyond)]

    def _sparse_part(self) -> Sparse:
        indptr = np.cumsum([0, *(len(where) for where, _ in self._beyond)])
        indices = np.concatenate([np.empty(0, np.int64), *(where for where, _ in self._beyond)])
        amounts = np.concatenate([np.empty(0, np.float32), *(amount for _, amount in self._beyond)], dtype=np.float32)
        return sp.csr_array((amounts, indices, indptr), shape=self._in_use.shape)

    def _tiles(self, first: int, stop: int) -> Iterator[tuple[slice, Values]]:
        width = max(64, stop - first if self._steps.dtype == np.float32 else _TILE // len(self._beyond))
        for start in range(first, stop, width):
            span = slice(start, min(start + width, stop))
            yield span, self._in_use[:, span].astype(np.float32, copy=False)


@kernel
def _round(columns: Values, rows: Indices, step: float, most: float, steps: NDArray[Any], squares: Values) -> None:
    for start in range(0, len(columns), 256):  # a stretch that stays in the cache for all its lanes
        for lane in range(len(rows)):
            total = 0.0
            for at in range(start, min(start + 256, len(columns))):
                exact = np.float64(columns[at, lane]) / step
                rounded = np.rint(min(max(exact, -most), most))
                steps[rows[lane], at] = rounded
                total += (exact - rounded) ** 2 if abs(rounded) < most else 0.0
            squares[lane] += total * step * step
