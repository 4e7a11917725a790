"""The layout that --columns spells out."""

from collections.abc import Mapping, Sequence
from typing import Any

from sparsenet.errors import InputError, closest
from sparsenet.loaders import names
from sparsenet.loaders.layouts.edge_list import edge_list, paired_attributes
from sparsenet.loaders.layouts.nominations import nominations
from sparsenet.loaders.layouts.rule import Fit, Roles
from sparsenet.loaders.table import Table
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_IN_ORDER = ("source", "target", "weight", "time")
_ROLES = (*_IN_ORDER, "alters")


def given_columns(table: Table, options: ReadOptions) -> Fit:
    """The columns that are named have their roles, and all others are ignored."""
    spec = options.columns or ""
    if options.format == "nominations" and not isinstance(spec, Mapping) and "=" not in str(spec):
        respondent, *named = spec.split(",") if isinstance(spec, str) else spec
        spec = {"source": respondent, "alters": named}
    found = {role: tuple(named_column(table, name) for name in given) for role, given in parse_columns(spec).items()}
    if (
        len(found.get("source", ())) == 1
        and "target" in found
        and (len(found["target"]) > 1 or (table.repeated and len(found) == 2))
    ):
        found["alters"] = found.pop("target")
    if "alters" in found:
        if found.keys() != {"source", "alters"} or len(found["source"]) > 1 or not found["alters"]:
            raise InputError(
                f"For a nomination sheet, write {flag('columns', 'source=id,alters=friend1+friend2')}, and no more."
            )
        return nominations(table, found["source"][0], found["alters"], options)
    if not found.keys() & {"source", "target"}:
        free = [at for at in table.meaningful_columns() if (at,) not in found.values()]
        ends = names.likely_ends(table.header or []) or free[:2]
        found |= {role: (at,) for role, at in zip(("source", "target"), ends)}
    # Two ends may share a part, such as their school, as long as they differ.
    shared = set(found.get("source", ())[:-1]) & set(found.get("target", ())[:-1])
    used = [column for columns in found.values() for column in columns if column not in shared]
    spans_agree = len(found.get("source", ())) == len(found.get("target", ())) > 0
    others_are_single = all(len(found[role]) == 1 for role in found.keys() & {"weight", "time"})
    if not spans_agree or not others_are_single or len(set(used)) < len(used):
        raise InputError(
            f"{flag('columns')} needs a source and a target of equal span, and no column twice; {table.listing()}."
        )
    roles = Roles(
        source=found["source"],
        target=found["target"],
        weight=found["weight"][0] if "weight" in found else None,
        time=found["time"][0] if "time" in found else None,
        attributes=paired_attributes(table, found["source"] + found["target"]),
    )
    return edge_list("the columns named", table, roles, options)


def parse_columns(spec: str | Sequence[str | int] | Mapping[str, Any]) -> dict[str, list[str]]:
    """Read "a,b[,weight[,time]]" or "source=h1+m1,target=h2+m2,time=day"."""
    if isinstance(spec, Mapping):
        items = list(spec.items())
    else:
        parts = [str(part) for part in (spec.split(",") if isinstance(spec, str) else spec)]
        if len(parts) > len(_IN_ORDER):
            raise InputError(
                f"{flag('columns')} takes at most four columns ({', '.join(_IN_ORDER)}), not {len(parts)}."
            )
        items = [
            (part.split("=", 1)[0].strip(), part.split("=", 1)[1]) if "=" in part else (role, part)
            for role, part in zip(_IN_ORDER, parts)
        ]
    for role, _ in items:
        if role not in _ROLES:
            raise InputError(
                f"{flag('columns')} has no role {role!r}; the roles are {', '.join(_ROLES)}.{closest(role, _ROLES)}"
            )
    if len(dict(items)) < len(items):
        raise InputError(f"{flag('columns')} gives one role twice. Write each as role=column.")
    return {
        role: [str(name).strip() for name in (value if isinstance(value, list | tuple) else str(value).split("+"))]
        for role, value in items
        if value not in ("", None)
    }


def named_column(table: Table, name: str) -> int:
    header = table.header or []
    if (column := names.position_of(name, header)) is not None:
        return column
    if name.isdecimal() and 1 <= int(name) <= len(table.columns):
        return int(name) - 1
    raise InputError(
        f"{flag('columns')}: {table.name} has no column {name!r}; {table.listing()}. "
        f"Give a name, or a number from 1 (and {flag('header', True)}, if the first row is one).{closest(name, header)}"
    )
