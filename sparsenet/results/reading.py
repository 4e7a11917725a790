"""Opening a stored result."""

import json
from pathlib import Path
from typing import Any

from sparsenet.errors import InputError
from sparsenet.results.base import FORMAT_VERSION, Result
from sparsenet.results.estimates import Estimate, Estimates, SampleEstimate
from sparsenet.results.listings import Info, Table
from sparsenet.results.picks import Centrality, Comparison, Selection, Stability
from sparsenet.results.predictions import Prediction, Predictions
from sparsenet.results.samples import Sample
from sparsenet.results.trials import Backtest, Backtests, Simulation
from sparsenet.support.files import PathLike, require_path, require_version

NOT_A_RESULT = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
_CLASSES: list[type[Result]] = [
    Backtest,
    Backtests,
    Centrality,
    Comparison,
    Estimate,
    Estimates,
    Info,
    Prediction,
    Predictions,
    Sample,
    SampleEstimate,
    Selection,
    Simulation,
    Stability,
    Table,
]
_BY_KIND = {result.kind: result for result in _CLASSES}
# The keys that hold labels, each with the depth of its lists.
_LABELS = {
    **dict.fromkeys(("selected", "included", "labels", "answered", "unanswered", "observed"), 1),
    **dict.fromkeys(("stubborn_nodes", "dropped_nodes"), 1),
    **dict.fromkeys(("reserves", "members"), 2),
}


def read_result(path: PathLike) -> Result:
    """Open a result that was saved as JSON, by this release or an earlier one.

    Args:
        path: A .json file from `save` or from --out.

    Returns:
        The result, of the class that it had.

    Examples:
        >>> sn.save(sn.info("karate"), "info.json")
        >>> sn.read_result("info.json").nodes
        34
    """
    require_path(path)
    try:
        return result_from(json.loads(Path(path).read_bytes()), path)
    except InputError:
        raise
    except (OSError, *NOT_A_RESULT) as error:
        raise InputError(
            f"{path} is not a result saved by sparsenet ({error}). Name a .json file that it wrote."
        ) from None


def result_from(stored: dict[str, Any], place: PathLike) -> Result:
    """The result whose JSON object this is. Anything else raises one of `NOT_A_RESULT`."""
    require_version(stored.pop("format_version"), FORMAT_VERSION, place)
    return _BY_KIND[stored.pop("kind")]._from_dict(_with_tuples(stored))


def _with_tuples(stored: dict[str, Any]) -> dict[str, Any]:
    """JSON has turned each label that was a tuple into a list."""

    def restored(value: Any, depth: int) -> Any:
        if isinstance(value, dict):
            return {key: restored(item, depth) for key, item in value.items()}
        if not isinstance(value, list):
            return value
        items = [restored(item, depth - 1) for item in value]
        return items if depth > 0 else tuple(items)

    if "questions" in stored:
        stored["questions"] = {question: _with_tuples(one) for question, one in stored["questions"].items()}
    return {key: restored(value, _LABELS[key]) if key in _LABELS else value for key, value in stored.items()}
