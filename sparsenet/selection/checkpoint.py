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

from sparsenet.errors import InputError, Interrupted, stopped_by_signal
from sparsenet.model.model import Model
from sparsenet.model.record import later_option_checksums
from sparsenet.network import fingerprint
from sparsenet.options import SelectOptions
from sparsenet.posterior.base import Posterior, State
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.greedy import best_candidates
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.support.files import PathLike, atomic_write, remove_stale_drafts, require_version
from sparsenet.support.notices import warn

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_PROVEN_IN_0_1 = 6_000  # regular nodes, under any noise but degree noise
_HEADER_KEYS = {"key", "engine", "picks", "starting", "residuals", "bounds"}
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
    set_up: Callable[[], Posterior],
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
    checkpoint = _Checkpoint(path, key)
    with checkpoint.catching_signals():
        remove_stale_drafts(Path(path).resolve().parent)
        header, state = _read(path, key) if os.path.lexists(path) else (None, {})
        is_proven = header is None or header.get("proven", not may_be_from_shortlist)
        partial = PartialSelection(set_up().restart(constraints.expected_observations), constraints)
        if header:
            _resume(partial, header, state, is_proven)
            log.info("Resumed from %s with %d picks.", path, len(partial.picks))
        else:
            partial.observe_included()
        del state
        saved_at = time.monotonic()
        for node in best_candidates(partial):
            checkpoint.is_behind = True
            partial.take(node)
            if checkpoint.signals or time.monotonic() - saved_at >= interval:
                checkpoint.save(partial, is_proven)
                saved_at = time.monotonic()
                checkpoint.obey_signals()
        if checkpoint.is_behind:
            checkpoint.save(partial, is_proven)
        return partial.finish(certified=is_proven)


class _Checkpoint:
    """The file, and the signals that ask for it to be saved."""

    def __init__(self, path: PathLike, key: dict[str, str]) -> None:
        self._path = path
        self._key = key
        self._failure: InputError | None = None
        self.is_behind = False  # whether there are picks that the file lacks
        self.signals: list[int] = []

    def save(self, partial: PartialSelection, is_proven: bool) -> None:
        """A file that cannot be written costs a warning, and not the picks."""
        try:
            _write(self._path, self._key, partial, is_proven)
        except InputError as error:
            if not self._failure:
                warn([f"The checkpoint was not saved, and the selection goes on. {error}"])
            self._failure = error
        else:
            self._failure = None
            self.is_behind = False

    def obey_signals(self) -> None:
        while self.signals:
            if self.signals.pop() != _SAVE_AND_GO_ON:
                raise self._interrupted()

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Collect signals, to be obeyed between picks. With nothing to save, a request to stop acts at once."""

        def handle(number: int, frame: object) -> None:
            self.signals.append(number)
            if number != _SAVE_AND_GO_ON and not self.is_behind:
                raise self._interrupted()

        in_main_thread = threading.current_thread() is threading.main_thread()
        numbers = [signal.SIGTERM, signal.SIGINT, _SAVE_AND_GO_ON] if in_main_thread else []
        previous = {number: signal.signal(number, handle) for number in numbers if number}
        try:
            yield
        except Exception:
            if not self.is_behind:
                self.obey_signals()  # the code that the handler broke into may have raised another error for it
            raise
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _interrupted(self) -> Interrupted:
        if self._failure:
            return Interrupted(f"Stopped by a signal, and the latest picks could not be saved. {self._failure}")
        return stopped_by_signal(self._path)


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
            if stored.zip.testzip():  # NumPy reads only as far as each array's own header says, and so may miss a flaw
                raise zipfile.BadZipFile
            state = dict(stored)
        header = dict(json.loads(str(state.pop("header"))))
    except MemoryError:
        raise
    except Exception:  # a flaw in a zip file raises errors of nearly every type
        raise _damaged(path) from None
    require_version(header.get("format_version"), FORMAT_VERSION, path)
    if not header.keys() >= _HEADER_KEYS:
        raise _damaged(path)
    for part in key | header["key"]:
        if header["key"].get(part) != key.get(part):
            raise InputError(f"{path} is the checkpoint of another {part}. It was left alone; name another file.")
    return header, state


def _damaged(path: PathLike) -> InputError:
    return InputError(f"{path} is not a checkpoint, or is damaged. It was left alone; name another file.")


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
