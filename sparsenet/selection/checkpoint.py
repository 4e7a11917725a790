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
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsenet.errors import InputError, Interrupted
from sparsenet.model.model import Model
from sparsenet.model.record import later_option_checksums
from sparsenet.network import fingerprint
from sparsenet.options import SelectOptions
from sparsenet.posterior.base import Posterior, State
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.greedy import best_candidates
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.support.files import PathLike, atomic_write, remove_stale_drafts, require_version

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_PROVEN_IN_0_1 = 6_000  # regular nodes, under any noise but degree noise
_SAVE_AND_GO_ON = getattr(signal, "SIGUSR1", None)


def checkpoint_key(model: Model, constraints: Constraints, options: SelectOptions) -> dict[str, str]:
    """Checksums of all that decides the picks. The solver, the workers and k do not.

    The first three are those of version 1, and stay as they are. Every later option adds its own.
    """
    settings = model._options
    noise = (
        settings.sigma or 1.0,
        model._deviations,
        model._is_published,
        settings.answer_noise,
        settings.stubborn_sigma,
    )
    quotas: list[Any] = [part for quota in constraints.quotas for part in quota] or [None, 0]
    later = later_option_checksums(settings) | later_option_checksums(options)
    return {
        "network": fingerprint(model.network),
        "model": _digest(model._roles.stubborn, model._target, *noise),
        "set of constraints": _digest(constraints.included, constraints.allowed, *quotas),
        **{f"value of {flag}": checksum for flag, checksum in later.items()},
    }


def had_shortlist(model: Model) -> bool:
    """Whether release 0.1, whose checkpoints do not say if their picks are proven, guessed them for this model."""
    return model._deviations is not None and not model._is_published and len(model._roles.regular) > _PROVEN_IN_0_1


def checkpointed_greedy(
    prior: Posterior,
    constraints: Constraints,
    path: PathLike,
    key: dict[str, str],
    interval: float,
    *,
    may_be_from_shortlist: bool,
) -> Picks:
    """Greedy picks, saved every `interval` seconds, on a signal, and at the end.

    Picks from the shortlist of release 0.1 are kept, but the result is then not certified.
    """
    remove_stale_drafts(Path(path).resolve().parent)
    header, state = _read(path, key) if os.path.lexists(path) else (None, {})
    saved = len(header["picks"]) if header else 0
    saved_at = time.monotonic()
    is_proven = header is None or header.get("proven", not may_be_from_shortlist)
    partial = PartialSelection(prior.restart(constraints.expected_observations), constraints)
    with _signals(lambda: len(partial.picks) > saved, path) as received:
        if header:
            _resume(partial, header, state, is_proven)
            log.info("Resumed from %s with %d picks.", path, len(partial.picks))
        else:
            partial.observe_included()
        del state
        for node in best_candidates(partial):
            partial.take(node)
            if received or time.monotonic() - saved_at >= interval:
                _write(path, key, partial, is_proven)
                saved = len(partial.picks)
                saved_at = time.monotonic()
                while received:
                    if received.pop() != _SAVE_AND_GO_ON:
                        raise _interrupted(path)
        if len(partial.picks) > saved:
            _write(path, key, partial, is_proven)
            saved = len(partial.picks)
        return partial.finish(certified=is_proven)


def _interrupted(path: PathLike) -> Interrupted:
    return Interrupted(f"Stopped by a signal. Every pick so far is in {path}; run the same command to go on.")


@contextmanager
def _signals(unsaved: Callable[[], bool], path: PathLike) -> Iterator[list[int]]:
    """Collect signals, to be handled between picks. With nothing to save, a request to stop acts at once."""
    received: list[int] = []

    def handle(number: int, frame: object) -> None:
        if number != _SAVE_AND_GO_ON and not unsaved():
            raise _interrupted(path)
        received.append(number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGTERM, signal.SIGINT, _SAVE_AND_GO_ON] if in_main_thread else []
    previous = {number: signal.signal(number, handle) for number in numbers if number}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _digest(*parts: ArrayLike | None) -> str:
    arrays = [np.asarray(np.nan if part is None else part, "<f8").ravel() for part in parts]
    return hashlib.sha256(b"".join(f"{len(array)}:".encode() + array.tobytes() for array in arrays)).hexdigest()


def _engine(partial: PartialSelection) -> str:
    """States are interchangeable only under one name. Change the name with the layout, and picks are replayed."""
    return f"{partial.posterior.covariance.name}/{partial.posterior.layout}"


def _write(path: PathLike, key: dict[str, str], partial: PartialSelection, is_proven: bool) -> None:
    header = {
        "format_version": FORMAT_VERSION,
        "key": key,
        "engine": _engine(partial),
        "picks": partial.picks,
        "proven": is_proven,
        "starting": partial.starting,
        "residuals": partial.residuals,
        "bounds": partial.bound.by_size.tolist() if partial.bound else None,
    }
    arrays: dict[str, Any] = {**partial.posterior.state(), "header": np.array(json.dumps(header))}
    with atomic_write(path) as stream:
        np.savez(stream, **arrays)


def _read(path: PathLike, key: dict[str, str]) -> tuple[dict[str, Any], State]:
    try:
        with Path(path).open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            state = dict(stored)
        header = json.loads(str(state.pop("header")))
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a checkpoint, or is damaged. It was left alone; name another file.") from None
    require_version(header.get("format_version"), FORMAT_VERSION, path)
    for part in key | header["key"]:
        if header["key"].get(part) != key.get(part):
            raise InputError(f"{path} is the checkpoint of another {part}. It was left alone; name another file.")
    return header, state


def _resume(partial: PartialSelection, header: dict[str, Any], state: State, is_proven: bool) -> None:
    picks = header["picks"]
    residuals = header["residuals"]
    goal = partial.constraints.goal(partial.posterior.variance)
    too_many = len(picks) > (partial.constraints.k or len(picks))
    overshoots = too_many or min([header["starting"], *residuals[:-1]]) <= goal
    if header["engine"] == _engine(partial) and is_proven and not overshoots:
        partial.posterior.restore([*partial.constraints.included.tolist(), *picks], state)
        partial.picks = list(picks)
        partial.residuals = residuals
        partial.starting = header["starting"]
    else:
        partial.observe_included()
        for at, node in enumerate(picks):
            if not partial.complete:
                partial.take(node, picks[at + 1 :])
    if partial.bound:
        np.maximum(partial.bound.by_size, header["bounds"], out=partial.bound.by_size)
