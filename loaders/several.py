"""Several values in one cell, or a checkbox column for each: several people, or several choices."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

MARKS = r"\s*[,;|]\s*"
# friends/ash, friends___7, friends [ash], friends (choice=ash), friends: ash, friends_ash and friends.ash.
_CHECKBOXES = (
    re.compile(r"(.+?)___(.+)"),
    re.compile(r"(.+?)\s*(?:\[|\(choice=)(.+)[\])]"),
    re.compile(r"(.+)(?:/|: | - )(.+)"),
)
_LOOSE_CHECKBOX = re.compile(r"(.+?)[_.](.+)")
_SMALL_NUMBERS = re.compile(r"\d{1,2}")
_MOST_CHOICES = 20  # a number after a comma that is larger is taken for decimals


def checkbox_groups(titles: Sequence[str], *, loosely: bool = False) -> dict[str, dict[int, str]]:
    """Columns whose titles are one question's and then a choice's: by question, each column's choice."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for at, title in enumerate(titles):
        patterns = (*_CHECKBOXES, _LOOSE_CHECKBOX) if loosely else _CHECKBOXES
        if found := next(filter(None, (pattern.fullmatch(title) for pattern in patterns)), None):
            groups[found[1].strip()][at] = found[2].strip()
    return {question: choices for question, choices in groups.items() if len(choices) > 1}


def people_separator(cells: Collection[str], people: Collection[str]) -> str | None:
    """The pattern between several people in these distinct cells, if any has several. `people` are the respondents."""
    patterns = []
    # A mark that stands in the respondents' own names, as in "Lee, Ann", separates nobody.
    marks = "".join(mark for mark in ",;|" if not any(mark in person for person in people))
    if any(mark in cell for cell in cells for mark in marks):
        patterns.append(rf"\s*[{marks}]\s*")
    parts = [part for cell in cells for part in (re.split(patterns[0], cell) if patterns else [cell])]
    words = [word for part in parts if " " in part for word in part.split()]
    if words and not any(" " in person for person in people):
        known = sum(word in people for word in words)
        if known > len(words) / 2 or (all(map(str.isdecimal, words)) and all(map(str.isdecimal, people))):
            patterns.append(r"\s+")
    return "|".join(patterns) or None


def choice_separator(cells: Collection[str]) -> str | None:
    """The pattern between several choices in these distinct answers, if they cannot well be anything else."""
    alone = {cell.casefold() for cell in cells}
    for pattern in (r"\s*[;|]\s*", r"\s*,\s*", r"\s+"):
        lists = [parts for cell in alone if len(parts := re.split(pattern, cell)) > 1]
        choices = {part for parts in lists for part in parts}
        if not lists:
            continue
        if all(map(_SMALL_NUMBERS.fullmatch, choices)):
            is_list = "," not in pattern or any(len(parts) > 2 for parts in lists) or any(", " in x for x in alone)
        elif ";" in pattern:
            is_list = len(choices) < sum(map(len, lists)) or bool(choices & alone)
        else:  # "Yes, often" and "Strongly agree" are one choice each
            is_list = len(choices & alone) > len(choices) / 2 if "," in pattern else choices <= alone
        if is_list and not any(part[:1].isdigit() and not part.isdecimal() and "," in part for part in choices):
            return pattern
    return None


def may_be_two_choices(cells: Collection[str]) -> str | None:
    """A cell such as 1,2, if every comma among these answers could stand between two ticked boxes."""
    pairs = {cell: cell.split(",") for cell in cells if "," in cell}
    if not pairs or not all(_SMALL_NUMBERS.fullmatch(part) for cell in cells for part in cell.split(",")):
        return None
    are_rising = all(0 < int(first) < int(rest[0]) <= _MOST_CHOICES for first, *rest in pairs.values())
    are_halves = all(rest == ["5"] for _, *rest in pairs.values())
    has_leading_zero = any(rest[0].startswith("0") for _, *rest in pairs.values())
    return min(pairs) if are_rising and not are_halves and not has_leading_zero else None
