"""Saying in a sentence or two what is proven about a selection."""

import math

from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.partial import Picks


def guarantee(prior: Posterior, constraints: Constraints, method: str, picks: Picks) -> str:
    """It quotes the bound computed for this network, which says more than a worst-case factor."""
    if not picks.nodes:
        return "The target is met without any new pick."
    rivals = _rival_sets(constraints, picks)
    if method == "exact" and picks.certified:
        measure = "" if prior.is_symmetric else " by the published formula"
        return f"The search finished: no {rivals} does better{measure}."
    if picks.bound is None:
        sentence = _without_bound(prior, method, picks)
    else:
        sentence = _with_bound(prior, rivals, picks, picks.bound)
    return f"The search stopped early. {sentence}" if method == "exact" else sentence


def _rival_sets(constraints: Constraints, picks: Picks) -> str:
    """The sets that the picks are compared with, as in "allowed set of 5"."""
    unrestricted = constraints.allowed.all() and not constraints.quotas
    kind = "set" if unrestricted else "allowed set"
    if math.isfinite(constraints.budget) and not constraints.has_goal:
        return f"{kind} within the budget"
    return f"{kind} of {len(picks.nodes):,}"


def _without_bound(prior: Posterior, method: str, picks: Picks) -> str:
    cause = prior.covariance.kind if prior.is_symmetric else "the published formula"
    unknown = f"bound on the distance from the best set is known for {cause}."
    if method != "greedy":
        return f"No {unknown}"
    if picks.certified:
        return f"Each pick is the best next one, but no {unknown}"
    return f"The first picks are from a checkpoint that did not prove them, and no {unknown}"


def _with_bound(prior: Posterior, rivals: str, picks: Picks, bound: float) -> str:
    possible = picks.starting - bound
    reached = (picks.starting - picks.residual) / possible if possible > 0 else 1.0
    return (
        f"No {rivals} can leave less than {_percent_rounded_down(bound / prior.variance, 2):.2f}% of the variance, "
        f"so these picks explain at least {_percent_rounded_down(reached, 1):g}% as much as the best possible."
    )


def _percent_rounded_down(share: float, decimals: int) -> float:
    """Down, so that the sentence stays true. A share that is 1 but for rounding is still 100%."""
    return math.floor(round(100 * share * 10**decimals, 6)) / 10**decimals
