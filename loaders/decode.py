"""Turning a file's bytes into UTF-8 with plain line ends, and naming what is not data at all."""

import codecs
import re
from dataclasses import dataclass, field
from functools import cached_property

from sparsenet.errors import InputError
from sparsenet.loaders.unpack import Member
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it with `zstd -d`",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive. Unpack it first",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded because it can run code. Save it as GraphML or CSV",
    rb"%PDF-": "a PDF document. Get the data file itself",
    rb"\x89HDF|\x93NUMPY": "an HDF5 or .npy file. Save the matrix with scipy.sparse.save_npz",
}
_NOT_DATA = {
    r"(?is)(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body)\b": (
        "an HTML page, probably an error or a login page saved in place of the data. Download the raw file again"
    ),
    r"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
}


@dataclass(frozen=True)
class Text:
    """A text file as UTF-8 with LF line ends."""

    name: str
    data: bytes
    notes: list[str] = field(default_factory=list)

    @cached_property
    def head(self) -> str:
        """The beginning, which is enough to recognise a format."""
        return self.data[: 2**16].decode(errors="ignore").lstrip()


def decode(member: Member, options: ReadOptions) -> Text:
    """Decode by the byte-order mark, the declaration or the content, unless --encoding says."""
    data = member.data
    notes = []
    for magic, what in _FOREIGN.items():
        if re.match(magic, data):
            raise InputError(f"{member.name} is {what}.")
    encoding = options.encoding or _encoding(data)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"{member.name} is not {encoding} text ({error}). Name the right {flag('encoding')}."
            ) from None
        if encoding == "cp1252" and not options.encoding:
            notes.append(f"Not UTF-8, so read as Windows-1252; {flag('encoding')} names another code page.")
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")  # also inside, where files were joined
    if b"\r" in data:
        data = (
            data.replace(b"\r", b"") if data.count(b"\r") == data.count(b"\r\n") else re.sub(rb"\r+\n|\r", b"\n", data)
        )
    text = Text(member.name, data.removesuffix(b"\x1a"), notes)
    if b"\0" in data:
        raise InputError(
            f"{member.name} is binary data in no known format. If it is text, name its {flag('encoding')}."
        )
    if not text.head and not data.strip():
        raise InputError(f"{member.name} is empty. Check that it was saved or downloaded in full.")
    for pattern, what in _NOT_DATA.items():
        if re.match(pattern, text.head):
            raise InputError(f"{member.name} is {what}.")
    return text


def _encoding(data: bytes) -> str | None:
    """The encoding to convert from, or None for UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:1024]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 2 * start[1 - offset :: 2].count(0) + len(start) // 8:
            return encoding
    if data.isascii():
        return None
    if declared := re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", start):
        return declared[1].decode()
    try:
        data.decode()
    except UnicodeDecodeError:
        # Accents in UTF-8 beside accents in a code page would split one name into two nodes.
        return "utf-8" if data.startswith(codecs.BOM_UTF8) or re.search(rb"\xc3[\xa0-\xbc]", data) else "cp1252"
    return None
