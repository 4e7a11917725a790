"""Conjugate gradients on a block of right-hand sides, preconditioned by symmetric Gauss–Seidel and by communities.

Gauss–Seidel is applied by the trick of Eisenstat (1981): with A = I − N − Nᵀ, CG runs on (I − N)⁻¹ A (I − Nᵀ)⁻¹,
whose product costs just one pass over A. What it leaves slow are the modes in which a community moves as one, so
each community adds a coarse correction (Nicolaides, 1987). Iterative refinement surrounds the whole.
"""

from typing import NamedTuple

import numpy as np

from sparsenet.errors import AccuracyError
from sparsenet.linalg import lanes
from sparsenet.linalg.iterative.matrix import Communities, ScaledMatrix
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.simd import get, narrow, plus_product, put, times, wide
from sparsenet.linalg.solver import ill_conditioned
from sparsenet.support.arrays import CsrArrays, Sparse, Values

MOST_ITERATIONS = 100_000  # in one pass; a pass in single precision gets a hundredth of them
_MOST_PASSES = 8
_SINGLE_TOLERANCE = 1e-6  # the most that a pass in single precision is asked for: a digit above its rounding
_LEAST_SINGLE_GAIN = 1e-3  # a pass in single precision that leaves more of the residual gives way to double
_ROUNDING = 3e-15  # no residual can be brought below this share of the solution
_TRIAL_TOLERANCE = 1e-7
_TRIAL_ITERATIONS = 200  # after which an approximate Cholesky factor would have been faster
_MOST_AMPLIFICATION = 1e7  # of the solution over the right-hand side: rounding then leaves nine digits
_DOWN = 1
_UP = -1


class _Workspace(NamedTuple):
    """The blocks of one pass."""

    residual: Values
    solution: Values
    direction: Values
    swept_up: Values  # (I − Nᵀ)⁻¹ direction
    swept_down: Values  # (I − N)⁻¹ (direction − swept_up); the two add up to the product with the direction
    overlaps: Values  # of the residual with each community's vector
    alpha: Values  # one row
    beta: Values

    @classmethod
    def around(cls, residual: Values, matrix: ScaledMatrix) -> "_Workspace":
        communities = int(matrix.communities.of_node.max(initial=0)) + 1
        sizes = (*[len(residual)] * 4, communities, 1, 1)
        return cls(residual, *(lanes.zeros_like(residual, size) for size in sizes))


