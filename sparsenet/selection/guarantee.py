"""Saying in a sentence or two what is proven about a selection."""

import math

from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.partial import Picks
from sparsenet.support.text import percent_rounded_down


def guarantee(prior: Posterior, constraints: Constraints, method: str, picks: Picks) -> str:
    """It quotes the bound computed for this network, which says more than a worst-case factor."""
    if not picks.nodes:
        return "The target is met without any new pick."
    if method == "exact" and picks.certified:
        measure = "" if prior.is_symmetric else " by the published formula"
        return f"The search finished: no {_compared_sets(constraints, picks)} does better{measure}."
    if picks.bound is None:
        sentence = _without_bound(prior, constraints, method, picks)
    else:
        sentence = _with_bound(prior, constraints, method, picks, picks.bound)
    return f"The search stopped early. {sentence}" if method == "exact" else sentence


def _compared_sets(constraints: Constraints, picks: Picks) -> str:
    """The sets that the bound or the search covers, as in "allowed set of 5"."""
    is_unrestricted = constraints.allowed.all() and not constraints.quotas
    kind = "set" if is_unrestricted else "allowed set"
    if math.isinf(constraints.budget):
        return f"{kind} of {len(picks.nodes):,}"
    most = len(picks.nodes) if constraints.has_goal else constraints.k
    return f"{kind} within the budget" if most is None else f"{kind} of up to {most:,} within the budget"


def _each_pick(constraints: Constraints) -> str:
    if constraints.has_unequal_costs:
        return "Each pick is the best next one, either by its gain or by its gain for its cost"
    return "Each pick is the best next one"


def _without_bound(prior: Posterior, constraints: Constraints, method: str, picks: Picks) -> str:
    cause = prior.covariance.kind if prior.is_symmetric else "the published formula"
    unknown = f"bound on the distance from the best set is known for {cause}."
    if method != "greedy":
        return f"No {unknown}"
    if picks.certified:
        return f"{_each_pick(constraints)}, but no {unknown}"
    return f"The first picks are from a checkpoint that did not prove them, and no {unknown}"


def _with_bound(prior: Posterior, constraints: Constraints, method: str, picks: Picks, bound: float) -> str:
    compared = _compared_sets(constraints, picks)
    least = percent_rounded_down(bound / prior.variance, 2)
    if not least:
        useless = f"useful bound on the best {compared} was found."
        is_proven = method == "greedy" and picks.certified
        return f"{_each_pick(constraints)}, but no {useless}" if is_proven else f"No {useless}"
    limit = f"No {compared} can leave less than {least:.2f}% of the variance"
    possible = picks.starting - bound
    reached = percent_rounded_down((picks.starting - picks.residual) / possible if possible > 0 else 1.0, 1)
    if reached <= 0:
        return f"{limit}."
    subject = "this pick explains" if len(picks.nodes) == 1 else "these picks explain"
    return f"{limit}, so {subject} at least {reached:g}% as much as the best possible."
