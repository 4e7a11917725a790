"""Who listens to whom, and how much, with inertia and anchors turned into links.

A node of total weight w, inertia ℓ and anchor a acts as one of total weight w′ = w / ((1 − a)(1 − ℓ)), with a
self-loop of weight ℓ(1 − a)w′ and a link of weight a w′ to a stubborn node of its own (Friedkin and Johnsen, 1990).
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.linalg.laplacians import GroundedLaplacians
from sparsenet.model.roles import Roles
from sparsenet.support.arrays import Indices, Sparse, Values
from sparsenet.support.text import listed
from sparsenet.support.workers import Workers
from sparsenet.wording import flag


@dataclass(frozen=True)
class Influence:
    """All arrays are over the regular nodes."""

    laplacians: GroundedLaplacians
    coupling: Sparse  # W_RS: the links to stubborn nodes
    anchoring: Values | None  # the weight of each node's link to its own conviction

    @classmethod
    def of(cls, roles: Roles, inertia: Values, workers: Workers) -> "Influence":
        """`inertia` is by row of the network."""
        network = roles.network
        regular = roles.regular
        links, coupling = _split_columns(roles, workers)
        grounding: Values = coupling.sum(axis=1)
        loops = None if network.loops is None else network.loops[regular]
        anchor = roles.anchors[regular]
        kept = inertia[regular]
        if not anchor.any() and not kept.any():
            return cls(GroundedLaplacians(links, grounding, loops), coupling, None)
        widened = GroundedLaplacians(links, grounding, loops).strength / ((1 - anchor) * (1 - kept))
        own = kept * (1 - anchor) * widened
        laplacians = GroundedLaplacians(links, grounding + anchor * widened, own if loops is None else own + loops)
        return cls(laplacians, coupling, anchor * widened if anchor.any() else None)

    def pull(self, roles: Roles, innate: Values | None) -> Values:
        """The right-hand side of (D − W) m: what the stubborn opinions and the convictions, by row, add."""
        needed = np.isin(np.arange(len(roles.stubborn)), self.coupling.indices)
        missing = roles.network.labels[roles.stubborn[needed & np.isnan(roles.opinions)]].tolist()
        if missing:
            raise InputError(
                f"This needs the stubborn nodes' opinions, and they are missing for {len(missing):,} of them: "
                f"{listed([repr(str(label)) for label in missing])}. Give {flag('stubborn_file', of='Model')}, with a "
                "label and its opinion on each line."
            )
        pull = self.coupling @ np.nan_to_num(roles.opinions)
        if self.anchoring is None:
            return pull
        if innate is None:
            raise InputError(
                f"With an anchor, this needs people's own convictions. Give {flag('innate', 'FILE', of='Model')}."
            )
        return pull + self.anchoring * innate[roles.regular]


def _split_columns(roles: Roles, workers: Workers) -> tuple[Sparse, Sparse]:
    """W_RR and W_RS. SciPy's own indexing by columns takes twice as long on a large network."""
    weights = roles.network.weights
    regular = roles.regular
    are_equal = bool(weights.nnz) and not np.ptp(weights.data)  # such weights need no second copy
    # A regular node's column, or the bitwise complement of a stubborn node's. Dropped nodes come after those.
    column = np.full(weights.shape[0], ~len(roles.stubborn), weights.indices.dtype)
    column[regular] = np.arange(len(regular))
    column[roles.stubborn] = ~np.arange(len(roles.stubborn))

    def split(first: int, stop: int) -> tuple[Indices, Values, Indices, Values, Indices, Indices]:
        rows = weights[regular[first:stop]]
        columns = column[rows.indices]
        is_regular = columns >= 0
        others = np.flatnonzero(~is_regular)
        other_counts = np.diff(others.searchsorted(rows.indptr))
        values = rows.data[:0] if are_equal else rows.data[is_regular]
        return columns[is_regular], values, ~columns[others], rows.data[others], np.diff(rows.indptr), other_counts

    parts = workers.by_stretch(split, np.append(0, np.cumsum(np.diff(weights.indptr)[regular])))
    indices, values, other_indices, other_values, counts, other_counts = map(np.concatenate, zip(*parts))

    def matrix(values: Values, indices: Indices, counts: Indices, width: int) -> Sparse:
        indptr = np.append(0, np.cumsum(counts)).astype(indices.dtype)
        return sp.csr_array((values, indices, indptr), shape=(len(regular), width), dtype=np.float64)

    links = matrix(weights.data[: len(indices)] if are_equal else values, indices, counts - other_counts, len(regular))
    return links, matrix(other_values, other_indices, other_counts, len(roles.stubborn) + 1)[:, :-1]
