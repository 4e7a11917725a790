"""Which sets of nodes are allowed, and when a selection is complete."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparsenet.attributes import groups_of
from sparsenet.errors import InputError
from sparsenet.loaders.entries import positive_values_for, read_nodes
from sparsenet.model.roles import Roles
from sparsenet.options import Nodes, Quotas, SelectOptions
from sparsenet.support.arrays import Indices, Mask, Values
from sparsenet.support.checks import as_share, whole
from sparsenet.support.notices import listening
from sparsenet.wording import flag

ROUNDING = 1e-12  # by which a cost may pass the budget, or a variance its goal: three costs of 0.1 fit 0.3
_USUAL_PICKS = 128  # what memory is first reserved for, where k is not given


class Quota(NamedTuple):
    """At most `cap` picks from each group."""

    groups: Indices  # by node
    cap: int


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """All arrays are by node. Costs and caps count new picks only."""

    k: int | None
    included: Indices
    allowed: Mask
    costs: Values | None = None
    budget: float = math.inf
    quotas: tuple[Quota, ...] = ()
    target_error: float | None = None
    target_explained: float | None = None
    warnings: tuple[str, ...] = ()  # that reading them gave

    @property
    def has_goal(self) -> bool:
        return self.target_error is not None or self.target_explained is not None

    @property
    def has_unequal_costs(self) -> bool:
        return self.costs is not None and bool(np.ptp(self.costs[self.allowed]))

    def goal(self, variance: float) -> float:
        """The residual variance at which to stop; below zero if there is none."""
        if self.target_explained is not None:
            return (1 - self.target_explained) * variance
        return -1.0 if self.target_error is None else self.target_error**2

    @property
    def most_picks(self) -> int:
        """No allowed set is larger."""
        most = int(np.count_nonzero(self.allowed))
        for groups, cap in self.quotas:
            most = min(most, int(np.minimum(np.bincount(groups[self.allowed]), cap).sum()))
        if self.costs is not None:
            cheapest_first = np.cumsum(np.sort(self.costs[self.allowed]))
            most = min(most, int(np.searchsorted(cheapest_first, self.spendable([]), "right")))
        return min(most, self.k or most)

    @property
    def expected_observations(self) -> int:
        return len(self.included) + min(self.most_picks, self.k or _USUAL_PICKS)

    def meets_goal(self, residual: float, variance: float) -> bool:
        return residual <= self.goal(variance) * (1 + ROUNDING)

    def spendable(self, picks: list[int]) -> float:
        """The budget that is left."""
        return self.budget * (1 + ROUNDING) - self.cost(picks)

    def cost(self, picks: list[int]) -> float:
        return 0.0 if self.costs is None else math.fsum(self.costs[picks])

    def among(self, kept: Mask) -> "Constraints":
        """The same constraints for a model that has only some of the nodes."""
        return replace(
            self,
            included=(np.cumsum(kept) - 1)[self.included[kept[self.included]]],
            allowed=self.allowed[kept],
            costs=None if self.costs is None else self.costs[kept],
            quotas=tuple(Quota(groups[kept], cap) for groups, cap in self.quotas),
        )

    def open_after(self, picks: list[int]) -> Mask:
        """The nodes that the budget and the caps still allow."""
        allowed = self.allowed
        if self.costs is not None:
            allowed = allowed & (self.costs <= self.spendable(picks))
        for groups, cap in self.quotas:
            full = np.bincount(groups[picks], minlength=groups.max() + 1) >= cap
            allowed = allowed & ~full[groups]
        return allowed


def make_constraints(roles: Roles, options: SelectOptions) -> Constraints:
    """Check `select`'s options against the model, at no more cost than reading their files."""
    included, allowed = _included_and_allowed(roles, options)
    with listening() as heard:
        quotas = tuple(_quota(roles, name, cap, allowed) for name, cap in caps_of(options.per_group))
    costs = None
    if options.costs is not None:
        costs = np.full(len(allowed), np.inf)
        costs[allowed] = positive_values_for(
            roles.askable[allowed], options.costs, roles.network, flag("costs"), "cost"
        )
    constraints = Constraints(
        k=options.k,
        included=included,
        allowed=allowed,
        costs=costs,
        budget=options.budget or math.inf,
        quotas=quotas,
        warnings=tuple(heard),
        target_error=options.target_error,
        target_explained=None if options.target_explained is None else as_share(options.target_explained),
    )
    _require_feasible(constraints)
    return constraints


def listed_nodes(roles: Roles, value: Nodes, option: str) -> Indices:
    """Labels, or a file of them, as nodes that can be asked."""
    return roles.nodes_of(read_nodes(value, roles.network, option))


def _included_and_allowed(roles: Roles, options: SelectOptions) -> tuple[Indices, Mask]:
    network = roles.network
    included = np.arange(0) if options.include is None else listed_nodes(roles, options.include, flag("include"))
    allowed = np.ones(len(roles.askable), bool)
    if options.candidates is not None:  # a list of reachable people may well name some who are stubborn or dropped
        allowed = np.isin(roles.askable, read_nodes(options.candidates, network, flag("candidates")).rows)
    if options.exclude is not None:
        entries = read_nodes(options.exclude, network, flag("exclude"))
        clash = np.isin(entries.rows, roles.askable[included])
        entries.refuse(
            clash, network, f"node {{label}} is under both {flag('include')} and {flag('exclude')}. Keep it in one."
        )
        allowed &= ~np.isin(roles.askable, entries.rows)
    allowed[included] = False
    return included, allowed


def caps_of(per_group: Quotas | None) -> list[tuple[str, int]]:
    """Each attribute that has a quota, with its cap."""
    if per_group is None:
        return []
    if isinstance(per_group, Mapping):
        items = [(str(name), str(cap)) for name, cap in per_group.items()]
    else:
        texts = [per_group] if isinstance(per_group, str) else per_group
        items = [str(text).rpartition("=")[::2] for text in texts]
    if not items or not all(name and cap.strip().isdecimal() for name, cap in items):
        raise InputError(f"{flag('per_group')} takes ATTRIBUTE=N, such as class=2, not {per_group!r}.")
    return [(name.strip(), whole(flag("per_group"), int(cap))) for name, cap in items]


def _quota(roles: Roles, name: str, cap: int, allowed: Mask) -> Quota:
    return Quota(groups_of(roles.network, name, roles.askable, roles.askable[allowed], flag("per_group"))[1], cap)


def _require_feasible(constraints: Constraints) -> None:
    count = int(np.count_nonzero(constraints.allowed))
    k = constraints.k or 1
    if count < k:
        kind = "regular nodes" if count == len(constraints.allowed) else "candidates"
        cure = f"Use {flag('k', count)} or less." if count else "Allow more of them."
        raise InputError(f"Cannot pick {k} nodes: there are only {count} {kind}. {cure}")
    if constraints.costs is not None and constraints.costs.min() > constraints.spendable([]):
        raise InputError(
            f"The budget of {constraints.budget:g} is below the cheapest node's cost, {constraints.costs.min():g}. "
            "Raise it."
        )
    if constraints.costs is None and constraints.most_picks < k:
        raise InputError(
            f"Cannot pick {k} nodes: {flag('per_group')} allows {constraints.most_picks} in all. Lower {flag('k')} or "
            "raise the cap."
        )
