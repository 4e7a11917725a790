"""What one might use in place of sparsenet, each as a method of one's own.

They need:  pip install networkit graphlearning
Run them:   sparsenet batch examples/rivals.toml

None of them knows the opinion model. Each is told only who may be picked.
"""

import random

import numpy as np
import scipy.sparse as sp

EIGENVECTORS = 50  # of the Laplacian, which stand in for the whole covariance of a graph signal
RIDGE = 1e-3  # added to their eigenvalues, since a component's constant vector has none


def first_candidates(rows, model, k, candidates):
    """Rows of the network as labels. Where a rival runs out, the best-connected follow."""
    by_weight = np.argsort(-model.network.weights.sum(axis=1), kind="stable")
    allowed = set(candidates)
    labels = model.network.labels[np.concatenate([np.array(rows, int), by_weight])].tolist()
    return [label for label in dict.fromkeys(labels) if label in allowed][:k]


def group_degree(model, k, *, candidates):
    """NetworKit's greedy group with the most distinct neighbours (Everett and Borgatti, 1999). It ignores weights."""
    import networkit as nk

    rows = np.flatnonzero(np.isin(model.network.labels, candidates))
    links = sp.triu(model.network.weights[rows][:, rows], format="coo")
    graph = nk.Graph(len(rows))
    graph.addEdges((links.row.astype(np.uint64), links.col.astype(np.uint64)))
    group = nk.centrality.GroupDegree(graph, k).run().groupMaxDegree()
    return first_candidates(rows[group], model, k, candidates)


def voterank(model, k, *, candidates):
    """NetworkX's VoteRank (Zhang et al., 2016): each one elected weakens the votes of its neighbours."""
    import networkx as nx

    rows = np.flatnonzero(np.isin(model.network.labels, candidates))
    graph = nx.from_scipy_sparse_array(model.network.weights[rows][:, rows])
    return first_candidates(rows[nx.voterank(graph, k)], model, k, candidates)


def leiden_hubs(model, k, *, candidates, seed):
    """The hub of each of igraph's Leiden communities (Traag et al., 2019), largest first. Then each one's second."""
    random.seed(seed)  # igraph draws from Python's generator
    graph = model.network.to_igraph()
    communities = sorted(graph.community_leiden("modularity", weights="weight"), key=len, reverse=True)
    strength = np.where(np.isin(model.network.labels, candidates), graph.strength(weights="weight"), 0.0)
    hubs = [sorted(members, key=lambda row: -strength[row])[:k] for members in communities]
    rows = [members[turn] for turn in range(k) for members in hubs if turn < len(members)]
    return first_candidates(rows, model, k, candidates)


def v_optimal(model, k, *, candidates):
    """graphlearning's variance-minimising sampler of graph signals (Ji and Han, 2012), on the lowest eigenvectors."""
    import graphlearning as gl

    network = model.network
    rows = np.flatnonzero(np.isin(network.labels, model.regular + model.stubborn))
    graph = gl.graph(sp.csr_matrix(network.weights[rows][:, rows]))
    values, vectors = graph.eigen_decomp(normalization="normalized", k=min(EIGENVECTORS, len(rows) - 1), tol=1e-3)
    rule = gl.active_learning.var_opt(np.diag(1 / (np.abs(values) + RIDGE)), vectors)
    free = np.flatnonzero(np.isin(network.labels[rows], candidates))
    picks = []
    for _ in range(k):
        picks.append(free[np.argmax(rule.compute(None, free))])
        rule.update(picks[-1:], [0])
        free = free[free != picks[-1]]
    return network.labels[rows[picks]].tolist()
