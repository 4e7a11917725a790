"""Random extreme models, each with two random options, against a dense solution in 90 digits.

As a script it judges many seeds:  python tests/sweep.py FIRST LAST
"""

import itertools
import sys
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np

import sparsenet as sn

SIX_DIGITS = Decimal("1e-6")
ROUNDING = Decimal("1e-13")  # of the variance that is left: smaller gains count as none
MOST_REFUSED = 0.1
# With these, a small network takes the routes of a large one.
AS_IF_LARGE = {
    "sparsenet.covariance.choice.FEW_LINKS": 0,
    "sparsenet.linalg.elimination.DEGREE_LIMITS": (2,),
    "sparsenet.linalg.iterative.solver._SMALL_CORE": 1,
    "sparsenet.posterior.audit._STAGE": 4,
}
SHAPES = {
    "ring": lambda size, seed: nx.cycle_graph(size),
    "path": lambda size, seed: nx.path_graph(size),
    "star": lambda size, seed: nx.star_graph(size - 1),
    "tree": lambda size, seed: nx.random_labeled_tree(size, seed=seed),
    "small world": lambda size, seed: nx.connected_watts_strogatz_graph(size, 4, 0.3, seed=seed),
    "lollipop": lambda size, seed: nx.lollipop_graph(size // 2, size - size // 2),
    "bipartite": lambda size, seed: nx.complete_bipartite_graph(size // 3, size - size // 3),
}


@dataclass
class Case:
    """Node 0 is stubborn. In a directed graph a source listens, and everyone has a path to node 0."""

    graph: nx.Graph
    modelling: dict = field(default_factory=dict)
    selecting: dict = field(default_factory=dict)
    is_large: bool = False
    resumes: bool = False

    def select(self):
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="ignore", category=sn.SparsenetWarning))
            warnings.simplefilter("error", RuntimeWarning)
            for name, value in AS_IF_LARGE.items() if self.is_large else ():
                stack.enter_context(mock.patch(name, value))
            network = sn.load(self.graph, direction="follows" if self.graph.is_directed() else None, self_loops="keep")
            model = sn.Model(network, [0], jobs=1, **self.modelling)
            if not self.resumes:
                return sn.select(model, **self.selecting)
            checkpoint = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "picks.npz"
            sn.select(model, **self.selecting | {"k": 1}, checkpoint=checkpoint)
            return sn.select(model, **self.selecting, checkpoint=checkpoint)


def random_case(seed, most_nodes=36):
    random = np.random.default_rng([seed, 21])

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    def by_node(decades):
        return {node: 10 ** random.uniform(-decades / 2, decades / 2) for node in range(1, size)}

    size = round(7 * (most_nodes / 7) ** random.random())
    graph = SHAPES[one_of(*SHAPES)](size, seed)
    is_directed = random.random() < 0.4
    if is_directed:
        inwards = nx.bfs_tree(graph, 0).reverse()
        inwards.add_edges_from(link for link in graph.to_directed().edges if random.random() < one_of(0.3, 0.8))
        graph = inwards
    decades = one_of(0, 2, 6, 12)
    for *_, link in graph.edges(data=True):
        link["weight"] = 10 ** random.uniform(-decades / 2, decades / 2)
    nx.set_node_attributes(graph, {node: node % 3 for node in graph}, "team")
    case = Case(graph, selecting={"k": int(random.integers(2, 5))}, is_large=random.random() < 0.4)
    case.modelling = {
        "noise": one_of("degree", "uniform", by_node(one_of(1, 4, 8))),
        "inertia": one_of(0.0, 0.0, 0.6, 0.999, {node: random.random() for node in range(1, size)}),
        "anchor": one_of(0.0, 0.0, 1e-7, 0.01, 0.7),
        "solver": one_of("auto", "auto", "auto", "superlu") if is_directed else one_of("auto", "auto", "superlu", "cg"),
    }
    two, others = np.split(random.permutation(np.arange(1, size)), [2])
    modelling = {
        "target_weights": {node: weight for node, weight in by_node(3).items() if node in (*two, *others[::4])},
        "answer_noise": one_of(1e-3, 1.0),
        "sigma": one_of(1e-9, 1e9),
        "covariance": "exact" if is_directed else "published",
        "stubborn_sigma": 0.0 if is_directed else one_of(0.01, 100.0),
    }
    selecting = {
        "include": two.tolist(),
        "exclude": others[:1].tolist(),
        "per_group": {"team": 2},
        "method": one_of("swap", "exact", "degree", "random"),
        "reserves": 1,
    }
    pair = set(random.choice([*modelling, *selecting, "budget", "loops", "resume"], 2, replace=False).tolist())
    if "covariance" in pair:
        pair -= {"answer_noise", "stubborn_sigma"}
    case.modelling |= {name: value for name, value in modelling.items() if name in pair}
    case.selecting |= {name: value for name, value in selecting.items() if name in pair}
    if pair == {"include", "exclude"}:
        case.selecting["k"] = min(case.selecting["k"], size - 4)
    if "budget" in pair:
        case.selecting |= {"costs": {node: 1 + node % 2 for node in graph}, "budget": 4}
    if "loops" in pair:
        graph.add_weighted_edges_from((node, node, 5.0) for node in two.tolist())
    case.resumes = "resume" in pair and not pair & {"budget", "method"}
    return case


