"""Telling the user of something that may change a conclusion."""

import logging
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sparsenet.errors import SparsenetWarning

log = logging.getLogger("sparsenet")

_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)
_is_quiet: ContextVar[bool] = ContextVar("is_quiet", default=False)


def warn(messages: Iterable[str]) -> list[str]:
    """Raise each as a `SparsenetWarning` and log it. Return them, for the result to record."""
    said = list(messages)
    for message in [] if _is_quiet.get() else said:
        log.warning("%s", message)
        warnings.warn(SparsenetWarning(message), stacklevel=_frames_inside_the_package())
    if (heard := _heard.get()) is not None:
        heard += said
    return said


@contextmanager
def listening(*, quietly: bool = False) -> Iterator[list[str]]:
    """Collect the warnings that the steps inside the block give. If `quietly`, the caller is to raise them."""
    heard: list[str] = []
    token = _heard.set(heard)
    quiet = _is_quiet.set(quietly or _is_quiet.get())
    try:
        yield heard
    finally:
        _heard.reset(token)
        _is_quiet.reset(quiet)


def _frames_inside_the_package() -> int:
    """So that the warning points at the user's own line."""
    frame = sys._getframe(1)
    depth = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sparsenet."):
        frame = frame.f_back
        depth += 1
    return depth


def without_labels(message: str) -> str:
    """A warning for a report, which must not say who gave an answer."""
    return re.sub(r"(?s)^(The answer \S+) of .* (lies (far )?outside)", r"\1 \2", message)
