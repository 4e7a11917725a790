"""UCINET's DL files: full and half matrices, lists of links and lists of neighbours, one-mode and two-mode."""

import re
from dataclasses import dataclass, replace

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.numbered import Link, listed_links, with_names
from sparsenet.loaders.links import Links, require_node_count
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_FORMS = {
    **{name: name for name in ("fullmatrix", "upperhalf", "lowerhalf")},
    **{"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"},
    **dict.fromkeys(("edgelist1", "edgelist2", "edgelist", "el1", "el2"), "edgelist"),
    **dict.fromkeys(("nodelist1", "nodelist2", "nodelist", "nl1", "nl2"), "nodelist"),
}
_LABELS = re.compile(r"(?i)\b(row|col|column|matrix|level)?[ \t]*labels\s*(embedded\s*:?|:)")
_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')

Line = tuple[int, list[str]]  # its number and its words


@dataclass
class _Mode:
    """The nodes down or across: their count, their names so far, and the number before their first."""

    count: int
    names: list[str]
    embedded: bool
    offset: int = 0

    def __post_init__(self) -> None:
        self._places = {name.casefold(): at for at, name in enumerate(self.names)}

    def number(self, word: str, where: str) -> str:
        """The node's number among all. Embedded labels get theirs as they first appear."""
        if not self.embedded and word.isdecimal() and 1 <= int(word[:19]) <= self.count:
            return str(self.offset + int(word))
        if word.casefold() not in self._places:
            if not self.embedded or len(self.names) >= self.count:
                raise InputError(
                    f"{where}: {word!r} is not one of the {self.count:,} nodes declared. Correct the file."
                )
            self._places[word.casefold()] = len(self.names)
            self.names.append(word)
        return str(self.offset + self._places[word.casefold()] + 1)


def is_dl(text: Text) -> object:
    return re.match(r"(?i)dl\b[\s,]*(n[rcm]?\s*[=\s]\s*\d|format\b)", text.head)


def read_dl(text: Text, options: ReadOptions) -> Links:
    header, *data = re.split(r"(?i)\bdata\s*:", text.data.decode(), maxsplit=1)
    if not data:
        raise InputError(f"{text.name} has no DATA: line, so it is not a whole DL file. Get it again.")
    settings, labels, embedded = _header(header)
    down, across = _modes(settings, labels, embedded, text.name)
    size = across.offset + across.count
    require_node_count(size, text.name, options)
    named = re.search(r"(?i)format\s*=?\s*(\w+)", settings)
    form = _FORMS.get(named[1].lower() if named else "fullmatrix")
    if form is None:
        raise InputError(f"{text.name} has a DL format that is not read. Export it as a full matrix or an edge list.")
    lines = [(number, _words(line)) for number, line in enumerate(data[0].split("\n"), header.count("\n") + 1)]
    lines = [line for line in lines if line[1]]
    count = _setting(settings, "nm") or 1
    chosen = _chosen_matrix(count, labels.get("matrix", []), text.name, options)
    if form.endswith("list"):
        listed = _from_lists(_nth_list(lines, chosen, count, text.name), form, down, across, text.name)
    else:
        has_diagonal = not re.search(r"(?i)diagonal\s*=?\s*absent", settings)
        listed = _from_matrices(lines, form, has_diagonal, down, across, count, text.name)[chosen]
    links = listed_links("UCINET DL", text.name, listed, size)
    if form.endswith("list") and down is across:  # a list may name each link once, with no direction in mind
        links = replace(links, directed=None, mutual=None)
    names = dict(enumerate(down.names)) | {across.offset + at: name for at, name in enumerate(across.names)}
    return with_names(replace(links, notes=list(text.notes)), names)


def _header(header: str) -> tuple[str, dict[str, list[str]], set[str]]:
    """The text of the settings, the lists of labels by their kind, and the kinds that are embedded in the data."""
    settings, *parts = _LABELS.split(header)
    labels = {}
    embedded = set()
    for kind, ending, rest in zip(parts[::3], parts[1::3], parts[2::3]):
        kind = {"column": "col", "level": "matrix"}.get((kind or "").lower(), (kind or "").lower())
        if ending != ":":
            embedded.add(kind)
            settings += f" {rest}"
        else:
            listed, *more = re.split(r"(?im)(?=^\s*(?:format|diagonal|n[rcm]?)\s*=)", rest, maxsplit=1)
            labels[kind] = _words(listed)
            settings += " ".join(more)
    return settings, labels, embedded


