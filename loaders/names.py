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
# They say when, but not finely or surely enough to be taken for a record's time unasked.
PERIODS = ("year", "month", "week", "hour", "minute", "wave", "period", "round", "start", "end", "onset", "terminus")
# What a survey calls the people whom a respondent names.
ALTERS = re.compile(
    r".*(friend|alter|nomin|^nom$|named|choice|contact|partner|neighbo|advi[cs]|peer|tie|relative|kin).*"
)
_ONE_WAY = ("ego", "follower", "sender", "caller", "giver", "respondent", "nominator")
NO_MEASURE = ("", "id", "index", "idx", "key", "edgeid", "edge", "row", "no", "type", "label", "relationship")
_ENDS = (
    ("source", "target"), ("from", "to"), ("src", "dst"), ("src", "tgt"), ("src", "dest"), ("src", "trg"),
    ("source", "destination"), ("source", "dest"), ("origin", "destination"), ("sender", "receiver"),
    ("sender", "recipient"), ("ego", "alter"), ("tail", "head"), ("follower", "followee"),
    ("caller", "callee"), ("giver", "receiver"), ("parent", "child"), ("person", "friend"), ("user", "friend"),
    ("person", "contact"), ("von", "nach"), ("quelle", "ziel"), ("source", "cible"), ("origen", "destino"),
    ("respondent", "alter"), ("respondent", "nominee"), ("nominator", "nominee"), ("follower", "followed"),
)  # fmt: skip
_LETTERS = (("i", "j"), ("u", "v"), ("a", "b"), ("x", "y"))
_NODE = r"(node|vertex|person|user|actor|agent|name|member|individual|participant|student|character|label)?(id|name)?"
_PERSON = re.compile(
    rf"(stubborn|respondent|candidate|who|ego|pupil|subject|employee|record|case)?{_NODE}s?"
    r"|(your|respondent|participant|student|pupil|person|subject)(name|id|code|number|no)|code|pid"
)
_GROUP = re.compile(
    r"(school|class(room)?|village|site|ego|respondent|cluster|community|team|group|network|household|firm|study"
    r"|.*egouu)(id|no|nr|number|code|name)?"
)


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
    numbered = next((pair for stem, pair in twins(names).items() if stem and re.fullmatch(_NODE, stem)), None)
    return _first_pair(_ENDS, known) or numbered or _first_pair([("start", "end")], known)


def _first_pair(pairs: Sequence[tuple[str, str]], known: list[str]) -> tuple[int, int] | None:
    """The ends may carry a word for a node, as from_id and to_id do. Then both should carry the same."""
    for source, target in pairs:
        if source in known and target in known:
            return known.index(source), known.index(target)
    bare = [re.sub(rf"^{_NODE}|{_NODE}$", "", name) for name in known]
    for source, target in pairs:
        if source in bare and target in bare:
            twin = known[bare.index(source)].replace(source, target)
            return bare.index(source), known.index(twin) if twin in known else bare.index(target)
    return None


def is_one_way(source_name: str) -> bool:
    """Whether the name of a link's source says that the link has a direction."""
    return plain(source_name).startswith(_ONE_WAY)


def series(names: Sequence[str]) -> dict[str, list[int]]:
    """Runs of two or more columns such as friend1, friend2 and friend3, by their stem."""
    numbered: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        if found := re.fullmatch(r"(.*?\D)\d+(id|name)?", plain(name)):
            numbered.setdefault(found[1], []).append(column)
    return {stem: columns for stem, columns in numbered.items() if len(columns) > 1}


def are_anonymous(names: Sequence[str]) -> bool:
    """Whether these are the names that R, pandas or a spreadsheet gives to columns that have none."""
    known = [plain(name) for name in names]
    styles = [("", 0), ("v", 1), ("x", 1), ("x", 0), ("var", 1), ("col", 1), ("column", 1), ("field", 1)]
    return any(known == [f"{stem}{first + at}" for at in range(len(known))] for stem, first in styles)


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
        if len(name) > 1 and name.endswith(first) and name[:-1] + second in known and name[:-1] + "3" not in known
    }


def names_a_node(name: str) -> bool:
    """Whether a side file's column is called as its column of labels would be."""
    return bool(plain(name)) and bool(_PERSON.fullmatch(plain(name)))


def names_a_group(name: str) -> bool:
    """Whether a column is called as one would be within which ids start again."""
    return bool(_GROUP.fullmatch(plain(name)))


def position_of(name: str, titles: Sequence[str]) -> int | None:
    """The column that the user has named, as it is written or else plainly."""
    if name and name in titles:
        return list(titles).index(name)
    return first_of([plain(name)], titles) if plain(name) else None
