"""What the public functions return, and its stored form."""

from sparsenet.results.base import FORMAT_VERSION, Columns, ModelResult, Result
from sparsenet.results.domains import DomainEstimate
from sparsenet.results.estimates import Estimate, Estimates, SampleEstimate
from sparsenet.results.listings import Info, Table
from sparsenet.results.picks import Centrality, Comparison, Selection, Stability
from sparsenet.results.predictions import Prediction, Predictions
from sparsenet.results.reading import read_result
from sparsenet.results.samples import Sample
from sparsenet.results.trials import Backtest, Backtests, Simulation

__all__ = [
    "FORMAT_VERSION",
    "Backtest",
    "Backtests",
    "Centrality",
    "Columns",
    "Comparison",
    "DomainEstimate",
    "Estimate",
    "Estimates",
    "Info",
    "ModelResult",
    "Prediction",
    "Predictions",
    "Result",
    "Sample",
    "SampleEstimate",
    "Selection",
    "Simulation",
    "Stability",
    "Table",
    "read_result",
]
