"""One JSON file for each run, under its key."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sparsenet.errors import InputError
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


def set_aside(folder: Path, keys: Iterable[str]) -> None:
    """Make some runs count as not done, and keep their records."""
    try:
        (folder / "replaced").mkdir(exist_ok=True)
        for key in keys:
            with suppress(FileNotFoundError):
                (folder / f"{key}.json").replace(folder / "replaced" / f"{key}.json")
    except OSError as error:
        raise InputError(f"Cannot move the records in {folder}: {error.strerror}. Check its permissions.") from None
