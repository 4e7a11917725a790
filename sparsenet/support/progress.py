"""Progress of long steps. The library only reports it; the command line decides how it looks."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]


@contextmanager
def _silent(description: str, total: float | None) -> Iterator[Advance]:
    yield lambda amount: None


display: ContextVar[Display] = ContextVar("display", default=_silent)


def step(description: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Announce a step. The value of the `with` block takes each amount of `total` that gets done."""
    return display.get()(description, total)
