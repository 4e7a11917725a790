"""What tells the checkpoint of one problem from that of another."""

import hashlib
import json
import os

import numpy as np
from numpy.typing import ArrayLike

from sparsenet.model.system import System
from sparsenet.network import fingerprint
from sparsenet.selection.constraints import Constraints
from sparsenet.support.files import file_checksum
from sparsenet.support.json_values import as_setting

Key = dict[str, str]  # a checksum for each part of the problem, under the name that a message gives it


def problem_key(system: System, constraints: Constraints) -> Key:
    """Checksums of the values that decide the picks, wherever they were read from. The solver and k do not count.

    The first three are those of release 0.1, and stay as they are. A later option has a part only where it is used.
    """
    options = system.options
    regular = system.roles.regular
    noise = options.sigma or 1.0, system.deviations, system.is_published, options.answer_noise, options.stubborn_sigma
    quotas: list[ArrayLike | None] = [part for quota in constraints.quotas for part in quota]
    later = {"spread": options.spread, "inertia": system.inertia[regular], "anchor": system.roles.anchors[regular]}
    return {
        "network": fingerprint(system.network),
        "model": _digest(system.roles.stubborn, system.target, *noise),
        "set of constraints": _digest(constraints.included, constraints.allowed, *(quotas or [None, 0])),
        **{name: _digest(values) for name, values in later.items() if values is not None and np.any(values)},
    }


def version_1_key(system: System, constraints: Constraints) -> Key:
    """Version 1 took the later options as they were written, and a file by its bytes."""
    later = ("spread", "inertia", "anchor", "innate")
    key = {part: checksum for part, checksum in problem_key(system, constraints).items() if part not in later}
    for name, value in system.options.given().items():
        if name not in later:
            continue
        if isinstance(value, str | os.PathLike) and os.path.isfile(value):  # noqa: PTH113
            key[f"value of --{name}"] = file_checksum(value)
        else:
            key[f"value of --{name}"] = hashlib.sha256(
                json.dumps(as_setting(value), sort_keys=True).encode()
            ).hexdigest()
    return key


def _digest(*parts: ArrayLike | None) -> str:
    arrays = [np.asarray(np.nan if part is None else part, "<f8").ravel() for part in parts]
    return hashlib.sha256(b"".join(f"{len(array)}:".encode() + array.tobytes() for array in arrays)).hexdigest()
