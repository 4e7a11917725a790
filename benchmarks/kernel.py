"""The iteration against solver libraries on the same systems, and against the memory's bandwidth."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator
from scipy.sparse.linalg import cg as scipy_cg

from benchmarks.measure import Rows, model_of, public, timed, warm_up
from sparsenet.linalg import lanes
from sparsenet.linalg.elimination import eliminate
from sparsenet.linalg.iterative import cg
from sparsenet.linalg.iterative.matrix import ScaledMatrix, scaled_matrices
from sparsenet.linalg.iterative.order import community_order
from sparsenet.linalg.laplacians import MINUS
from sparsenet.model.model import system_of
from sparsenet.support.workers import Workers, limit_blas

NETWORKS = ("com-dblp", "loc-gowalla", "com-amazon")
TOLERANCE = 5e-6
COLUMNS = 16
_LIBRARY_COLUMNS = 3  # a library solves one at a time, so a few tell its pace
_LINE = 64  # bytes
_LINES_STREAMED = 13  # for each node in an iteration: six blocks in the two sweeps, seven in the update


def against_libraries() -> Rows:
    """The core of D − W, one thread, and unit vectors at well-linked nodes. 128 columns are about one selection."""
    warm_up()
    bandwidth = _copy_bandwidth()
    for name in NETWORKS:
        core = eliminate(system_of(model_of(public(name))).laplacians, Workers()).core
        setup, (order, matrix) = timed(_prepare, core)
        links = core.off_diagonal(MINUS)[order][:, order]
        system = sp.csr_array(sp.diags_array(core.diagonal(MINUS)[order]) - (links + links.T) / 2)
        nodes = np.argsort(-np.diff(links.indptr))[: 50 * COLUMNS : 50]
        sources = sp.csr_array((np.ones(COLUMNS), (np.arange(COLUMNS), nodes)), shape=(COLUMNS, core.size))
        cg.low_precision_solutions(matrix, sources, 0.1)
        seconds, (_, _, residuals) = timed(cg.low_precision_solutions, matrix, sources, TOLERANCE)
        ours = setup + 128 * seconds / COLUMNS
        yield {
            "network": name,
            "solver": "sparsenet",
            "setup_seconds": setup,
            "column_seconds": seconds / COLUMNS,
            "residual": residuals.max(),
            "share_of_bandwidth": _traffic(matrix) / _iteration_seconds(matrix) / bandwidth,
            "copy_gb_per_second": bandwidth / 1e9,
        }
        for library, build in {"approx-chol": _approx_chol, "PyAMG": _pyamg}.items():
            with limit_blas(1):
                setup, preconditioner = timed(build, system)
                runs = [timed(_solve, system, preconditioner, matrix.scale, node) for node in nodes[:_LIBRARY_COLUMNS]]
            each = float(np.mean([seconds for seconds, _ in runs]))
            yield {
                "network": name,
                "solver": library,
                "setup_seconds": setup,
                "column_seconds": each,
                "residual": max(residual for _, residual in runs),
                "times_slower": (setup + 128 * each) / ours,
            }


def _prepare(core: Any) -> tuple[Any, ScaledMatrix]:
    order, community = community_order(core.indptr, core.indices, Workers())
    return order, scaled_matrices(core, order, community, Workers())[MINUS]


def _approx_chol(system: Any) -> Callable[[Any], Any]:
    import approx_chol

    return approx_chol.factorize(system).solve


def _pyamg(system: Any) -> Callable[[Any], Any]:
    import pyamg

    # Smoothing the prolongation would make a social network's coarse levels nearly dense.
    return pyamg.smoothed_aggregation_solver(sp.csr_matrix(system), smooth=None).aspreconditioner().matvec


def _solve(system: Any, preconditioner: Callable[[Any], Any], scale: Any, node: int) -> float:
    """In the scaled system, so that the tolerance means the same. Return the true residual."""
    scaled = LinearOperator(system.shape, lambda vector: scale * (system @ (scale * vector)), dtype=float)
    inverse = LinearOperator(system.shape, lambda vector: preconditioner(vector / scale) / scale, dtype=float)
    source = np.zeros(len(scale))
    source[node] = 1.0
    return float(np.linalg.norm(source - scaled @ scipy_cg(scaled, source, rtol=TOLERANCE, M=inverse)[0]))


def _copy_bandwidth() -> float:
    """Bytes a second that one core reads and writes."""
    source, copy = np.ones((2, 2**25))
    return 2 * source.nbytes / min(timed(np.copyto, copy, source)[0] for _ in range(5))


def _traffic(matrix: ScaledMatrix) -> float:
    """The bytes of one iteration if every neighbour were found in the cache."""
    return _LINES_STREAMED * _LINE * len(matrix.scale) + sum(
        part.nbytes for half in (matrix.lower, matrix.upper) for part in half
    )


def _iteration_seconds(matrix: ScaledMatrix) -> float:
    workspace = cg._Workspace.around(lanes.single_zeros(len(matrix.scale), COLUMNS), matrix)
    workspace.residual[:] = 1.0

    def iterate() -> None:
        cg._turn_and_multiply(matrix.lower, matrix.upper, matrix.communities, workspace)
        cg._advance(matrix.communities, workspace)

    return float(np.median([timed(iterate)[0] for _ in range(15)]))
