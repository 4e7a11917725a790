"""The places of a large network's nodes, by the descent of LargeVis (Tang, Liu, Zhang and Mei, 2016).

Each node is drawn to some neighbours and pushed from some random nodes, under the kernel 1/(1 + d²). A round reads
only the places of the round before, so the result does not depend on the workers.
"""

from functools import partial

import numpy as np

from sparsenet.likeness import FOR_MAPS, likeness_coordinates
from sparsenet.linalg.jit import bare_subroutine, long_kernel
from sparsenet.support import progress
from sparsenet.support.arrays import CsrArrays, Indices, Sparse, Values, csr_arrays
from sparsenet.support.workers import Workers

_PULLS = 2  # on each node in a round
_PUSHES = 4
# The weight of a push grows, so that groups gather first and then open up. At 8 they would scatter.
_FIRST_PUSH = 0.3
_LAST_PUSH = 2.0
_SOFTENING = 0.05  # added to a squared distance, so that no push is infinite
_START_RADIUS = 5.0  # in units of the kernel's width: wide enough for the descent to keep the start's rough order
_FIRST_STEP = 1.0  # a pull then takes a node all the way to a close neighbour
_FEWEST_ROUNDS = 200  # in which DBLP's fields gather
_MOST_ROUNDS = 1000  # more no longer change a map
_NODE_ROUNDS = 2e7  # a second's work, which a smaller network spends on more rounds
_BATCH = 512  # nodes whose neighbours are drawn before any of their places is read


def descent_layout(weights: Sparse, sizes: Indices, seed: int, workers: Workers) -> Values:
    """The nodes come component by component, with these sizes and the largest first. Each lies around the origin."""
    nodes = weights.shape[0]
    random = np.random.default_rng([seed, 9])
    bounds = np.append(0, np.cumsum(sizes))
    points = _start(weights, bounds, random, workers)
    moved = np.empty_like(points)
    pulling = np.empty((nodes, _PULLS, 2), np.float32)
    links = _with_running_shares(weights)
    rounds = int(np.clip(_NODE_ROUNDS / nodes, _FEWEST_ROUNDS, _MOST_ROUNDS))
    steps = np.linspace(_FIRST_STEP, 0, rounds, endpoint=False)
    pushes = np.geomspace(_FIRST_PUSH, _LAST_PUSH, rounds)
    with progress.step("Drawing the map", rounds) as advance, workers.team(weights.indptr) as by_rows:
        for step, push in zip(steps.tolist(), pushes.tolist()):
            draws = random.random((nodes, _PULLS), np.float32)
            by_rows(partial(_find_neighbours, links, draws, points, pulling))
            by_rows(partial(_move, bounds, pulling, random.random(_PUSHES), step, push, points, moved))
            points, moved = moved, points
            advance(1)
    return points.astype(np.float64)


def _start(weights: Sparse, bounds: Indices, random: np.random.Generator, workers: Workers) -> Values:
    """Along the largest component's two principal axes of likeness, and a little apart where that is equal."""
    coordinates = likeness_coordinates(weights, FOR_MAPS, workers)
    axes = np.linalg.eigh(np.cov(coordinates[: max(bounds[1], 2)].T))[1][:, -2:]
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])  # LAPACK may return either sign
    points = coordinates @ axes.astype(np.float32) + 1e-4 * random.standard_normal((len(coordinates), 2))
    sizes = np.diff(bounds)
    points -= np.repeat(np.add.reduceat(points, bounds[:-1]) / sizes[:, None], sizes, axis=0)
    radii = np.sqrt(np.add.reduceat(np.square(points).sum(axis=1), bounds[:-1]) / sizes)
    return (points * np.repeat(_START_RADIUS / np.where(radii > 0, radii, 1), sizes)[:, None]).astype(np.float32)


def _with_running_shares(weights: Sparse) -> CsrArrays:
    """In place of its weight, each link has the share of its row's weight up to and including it."""
    indptr, indices, values = csr_arrays(weights)
    degrees = np.diff(indptr)
    running = np.cumsum(values / np.repeat(weights.sum(axis=1), degrees))
    running -= np.repeat(np.append(0, running)[indptr[:-1]], degrees)
    return indptr, indices, running.astype(np.float32)


@long_kernel
def _find_neighbours(links: CsrArrays, draws: Values, points: Values, pulling: Values, first: int, stop: int) -> None:
    """The places of some neighbours of each node. In a loop of their own, the scattered reads overlap."""
    indptr = links[0]
    drawn = np.empty((_BATCH, _PULLS), np.int32)
    for start in range(first, stop, _BATCH):
        count = min(_BATCH, stop - start)
        for at in range(count):
            node = start + at
            for draw in range(_PULLS):
                drawn[at, draw] = (
                    _neighbour(links, node, draws[node, draw]) if indptr[node + 1] > indptr[node] else node
                )
        for at in range(count):
            for draw in range(_PULLS):
                pulling[start + at, draw, 0] = points[drawn[at, draw], 0]
                pulling[start + at, draw, 1] = points[drawn[at, draw], 1]


@long_kernel
def _move(
    bounds: Indices,
    pulling: Values,
    shifts: Values,
    step: float,
    push: float,
    points: Values,
    moved: Values,
    first: int,
    stop: int,
) -> None:
    """A node is pushed from those some random `shifts` further on in its component, which reads memory in order."""
    component = np.searchsorted(bounds, first, "right") - 1
    for node in range(first, stop):
        if node >= bounds[component + 1]:
            component += 1
        end = bounds[component + 1]
        size = end - bounds[component]
        x = np.float64(points[node, 0])
        y = np.float64(points[node, 1])
        for draw in range(_PULLS):
            across = x - pulling[node, draw, 0]
            up = y - pulling[node, draw, 1]
            force = step / (1 + across * across + up * up)
            x -= force * across
            y -= force * up
        pushed_x = x
        pushed_y = y
        for draw in range(_PUSHES):
            other = node + 1 + int(shifts[draw] * (size - 1))
            other -= size if other >= end else 0
            across = x - points[other, 0]
            up = y - points[other, 1]
            square = across * across + up * up
            force = step * push / ((_SOFTENING + square) * (1 + square))
            pushed_x += force * across
            pushed_y += force * up
        moved[node, 0] = pushed_x
        moved[node, 1] = pushed_y


@bare_subroutine
def _neighbour(links: CsrArrays, node: int, draw: float) -> int:
    """The first neighbour whose running share exceeds a uniform draw, by bisection."""
    indptr, indices, running = links
    low = indptr[node]
    count = indptr[node + 1] - low
    while count > 1:
        half = count // 2
        low += half if running[low + half - 1] <= draw else 0
        count -= half
    return indices[low]
