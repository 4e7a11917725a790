"""Which sets of nodes are allowed, and when a selection is complete."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.side_files import NodeValues, read_entries, values_for
from sparsenet.model.stubborn import as_labels
from sparsenet.model.system import System
from sparsenet.network import attribute, find_row, warn_of_look_alikes
from sparsenet.support.arrays import Array
from sparsenet.support.checks import positive, share, whole


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """All arrays are by node. Costs and caps count new picks only."""

    k: int | None
    included: Array
    allowed: Array
    costs: Array | None = None
    budget: float = math.inf
    groups: Array | None = None
    cap: int = 0
    target_error: float | None = None
    target_explained: float | None = None

    @property
    def has_goal(self) -> bool:
        return self.target_error is not None or self.target_explained is not None

    def goal(self, variance: float) -> float:
        """The residual variance at which to stop; below zero if there is none."""
        if self.target_explained is not None:
            return (1 - self.target_explained) * variance
        return -1.0 if self.target_error is None else self.target_error**2

    @property
    def most_picks(self) -> int:
        """No allowed set is larger."""
        most = int(np.count_nonzero(self.allowed))
        if self.groups is not None:
            most = int(np.minimum(np.bincount(self.groups[self.allowed]), self.cap).sum())
        if self.costs is not None:
            most = min(
                most, int(np.searchsorted(np.cumsum(np.sort(self.costs[self.allowed])), self.spendable([]), "right"))
            )
        return min(most, self.k or most)

    def spendable(self, picks: list[int]) -> float:
        """The budget that is left, with room for rounding: three costs of 0.1 fit a budget of 0.3."""
        return self.budget * (1 + 1e-12) - self.cost(picks)

    def cost(self, picks: list[int]) -> float:
        return 0.0 if self.costs is None else math.fsum(self.costs[picks])

    def among(self, kept: Array) -> "Constraints":
        """The same constraints for a model that has only some of the nodes."""
        return replace(
            self,
            included=(np.cumsum(kept) - 1)[self.included[kept[self.included]]],
            allowed=self.allowed[kept],
            costs=None if self.costs is None else self.costs[kept],
            groups=None if self.groups is None else self.groups[kept],
        )

    def open_after(self, picks: list[int]) -> Array:
        """The nodes that the budget and the caps still allow."""
        allowed = self.allowed
        if self.costs is not None:
            allowed = allowed & (self.costs <= self.spendable(picks))
        if self.groups is not None and picks:
            full = np.bincount(self.groups[picks], minlength=self.groups.max() + 1) >= self.cap
            allowed = allowed & ~full[self.groups]
        return allowed


def make_constraints(
    system: System,
    k: int | None = None,
    *,
    include: Any = None,
    candidates: Any = None,
    exclude: Any = None,
    costs: NodeValues | None = None,
    budget: float | None = None,
    per_group: str | Mapping[str, int] | None = None,
    target_error: float | None = None,
    target_explained: float | str | None = None,
) -> Constraints:
    """Check `select`'s options against each other and against the model."""
    sizes = {"-k": k, "--target-error": target_error, "--target-explained": target_explained}
    given = [option for option, value in sizes.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each say how many nodes to pick. Give one of them.")
    if not given and budget is None:
        raise InputError("Say how many nodes to pick: -k N, --target-error E, --target-explained 90% or --budget B.")
    if budget is not None and costs is None:
        raise InputError("--budget needs --costs FILE, with a label and its cost on each line.")
    if costs is not None and budget is None and k is not None:
        raise InputError("--costs has no effect with -k alone. Add --budget B, or drop it.")
    included, allowed = _constraints(system, include, candidates, exclude)
    groups, cap = _groups(system, per_group, allowed)
    prices = None
    if costs is not None:
        prices = np.full(len(allowed), np.inf)
        prices[allowed] = values_for(system.askable[allowed], costs, system.network, "--costs", "cost")
    constraints = Constraints(
        k=None if k is None else whole("-k", k),
        included=included,
        allowed=allowed,
        costs=prices,
        budget=math.inf if budget is None else positive("--budget", budget),
        groups=groups,
        cap=cap,
        target_error=None if target_error is None else positive("--target-error", target_error),
        target_explained=None if target_explained is None else share("--target-explained", target_explained),
    )
    _require_feasible(constraints)
    return constraints


def listed_nodes(system: System, value: Any, option: str) -> Array:
    """Labels, or a file of them, as nodes that can be asked."""
    return system.nodes_of(_entries(system, value, option))


def _entries(system: System, value: Any, option: str) -> Any:
    network = system.network
    is_file = isinstance(value, str) and os.path.lexists(value)
    if is_file and find_row(network, value) is not None:
        raise InputError(
            f"{option} {value} names both a node and a file. For the file, write {os.curdir}{os.sep}{value}."
        )
    return read_entries(value if is_file else as_labels(value, network), network, option, None)


def _constraints(system: System, include: Any, candidates: Any, exclude: Any) -> tuple[Array, Array]:
    included = np.arange(0) if include is None else listed_nodes(system, include, "--include")
    allowed = np.ones(len(system.askable), bool)
    if candidates is not None:  # a list of reachable people may well name some who are stubborn or dropped
        allowed = np.isin(system.askable, _entries(system, candidates, "--candidates").rows)
    if exclude is not None:
        entries = _entries(system, exclude, "--exclude")
        clash = np.isin(entries.rows, system.askable[included])
        entries.refuse(clash, system.network, "node {label} is under both --include and --exclude. Keep it in one.")
        allowed &= ~np.isin(system.askable, entries.rows)
    allowed[included] = False
    return included, allowed


def _groups(system: System, per_group: str | Mapping[str, int] | None, allowed: Array) -> tuple[Array | None, int]:
    if per_group is None:
        return None, 0
    items = list(per_group.items()) if isinstance(per_group, Mapping) else [str(per_group).rpartition("=")[::2]]
    if len(items) != 1 or not items[0][0] or not str(items[0][1]).strip().isdecimal():
        raise InputError(f"--per-group takes one ATTRIBUTE=N, such as class=2, not {per_group!r}.")
    name, cap = items[0]
    values = attribute(system.network, name.strip(), "--per-group")[system.askable]
    for label in system.labels(np.flatnonzero(allowed & np.array([value is None for value in values]))[:1]):
        raise InputError(f"--per-group: node {str(label)!r} has no {name}. Give it one, or --exclude it.")
    names, groups = np.unique(values.astype(str), return_inverse=True)
    warn_of_look_alikes("--per-group", name.strip(), [text for text in names.tolist() if text != "None"])
    return groups, whole("--per-group", int(cap))


def _require_feasible(constraints: Constraints) -> None:
    count, k = int(np.count_nonzero(constraints.allowed)), constraints.k or 1
    if count < k:
        kind = "regular nodes" if count == len(constraints.allowed) else "candidates"
        cure = f"Use -k {count} or less." if count else "Allow more of them."
        raise InputError(f"Cannot pick {k} nodes: there are only {count} {kind}. {cure}")
    if constraints.costs is not None and constraints.costs.min() > constraints.spendable([]):
        raise InputError(
            f"--budget {constraints.budget:g} is below the cheapest node's cost, {constraints.costs.min():g}. Raise it."
        )
    if constraints.costs is None and constraints.most_picks < k:
        raise InputError(
            f"Cannot pick {k} nodes: --per-group allows {constraints.most_picks} in all. Lower -k or raise the cap."
        )
