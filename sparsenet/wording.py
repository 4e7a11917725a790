"""Messages are written with the command line's flags. In Python and in plans they name keywords instead."""

import re

use_flags = False  # the command line turns it on
KEYWORDS: dict[str, str] = {}  # by flag, with its value where the flag stands for one; `options` fills it in

_WORDS = (
    "edges|contacts|adjacency|adjlist|nominations|two-mode|metis|abs|drop|sum|max|mean|once|auto|cholmod|cg|superlu|"
    "degree|uniform|published|exact|swap|greedy|follows|influences|keep"
)
# A flag, and what follows it if that is a value: one of the words, a placeholder, or anything with a digit or "=".
_FLAG = re.compile(
    rf"(?<![\w'\"-])(--[a-z][a-z-]*[a-z]|-k)\b"
    rf"(?: ((?:{_WORDS}|[A-Z]+|a,b|id,class,gender)\b(?!=)"
    r"|[^\s=]+=\S*[\w%]|-?\d(?:[\w.]*[\w%]|%)?|'[^']*'|[.,](?= |$)))?"
)


def worded(message: str) -> str:
    """The message as its reader would write the options."""
    return message if use_flags else _FLAG.sub(_as_keyword, message)


def _as_keyword(found: re.Match[str]) -> str:
    flag, value = found.groups()
    keyword = KEYWORDS.get(flag)
    if keyword is None:
        return found[0]
    if value is None:
        return keyword
    if "=" in keyword:
        return f"{keyword} {value}"
    is_bare = re.fullmatch(r"[A-Z]+|-?\d[\d.e]*|'.*'", value)
    return f"{keyword}={value if is_bare else repr(value)}"
