"""One face for the libraries that order and factor a sparse matrix: scikit-sparse 0.4 and 0.5, and SuperLU.

Every matrix handed over is a full symmetric CSC copy, so it does not matter which triangle a
library reads, or whether it sorts in place.
"""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsenet.support.arrays import Indices, Sparse, Values

Csc: TypeAlias = "sp.csc_matrix[np.float64]"  # scikit-sparse 0.4 takes no sparse array

HOW_TO_INSTALL = (
    "To get CHOLMOD, install SuiteSparse (apt-get install libsuitesparse-dev, dnf install suitesparse-devel, "
    "brew install suite-sparse or conda install -c conda-forge suitesparse), then pip install scikit-sparse "
    "(with SuiteSparse before 7.4: pip install 'scikit-sparse<0.5')."
)
MOST_SUPERLU_ENTRIES = 60_000_000  # in one triangle; near 70 million its 32-bit count of bytes overflows
_LONG_INDICES_ABOVE = 2**29  # entries; CHOLMOD counts to 2³¹, and pads its supernodes to several times their entries
_SYMMETRIC: dict[str, Any] = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}


@cache
def cholmod() -> Any:
    """The module `sksparse.cholmod`, or None where it cannot be imported."""
    try:
        from sksparse import cholmod as module
    except ImportError:
        return None
    return module


def minimum_degree_order(library: str, matrix: Sparse) -> Indices:
    """The nodes in the order in which to eliminate them."""
    if library == "superlu":
        from scipy.sparse.linalg import spilu

        # SciPy offers no ordering alone; a factor that drops everything costs little more.
        dominant = _csc(matrix + sp.diags_array(matrix.diagonal()))
        return np.argsort(spilu(dominant, drop_tol=1.0, fill_factor=1, permc_spec="MMD_AT_PLUS_A", **_SYMMETRIC).perm_c)
    return _cholmod_order(matrix, "amd")


def dissection_order(matrix: Sparse) -> Indices | None:
    """METIS's order, or None where CHOLMOD was built without it."""
    try:
        return _cholmod_order(matrix, "metis")
    except cholmod().CholmodNotInstalledError:
        return None


def _cholmod_order(matrix: Sparse, method: str) -> Indices:
    is_long = matrix.nnz > _LONG_INDICES_ABOVE
    copy = _csc(matrix, is_long)
    if hasattr(cholmod(), "cho_factor"):
        return cholmod().CholeskyFactor(copy, order=method, supernodal_mode="simplicial").get_perm()
    return cholmod().analyze(copy, mode="simplicial", ordering_method=method, use_long=is_long).P().copy()


def lower_factor(library: str, matrix: Sparse, entries: int) -> tuple[Csc, Values] | None:
    """Factor in the given order, as L Δ Lᵀ with that many entries. Return L, with columns of any scale, and Δ.

    Return None where rounding has made the matrix look singular.

    Raises:
        MemoryError: The library could not allocate or index the factor.
    """
    found = _superlu(_csc(matrix)) if library == "superlu" else _cholmod(_csc(matrix, entries > _LONG_INDICES_ABOVE))
    if found is None:
        return None
    lower, pivots, order = found
    return (lower, pivots) if np.all(pivots > 0) and np.all(order == np.arange(len(order))) else None


def _cholmod(matrix: Csc) -> tuple[Csc, Values, Indices] | None:
    try:
        if hasattr(cholmod(), "cho_factor"):
            factor = cholmod().cho_factor(matrix, lower=True, order="natural")
            lower = factor.get_factor(kind="LL", lower=True)
            order = factor.get_perm()
        else:
            factor = cholmod().cholesky(matrix, ordering_method="natural", use_long=matrix.indices.dtype == np.int64)
            lower = factor.L()
            order = factor.P()
    except cholmod().CholmodNotPositiveDefiniteError:
        return None
    except cholmod().CholmodError as error:
        # The two versions name an overflow differently.
        if any(word in type(error).__name__ for word in ("OutOfMemory", "TooLarge", "Overflow")):
            raise MemoryError(str(error)) from error
        raise
    return lower, lower.diagonal() ** 2, order


def _superlu(matrix: Csc) -> tuple[Csc, Values, Indices] | None:
    from scipy.sparse.linalg import splu

    try:
        factor = splu(matrix, permc_spec="NATURAL", **_SYMMETRIC)
    except RuntimeError as error:
        if "singular" in str(error):
            return None
        raise MemoryError(str(error)) from error  # its allocator aborts with this kind too
    return sp.csc_matrix(factor.L), factor.U.diagonal(), factor.perm_r


def _csc(matrix: Sparse, has_long_indices: bool = False) -> Csc:
    copy = sp.csc_matrix(matrix, copy=True)
    copy.sort_indices()
    if has_long_indices:
        copy.indptr = copy.indptr.astype(np.int64)
        copy.indices = copy.indices.astype(np.int64)
    return copy
