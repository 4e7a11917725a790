"""A selection method of the user's own: calling it, and checking what it picks."""

import inspect
import itertools
from collections.abc import Callable, Collection, Iterable, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import find_row
from sparsenet.model.model import Model, system_of
from sparsenet.model.roles import Roles
from sparsenet.options import Method, SelectOptions
from sparsenet.selection.constraints import Constraints, caps_of
from sparsenet.support.functions import describe, load_function
from sparsenet.support.stopwatch import Stopwatch
from sparsenet.support.text import counted, listed
from sparsenet.support.workers import limit_blas
from sparsenet.wording import flag

KEYWORDS = ("candidates", "seed", "include", "costs", "budget", "per_group")


@dataclass(frozen=True)
class OwnMethod:
    """A function of a model and k that returns labels, under the name that results give it."""

    name: str
    function: Callable[..., Any]
    keywords: tuple[str, ...]  # those of KEYWORDS that it names

    @classmethod
    def of(cls, method: Method, taken: Collection[str]) -> "OwnMethod":
        """Load it and check its signature. It gets a number if its name is taken."""
        if isinstance(method, OwnMethod):
            return method
        function = load_function(method) if isinstance(method, str) else method
        name = method if isinstance(method, str) else _name_of(function)
        own = cls(name, function, _named_keywords(function, name))
        numbered = (f"{name} {number}" for number in itertools.count(2))
        return replace(own, name=next(one for one in itertools.chain([name], numbered) if one not in taken))

    def __str__(self) -> str:
        return self.name

    def __call__(
        self, model: Model, constraints: Constraints, options: SelectOptions, stopwatch: Stopwatch
    ) -> list[int]:
        """Its picks as nodes, which keep to the constraints. The stopwatch runs for the user's code alone."""
        system = system_of(model)
        k = constraints.most_picks
        keywords = {name: _offered(name, system.roles, constraints, options) for name in self.keywords}
        try:
            with limit_blas(system.workers.jobs), stopwatch.running():
                returned = self.function(model, k, **keywords)
                is_list = isinstance(returned, Iterable) and not isinstance(returned, str | bytes)
                labels = list(itertools.islice(returned, k + 1)) if is_list else None
        except (Exception, SystemExit) as error:
            raise InputError(f"The method {self} raised {describe(error)}. Correct it.") from error
        if labels is None:
            raise InputError(f"The method {self} returned a {type(returned).__name__}. Return a list of labels.")
        if len(labels) > k:
            raise InputError(f"The method {self} returned more than k = {k} labels. Return only the first k.")
        nodes = self._checked(labels, system.roles, constraints)
        return sorted(nodes) if isinstance(returned, Set) else nodes  # a set's order differs from run to run

    def _checked(self, labels: list[Any], roles: Roles, constraints: Constraints) -> list[int]:
        nodes: list[int] = []
        for label in labels:
            row = find_row(roles.network, label)
            if row is None:
                raise self._refusal(label, "is no node of the network. Return labels, not row numbers")
            node = int(np.searchsorted(roles.askable, row))
            if fault := _fault(row, node, nodes, roles, constraints):
                raise self._refusal(label, fault)
            nodes.append(node)
        is_anyone_left = np.delete(constraints.open_after(nodes), nodes).any()
        may_stop = bool(nodes) and (constraints.costs is not None or not is_anyone_left)
        if len(nodes) < constraints.most_picks and not may_stop:
            raise InputError(
                f"The method {self} returned {counted(len(nodes), 'label')}, and k is {constraints.most_picks}. "
                "Return that many."
            )
        return nodes

    def _refusal(self, label: object, fault: str) -> InputError:
        return InputError(f"The method {self} picked {str(label)!r}, which {fault}.")


def _fault(row: int, node: int, earlier: list[int], roles: Roles, constraints: Constraints) -> str | None:
    """Why a row, which is that node if it is askable, may not be picked after some nodes. With the cure."""
    among_candidates = "Pick among its keyword `candidates`"
    if node == len(roles.askable) or roles.askable[node] != row:
        return f"{'is stubborn' if row in roles.stubborn else 'was dropped'}. {among_candidates}"
    if node in earlier:
        return "it had picked before. Return each label once"
    if not constraints.allowed[node]:
        return f"{'is included already' if node in constraints.included else 'is not allowed'}. {among_candidates}"
    if constraints.costs is not None and constraints.costs[node] > constraints.spendable(earlier):
        return f"costs more than is left of the {flag('budget')}. Use its keywords `costs` and `budget`"
    if not constraints.open_after(earlier)[node]:
        return f"is one too many for its group under {flag('per_group')}. Use its keyword `per_group`"
    return None


def _offered(keyword: str, roles: Roles, constraints: Constraints, options: SelectOptions) -> object:
    allowed = np.flatnonzero(constraints.allowed)
    costs = constraints.costs
    values: dict[str, Callable[[], object]] = {
        "candidates": lambda: roles.labels(allowed),
        "seed": lambda: options.seed,
        "include": lambda: roles.labels(constraints.included),
        "costs": lambda: None if costs is None else dict(zip(roles.labels(allowed), costs[allowed].tolist())),
        "budget": lambda: options.budget,
        "per_group": lambda: dict(caps_of(options.per_group)),
    }
    return values[keyword]()


def _name_of(function: Callable[..., Any]) -> str:
    inner = function.func if isinstance(function, partial) else function
    return getattr(inner, "__name__", type(inner).__name__)


def _named_keywords(function: Callable[..., Any], name: str) -> tuple[str, ...]:
    """What a `partial` has fixed stays as it is."""
    fixed = function.keywords if isinstance(function, partial) else {}
    try:
        signature = inspect.signature(function)
        parameters = list(signature.parameters.values())
        after_k = [one.name for at, one in enumerate(parameters) if at >= 2 or one.kind == one.KEYWORD_ONLY]
        keywords = tuple(keyword for keyword in KEYWORDS if keyword in after_k and keyword not in fixed)
        signature.bind("model", "k", **dict.fromkeys(keywords))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The method {name} cannot be called: {error}. It gets a model and k, and those of the keywords "
            f"{listed(KEYWORDS)} that it names."
        ) from None
    return keywords
