"""What results record about where they came from."""

from collections.abc import Sequence
from typing import Any

from sparsenet.errors import InputError
from sparsenet.model.system import System
from sparsenet.network import describe_input
from sparsenet.support.json_values import as_setting
from sparsenet.wording import flag


def describe_model(system: System, warnings: Sequence[str] = (), /, **settings: object) -> dict[str, Any]:
    """The fields of `ModelResult`. Settings that are None are left out."""
    roles = system.roles
    recorded = system.settings | {name: as_setting(value) for name, value in settings.items() if value is not None}
    return {
        "input": describe_input(system.network),
        "settings": recorded,
        "variance": system.prior.variance,
        "nodes": system.network.nodes,
        "regular": len(roles.regular),
        "stubborn": len(roles.stubborn),
        "dropped": system.network.nodes - len(roles.regular) - len(roles.stubborn),
        "solver": system.covariance.name,
        "seed": recorded["seed"],
        "has_scale": system.has_scale,
        "stubborn_nodes": roles.stubborn_labels,
        "dropped_nodes": roles.dropped_labels,
        "warnings": [*system.warnings, *warnings],
    }


def require_true_covariance(system: System, command: str) -> None:
    if system.is_published:
        raise InputError(f"{command} needs the true covariance. Drop {flag('covariance', 'published', of='Model')}.")
