"""Telling the user of something that may change a conclusion."""

import logging
import sys
import warnings
from collections.abc import Iterable

from sparsenet.errors import SparsenetWarning

log = logging.getLogger("sparsenet")


def warn(messages: Iterable[str]) -> list[str]:
    """Raise each as a `SparsenetWarning` and log it. Return them, for the result to record."""
    said = list(messages)
    for message in said:
        log.warning("%s", message)
        warnings.warn(SparsenetWarning(message), stacklevel=_frames_inside_the_package())
    return said


def _frames_inside_the_package() -> int:
    """So that the warning points at the user's own line."""
    frame = sys._getframe(1)
    depth = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sparsenet."):
        frame = frame.f_back
        depth += 1
    return depth