def _modes(settings: str, labels: dict[str, list[str]], embedded: set[str], name: str) -> tuple[_Mode, _Mode]:
    """Those down and those across: the same object, unless the file is two-mode."""
    rows = _setting(settings, "n") or _setting(settings, "nr")
    columns = _setting(settings, "n") or _setting(settings, "nc")
    if not rows or not columns:
        raise InputError(f"{name} does not give its size. Add N=, or NR= and NC=, after DL.")
    row_names = labels.get("row", labels.get("", []))
    column_names = labels.get("col", labels.get("", []))
    if len(row_names) > rows or len(column_names) > columns:
        raise InputError(f"{name} lists more labels than nodes. Put double quotes around those that hold a blank.")
    is_square = rows == columns and not re.search(r"(?i)(list|[en]l)2", settings)
    if is_square and (row_names == column_names or not row_names or not column_names):
        mode = _Mode(rows, row_names or column_names, bool(embedded))
        return mode, mode
    return _Mode(rows, row_names, bool(embedded & {"", "row"})), _Mode(
        columns, column_names, bool(embedded & {"", "col"}), rows
    )


def _setting(settings: str, key: str) -> int | None:
    found = re.search(rf"(?i)\b{key}\s*[=\s]\s*(\d{{1,40}})", settings)
    return int(found[1]) if found else None


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _chosen_matrix(count: int, titles: list[str], name: str, options: ReadOptions) -> int:
    """A file may hold likes and dislikes side by side, so its matrices are not added up."""
    if count == 1:
        return 0
    member = options.member or ""
    if member in titles[:count]:
        return titles.index(member)
    if member.isdecimal() and 1 <= int(member) <= count:
        return int(member) - 1
    listed = f" ({', '.join(titles)})" if titles else ""
    raise InputError(
        f"{name} holds {count:,} matrices{listed}. Pick one by its name or number, as with {flag('member', 1)}."
    )


def _nth_list(lines: list[Line], chosen: int, count: int, name: str) -> list[Line]:
    """A line with only a bar or an exclamation mark ends a list."""
    lists: list[list[Line]] = [[]]
    for line in lines:
        if line[1] in (["|"], ["!"]):
            lists.append([])
        else:
            lists[-1].append(line)
    if len(lists) < count or any(lists[count:]):
        raise InputError(f"{name} does not hold the {count:,} lists that it declares. Correct NM, or get it again.")
    return lists[chosen]


def _from_lists(lines: list[Line], form: str, down: _Mode, across: _Mode, name: str) -> list[Link]:
    listed = []
    for line, words in lines:
        where = f"{name}, line {line}"
        source = down.number(words[0], where)
        if form == "nodelist":
            listed += [Link(source, across.number(word, where), None, down is across, line) for word in words[1:]]
        elif len(words) in (2, 3):
            weight = words[2] if len(words) == 3 else None
            listed.append(Link(source, across.number(words[1], where), weight, down is across, line))
        elif len(words) > 3:
            raise InputError(f"{where}: expected two nodes and perhaps a weight. Correct that line.")
    return listed


def _from_matrices(
    lines: list[Line], form: str, has_diagonal: bool, down: _Mode, across: _Mode, count: int, name: str
) -> list[list[Link]]:
    """The links of each matrix. Its rows may run over several lines."""
    words = iter([(word, line) for line, row in lines for word in row])

    def take() -> tuple[str, int]:
        if (found := next(words, None)) is None:
            raise InputError(f"{name} has fewer entries than it declares: it is truncated or was edited. Get it again.")
        return found

    def node(mode: _Mode, place: int) -> str:
        return mode.number(take()[0], name) if mode.embedded else str(mode.offset + place + 1)

    if down.count * across.count > 4 * sum(len(row) for _, row in lines) + 4:
        raise InputError(f"{name} has fewer entries than it declares: it is truncated or was edited. Get it again.")
    is_directed = form == "fullmatrix" and down is across
    matrices = []
    for _ in range(count):
        columns = [node(across, place) for place in range(across.count)]
        listed = []
        for row in range(down.count):
            source = node(down, row)
            first = row if form == "upperhalf" else 0
            stop = row + 1 if form == "lowerhalf" else across.count
            for column in range(first, stop):
                if has_diagonal or column != row:
                    word, line = take()
                    if word != "0":
                        listed.append(Link(source, columns[column], word, is_directed, line))
        matrices.append(listed)
    if extra := next(words, None):
        raise InputError(f"{name}, line {extra[1]}: there are more entries than the file declares. Correct its size.")
    return matrices
