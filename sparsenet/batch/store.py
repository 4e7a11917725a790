"""One JSON file for each run, under its key."""

import json
from pathlib import Path
from typing import Any

from sparsenet.support.files import require_version, write_text

FORMAT_VERSION = 1
Record = dict[str, Any]


def save_record(folder: Path, key: str, record: Record) -> None:
    write_text(folder / f"{key}.json", json.dumps({"format_version": FORMAT_VERSION, **record}))


def read_record(folder: Path, key: str) -> Record | None:
    """A run's record, or None if it has none that is whole."""
    path = folder / f"{key}.json"
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    require_version(version, FORMAT_VERSION, path)
    return record


def is_done(record: Record | None) -> bool:
    return record is not None and record["status"] == "ok"


def failure(cause: str) -> Record:
    return {"status": "failed", "error": cause}
