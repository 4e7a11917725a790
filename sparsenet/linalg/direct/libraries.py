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
    if hasattr(cholmod(), "cho_factor"):
        return cholmod().CholeskyFactor(_csc(matrix), order=method, supernodal_mode="simplicial").get_perm()
    return cholmod().analyze(_csc(matrix), mode="simplicial", ordering_method=method).P().copy()


def lower_factor(library: str, matrix: Sparse) -> tuple[Csc, Values] | None:
    """Factor in the given order, as L Δ Lᵀ. Return L in CSC form, with columns of any scale, and Δ.

    Return None where rounding has made the matrix look singular.
    """
    failure = RuntimeError if library == "superlu" else cholmod().CholmodNotPositiveDefiniteError
    try:
        lower, pivots, order = (_superlu if library == "superlu" else _cholmod)(_csc(matrix))
    except failure:
        return None
    return (lower, pivots) if np.all(pivots > 0) and np.all(order == np.arange(len(order))) else None


def _cholmod(matrix: Csc) -> tuple[Csc, Values, Indices]:
    if hasattr(cholmod(), "cho_factor"):
        factor = cholmod().cho_factor(matrix, lower=True, order="natural")
        lower = factor.get_factor(kind="LL", lower=True)
        order = factor.get_perm()
    else:
        factor = cholmod().cholesky(matrix, ordering_method="natural")
        lower = factor.L()
        order = factor.P()
    return lower, lower.diagonal() ** 2, order


def _superlu(matrix: Csc) -> tuple[Csc, Values, Indices]:
    from scipy.sparse.linalg import splu

    factor = splu(matrix, permc_spec="NATURAL", **_SYMMETRIC)
    return sp.csc_matrix(factor.L), factor.U.diagonal(), factor.perm_r


def _csc(matrix: Sparse) -> Csc:
    copy = sp.csc_matrix(matrix, copy=True)
    copy.sort_indices()
    return copy
