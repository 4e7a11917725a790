"""What results and stored keys record about where they came from."""

import hashlib
import json
import os
from collections.abc import Sequence
from typing import Any

from sparsenet.errors import InputError
from sparsenet.model.model import Model, require_model
from sparsenet.network import describe_input
from sparsenet.options import IN_VERSION_1_KEYS
from sparsenet.support.declarations import Options
from sparsenet.support.files import file_checksum
from sparsenet.support.json_values import as_setting
from sparsenet.wording import flag


def describe_model(model: Model, warnings: Sequence[str] = (), /, **settings: object) -> dict[str, Any]:
    """The fields of `ModelResult`. Settings that are None are left out."""
    roles = model._roles
    recorded = model.settings | {name: as_setting(value) for name, value in settings.items() if value is not None}
    return {
        "input": describe_input(model.network),
        "settings": recorded,
        "variance": model.variance,
        "nodes": model.network.nodes,
        "regular": len(roles.regular),
        "stubborn": len(roles.stubborn),
        "dropped": model.network.nodes - len(roles.regular) - len(roles.stubborn),
        "solver": model._covariance.name,
        "seed": recorded["seed"],
        "has_scale": model._has_scale,
        "stubborn_nodes": model.stubborn,
        "dropped_nodes": model.dropped,
        "warnings": [*model._warnings, *warnings],
    }


def later_option_checksums(options: Options) -> dict[str, str]:
    """By flag, a checksum of each given option that changes a result, and that version 1 of the keys does not cover."""
    checksums = {}
    for name, value in options.given().items():
        declared = options.declared()[name]
        if not declared.changes_result or name in IN_VERSION_1_KEYS:
            continue
        if isinstance(value, os.PathLike) or (declared.names_a_file(value) and os.path.lexists(value)):
            checksums[declared.flag] = file_checksum(value)
        else:
            checksums[declared.flag] = hashlib.sha256(
                json.dumps(as_setting(value), sort_keys=True).encode()
            ).hexdigest()
    return checksums


def require_true_covariance(model: Model, command: str) -> None:
    require_model(model)
    if model._is_published:
        raise InputError(f"{command} needs the true covariance. Drop {flag('covariance', 'published', of='Model')}.")
