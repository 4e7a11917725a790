"""Writing a file whole or not at all, and the version check of every stored format."""

import hashlib
import os
import reprlib
import stat
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from sparsenet.errors import InputError

PathLike = str | os.PathLike[str]
_STALE_SECONDS = 24 * 3600


@contextmanager
def atomic_write(path: PathLike) -> Iterator[IO[bytes]]:
    """Write beside `path`, and put the file in its place only once it is complete and on disk."""
    target = Path(os.path.realpath(path))
    draft = _draft_in(target.parent)
    try:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file there is unchanged. "
            "Choose another place, or free some space."
        ) from error
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def ordinary_mode(folder: Path) -> int:
    """The permissions that a new file gets in a folder. Python can read the umask only by changing it."""
    probe = _draft_in(folder)
    probe.touch()
    try:
        return stat.S_IMODE(probe.stat().st_mode)
    finally:
        probe.unlink()


def _draft_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.part"


def remove_stale_drafts(folder: Path) -> None:
    """A killed process leaves its draft behind. A recent one may belong to a writer that is still at work."""
    for draft in folder.glob(f".{'[0-9a-f]' * 32}.part"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _STALE_SECONDS:
                draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())


def require_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected a file's path, not {reprlib.repr(path)}.")


def require_writable(path: PathLike) -> None:
    """Refuse a hopeless output path before the work starts, not after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: the folder {target.parent} is missing or read-only. Choose another.")


def require_apart(path: PathLike, *inputs: object) -> None:
    """Refuse an output that would replace one of the inputs. Those that are no files do not count."""
    for source in inputs:
        if not isinstance(source, str | os.PathLike) or not Path(source).exists():
            continue
        if Path(path).exists() and Path(path).samefile(source):
            raise InputError(f"Cannot write {path}: it is an input, and would be lost. Choose another name.")


def require_version(found: object, newest: int, path: PathLike) -> None:
    """Refuse a stored file that only a later release can read."""
    if not isinstance(found, int) or not 1 <= found <= newest:
        raise InputError(f"{path} has format version {found!r}, and this release reads up to {newest}. Upgrade it.")


def file_checksum(path: PathLike) -> str:
    """The SHA-256 of a file's bytes."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
