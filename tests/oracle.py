"""Dense answers, computed from the model's definition and with none of the package's code."""

import itertools

import networkx as nx
import numpy as np
import scipy.linalg


def weighted(graph, seed=0, decades=1.0):
    """The graph on 0..n-1, with weights spread evenly over the decades on either side of 1."""
    graph, random = nx.convert_node_labels_to_integers(graph), np.random.default_rng(seed)
    for *_, data in graph.edges(data=True):
        data["weight"] = 10 ** random.uniform(-decades, decades)
    for node in graph:
        graph.nodes[node]["team"] = "abc"[node % 3]
    return graph


def small_world(nodes, seed=0):
    return weighted(nx.connected_watts_strogatz_graph(nodes, 4, 0.4, seed=seed), seed)


class Dense:
    """Solves C = A C Aᵀ + Σ outright. The options are named as in `Model`."""

    def __init__(self, graph, stubborn, noise="degree", sigma=1.0, covariance="exact", **more):
        stubborn = sorted(stubborn)
        held = set().union(*(nx.node_connected_component(graph, node) for node in stubborn))
        self.regular = regular = sorted(held - set(stubborn))
        links, n = nx.to_numpy_array(graph, regular + stubborn), len(regular)
        self.strength = links.sum(axis=1)[:n]
        self.A, self.B = np.hsplit(links[:n] / self.strength[:, None], [n])
        if isinstance(noise, dict):
            variances = (sigma * np.array([noise[node] for node in regular])) ** 2
        else:
            variances = sigma**2 / self.strength if noise == "degree" else np.full(n, sigma**2)
        if covariance == "published":
            self.C = variances[:, None] * np.linalg.inv(np.eye(n) - self.A @ self.A)
        else:
            self.C = scipy.linalg.solve_discrete_lyapunov(self.A, np.diag(variances), method="bilinear")
        weights = more.get("target_weights") or dict.fromkeys(regular, 1.0)
        self.nodes, self.t = regular, np.array([weights.get(node, 0) for node in regular], float)
        self.t /= self.t.sum()
        self.tau = more.get("answer_noise", 0.0)
        if spread := more.get("stubborn_sigma"):
            lift = np.vstack([np.linalg.solve(np.eye(n) - self.A, self.B), np.eye(len(stubborn))])
            self.C = np.pad(self.C, (0, len(stubborn))) + spread**2 * lift @ lift.T
            self.nodes, self.t = regular + stubborn, np.pad(self.t, (0, len(stubborn)))
        self.variance = self.t @ self.C @ self.t
        self._row = {node: row for row, node in enumerate(self.nodes)}

    def weights(self, nodes):
        rows = [self._row[node] for node in nodes]
        return np.linalg.solve(self.C[np.ix_(rows, rows)] + self.tau**2 * np.eye(len(rows)), self.C[rows] @ self.t)

    def residual(self, nodes):
        return self.variance - self.t @ self.C[:, [self._row[node] for node in nodes]] @ self.weights(nodes)

    def curve(self, nodes, known=()):
        return [self.residual([*known, *nodes[:size]]) for size in range(1, len(nodes) + 1)]

    def greedy(self, k=None, known=(), allowed=lambda nodes: True, cost=lambda node: 1.0, goal=-1.0):
        picks = []
        while len(picks) != k and (left := self.residual([*known, *picks])) > goal:
            free = [node for node in sorted(self.nodes) if node not in [*known, *picks] and allowed([*picks, node])]
            if not free:
                break
            gains = [left - self.residual([*known, *picks, node]) for node in free]
            rates = [(gain if gain > 1e-13 * self.variance else 0.0) / cost(node) for gain, node in zip(gains, free)]
            picks.append(next(node for node, rate in zip(free, rates) if rate >= max(rates) * (1 - 1e-9)))
        return picks

    def optimum(self, sizes, known=(), allowed=lambda nodes: True):
        """The least residual variance, and the first set that reaches it."""
        free = sorted(set(self.nodes) - set(known))
        sets = [list(nodes) for size in sizes for nodes in itertools.combinations(free, size) if allowed(nodes)]
        left = [self.residual([*known, *nodes]) for nodes in sets]
        return min(left), next(nodes for nodes, value in zip(sets, left) if value <= min(left) * (1 + 1e-9))


