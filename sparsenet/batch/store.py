"""One JSON file for each run, under its key."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sparsenet.batch.plan import Run
from sparsenet.errors import InputError
from sparsenet.results.reading import NOT_A_RESULT, result_from
from sparsenet.support.files import require_version, write_text

FORMAT_VERSION = 1
_CHECKSUM = "record_checksum"
Record = dict[str, Any]
Records = dict[str, Record]  # by key


def record_path(folder: Path, key: str) -> Path:
    return folder / f"{key}.json"


def save_record(folder: Path, key: str, record: Record) -> None:
    content = {"format_version": FORMAT_VERSION, **record}
    write_text(record_path(folder, key), json.dumps(content | {_CHECKSUM: _checksum(content)}))


def read_record(folder: Path, key: str) -> Record | None:
    """A run's record, or None if it has none that is whole."""
    path = record_path(folder, key)
    try:
        record = json.loads(path.read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            require_version(record["format_version"], FORMAT_VERSION, path)
        return record if _is_whole(record) else None
    except InputError:
        raise
    except (OSError, *NOT_A_RESULT):
        return None


def _is_whole(record: Record) -> bool:
    if _CHECKSUM in record:
        return record.pop(_CHECKSUM) == _checksum(record)
    # Release 0.1 stored no checksum, so only the form can be checked.
    if record["status"] == "ok":
        return bool(result_from(dict(record["result"]), "A run").columns()) and record["seconds"] >= 0
    return record["status"] == "failed" and isinstance(record["error"], str)


def _checksum(record: Record) -> str:
    return hashlib.sha256(json.dumps(record).encode()).hexdigest()


def is_done(record: Record | None) -> bool:
    return record is not None and record["status"] == "ok"


def failure(cause: str) -> Record:
    return {"status": "failed", "error": cause}


def failures(folder: Path, runs: Iterable[Run], cause: str) -> Records:
    """Records for those of some runs that were not stored before their worker was lost."""
    return {run.key: failure(cause) for run in runs if not is_done(read_record(folder, run.key))}


def set_aside(folder: Path, keys: Iterable[str]) -> None:
    """Make some runs count as not done, and keep their records."""
    try:
        (folder / "replaced").mkdir(exist_ok=True)
        for key in keys:
            with suppress(FileNotFoundError):
                record_path(folder, key).replace(record_path(folder / "replaced", key))
    except OSError as error:
        raise InputError(f"Cannot move the records in {folder}: {error.strerror}. Check its permissions.") from None
