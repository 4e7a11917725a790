"""Conjugate gradients on eight right-hand sides at once, preconditioned by symmetric Gauss–Seidel."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sparsenet.arrays import Array, Sparse
from sparsenet.errors import AccuracyError
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES, add_row
from sparsenet.linalg.pair import ILL_CONDITIONED

Rows = tuple[Array, Array, Array]
MOST_ITERATIONS = 100_000
_STEPS_PER_CALL = 50  # between calls, Python can take a Ctrl-C


@dataclass(frozen=True)
class ScaledMatrix:
    """A positive definite matrix scaled to I − N − Nᵀ, with N strictly lower triangular."""

    scale: Array  # one over the root of the original diagonal
    lower: Rows
    upper: Rows

    @classmethod
    def of(cls, off_diagonal: Sparse, diagonal: Array) -> "ScaledMatrix":
        """Scale diag(diagonal) − off_diagonal. Entries that are stored as zero stay in the pattern."""
        scale, half = diagonal**-0.5, sp.tril(off_diagonal, -1, format="coo")
        lower = sp.csr_array((half.data * scale[half.row] * scale[half.col], (half.row, half.col)), shape=half.shape)
        return cls(scale, _rows(lower), _rows(lower.T.tocsr()))

    def neighbour_sums(self, block: Array) -> Array:
        """(N + Nᵀ) block."""
        sums = lanes.zeros(len(block))
        for half in (self.lower, self.upper):
            _multiply_add(half, block, sums)
        return sums


def conjugate_gradients(matrix: ScaledMatrix, block: Array, tolerance: float) -> Array:
    """Solve the scaled system for an (n, LANES) block.

    Eisenstat's trick makes the preconditioner free: plain CG runs on (I − N)⁻¹ A (I − Nᵀ)⁻¹, and a product
    with that costs one pass over A. A lane stops once its residual has fallen by `tolerance`. The
    true residual is checked at the end.
    """
    residual = lanes.copy(block)
    _sweep(matrix.lower, residual, 1)
    norms = _squares(residual)
    goal = tolerance**2 * norms
    solution, direction, half, image = lanes.zeros(4, len(block))
    momentum = np.zeros(LANES)
    for _ in range(0, MOST_ITERATIONS, _STEPS_PER_CALL):
        if _iterate(matrix.lower, matrix.upper, (solution, residual, direction, half, image), norms, momentum, goal):
            break
    _sweep(matrix.upper, solution, -1)
    error = _squares(block - solution + matrix.neighbour_sums(solution))
    if not np.all((norms <= goal) & (error <= 1e4 * goal + 1e-24 * _squares(solution))):
        raise AccuracyError(f"Conjugate gradients did not converge. Try --solver cholmod. {ILL_CONDITIONED}")
    return solution


def _squares(block: Array) -> Array:
    return np.einsum("ij,ij->j", block, block)


def _rows(matrix: Sparse) -> Rows:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data


@kernel
def _multiply_add(rows: Rows, block: Array, out: Array) -> None:
    for node in range(len(block)):
        add_row(out, node, rows[0], rows[1], rows[2], block)


@kernel
def _sweep(rows: Rows, block: Array, step: int) -> None:
    """Solve with I − N going down (step 1), or with I − Nᵀ going up (step −1)."""
    for count in range(len(block)):
        add_row(block, count if step > 0 else len(block) - 1 - count, rows[0], rows[1], rows[2], block)


@kernel
def _iterate(lower: Rows, upper: Rows, blocks: tuple[Array, ...], norms: Array, momentum: Array, goal: Array) -> bool:
    """Take some steps. Return whether there is nothing left to do."""
    solution, residual, direction, half, image = blocks
    curvature, length, fresh = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    for _ in range(_STEPS_PER_CALL):
        if not (norms > goal).any():
            return True
        for node in range(len(solution) - 1, -1, -1):  # half = (I − Nᵀ)⁻¹ direction
            for lane in range(LANES):
                half[node, lane] = direction[node, lane] = residual[node, lane] + momentum[lane] * direction[node, lane]
            add_row(half, node, upper[0], upper[1], upper[2], half)
        curvature[:] = 0.0
        for node in range(len(solution)):  # image = (I − N)⁻¹ (direction − half); the product is half + image
            for lane in range(LANES):
                image[node, lane] = direction[node, lane] - half[node, lane]
            add_row(image, node, lower[0], lower[1], lower[2], image)
            for lane in range(LANES):
                curvature[lane] += direction[node, lane] * (half[node, lane] + image[node, lane])
        for lane in range(LANES):
            length[lane], fresh[lane] = norms[lane] / curvature[lane] if norms[lane] > goal[lane] else 0.0, 0.0
        for node in range(len(solution)):
            for lane in range(LANES):
                solution[node, lane] += length[lane] * direction[node, lane]
                residual[node, lane] -= length[lane] * (half[node, lane] + image[node, lane])
                fresh[lane] += residual[node, lane] ** 2
        for lane in range(LANES):
            momentum[lane] = fresh[lane] / norms[lane] if length[lane] else 0.0
            norms[lane] = fresh[lane]
    return False