class Wider(Dense):
    """The dynamics with direction, inertia, anchors and self-loops. In a directed graph, a source listens."""

    def __init__(self, graph, stubborn=(), noise="degree", inertia=0.0, anchor=0.0, loops=False, answer_noise=0.0):
        graph = graph.to_directed()
        inertia, anchor = (v if isinstance(v, dict) else dict.fromkeys(graph, v) for v in (inertia, anchor))
        others = nx.restricted_view(graph, [], list(nx.selfloop_edges(graph)))
        fixed = set(stubborn) | {node for node in graph if others.in_degree(node) and not others.out_degree(node)}
        held = fixed | {node for node in graph if others.out_degree(node) and anchor[node] > 0}
        kept = held.union(*(nx.ancestors(others, node) for node in held))
        fixed |= {node for node in kept if not kept.intersection(others[node])}
        self.nodes = self.regular = regular = sorted(kept - fixed)
        self.stubborn, n = sorted(fixed), len(regular)
        if not n:
            return
        links = nx.to_numpy_array(graph if loops else others, regular + self.stubborn)[:n]
        self.strength = links.sum(axis=1)
        self.anchor, own = (np.array([values[node] for node in regular]) for values in (anchor, inertia))
        moves = own[:, None] * np.eye(*links.shape) + ((1 - own) / self.strength)[:, None] * links
        self.A, self.B = np.hsplit((1 - self.anchor)[:, None] * moves, [n])
        variances = (1 - self.anchor) * (1 - own) / self.strength if noise == "degree" else np.ones(n)
        self.C, power = np.diag(variances), self.A
        for _ in range(40):  # each round doubles the number of terms in Σ Aᵗ Σ Aᵗᵀ
            self.C, power = self.C + power @ self.C @ power.T, power @ power
        self.t, self.tau = np.full(n, 1 / n), answer_noise
        self.variance = self.C.mean()
        self._row = {node: row for row, node in enumerate(regular)}

    def mean(self, opinions, innate):
        pull = self.B @ [opinions[node] for node in self.stubborn] + self.anchor * [innate[i] for i in self.regular]
        return np.linalg.solve(np.eye(len(self.A)) - self.A, pull)

    def gains(self, picks):
        """Each node's gain after some picks, all at once."""
        rows = [self._row[node] for node in picks]
        left = self.C - self.C[:, rows] @ np.linalg.solve(self.C[np.ix_(rows, rows)], self.C[rows])
        return {
            node: (left[row] @ self.t) ** 2 / left[row, row] for node, row in self._row.items() if node not in picks
        }


CASES = {
    "random": (weighted(nx.gnp_random_graph(40, 0.2, seed=1)), [0, 7]),
    "dense": (weighted(nx.gnp_random_graph(45, 0.7, seed=2)), [3]),
    "tree": (weighted(nx.random_labeled_tree(30, seed=3)), [5]),
    "star": (nx.star_graph(12), [12]),
    "stubborn hub": (weighted(nx.star_graph(9)), [0]),
    "even cycle": (nx.cycle_graph(12), [0]),
    "odd cycle": (nx.cycle_graph(11), [0]),
    "bipartite": (weighted(nx.complete_bipartite_graph(5, 8)), [1]),
    "lattice": (weighted(nx.grid_2d_graph(6, 6), decades=0), [0, 35]),
    "clique": (nx.complete_graph(20), [4]),
    "a part adrift": (nx.disjoint_union_all([small_world(12), nx.path_graph(3), small_world(9, 1)]), [0, 20]),
}
