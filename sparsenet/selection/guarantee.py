"""Saying in one sentence what is proven about a selection."""

import math

from sparsenet.selection.methods import Request
from sparsenet.selection.partial import Picks


def guarantee(request: Request, outcome: Picks) -> str:
    """It quotes the bound computed for this network, which says more than a worst-case factor."""
    constraints, system = request.constraints, request.system
    if not outcome.picks:
        return "The target is met without any new pick."
    size = (
        "within the budget"
        if math.isfinite(constraints.budget) and not constraints.has_goal
        else f"of {len(outcome.picks):,}"
    )
    rivals = f"{'' if constraints.allowed.all() and constraints.groups is None else 'allowed '}set {size}"
    if request.method == "exact" and outcome.certified:
        return f"The search finished: no {rivals} does better{' by the published formula' * system.published}."
    stopped = "The search stopped early. " if request.method == "exact" else ""
    if outcome.bound is None:
        cause = (
            "the published formula"
            if system.published
            else "uncertain stubborn opinions"
            if system.stubborn_sigma
            else "this noise"
        )
        picks = ""
        if request.method == "greedy":
            picks = (
                "Each pick is the best next one, but " if outcome.certified else "The picks come from a shortlist, and "
            )
        return (
            f"{stopped}{picks}{'no' if picks else 'No'} bound on the distance from the best set is known for {cause}."
        )
    variance, possible = system.prior.variance, outcome.starting - outcome.bound
    reached = (outcome.starting - outcome.residual) / possible if possible > 0 else 1.0
    # Both figures are rounded down, so that the sentence stays true.
    least = math.floor(1e4 * outcome.bound / variance) / 100
    return (
        f"{stopped}No {rivals} can leave less than {least:.2f}% of the variance, "
        f"so these picks explain at least {math.floor(1e3 * reached + 1e-6) / 10:g}% as much as the best possible."
    )
