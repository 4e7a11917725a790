"""Models to try the toolkit on without any file."""

import logging

import numpy as np
import scipy.sparse as sp

from sparsenet.loaders.catalogue import datasets
from sparsenet.loaders.load import load, load_dataset
from sparsenet.model.model import Model
from sparsenet.network import unchecked_network
from sparsenet.support.arrays import Sparse
from sparsenet.support.checks import whole
from sparsenet.wording import flag

log = logging.getLogger(__name__)


def demo_model(nodes: int | None = None) -> Model:
    """Zachary's karate club, or a generated network of the given size."""
    if nodes is not None:
        log.info("A generated power-law network, with 1% of its nodes stubborn.")
        network = load(power_law(whole(flag("nodes"), nodes, least=100)))
        return Model(unchecked_network(network, name="a generated network"), stubborn_random="1%")
    log.info("Zachary's karate club (1977), with its two rival leaders, 0 and 33, stubborn.")
    return Model(load_dataset(datasets()["karate"], {}), stubborn=[0, 33])


def power_law(nodes: int, seed: int = 0) -> Sparse:
    """A connected network with about three links a node, whose degrees fall off with exponent 2.5."""
    random = np.random.default_rng(seed)
    later = np.concatenate([np.arange(1, nodes), (nodes * random.random(2 * nodes) ** 3).astype(np.int64)])
    earlier = np.concatenate([np.arange(1, nodes), np.full(2 * nodes, nodes)]) * random.random(len(later)) ** 3
    apart = later != earlier.astype(np.int64)
    half = sp.csr_array((np.ones(apart.sum()), (later[apart], earlier.astype(np.int64)[apart])), shape=(nodes, nodes))
    return (half + half.T).sign()
