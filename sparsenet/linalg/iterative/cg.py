"""Conjugate gradients on eight right-hand sides at once, preconditioned by symmetric Gauss–Seidel.

The preconditioner is applied by the trick of Eisenstat (1981): with A = I − N − Nᵀ, plain CG runs on
(I − N)⁻¹ A (I − Nᵀ)⁻¹, whose product costs just one pass over A. Iterative refinement surrounds it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import AccuracyError
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.simd import get, plus_product, put, wide
from sparsenet.linalg.solver import ILL_CONDITIONED
from sparsenet.support.arrays import CsrArrays, Sparse, Values, csr_arrays

MOST_ITERATIONS = 100_000  # in one pass; a pass in single precision gets a hundredth of them
_MOST_PASSES = 8
_SINGLE_TOLERANCE = 1e-5  # what a pass in single precision is asked for: two digits above its rounding
_LEAST_SINGLE_GAIN = 1e-3  # a pass in single precision that leaves more of the residual gives way to double
_ROUNDING = 3e-15  # no residual can be brought below this share of the solution
_TRIAL_TOLERANCE = 1e-7
_TRIAL_ITERATIONS = 200  # after which an approximate Cholesky factor would have been faster
_MOST_AMPLIFICATION = 1e7  # of the solution over the right-hand side: rounding then leaves nine digits
_STEPS_PER_CALL = 50  # between calls, Python can take a Ctrl-C
_DOWN = 1
_UP = -1


@dataclass(frozen=True)
class ScaledMatrix:
    """A positive definite matrix scaled to I − N − Nᵀ, with N strictly lower triangular."""

    scale: Values  # one over the root of the original diagonal
    lower: CsrArrays
    upper: CsrArrays
    single: tuple[CsrArrays, CsrArrays]  # both again, in single precision

    @classmethod
    def of(cls, off_diagonal: Sparse, diagonal: Values) -> "ScaledMatrix":
        """Scale diag(diagonal) − off_diagonal. Entries that are stored as zero stay in the pattern."""
        scale = diagonal**-0.5
        half = sp.tril(off_diagonal, -1, format="coo")
        scaled = sp.csr_array((half.data * scale[half.row] * scale[half.col], (half.row, half.col)), shape=half.shape)
        lower = csr_arrays(scaled)
        upper = csr_arrays(scaled.T.tocsr())
        return cls(scale, lower, upper, (_in_single_precision(lower), _in_single_precision(upper)))

    def neighbour_sums(self, block: Values) -> Values:
        """(N + Nᵀ) block."""
        sums = lanes.zeros(len(block))
        _multiply_add(self.lower, block, sums)
        _multiply_add(self.upper, block, sums)
        return sums


class _Workspace(NamedTuple):
    """The blocks of one pass."""

    residual: Values
    solution: Values
    direction: Values
    swept_up: Values  # (I − Nᵀ)⁻¹ direction
    swept_down: Values  # (I − N)⁻¹ (direction − swept_up); the two add up to the product with the direction
    alpha: Values  # one row
    beta: Values

    @classmethod
    def of(cls, size: int, dtype: type[np.floating]) -> "_Workspace":
        return cls(*lanes.zeros(5, size, dtype=dtype), *lanes.zeros(2, 1, dtype=dtype))


def conjugate_gradients(matrix: ScaledMatrix, block: Values, tolerance: float, *, single: bool) -> Values:
    """Solve the scaled system for an (n, LANES) block, until each lane's true residual has fallen by `tolerance`.

    Memory traffic sets the pace, so with `single` the passes run in single precision for as long as each
    gains three digits. Residuals and the solution are always in double precision.
    """
    block = np.ascontiguousarray(block)
    solution = lanes.zeros(len(block))
    residual = lanes.copy(block)
    norms = _norms(residual)
    goal = tolerance * norms
    workspace = None
    for _ in range(_MOST_PASSES):
        unsolved = ~(norms <= np.hypot(goal, _ROUNDING * _norms(solution)))
        if not unsolved.any():
            return solution
        dtype = np.float32 if single else np.float64
        if workspace is None or workspace.residual.dtype != dtype:  # fresh pages are slow, and threads queue for them
            workspace = _Workspace.of(len(block), dtype)
        sizes = np.where(unsolved, norms, 1.0)
        np.multiply(residual, unsolved / sizes, out=workspace.residual, casting="same_kind")
        tolerances = goal / sizes / 2  # halved, since a pass measures its residual in another norm
        if single:
            tolerances = np.maximum(tolerances, _SINGLE_TOLERANCE)
            converged = _pass(*matrix.single, workspace, tolerances, MOST_ITERATIONS // 100)
        else:
            converged = _pass(matrix.lower, matrix.upper, workspace, tolerances, MOST_ITERATIONS)
        if converged:
            _correct(solution, workspace.solution, sizes, block, residual)
            _multiply_add(matrix.lower, solution, residual)
            _multiply_add(matrix.upper, solution, residual)
        elif not single:
            break
        good_enough = np.maximum(_LEAST_SINGLE_GAIN * norms, 2 * goal)
        norms = _norms(residual)
        single = single and bool(np.all(norms <= good_enough))
    raise not_converged()


def not_converged() -> AccuracyError:
    return AccuracyError(f"Conjugate gradients did not converge. Try --solver cholmod. {ILL_CONDITIONED}")


def is_stiff(matrix: ScaledMatrix) -> bool:
    """Whether a trial solve is slow, or amplifies rounding until too few digits are left."""
    block = trial_block(matrix)
    workspace = _Workspace.of(len(block), np.float64)
    workspace.residual[:] = block
    if not _pass(matrix.lower, matrix.upper, workspace, np.full(LANES, _TRIAL_TOLERANCE), _TRIAL_ITERATIONS):
        return True
    return not np.all(_norms(workspace.solution) <= _MOST_AMPLIFICATION * _norms(block))


def trial_block(matrix: ScaledMatrix) -> Values:
    """Equal opinions, which are close to the slowest mode, and seven fixed random vectors."""
    block = np.random.default_rng(0).standard_normal((len(matrix.scale), LANES))
    block[:, 0] = 1 / matrix.scale
    return block


def _pass(lower: CsrArrays, upper: CsrArrays, workspace: _Workspace, tolerances: Values, iterations: int) -> bool:
    """Solve for the workspace's residual, into its solution. Return whether every lane reached its tolerance."""
    workspace.solution[:] = 0.0
    workspace.direction[:] = 0.0
    workspace.beta[:] = 0.0
    substitute(lower, workspace.residual, _DOWN)
    squares = _squares(workspace.residual)
    goal = tolerances**2 * squares
    for _ in range(0, iterations, _STEPS_PER_CALL):
        if _iterate(lower, upper, workspace, squares, goal):
            break
    substitute(upper, workspace.solution, _UP)
    return bool(np.all(squares <= goal))