def conjugate_gradients(matrix: ScaledMatrix, block: Values, tolerance: float, *, single: bool) -> Values:
    """Solve the scaled system for an (n, LANES) block, until each lane's true residual has fallen by `tolerance`.

    Memory traffic sets the pace, so with `single` the passes run in single precision for as long as each
    gains three digits. Residuals and the solution are always in double precision.
    """
    block = np.ascontiguousarray(block)
    solution = lanes.zeros(len(block))
    norms = _norms(block)
    goal = tolerance * norms
    workspace = _Workspace.around(lanes.zeros(len(block), dtype=np.float32 if single else np.float64), matrix)
    scaled_by = np.divide(1.0, norms, out=np.zeros(LANES), where=norms > 0)  # to stay in single precision's range
    np.multiply(block, scaled_by, out=workspace.residual, casting="same_kind")
    for _ in range(_MOST_PASSES):
        unsolved = ~(norms <= np.hypot(goal, _ROUNDING * _norms(solution)))
        if not unsolved.any():
            return solution
        sizes = np.where(unsolved, norms, 1.0)
        if not single and workspace.residual.dtype == np.float32:
            del workspace
            workspace = _Workspace.around(lanes.zeros(len(block)), matrix)
            _true_residual(matrix.lower, matrix.upper, block, solution, scaled_by, workspace.residual)
        workspace.residual[:] *= np.divide(
            1.0, sizes * scaled_by, out=np.zeros(LANES), where=unsolved & (scaled_by > 0)
        )
        scaled_by = unsolved / sizes
        tolerances = goal / sizes / 2  # halved, since a pass measures its residual in another norm
        if single:
            tolerances = np.maximum(tolerances, _SINGLE_TOLERANCE)
            converged = _pass(matrix, workspace, tolerances, MOST_ITERATIONS // 100)
        else:
            converged = _pass(matrix, workspace, tolerances, MOST_ITERATIONS)
        if converged:
            _correct(solution, workspace.solution, sizes)
        elif not single:
            break
        good_enough = np.maximum(_LEAST_SINGLE_GAIN * norms, 2 * goal)
        norms = np.sqrt(_true_residual(matrix.lower, matrix.upper, block, solution, scaled_by, workspace.residual))
        single = single and bool(np.all(norms <= good_enough))
    raise not_converged()


def low_precision_solutions(matrix: ScaledMatrix, sources: Sparse, tolerance: float) -> tuple[Values, Values, Values]:
    """One pass in single precision, for up to 2 × LANES sparse rows of length one.

    Return the solutions and their true residuals as columns, and the residuals' lengths. The caller judges those.
    """
    count, size = sources.shape
    entries = sources.tocoo()
    workspace = _Workspace.around(lanes.single_zeros(size, count), matrix)
    residual = workspace.residual.reshape(size, -1)
    residual[entries.col, entries.row] = entries.data
    _pass(matrix, workspace, np.full(workspace.alpha[0].shape, tolerance), MOST_ITERATIONS // 100)
    residual[:] = 0.0
    residual[entries.col, entries.row] = entries.data
    _subtract_product(matrix.lower, matrix.upper, workspace.solution, workspace.residual)
    residual[entries.col, entries.row] += entries.data - entries.data.astype(np.float32)  # what rounding took off
    return workspace.solution.reshape(size, -1), residual, _norms(workspace.residual).ravel()[:count]


def not_converged() -> AccuracyError:
    return ill_conditioned("Conjugate gradients did not converge.", "cg")


def is_stiff(matrix: ScaledMatrix) -> bool:
    """Whether a trial solve is slow, or amplifies rounding until too few digits are left."""
    block = np.random.default_rng(0).standard_normal((len(matrix.scale), LANES))
    block[:, 0] = 1 / matrix.scale  # equal opinions, which are close to the slowest mode
    workspace = _Workspace.around(lanes.copy(block), matrix)
    if not _pass(matrix, workspace, np.full(LANES, _TRIAL_TOLERANCE), _TRIAL_ITERATIONS):
        return True
    return not np.all(_norms(workspace.solution) <= _MOST_AMPLIFICATION * _norms(block))


def _pass(matrix: ScaledMatrix, workspace: _Workspace, tolerances: Values, iterations: int) -> bool:
    """Solve for the workspace's residual, into its solution. Return whether every lane reached its tolerance."""
    lower = matrix.lower
    upper = matrix.upper
    for block in (workspace.solution, workspace.direction, workspace.alpha, workspace.beta):
        block[:] = 0.0
    substitute(lower, workspace.residual, _DOWN)
    squares, rho = _advance(matrix.communities, workspace)
    goal = tolerances**2 * squares
    for _ in range(iterations):
        busy = squares > goal  # a lane that is done stays as it is
        if not busy.any():
            break
        curvature = _turn_and_multiply(lower, upper, matrix.communities, workspace)  # p ← M⁻¹r + βp, and pᵀAp
        workspace.alpha[0] = np.divide(rho, curvature, out=np.zeros_like(rho), where=busy & (curvature > 0))
        squares, new_rho = _advance(matrix.communities, workspace)  # x ← x + αp, r ← r − αAp, rᵀr and rᵀM⁻¹r
        workspace.beta[0] = np.divide(new_rho, rho, out=np.zeros_like(rho), where=busy)
        rho = new_rho
    substitute(upper, workspace.solution, _UP)
    return bool(np.all(squares <= goal))


def _advance(communities: Communities, workspace: _Workspace) -> tuple[Values, Values]:
    workspace.overlaps[:] = 0.0
    squares = _move_along(communities, workspace)
    return squares, squares + _squares(workspace.overlaps)


@kernel
def _turn_and_multiply(lower: CsrArrays, upper: CsrArrays, communities: Communities, workspace: _Workspace) -> Values:
    residual, _, direction, swept_up, swept_down, overlaps, _, _ = workspace
    community, weights = communities
    beta = get(workspace.beta, 0)
    for node in range(len(residual) - 1, -1, -1):
        preconditioned = get(residual, node) + times(get(overlaps, community[node]), weights[node])
        turned = preconditioned + beta * get(direction, node)
        put(direction, node, turned)
        put(swept_up, node, plus_product(turned, upper, node, swept_up, _UP))
    curvature = np.zeros(workspace.alpha.shape)
    total = get(curvature, 0)
    for node in range(len(residual)):
        row = plus_product(get(direction, node) - get(swept_up, node), lower, node, swept_down, _DOWN)
        put(swept_down, node, row)
        total = total + wide(get(direction, node) * (get(swept_up, node) + row))
    put(curvature, 0, total)
    return curvature[0]


@kernel
def _move_along(communities: Communities, workspace: _Workspace) -> Values:
    residual, solution, direction, swept_up, swept_down, overlaps, _, _ = workspace
    community, weights = communities
    alpha = get(workspace.alpha, 0)
    squares = np.zeros(workspace.alpha.shape)
    total = get(squares, 0)
    for node in range(len(residual)):
        put(solution, node, get(solution, node) + alpha * get(direction, node))
        row = get(residual, node) - alpha * (get(swept_up, node) + get(swept_down, node))
        put(residual, node, row)
        put(overlaps, community[node], get(overlaps, community[node]) + times(row, weights[node]))
        total = total + wide(row * row)
    put(squares, 0, total)
    return squares[0]


@kernel
def _subtract_product(lower: CsrArrays, upper: CsrArrays, solution: Values, block: Values) -> None:
    """block −= A solution, for blocks in single precision: summed in double, and rounded once."""
    for node in range(len(block)):
        row = plus_product(wide(get(block, node)) - wide(get(solution, node)), lower, node, solution, _DOWN)
        put(block, node, narrow(plus_product(row, upper, node, solution, _DOWN)))


@kernel
def substitute(half: CsrArrays, block: Values, step: int) -> None:
    """Solve with I − N going down (step 1), or with I − Nᵀ going up (step −1)."""
    for count in range(len(block)):
        node = count if step > 0 else len(block) - 1 - count
        put(block, node, plus_product(get(block, node), half, node, block, step))


@kernel
def _correct(solution: Values, correction: Values, sizes: Values) -> None:
    """Add sizes × correction to the solution."""
    size = get(sizes.reshape(1, LANES), 0)
    for node in range(len(solution)):
        put(solution, node, get(solution, node) + size * wide(get(correction, node)))


@kernel
def _true_residual(
    lower: CsrArrays, upper: CsrArrays, block: Values, solution: Values, factors: Values, out: Values
) -> Values:
    """out = factors × (block − A solution), rounded once. Return each lane's sum of squares, without the factors."""
    held = np.zeros((1, LANES))
    squares = get(held, 0)
    for node in range(len(block)):
        row = plus_product(get(block, node) - get(solution, node), lower, node, solution, _DOWN)
        row = plus_product(row, upper, node, solution, _DOWN)
        squares = squares + row * row
        put(held, 0, row)
        for lane in range(LANES):
            out[node, lane] = factors[lane] * held[0, lane]
    put(held, 0, squares)
    return held[0]


@kernel
def _squares(block: Values) -> Values:
    """Each lane's sum of squares."""
    squares = np.zeros((1, *block.shape[1:]))
    total = get(squares, 0)
    for node in range(len(block)):
        row = wide(get(block, node))
        total = total + row * row
    put(squares, 0, total)
    return squares[0]


def _norms(block: Values) -> Values:
    return np.sqrt(_squares(block))