def precise_covariance(case):
    """The covariance of all nodes, from the definition of the dynamics, and the target. Node 0 has row 0."""
    size, options = len(case.graph), case.modelling
    decimals = np.vectorize(Decimal, [object])

    def column(name, default):
        value = options.get(name, default)
        return decimals([value.get(node, 0) if isinstance(value, dict) else value for node in range(1, size)])

    weights = decimals(nx.to_numpy_array(case.graph, range(size)))[1:]
    kept = 1 - column("anchor", 0)
    share = kept * (1 - column("inertia", 0)) / weights.sum(axis=1)
    step = share[:, None] * weights[:, 1:] + np.diag(kept * column("inertia", 0))
    noise = options.get("noise", "degree")
    variances = share if noise == "degree" else column("" if noise == "uniform" else "noise", 1) ** 2
    variances = variances * column("sigma", 1) ** 2
    is_published = options.get("covariance") == "published"
    total, power = np.diag(variances), step
    response = share * weights[:, 0]  # to the stubborn opinion
    while power.max() > Decimal("1e-45"):  # each round doubles the number of terms
        square = power @ power
        total = total + (total @ square if is_published else power @ total @ power.T)
        response, power = response + power @ response, square
    response = np.append(Decimal(1), response) * Decimal(options.get("stubborn_sigma", 0))
    covariance = np.outer(response, response)
    covariance[1:, 1:] += total
    target = np.append(Decimal(0), column("target_weights", 1))
    return covariance, target / target.sum()


def flaw(case, result):
    """The first thing that is wrong with a result, or None."""
    covariance, target = precise_covariance(case)
    answer_variance = Decimal(case.modelling.get("answer_noise", 0)) ** 2
    variance = target @ covariance @ target
    if abs(Decimal(result.variance) - variance) > SIX_DIGITS * variance:
        return f"Var(Y) is {result.variance:.8g}, not {variance:.8g}"

    def given(matrix, nodes):
        for node in nodes:
            matrix = matrix - np.outer(matrix[:, node], matrix[node]) / (matrix[node, node] + answer_variance)
        return matrix

    def left_by(matrix):
        return target @ matrix @ target

    options = case.selecting
    start = covariance = given(covariance, result.included)
    free = {node for node in case.graph if covariance[node, node] and node not in options.get("exclude", ())}
    free -= set(result.included)

    def is_allowed(nodes):
        cost = sum(options.get("costs", {}).get(node, 0) for node in nodes)
        most_of_a_team = max(Counter(node % 3 for node in nodes).values())
        return cost <= options.get("budget", 0) and not ("per_group" in options and most_of_a_team > 2)

    nothing = Decimal("1e-50") * variance
    for at, (pick, reported) in enumerate(zip(result.selected, result.residual_variance, strict=True)):
        squares = (target @ covariance) * (covariance @ target)
        rest = [node for node in free - set(result.selected[:at]) if is_allowed([*result.selected[:at], node])]
        gains = {node: squares[node] / (covariance[node, node] + answer_variance) for node in rest}
        if pick not in gains:
            return f"pick {at + 1} is not allowed"
        least = max(gains.values()) * (1 - SIX_DIGITS) - ROUNDING * abs(left_by(covariance)) - nothing
        if result.method == "greedy" and "costs" not in options and gains[pick] < least:
            return f"pick {at + 1} gains {gains[pick]:.8g}, and another {max(gains.values()):.8g}"
        covariance = given(covariance, [pick])
        if abs(Decimal(reported) - left_by(covariance)) > SIX_DIGITS * left_by(covariance) + nothing:
            return f"G after pick {at + 1} is {reported:.8g}, not {left_by(covariance):.8g}"
    if result.optimum_bound is not None and len(free) <= 12:
        sets = (nodes for size in range(1, options["k"] + 1) for nodes in itertools.combinations(free, size))
        least = min(left_by(given(start, nodes)) for nodes in sets if is_allowed(nodes))
        if Decimal(result.optimum_bound) > least * (1 + SIX_DIGITS) + nothing:
            return f"the bound is {result.optimum_bound:.8g}, but a set leaves {least:.8g}"
    return None


def verdict_on(case):
    """One of "right", "refused" and "wrong", with its reason."""
    try:
        result = case.select()
    except sn.AccuracyError as refusal:
        return "refused", str(refusal)
    except Exception as error:
        return "wrong", f"{type(error).__name__}: {error}"
    with localcontext(prec=90):
        wrong = flaw(case, result)
    return ("wrong", wrong) if wrong else ("right", "")


def judge(seed):
    return verdict_on(random_case(seed))


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]), int(sys.argv[2]) + 1)
    counts = Counter()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for seed, (verdict, reason) in zip(seeds, pool.map(judge, seeds)):
            counts[verdict] += 1
            if verdict != "right":
                print(f"Seed {seed}, {verdict}: {reason[:120]}", flush=True)
    print(", ".join(f"{counts[verdict]:,} {verdict}" for verdict in ("right", "refused", "wrong")))
    sys.exit(bool(counts["wrong"] or counts["refused"] >= MOST_REFUSED * len(seeds)))
