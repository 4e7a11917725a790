"""Conjugate gradients on eight right-hand sides at once, preconditioned by symmetric Gauss–Seidel."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import AccuracyError
from sparsenet.linalg import lanes
from sparsenet.linalg.jit import kernel
from sparsenet.linalg.lanes import LANES
from sparsenet.linalg.laplacians import ILL_CONDITIONED
from sparsenet.linalg.simd import get, plus_product, put, wide
from sparsenet.support.arrays import Array, Sparse

Rows = tuple[Array, Array, Array]
MOST_ITERATIONS = 100_000
_MOST_PASSES = 8
_BLOCKS = 5  # that one pass works in
_SINGLE_REACH = 1e-5  # what one pass in single precision is asked for
_PATIENCE = 200  # iterations after which a sampled factor would have been faster
_MOST_AMPLIFICATION = 1e7
_STEPS_PER_CALL = 50  # between calls, Python can take a Ctrl-C


@dataclass(frozen=True)
class ScaledMatrix:
    """A positive definite matrix scaled to I − N − Nᵀ, with N strictly lower triangular."""

    scale: Array  # one over the root of the original diagonal
    lower: Rows
    upper: Rows
    single: tuple[Rows, Rows]  # both again, in single precision

    @classmethod
    def of(cls, off_diagonal: Sparse, diagonal: Array) -> "ScaledMatrix":
        """Scale diag(diagonal) − off_diagonal. Entries that are stored as zero stay in the pattern."""
        scale, half = diagonal**-0.5, sp.tril(off_diagonal, -1, format="coo")
        lower = sp.csr_array((half.data * scale[half.row] * scale[half.col], (half.row, half.col)), shape=half.shape)
        below, above = rows_of(lower), rows_of(lower.T.tocsr())
        return cls(scale, below, above, (_rounded(below), _rounded(above)))

    def neighbour_sums(self, block: Array) -> Array:
        """(N + Nᵀ) block."""
        sums = lanes.zeros(len(block))
        for half in (self.lower, self.upper):
            _multiply_add(half, block, sums)
        return sums


def conjugate_gradients(matrix: ScaledMatrix, block: Array, tolerance: float, *, single: bool) -> Array:
    """Solve the scaled system for an (n, LANES) block, until each lane's true residual has fallen by `tolerance`.

    Memory traffic sets the pace, so with `single` the passes run in single precision for as long as each
    gains three digits. Residuals and the solution are always in double precision.
    """
    block = np.ascontiguousarray(block)
    solution, residual = lanes.zeros(2, len(block))
    residual[:], norms, room = block, _squares(block), lanes.zeros(0)
    goal = tolerance**2 * norms
    for _ in range(_MOST_PASSES):
        unsolved = ~(norms <= goal + 1e-29 * _squares(solution))  # the second term is rounding's own floor
        if not unsolved.any():
            return solution
        size = np.sqrt(np.where(unsolved, norms, 1.0))
        reach = np.maximum(0.5 * np.sqrt(goal) / size, _SINGLE_REACH if single else 0.0)
        halves = matrix.single if single else (matrix.lower, matrix.upper)
        if not len(room) or room.dtype != halves[0][2].dtype:  # fresh pages are slow, and threads queue for them
            room = lanes.zeros(_BLOCKS, len(block), dtype=halves[0][2].dtype)
        np.multiply(residual, unsolved / size, out=room[0], casting="same_kind")
        correction, converged = _pass(halves, room, reach, MOST_ITERATIONS // (100 if single else 1))
        if converged:
            _correct(solution, correction, size, block, residual)
            for half in (matrix.lower, matrix.upper):
                _multiply_add(half, solution, residual)
        elif not single:
            break
        before, norms = norms, _squares(residual)
        single = single and bool(np.all(norms <= np.maximum(1e-6 * before, 4 * goal)))
    raise not_converged()


def not_converged() -> AccuracyError:
    return AccuracyError(f"Conjugate gradients did not converge. Try --solver cholmod. {ILL_CONDITIONED}")


def is_stiff(matrix: ScaledMatrix) -> bool:
    """Whether a trial solve is slow, or amplifies rounding until too few digits are left."""
    room = lanes.zeros(_BLOCKS, len(matrix.scale))
    room[0] = block = trial_block(matrix)
    solution, converged = _pass((matrix.lower, matrix.upper), room, np.full(LANES, 1e-7), _PATIENCE)
    return not (converged and np.all(_squares(solution) <= _MOST_AMPLIFICATION**2 * _squares(block)))


def trial_block(matrix: ScaledMatrix) -> Array:
    """Equal opinions, which are close to the slowest mode, and seven fixed random vectors."""
    block = np.random.default_rng(0).standard_normal((len(matrix.scale), LANES))
    block[:, 0] = 1 / matrix.scale
    return block


def _pass(halves: tuple[Rows, Rows], room: Array, reach: Array, iterations: int) -> tuple[Array, bool]:
    """Solve for the first of the blocks in `room`, and overwrite them all.

    Eisenstat's trick: plain CG on (I − N)⁻¹ A (I − Nᵀ)⁻¹, whose product costs just one pass over A.
    """
    lower, upper = halves
    residual, solution, direction, half, image = room
    solution[:] = direction[:] = 0.0
    substitute(lower, residual, 1)
    norms = _squares(residual)
    goal = reach**2 * norms
    momentum, length = lanes.zeros(2, 1, dtype=residual.dtype)
    for _ in range(0, iterations, _STEPS_PER_CALL):
        if _iterate(lower, upper, (solution, residual, direction, half, image, momentum, length), norms, goal):
            break
    substitute(upper, solution, -1)
    return solution, bool(np.all(norms <= goal))


def _rounded(rows: Rows) -> Rows:
    return rows[0], rows[1], rows[2].astype(np.float32)


@kernel
def _squares(block: Array) -> Array:
    """Each lane's sum of squares."""
    sums = np.zeros((1, LANES))
    total = get(sums, 0)
    for node in range(len(block)):
        total = total + wide(get(block, node)) * wide(get(block, node))
    put(sums, 0, total)
    return sums[0]


