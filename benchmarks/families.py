"""Generated networks."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.sparse as sp
from pyarrow import csv
from scipy.spatial import KDTree

_CIRCLES = {50: 0.5, 5_000: 0.3, None: 0.2}  # the size of the circle in which a link stays, and its share of the links
_LINKS_AT_ONCE = 4_000_000


def lattice(nodes: int) -> Any:
    path = sp.eye_array(math.isqrt(nodes), k=1)
    return sp.kronsum(path, path)


def cube(side: int) -> Any:
    return sp.kronsum(lattice(side**2), sp.eye_array(side, k=1))


def small_world(nodes: int, rewired: float) -> Any:
    """A ring with five neighbours on each side, of whose links a share goes anywhere (Watts and Strogatz)."""
    random = np.random.default_rng(0)
    sources = np.repeat(np.arange(nodes), 5)
    targets = (sources + np.tile(np.arange(1, 6), nodes)) % nodes
    targets = np.where(random.random(len(targets)) < rewired, random.integers(nodes, size=len(targets)), targets)
    return _from_pairs(sources, targets, nodes)


def geometric(nodes: int, dimensions: int) -> Any:
    """Random points in a square or a cube, each linked to the twelve or so within a fixed distance."""
    points = np.random.default_rng(0).random((nodes, dimensions))
    unit_ball = math.pi ** (dimensions / 2) / math.gamma(dimensions / 2 + 1)
    pairs = KDTree(points).query_pairs((12 / nodes / unit_ball) ** (1 / dimensions), output_type="ndarray")
    return _from_pairs(pairs[:, 0], pairs[:, 1], nodes)


def write_social(path: Path, nodes: int, rows: int) -> None:
    """An edge list with heavy-tailed degrees, whose links mostly stay in a group or a town. Some rows repeat."""
    random = np.random.default_rng(0)
    popularity = np.append(0, np.cumsum((0.3 + random.pareto(1.6, nodes)).clip(max=2_000)))
    ids = random.permutation(nodes)
    circles = np.array([size or nodes for size in _CIRCLES])

    def someone(low: Any, high: Any) -> Any:
        return np.searchsorted(popularity, random.uniform(popularity[low], popularity[high]), "right") - 1

    schema = pa.schema({"a": pa.int64(), "b": pa.int64()})
    with csv.CSVWriter(path, schema, write_options=csv.WriteOptions(include_header=False, delimiter=" ")) as writer:
        for done in range(0, rows, _LINKS_AT_ONCE):
            count = min(_LINKS_AT_ONCE, rows - done)
            sources = np.sort(someone(np.zeros(count, int), nodes))
            circle = random.choice(circles, count, p=list(_CIRCLES.values()))
            start = sources - sources % circle
            targets = someone(start, np.minimum(start + circle, nodes))
            writer.write(pa.table([ids[sources], ids[targets]], schema=schema))


def _from_pairs(sources: Any, targets: Any, nodes: int) -> Any:
    links = sp.csr_array((np.ones(len(sources)), (sources, targets)), shape=(nodes, nodes))
    return (links + links.T).sign()
