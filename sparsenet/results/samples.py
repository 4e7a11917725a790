"""A probability sample, and its field sheet."""

import hashlib
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sparsenet.labels import rows_of
from sparsenet.network import ATTRIBUTE_PREFIX, Label, Network, beside
from sparsenet.results.base import Columns, Result
from sparsenet.support.checks import whole
from sparsenet.wording import flag

MAIN = "main"  # the role of the person drawn first in a stratum; the others are "reserve 1" and so on
SHEET_VERSION = "s1"  # begins every check code


@dataclass(frozen=True, kw_only=True, repr=False)
class Sample(Result):
    """One person from each stratum, from `sample`. Each list is by stratum, and neighbours in it are alike.

    Attributes:
        selected: The labels of the people to ask.
        reserves: For each, the substitutes to try in turn.
        strata: The strata's numbers, from 1.
        chances: Each person's chance of being drawn.
        weights: How many people each answer stands for: the size of its stratum.
        groups: Each stratum's value of the attribute that was split by, if any.
        population: Whom an estimate will be about, in words. `people` is their number.
        members: The labels of everyone in each stratum.
        attributes: For each node attribute, the values of the people drawn, in the order of the table.
        seed: That of the draw. With it and the same input, `sample` draws the same people again.
        assumption: If a margin chose the number of people, what that assumed.
    """

    kind = "sample"
    selected: list[Label]
    reserves: list[list[Label]]
    strata: list[int]
    chances: list[float]
    weights: list[int]
    groups: list[str] | None
    population: str
    people: int
    seed: int
    attributes: Columns
    members: list[list[Label]]
    assumption: str | None = None
    _network: Network | None = field(default=None, compare=False)  # for the attributes of another draw

    def redraw(self, seed: int) -> Self:
        """Another sample from the same strata: what `sample` gives for that seed, at almost no cost.

        Args:
            seed: For the draw.

        Returns:
            The new sample.

        Examples:
            >>> sn.sample("karate", 4).redraw(7) == sn.sample("karate", 4, seed=7)
            True
        """
        seed = whole(flag("seed"), seed, least=0)
        random = np.random.default_rng([seed, 4])
        firsts = random.integers(self.weights).tolist()  # before the reserves, so that their number changes no pick
        reserves = []
        for members, first in zip(self.members, firsts):
            count = min(self.settings["reserves"], len(members) - 1)
            steps = (1 + random.choice(len(members) - 1, count, replace=False)).tolist() if count else []
            reserves.append([members[(first + step) % len(members)] for step in steps])
        selected = [members[first] for members, first in zip(self.members, firsts)]
        attributes = {}
        if self._network and self._network.attributes:
            listed = [label for first, others in zip(selected, reserves) for label in (first, *others)]
            rows = rows_of(self._network, listed, str)
            attributes = {name: values[rows].tolist() for name, values in self._network.attributes.items()}
        settings = self.settings | {"seed": seed}
        return replace(self, selected=selected, reserves=reserves, attributes=attributes, seed=seed, settings=settings)

    def columns(self) -> Columns:
        """The field sheet. Its check codes let `estimate` see whether the design was edited."""
        table = self._people()
        draw = _digest(6, *table["label"], *self.weights)
        groups = table.get("group", [""] * len(table["label"]))
        rows = zip(table["label"], table["stratum"], table["role"], table["weight"], groups)
        codes = [
            f"{design_code(draw, len(self.strata), stratum, role, weight, group)}-{label_code(draw, label)}"
            for label, stratum, role, weight, group in rows
        ]
        return {
            **table,
            **{ATTRIBUTE_PREFIX + name: values for name, values in self.attributes.items()},
            "population": [self.population] * len(codes),
            "seed": [self.seed] * len(codes),
            "check": codes,
            "answer": [None] * len(codes),
        }

    def summary(self) -> list[str]:
        lines = [
            f"One person from each of {len(self.strata):,} strata. The estimate will be about {self.population}.",
            "The weight is the number of people that an answer stands for.",
        ]
        if any(self.reserves):
            lines.append("Ask a reserve only if those above in the same stratum cannot be reached.")
        lines.append(f"The seed is {self.seed}. Keep it with the input: together they draw a lost sheet again.")
        return [*lines, self.assumption] if self.assumption else lines

    def _people(self) -> Columns:
        rows = [
            (at, rank, label)
            for at, (first, others) in enumerate(zip(self.selected, self.reserves))
            for rank, label in enumerate([first, *others])
        ]
        table: Columns = {
            "label": [label for _, _, label in rows],
            "stratum": [self.strata[at] for at, _, _ in rows],
            "role": [f"reserve {rank}" if rank else MAIN for _, rank, _ in rows],
            "chance": [self.chances[at] for at, _, _ in rows],
            "weight": [self.weights[at] for at, _, _ in rows],
        }
        if self.groups:
            table["group"] = [self.groups[at] for at, _, _ in rows]
        return table

    def _printed(self) -> Columns:
        table = self._people()
        if self.attributes:  # they show the group
            table.pop("group", None)
        return table | beside(self.attributes, table)


def design_code(draw: str, strata: int, stratum: int, role: str, weight: int, group: str) -> str:
    """A row's check code, up to its label's part."""
    return f"{SHEET_VERSION}-{draw}-{strata}-{_digest(5, draw, strata, stratum, role, weight, group)}"


def label_code(draw: str, label: object) -> str:
    return _digest(4, draw, label)


def _digest(length: int, *parts: object) -> str:
    """It ignores what a spreadsheet does to a cell unasked: to its case, its leading zeros and its decimals."""
    texts = [unicodedata.normalize("NFKC", str(part)).strip().casefold().lstrip("'") for part in parts]
    plain = [text.removesuffix(".00").removesuffix(".0").lstrip("0") for text in texts]
    return hashlib.sha256("\n".join(plain).encode(errors="replace")).hexdigest()[:length]
