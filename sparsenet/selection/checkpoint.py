"""Saving a greedy selection as it runs, and going on from there.

A checkpoint is a NumPy .npz file without pickles. Its `header`, a JSON text, holds the format's
version, the problem's key and the picks; that is enough to resume. The other arrays are the
engine's state, which spares solving for those picks again.
"""

import hashlib
import json
import logging
import os
import signal
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sparsenet.errors import InputError, Interrupted
from sparsenet.loaders.load import fingerprint
from sparsenet.model.system import System
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.greedy import greedy_steps
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.support.files import PathLike, atomic_write, remove_stale_drafts, require_version, require_writable

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_SAVE_AND_GO_ON = getattr(signal, "SIGUSR1", None)


def checkpointed_greedy(system: System, constraints: Constraints, path: PathLike, interval: float) -> Picks:
    """Greedy picks, saved every `interval` seconds, on a signal, and at the end."""
    require_writable(path)
    remove_stale_drafts(Path(path).resolve().parent)
    key = _key(system, constraints)
    header, state = _read(path, key) if os.path.lexists(path) else (None, {})
    saved, saved_at = len(header["picks"]) if header else 0, time.monotonic()
    walk: PartialSelection | None = None
    with _signals(lambda: walk is not None and len(walk.picks) > saved, path) as received:
        walk = PartialSelection(system.prior, constraints)
        if header:
            _resume(walk, header, state)
            log.info("Resumed from %s with %d picks.", path, len(walk.picks))
        else:
            walk.observe_included()
        del state
        for _ in greedy_steps(walk):
            if received or time.monotonic() - saved_at >= interval:
                _write(path, key, walk)
                saved, saved_at = len(walk.picks), time.monotonic()
                while received:
                    if received.pop() != _SAVE_AND_GO_ON:
                        raise _interrupted(path)
        if len(walk.picks) > saved:
            _write(path, key, walk)
            saved = len(walk.picks)
        return walk.outcome(certified=system.prior.covariance.proven_bounds)


def _interrupted(path: PathLike) -> Interrupted:
    return Interrupted(f"Stopped by a signal. Every pick so far is in {path}; run the same command to go on.")


@contextmanager
def _signals(unsaved: Any, path: PathLike) -> Iterator[list[int]]:
    """Collect signals, to be handled between picks. With nothing to save, a request to stop acts at once."""
    received: list[int] = []

    def handle(number: int, frame: Any) -> None:
        if number != _SAVE_AND_GO_ON and not unsaved():
            raise _interrupted(path)
        received.append(number)

    numbers = (
        [signal.SIGTERM, signal.SIGINT, _SAVE_AND_GO_ON]
        if threading.current_thread() is threading.main_thread()
        else []
    )
    previous = {number: signal.signal(number, handle) for number in numbers if number}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _key(system: System, constraints: Constraints) -> dict[str, str]:
    """Checksums of all that decides the picks. The solver, the workers and k do not."""

    def digest(*parts: Any) -> str:
        arrays = [np.asarray(np.nan if part is None else part, "<f8").ravel() for part in parts]
        return hashlib.sha256(b"".join(f"{len(array)}:".encode() + array.tobytes() for array in arrays)).hexdigest()

    noise = system.sigma, system.deviations, system.published, system.answer_noise, system.stubborn_sigma
    return {
        "network": fingerprint(system.network),
        "model": digest(system.stubborn, system.target, *noise),
        "set of constraints": digest(constraints.included, constraints.allowed, constraints.groups, constraints.cap),
    }


def _engine(walk: PartialSelection) -> str:
    """States are interchangeable only under one name. Change the name with the layout, and picks are replayed."""
    return f"{walk.posterior.prior.covariance.name}/1"


def _write(path: PathLike, key: dict[str, str], walk: PartialSelection) -> None:
    header = {
        "format_version": FORMAT_VERSION,
        "key": key,
        "engine": _engine(walk),
        "picks": walk.picks,
        "starting": walk.starting,
        "residuals": walk.residuals,
        "bounds": walk.bound.by_size.tolist() if walk.bound else None,
    }
    arrays: dict[str, Any] = walk.posterior.state() | {"header": np.array(json.dumps(header))}
    with atomic_write(path) as stream:
        np.savez(stream, **arrays)


def _read(path: PathLike, key: dict[str, str]) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        with Path(path).open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            state = dict(stored)
        header = json.loads(str(state.pop("header")))
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a checkpoint, or is damaged. It was left alone; name another file.") from None
    require_version(header.get("format_version"), FORMAT_VERSION, path)
    for part, checksum in key.items():
        if header["key"][part] != checksum:
            raise InputError(f"{path} is the checkpoint of another {part}. It was left alone; name another file.")
    return header, state


def _resume(walk: PartialSelection, header: dict[str, Any], state: dict[str, Any]) -> None:
    picks, residuals = header["picks"], header["residuals"]
    overshoots = (
        len(picks) > (walk.constraints.k or len(picks)) or min([header["starting"], *residuals[:-1]]) <= walk.goal
    )
    if header["engine"] == _engine(walk) and not overshoots:
        walk.posterior.restore([*walk.constraints.included.tolist(), *picks], state)
        walk.picks, walk.residuals, walk.starting = list(picks), residuals, header["starting"]
    else:
        walk.observe_included()
        for at, node in enumerate(picks):
            if not walk.complete:
                walk.take(node, picks[at + 1 :])
    if walk.bound:
        np.maximum(walk.bound.by_size, header["bounds"], out=walk.bound.by_size)
