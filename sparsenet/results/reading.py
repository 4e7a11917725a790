"""Opening a stored result."""

import json
from pathlib import Path

from sparsenet.errors import InputError
from sparsenet.results.base import FORMAT_VERSION, Result
from sparsenet.results.estimates import Estimate, Estimates, SampleEstimate
from sparsenet.results.listings import Info, Table
from sparsenet.results.picks import Centrality, Comparison, Selection, Stability
from sparsenet.results.samples import Sample
from sparsenet.results.trials import Backtest, Simulation
from sparsenet.support.files import PathLike, require_version

_CLASSES: list[type[Result]] = [
    Backtest,
    Centrality,
    Comparison,
    Estimate,
    Estimates,
    Info,
    Sample,
    SampleEstimate,
    Selection,
    Simulation,
    Stability,
    Table,
]
_BY_KIND = {result.kind: result for result in _CLASSES}


def read_result(path: PathLike) -> Result:
    """Open a result that was saved as JSON, by this release or an earlier one."""
    try:
        stored = json.loads(Path(path).read_bytes())
        require_version(stored.pop("format_version"), FORMAT_VERSION, path)
        return _BY_KIND[stored.pop("kind")]._from_dict(stored)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a result saved by sparsenet ({error}). Name a file from --out.") from None