@kernel
def _iterate(lower: CsrArrays, upper: CsrArrays, workspace: _Workspace, squares: Values, goal: Values) -> bool:
    """Take some steps. Return whether there is nothing left to do. A lane that is done stays as it is."""
    for _ in range(_STEPS_PER_CALL):
        busy = squares > goal
        if not busy.any():
            return True
        curvature = _turn_and_multiply(lower, upper, workspace)  # p ← r + βp, and pᵀAp
        for lane in range(LANES):
            workspace.alpha[0, lane] = squares[lane] / curvature[lane] if busy[lane] else 0.0
        new_squares = _advance(workspace)  # x ← x + αp, r ← r − αAp, and rᵀr
        for lane in range(LANES):
            workspace.beta[0, lane] = new_squares[lane] / squares[lane] if busy[lane] else 0.0
            if busy[lane]:
                squares[lane] = new_squares[lane]
    return False


@kernel
def _turn_and_multiply(lower: CsrArrays, upper: CsrArrays, workspace: _Workspace) -> Values:
    residual, _, direction, swept_up, swept_down, _, _ = workspace
    beta = get(workspace.beta, 0)
    for node in range(len(residual) - 1, -1, -1):
        turned = get(residual, node) + beta * get(direction, node)
        put(direction, node, turned)
        put(swept_up, node, plus_product(turned, upper, node, swept_up, _UP))
    curvature = np.zeros((1, LANES))
    total = get(curvature, 0)
    for node in range(len(residual)):
        row = plus_product(get(direction, node) - get(swept_up, node), lower, node, swept_down, _DOWN)
        put(swept_down, node, row)
        total = total + wide(get(direction, node) * (get(swept_up, node) + row))
    put(curvature, 0, total)
    return curvature[0]


@kernel
def _advance(workspace: _Workspace) -> Values:
    residual, solution, direction, swept_up, swept_down, _, _ = workspace
    alpha = get(workspace.alpha, 0)
    squares = np.zeros((1, LANES))
    total = get(squares, 0)
    for node in range(len(residual)):
        put(solution, node, get(solution, node) + alpha * get(direction, node))
        row = get(residual, node) - alpha * (get(swept_up, node) + get(swept_down, node))
        put(residual, node, row)
        total = total + wide(row * row)
    put(squares, 0, total)
    return squares[0]


@kernel
def substitute(half: CsrArrays, block: Values, step: int) -> None:
    """Solve with I − N going down (step 1), or with I − Nᵀ going up (step −1)."""
    for count in range(len(block)):
        node = count if step > 0 else len(block) - 1 - count
        put(block, node, plus_product(get(block, node), half, node, block, step))


@kernel
def _correct(solution: Values, correction: Values, sizes: Values, block: Values, residual: Values) -> None:
    """Add sizes × correction to the solution, and start its residual as block − solution."""
    size = get(sizes.reshape(1, LANES), 0)
    for node in range(len(solution)):
        row = get(solution, node) + size * wide(get(correction, node))
        put(solution, node, row)
        put(residual, node, get(block, node) - row)


@kernel
def _multiply_add(half: CsrArrays, block: Values, out: Values) -> None:
    for node in range(len(block)):
        put(out, node, plus_product(get(out, node), half, node, block, _DOWN))


@kernel
def _squares(block: Values) -> Values:
    """Each lane's sum of squares."""
    squares = np.zeros((1, LANES))
    total = get(squares, 0)
    for node in range(len(block)):
        row = wide(get(block, node))
        total = total + row * row
    put(squares, 0, total)
    return squares[0]


def _norms(block: Values) -> Values:
    return np.sqrt(_squares(block))


def _in_single_precision(matrix: CsrArrays) -> CsrArrays:
    indptr, indices, values = matrix
    return indptr, indices, values.astype(np.float32)
