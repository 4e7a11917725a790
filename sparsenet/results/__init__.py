"""What the public functions return, and its stored form."""

from sparsenet.results.base import FORMAT_VERSION, Columns, ModelResult, Result
from sparsenet.results.estimates import Estimate, Simulation
from sparsenet.results.listings import Info, Table
from sparsenet.results.picks import Centrality, Comparison, Selection, Stability
from sparsenet.results.reading import read_result

__all__ = [
    "FORMAT_VERSION",
    "Centrality",
    "Columns",
    "Comparison",
    "Estimate",
    "Info",
    "ModelResult",
    "Result",
    "Selection",
    "Simulation",
    "Stability",
    "Table",
    "read_result",
]
