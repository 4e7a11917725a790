"""The estimate for a part of the people, or for one category."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from sparsenet.support.json_values import as_json


class ByName(dict[str, "DomainEstimate"]):
    """Its keys are text, as in JSON. A number finds its text."""

    def __missing__(self, name: object) -> "DomainEstimate":
        if str(name) in self:
            return self[str(name)]
        raise KeyError(name)

    @classmethod
    def of(cls, stored: dict[str, dict[str, Any]] | None) -> "ByName | None":
        if stored is None:
            return None
        for one in stored.values():
            one["shares"] = cls.of(one["shares"])
        return cls({name: DomainEstimate(**one) for name, one in stored.items()})


@dataclass(frozen=True, kw_only=True)
class DomainEstimate:
    """The mean of a subgroup, or the share of a category: one value of an estimate's `by` or `shares`.

    Attributes:
        estimate: The mean or the share. None for a question with categories, and where nobody answered.
        interval: At the level of the whole estimate. It and `standard_error` are None where a `note` says why.
        respondents: The number of answers that it rests on.
        shares: For a subgroup and a question with categories, each category's share.
    """

    kind: ClassVar[str] = "domain"
    estimate: float | None = None
    standard_error: float | None = None
    interval: list[float] | None = None
    respondents: int
    note: str | None = None
    shares: dict[str, "DomainEstimate"] | None = None

    def to_dict(self) -> dict[str, Any]:
        """As it stands in the JSON of its estimate."""
        return as_json(vars(self))


def domain_rows(subgroup: str | None, found: DomainEstimate) -> Iterator[dict[str, Any]]:
    """A row of a table for a mean, or one for each category."""
    parts: dict[Any, DomainEstimate] = found.shares or {None: found}
    for category, one in parts.items():
        low, high = one.interval or (None, None)
        yield {
            "subgroup": subgroup,
            "category": category,
            "answers": one.respondents,
            "estimate": one.estimate,
            "low": low,
            "high": high,
            "standard_error": one.standard_error,
            "note": one.note,
        }
