"""Choose the k people to ask in order to learn a social network's mean opinion.

The names in `__all__` are the public interface; the modules behind them are not. Each is imported on
first use, so that importing the package and `sparsenet --help` stay quick.
"""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from sparsenet.errors import AccuracyError, InputError, Interrupted, SparsenetError
from sparsenet.version import VERSION as __version__

if TYPE_CHECKING:
    from sparsenet.batch.runner import run_batch
    from sparsenet.loaders.load import load
    from sparsenet.model.model import Model
    from sparsenet.network import Network
    from sparsenet.output.files import save
    from sparsenet.output.graphs import annotate
    from sparsenet.output.plots import plot_curve, plot_network
    from sparsenet.questions.centrality import centrality
    from sparsenet.questions.compare import compare
    from sparsenet.questions.datasets import datasets
    from sparsenet.questions.estimate import estimate
    from sparsenet.questions.info import info
    from sparsenet.questions.select import score, select
    from sparsenet.questions.simulate import simulate
    from sparsenet.questions.stability import stability
    from sparsenet.results import (
        Centrality,
        Comparison,
        Estimate,
        Info,
        Selection,
        Simulation,
        Stability,
        Table,
        read_result,
    )

__all__ = [
    "AccuracyError", "Centrality", "Comparison", "Estimate", "Info", "InputError", "Interrupted", "Model", "Network",
    "Selection", "Simulation", "SparsenetError", "Stability", "Table", "__version__", "annotate", "centrality",
    "compare", "datasets", "estimate", "info", "load", "plot_curve", "plot_network", "read_result", "run_batch", "save",
    "score", "select", "simulate", "stability",
]  # fmt: skip

_HOMES = {
    "annotate": "output.graphs",
    "load": "loaders.load",
    "Model": "model.model",
    "Network": "network",
    "plot_curve": "output.plots",
    "plot_network": "output.plots",
    "run_batch": "batch.runner",
    "save": "output.files",
    "score": "questions.select",
} | {
    name: f"questions.{name}"
    for name in ("centrality", "compare", "datasets", "estimate", "info", "select", "simulate", "stability")
}

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sparsenet' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sparsenet.{_HOMES.get(name, 'results')}"), name)


def __dir__() -> list[str]:
    return __all__
