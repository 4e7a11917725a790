"""Substitutes for picks who cannot be reached."""

from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.partial import reversible_selection
from sparsenet.support import progress


def reserves_for(prior: Posterior, constraints: Constraints, picks: list[int], count: int) -> list[list[int]]:
    """For each pick, the nodes that gain most in its place, given all the others and within the constraints.

    Nobody stands in for two picks. Every pick gets its first reserve before any gets a second.
    """
    _, posterior = reversible_selection(prior, constraints, picks)
    is_free = constraints.allowed.copy()
    is_free[picks] = False
    reserves: dict[int, list[int]] = {node: [] for node in picks}
    with progress.step("Finding reserves", count * len(picks)) as advance:
        for _rank in range(min(count, int(is_free.sum()))):
            for absent in picks:
                others = [node for node in picks if node != absent]
                posterior.forget(absent)
                stand_in = posterior.best((is_free & constraints.open_after(others)).astype(float))
                posterior.observe(absent)
                if stand_in is not None:
                    reserves[absent].append(stand_in)
                    is_free[stand_in] = False
                advance(1)
    return list(reserves.values())
