"""Type names for arrays, by what they hold."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Values: TypeAlias = NDArray[np.floating]
Indices: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[Any]  # labels or attributes, which are whatever the user's were
CsrArrays: TypeAlias = tuple[Indices, Indices, Values]  # indptr, indices and data, as kernels take a matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"


def first_true(mask: Mask) -> int | None:
    """The index of the first true entry, if there is one."""
    return int(mask.argmax()) if mask.any() else None


def object_array(values: Iterable[object]) -> Objects:
    """A one-dimensional array, even of tuples."""
    return np.fromiter(values, dtype=object)


def csr_arrays(matrix: Sparse) -> CsrArrays:
    """A CSR matrix with the index widths that every kernel is compiled for."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data


def diagonal_matrix(diagonal: Values) -> Sparse:
    """In CSR form, so that products and sums with it stay so."""
    import scipy.sparse as sp

    return sp.diags_array(np.asarray(diagonal, np.float64)).tocsr()
