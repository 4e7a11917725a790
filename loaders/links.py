"""What every reader produces: links as the input lists them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.values import Where
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Mask, Objects, Values
from sparsenet.support.label_order import sort_labels
from sparsenet.support.resources import require_memory
from sparsenet.wording import flag

_NODE_BYTES = 300  # about what reading a named node takes; a numbered one takes less, until it is solved for


@dataclass(frozen=True, kw_only=True)
class Links:
    """Links between rows of the sorted `labels`.

    Weights and times are read on demand, so a column that the options ignore cannot fail.
    """

    format: str
    labels: Objects
    sources: Indices
    targets: Indices
    where: Where
    weights: Callable[[], Values] | None = None
    times: Callable[[], Values] | None = None
    directed: bool | None = None  # None where the input does not say
    mutual: Mask | None = None  # in a directed input, the links that are declared to go both ways
    parallel: bool = False  # whether a link listed twice is two links, as in a multigraph
    unordered: bool = False  # whether a file declares links undirected, so that one listed twice is listed both ways
    has_local_ids: bool = False  # whether `within` has made the labels
    attributes: dict[str, Objects] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # notes that may change a conclusion

    def relabelled(self, labels: Sequence[Any]) -> "Links":
        """With another, distinct label for each row. Labels beyond those are nodes without links."""
        ordered, row = sort_labels(labels)
        order = np.argsort(row)
        attributes = {name: values[order] for name, values in self.attributes.items()}
        return replace(
            self, labels=ordered, sources=row[self.sources], targets=row[self.targets], attributes=attributes
        )


def require_node_count(declared: int, name: str, options: ReadOptions) -> None:
    """Refuse a declared size before anything of that size is made."""
    if declared > options.max_nodes:
        raise InputError(
            f"{name} declares {declared:,} nodes, over the limit of {options.max_nodes:,}. "
            f"If that is true, raise it with {flag('max_nodes')}."
        )
    what = f"{name}, which declares {declared:,} nodes,"
    require_memory(_NODE_BYTES * declared, what, "If that count is true, use a machine with more memory.")