@kernel
def _correct(solution: Array, correction: Array, size: Array, block: Array, residual: Array) -> None:
    """Add size × correction to the solution, and start its residual as block − solution."""
    factor = get(size.reshape(1, LANES), 0)
    for node in range(len(solution)):
        row = get(solution, node) + factor * wide(get(correction, node))
        put(solution, node, row)
        put(residual, node, get(block, node) - row)


def rows_of(matrix: Sparse) -> Rows:
    """A CSR matrix in the form that kernels take."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data


@kernel
def _multiply_add(rows: Rows, block: Array, out: Array) -> None:
    for node in range(len(block)):
        put(out, node, plus_product(get(out, node), rows, node, block, 1))


@kernel
def substitute(rows: Rows, block: Array, step: int) -> None:
    """Solve with I − N going down (step 1), or with I − Nᵀ going up (step −1)."""
    for count in range(len(block)):
        node = count if step > 0 else len(block) - 1 - count
        put(block, node, plus_product(get(block, node), rows, node, block, step))


@kernel
def _iterate(lower: Rows, upper: Rows, blocks: tuple[Array, ...], norms: Array, goal: Array) -> bool:
    """Take some steps. Return whether there is nothing left to do. A lane that is done stays as it is."""
    solution, residual, direction, half, image, momentum, length = blocks
    sums = np.zeros((2, LANES))  # a row of zeros, and one to read sums from
    for _ in range(_STEPS_PER_CALL):
        busy = False
        for lane in range(LANES):
            busy |= norms[lane] > goal[lane]
        if not busy:
            return True
        factor, total = get(momentum, 0), get(sums, 0)
        for node in range(len(solution) - 1, -1, -1):  # half = (I − Nᵀ)⁻¹ direction
            row = get(residual, node) + factor * get(direction, node)
            put(direction, node, row)
            put(half, node, plus_product(row, upper, node, half, -1))
        for node in range(len(solution)):  # image = (I − N)⁻¹ (direction − half); the product is half + image
            row = plus_product(get(direction, node) - get(half, node), lower, node, image, 1)
            put(image, node, row)
            total = total + wide(get(direction, node) * (get(half, node) + row))
        put(sums, 1, total)
        for lane in range(LANES):
            length[0, lane] = norms[lane] / sums[1, lane] if norms[lane] > goal[lane] else 0.0
        factor, total = get(length, 0), get(sums, 0)
        for node in range(len(solution)):
            put(solution, node, get(solution, node) + factor * get(direction, node))
            row = get(residual, node) - factor * (get(half, node) + get(image, node))
            put(residual, node, row)
            total = total + wide(row * row)
        put(sums, 1, total)
        for lane in range(LANES):
            momentum[0, lane] = sums[1, lane] / norms[lane] if length[0, lane] else 0.0
            norms[lane] = sums[1, lane] if length[0, lane] else norms[lane]
    return False
