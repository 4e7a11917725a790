"""Grounded Laplacians for the solvers' tests, with their dense inverses."""

import networkx as nx
import numpy as np
from oracle import weighted

import sparsenet as sn
from sparsenet.linalg.laplacians import GroundedLaplacians

FILLING = weighted(nx.powerlaw_cluster_graph(600, 5, 0.3, seed=1))


def laplacians_of(graph, every=20):
    return GroundedLaplacians(sn.load(graph).weights, 1.0 * (np.arange(len(graph)) % every == 0))


def inverses(laplacians):
    return [np.linalg.inv(np.diag(laplacians.strength) + sign * laplacians.links.toarray()) for sign in (-1, 1)]
