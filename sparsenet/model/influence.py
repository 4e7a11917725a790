"""Who listens to whom, and how much, with inertia and anchors turned into links.

A node of total weight w, inertia ℓ and anchor a acts as one of total weight w′ = w / ((1 − a)(1 − ℓ)), with a
self-loop of weight ℓ(1 − a)w′ and a link of weight a w′ to a stubborn node of its own (Friedkin and Johnsen, 1990).
"""

from dataclasses import dataclass

import numpy as np

from sparsenet.errors import InputError
from sparsenet.linalg.laplacians import GroundedLaplacians
from sparsenet.model.roles import Roles
from sparsenet.support.arrays import Sparse, Values
from sparsenet.support.text import listed
from sparsenet.wording import flag


@dataclass(frozen=True)
class Influence:
    """All arrays are over the regular nodes."""

    laplacians: GroundedLaplacians
    coupling: Sparse  # W_RS: the links to stubborn nodes
    anchoring: Values | None  # the weight of each node's link to its own conviction

    @classmethod
    def of(cls, roles: Roles, inertia: Values) -> "Influence":
        """`inertia` is by row of the network."""
        network = roles.network
        regular = roles.regular
        listening = network.weights[regular]
        links = listening[:, regular]
        coupling = listening[:, roles.stubborn]
        del listening
        if links.nnz and not np.ptp(network.weights.data):  # equal weights need no second copy
            links.data = network.weights.data[: links.nnz]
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
