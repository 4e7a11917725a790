"""What people call the columns of a network's table."""

import re
from collections.abc import Sequence

# In order of preference.
WEIGHTS = (
    "weight", "weights", "edgeweight", "linkweight", "w", "wt", "value", "strength", "duration", "count", "counts",
    "frequency", "freq", "contacts", "interactions", "n", "rating", "score", "amount", "gewicht", "poids", "peso",
)  # fmt: skip
TIMES = (
    "t", "time", "timestamp", "contacttime", "ts", "unixtime", "epoch", "datetime", "date", "seconds", "day", "zeit",
)  # fmt: skip
NO_MEASURE = ("", "id", "index", "idx", "key", "edgeid", "edge", "row", "no", "type", "label", "relationship")
_ENDS = (
    ("source", "target"), ("from", "to"), ("src", "dst"), ("src", "tgt"), ("src", "dest"), ("src", "trg"),
    ("source", "destination"), ("source", "dest"), ("origin", "destination"), ("sender", "receiver"),
    ("sender", "recipient"), ("ego", "alter"), ("tail", "head"), ("start", "end"), ("follower", "followee"),
    ("caller", "callee"), ("giver", "receiver"), ("parent", "child"), ("person", "friend"), ("user", "friend"),
    ("person", "contact"), ("von", "nach"), ("quelle", "ziel"), ("source", "cible"), ("origen", "destino"),
)  # fmt: skip
_LETTERS = (("i", "j"), ("u", "v"), ("a", "b"), ("x", "y"))
_NODE = r"(node|vertex|person|user|actor|agent|name|member|individual|participant|student|character|label)?(id|name)?"


def plain(name: str) -> str:
    """A column's name without letter case, punctuation, a unit in brackets or pandas' stand-in for none."""
    return re.sub(r"^unnamed:.*|\(.*\)|\[.*\]|[\W_]", "", name.lower())


def first_of(wanted: Sequence[str], names: Sequence[str]) -> int | None:
    """The column that bears the most preferred of the wanted names."""
    known = [plain(name) for name in names]
    return next((known.index(name) for name in wanted if name in known), None)


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The two columns whose names leave no doubt that they are a link's ends."""
    known = [plain(name) for name in names]
    for bare in (known, [re.sub(rf"^{_NODE}|{_NODE}$", "", name) for name in known]):
        for source, target in _ENDS:
            if source in bare and target in bare:
                return bare.index(source), bare.index(target)
    return next((pair for stem, pair in twins(names).items() if stem and re.fullmatch(_NODE, stem)), None)


def likely_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """As `named_ends`, for a row that is known to be a header: i and j will do, or one pair such as p1 and p2."""
    known = [plain(name) for name in names]
    pairs = list(twins(names).values())
    letters = [(known.index(a), known.index(b)) for a, b in _LETTERS if a in known and b in known]
    return named_ends(names) or next(iter(letters), pairs[0] if len(pairs) == 1 else None)


def twins(names: Sequence[str]) -> dict[str, tuple[int, int]]:
    """Pairs of columns such as age1 and age2, by their stem."""
    known = {plain(name): column for column, name in enumerate(names)}
    return {
        name[:-1]: (column, known[name[:-1] + second])
        for first, second in ("12", "ab", "ij")
        for name, column in known.items()
        if len(name) > 1 and name.endswith(first) and name[:-1] + second in known
    }


def names_a_node(name: str) -> bool:
    """Whether a side file's column is called as its column of labels would be."""
    return bool(plain(name)) and bool(re.fullmatch(rf"(stubborn|respondent|candidate|who|ego)?{_NODE}s?", plain(name)))
