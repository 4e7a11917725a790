"""Opening a stored result."""

import json
from pathlib import Path

from sparsenet.errors import InputError
from sparsenet.results.base import FORMAT_VERSION, Result
from sparsenet.results.estimates import Estimate, Simulation
from sparsenet.results.listings import Info, Table
from sparsenet.results.picks import Centrality, Comparison, Selection, Stability
from sparsenet.support.files import PathLike, require_version


def read_result(path: PathLike) -> Result:
    """Open a result that was saved as JSON, by this release or an earlier one."""
    kinds = {
        kind.kind: kind for kind in (Selection, Info, Centrality, Estimate, Simulation, Comparison, Stability, Table)
    }
    try:
        stored = json.loads(Path(path).read_bytes())
        require_version(stored.pop("format_version"), FORMAT_VERSION, path)
        return kinds[stored.pop("kind")](**stored)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a result saved by sparsenet ({error}). Name a file from --out.") from None
