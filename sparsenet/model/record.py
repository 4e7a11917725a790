"""What results record about where they came from."""

from typing import Any

from sparsenet.analysis.info import describe_input
from sparsenet.covariance.prior import Prior
from sparsenet.errors import InputError
from sparsenet.model.model import Model, system_of
from sparsenet.support.json_values import as_setting


def describe_model(model: Model, prior: Prior, **settings: Any) -> dict[str, Any]:
    """The fields of `ModelResult`. Settings that are None are left out."""
    system, network = system_of(model), model.network
    recorded = model.settings | {name: as_setting(value) for name, value in settings.items() if value is not None}
    return {
        "input": describe_input(network),
        "settings": recorded,
        "variance": prior.variance,
        "nodes": network.nodes,
        "regular": len(system.regular),
        "stubborn": len(system.stubborn),
        "dropped": network.nodes - len(system.regular) - len(system.stubborn),
        "solver": prior.covariance.name,
        "seed": recorded["seed"],
    }


def require_true_covariance(model: Model, command: str) -> None:
    if system_of(model).published:
        raise InputError(f"{command} needs the true covariance. Drop --covariance published.")
