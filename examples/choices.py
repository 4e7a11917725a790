"""What the examples share: the choices that the paper leaves open, and where figures go."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx

import sparsenet as sn

SEEDS = range(200)
MODELS = {
    "published formula": {"noise": "uniform", "covariance": "published"},
    "equal noise": {"noise": "uniform"},
    "degree noise": {"noise": "degree"},
}


def watts_strogatz(seed: int, model: str = "published formula") -> sn.Model:
    """15 nodes with 4 neighbours each, rewired with probability 0.3, and 3 stubborn nodes at random."""
    graph = nx.connected_watts_strogatz_graph(15, 4, 0.3, seed=seed)
    return sn.Model(graph, stubborn_random=3, seed=seed, **MODELS[model])


def save(name: str) -> None:
    """Save the current figure in the folder named on the command line, or in examples/figures."""
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "figures"
    folder.mkdir(exist_ok=True)
    plt.savefig(folder / f"{name}.png", dpi=100)
