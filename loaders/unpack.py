"""Reading a file's bytes and opening compression and archives, in memory and within the limits."""

import bz2
import fnmatch
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from sparsenet.errors import InputError
from sparsenet.options import ReadOptions
from sparsenet.support.files import PathLike
from sparsenet.support.resources import require_memory
from sparsenet.wording import flag

MOST_BYTES = 16 * 2**30
FREE_BYTES = 256 * 2**20  # anything may unpack to this size, and beyond it to MOST_RATIO times its packed size
MOST_RATIO = 100
TOO_LARGE = "If it really is so large, use a machine with more memory."
_WRITTEN_CELL_BYTES = 4  # a short number and its separator
# Reading a table peaks at 90 to 110 bytes for each cell, beside its text. A little less refuses nothing that fits.
_CELL_BYTES = 80
_TEXT_COPIES = 3  # the file, its lines and its cells
_CHUNK = 2**22
_DEEPEST = 4
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
DAMAGE = (
    EOFError,
    OSError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    OverflowError,
)
_PAPERWORK = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|(read_?me|licen[cs]e|copying|citation)[^/]*$)|\.(md|pdf)$", re.I)


@dataclass(frozen=True)
class Member:
    """One unpacked file."""

    name: str
    data: bytes


def read_file(path: PathLike, options: ReadOptions) -> Member:
    """The bytes of a file, or of standard input for "-", as they are stored."""
    name = os.fspath(path)
    try:
        if name == "-":
            return Member("standard input", _Budget(options).drain(sys.stdin.buffer, "standard input"))
        with Path(name).open("rb") as stream:
            return Member(name, _Budget(options).drain(stream, name))
    except FileNotFoundError:
        raise InputError(f"The file {name} does not exist. Check its path.") from None
    except IsADirectoryError:
        raise InputError(f"{name} is a folder. Name a file in it, or pack its files as .zip or .tgz.") from None
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check its path and its permissions.") from None


def unpack(stored: Member, options: ReadOptions) -> list[Member]:
    """The files inside any layers of compression and archiving, without an archive's paperwork."""
    source = _Counted(stored.data)
    members = list(_open(stored, source, _Budget(options, source), options, 0))
    if not members:
        wanted = (
            f"no file that matches {flag('member', options.member)}" if options.member else "no data file: it is empty"
        )
        raise InputError(f"The archive {stored.name} holds {wanted}. Check what is in it.")
    return members


def zip_names(data: bytes) -> list[str]:
    """The names in a zip file, or none for anything else."""
    try:
        return zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(_ZIP) else []
    except (*DAMAGE, NotImplementedError):
        return []


def require_size(size: int, stored: Member, options: ReadOptions) -> None:
    """Apply the size limit to a file that another library will unpack."""
    _require_within_limit(size, len(stored.data), stored.name, options)


def require_table_size(cells: int, text_bytes: int, stored: Member, options: ReadOptions, what: str) -> None:
    """Apply the size limit and the memory's to a table, which `what` describes, before it is built."""
    _require_within_limit(_WRITTEN_CELL_BYTES * cells + text_bytes, len(stored.data), what, options)
    require_table_memory(cells, text_bytes, what)


def require_table_memory(cells: int, text_bytes: int, what: str) -> None:
    require_memory(_CELL_BYTES * cells + _TEXT_COPIES * text_bytes, what, TOO_LARGE)


def _require_within_limit(size: int, packed: int, what: str, options: ReadOptions) -> None:
    limit = options.max_bytes or min(MOST_BYTES, max(FREE_BYTES, MOST_RATIO * packed))
    if size > limit:
        raise InputError(
            f"{what} unpacks to more than the limit of {limit:,} bytes. If it really is so large, "
            f"raise the limit with {flag('max_bytes')}."
        )


class _Counted(io.BytesIO):
    consumed = 0

    def read(self, size: int | None = -1) -> bytes:
        chunk = super().read(size)
        self.consumed += len(chunk)
        return chunk


