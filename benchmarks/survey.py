"""What each survey option costs, against the plain run of 100 picks. They take turns, three times."""

from dataclasses import replace
from typing import Any

import numpy as np

import sparsenet as sn
from benchmarks.measure import Rows, model_of, public, selection, timed


def options() -> Rows:
    for name in ("road-NY", "com-dblp"):
        random, labels = np.random.default_rng(0), public(name).labels
        network = replace(public(name), attributes={"district": np.arange(len(labels)) * 50 // len(labels)})
        result = selection(network, 100)[1]
        some = random.choice(model_of(network).regular, 30_000, replace=False).tolist()
        costs = dict(zip(labels.tolist(), random.uniform(0.9, 1.1, len(labels)).tolist()))
        cases: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
            "include 10, exclude 30,000": ({}, {"k": 100, "include": some[:10], "exclude": some[10:]}),
            "30,000 candidates": ({}, {"k": 100, "candidates": some}),
            "budget of 100, costs near 1": ({}, {"costs": costs, "budget": 100}),
            "3 in each of 50 groups": ({}, {"k": 100, "per_group": "district=3"}),
            "target error": ({}, {"target_error": result.standard_error * (1 + 1e-7)}),
            "answer noise 0.1": ({"answer_noise": 0.1}, {"k": 100}),
            "one group's mean": ({"target_where": "district=7"}, {"k": 100}),
        }
        cases = {"none": ({}, {"k": 100})} | cases
        rounds = [[timed(_select, network, *case)[0] for case in cases.values()] for _ in range(3)]
        medians = np.median(rounds, axis=0).tolist()
        for option, seconds in zip(cases, medians):
            yield {"network": name, "option": option, "seconds": seconds, "over_plain": seconds / medians[0]}


def _select(network: sn.Network, modelling: dict[str, Any], limits: dict[str, Any]) -> sn.Selection:
    return sn.select(model_of(network, **modelling), **limits)