class _Budget:
    """Counts unpacked bytes against the packed bytes read so far, so that a bomb shows early."""

    def __init__(self, options: ReadOptions, source: _Counted | None = None) -> None:
        self._options = options
        self._source = source
        self.spent = 0

    def drain(self, stream: Any, name: str) -> bytes:
        whole = io.BytesIO()  # it grows in place, where joining chunks would need twice the memory
        start = b""
        line = 0
        while chunk := stream.read(_CHUNK):
            whole.write(chunk)
            start = start or chunk
            self.spent += len(chunk)
            packed = self._source.consumed if self._source else self.spent
            _require_within_limit(self.spent, packed, name, self._options)
            last_break = max(chunk.rfind(b"\n"), 0) or max(chunk.rfind(b"\r"), 0)
            line = len(chunk) - last_break - 1 if last_break else line + len(chunk)
            if line > self._options.max_line and _has_lines(start):
                raise long_line(name, self._options)
        return whole.getvalue()


def long_line(name: str, options: ReadOptions) -> InputError:
    return InputError(
        f"{name} has a line longer than the limit of {options.max_line:,} bytes. If that is right, raise "
        f"{flag('max_line')}."
    )


def _has_lines(start: bytes) -> bool:
    binary = start.startswith((*_ZIP, b"PAR1", b"MATLAB")) or _is_tar(start) or _compression(start)
    return not binary and not start.lstrip(b"\xef\xbb\xbf \n").startswith((b"<", b"{"))


def _is_tar(data: bytes) -> bool:
    return data[257:263] in (b"ustar\0", b"ustar ")


def _compression(data: bytes) -> tuple[str, Callable[[Any], Any]] | None:
    return next((kind for magic, kind in _COMPRESSIONS.items() if re.match(magic, data)), None)


def _open(member: Member, stream: Any, budget: _Budget, options: ReadOptions, depth: int) -> Iterator[Member]:
    kind = ""
    compression = _compression(member.data)
    try:
        if compression:
            kind, opener = compression
            inner = [Member(member.name, budget.drain(opener(stream), member.name))]
        elif _is_tar(member.data):
            kind = "tar"
            inner = _tar_members(member, stream, budget, options)
        elif member.data.startswith(_ZIP):
            kind = "zip"
            archive = zipfile.ZipFile(stream)
            if _is_document(archive.namelist()):
                require_size(sum(entry.file_size for entry in archive.infolist()), member, options)
                yield member
                return
            names = [name for name in sorted(archive.namelist()) if not name.endswith("/") and _wanted(name, options)]
            inner = [_inside(member, name, archive.open(name), budget) for name in names]
        else:
            yield member
            return
    except InputError:
        raise
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"Cannot open {member.name}: {error}. Unpack it with another tool first.") from None
    except DAMAGE as error:
        raise InputError(
            f"{member.name} is a truncated or damaged {kind} archive ({error}). Download or copy it again."
        ) from None
    if depth == _DEEPEST:
        raise InputError(f"{member.name} is packed more than {_DEEPEST} layers deep. Unpack it first.")
    for part in inner:
        yield from _open(part, io.BytesIO(part.data), budget, options, depth + 1)


def _tar_members(member: Member, stream: Any, budget: _Budget, options: ReadOptions) -> list[Member]:
    if not member.data.endswith(bytes(512)):
        raise EOFError("its end marker is missing")
    budget.spent = max(0, budget.spent - len(member.data))  # its members are the same bytes, not more
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        entries = sorted((e for e in archive if e.isfile() and _wanted(e.name, options)), key=lambda entry: entry.name)
        return [_inside(member, entry.name, archive.extractfile(entry), budget) for entry in entries]


def _inside(archive: Member, name: str, stream: Any, budget: _Budget) -> Member:
    return Member(f"{archive.name}:{name}", budget.drain(stream, archive.name))


def _is_document(names: list[str]) -> bool:
    """Workbooks and .npz files are zip files that their own readers open."""
    return bool({"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & set(names)) or any(
        name.endswith(".npy") for name in names
    )


def _wanted(name: str, options: ReadOptions) -> bool:
    if options.member:
        return any(fnmatch.fnmatchcase(text, options.member) for text in (name, PurePosixPath(name).name))
    return not _PAPERWORK.search(name)
