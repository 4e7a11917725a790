"""Saving a greedy selection as it runs, and going on from there.

A checkpoint is a NumPy .npz file without pickles. Its `header`, a JSON text, holds the format's
version, the problem's key and the picks; that is enough to resume. The other arrays are the
engine's state, which spares solving for those picks again.
"""

import json
import logging
import os
import signal
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from sparsenet.errors import InputError, Interrupted, stopped_by_signal
from sparsenet.model.system import System
from sparsenet.posterior.base import State
from sparsenet.selection.checkpoint_key import Key, problem_key, version_1_key
from sparsenet.selection.methods import Task
from sparsenet.selection.partial import PartialSelection, Watcher
from sparsenet.support.files import PathLike, atomic_write, remove_stale_drafts, require_version
from sparsenet.support.notices import warn

log = logging.getLogger(__name__)

FORMAT_VERSION = 2  # version 1 differs only in its key
_PROVEN_IN_0_1 = 6_000  # regular nodes, under any noise but degree noise
_HEADER_KEYS = {"key", "engine", "picks", "starting", "residuals", "bounds"}
_SAVE_AND_GO_ON = getattr(signal, "SIGUSR1", None)


class Checkpoint(Watcher):
    """Saves the picks at intervals, on a signal and at the end."""

    saves_the_end = True

    def __init__(self, path: PathLike, task: Task) -> None:
        self._path = path
        self._system = task.system
        self._constraints = task.constraints
        self._stopwatch = task.stopwatch
        self._ranks_afresh = task.options.method != "greedy"  # a baseline does, and that time counts once
        self._interval = task.options.checkpoint_interval
        self._stored: tuple[dict[str, Any], State] | None = None
        self._unsaved: PartialSelection | None = None  # the selection, while it has picks that the file lacks
        self._saved_at = time.monotonic()
        self._failure: InputError | None = None
        self._signals: list[int] = []

    @cached_property
    def _key(self) -> Key:
        return problem_key(self._system, self._constraints)

    @contextmanager
    def in_use(self) -> Iterator[Self]:
        """Surrounds the set-up too, so that a wrong file is refused before it and a signal is heard during it."""
        with self._catching_signals():
            self._open()
            yield self
            if self._unsaved and self.saves_the_end:
                self._save(self._unsaved)

    def _open(self) -> None:
        remove_stale_drafts(Path(self._path).resolve().parent)
        self._load()

    def _load(self) -> None:
        if os.path.lexists(self._path):
            stored = _read(self._path)
            self._require_same_problem(stored[0])
            self._stored = stored

    def resume(self, partial: PartialSelection) -> bool:
        self._saved_at = time.monotonic()
        if self._stored is None:
            return False
        header, state = self._stored
        self._stored = None
        partial.is_proven = header.get("proven", not _was_guessed_by_0_1(self._system))
        with self._stopwatch.paused():
            _resume(partial, header, state)
        if not self._ranks_afresh:
            self._stopwatch.add(header.get("seconds", 0.0))
        log.info("Resumed from %s with %d picks.", self._path, len(partial.picks))
        return True

    def after_pick(self, partial: PartialSelection) -> None:
        self._unsaved = partial
        if (
            self._signals
            or (partial.complete and self.saves_the_end)
            or time.monotonic() - self._saved_at >= self._interval
        ):
            self._save(partial)
            self._obey_signals()

    def _require_same_problem(self, header: dict[str, Any]) -> None:
        key = version_1_key(self._system, self._constraints) if header["format_version"] == 1 else self._key
        for part in key | header["key"]:
            if header["key"].get(part) != key.get(part):
                raise InputError(
                    f"{self._path} is the checkpoint of another {part}. It was left alone; name another file."
                )

    def _save(self, partial: PartialSelection) -> None:
        """A file that cannot be written costs a warning, and not the picks."""
        try:
            seconds = self._stopwatch.seconds
            with self._stopwatch.paused():
                _write(self._path, self._key, partial, seconds)
        except InputError as error:
            if not self._failure:
                warn([f"The checkpoint was not saved, and the selection goes on. {error}"])
            self._failure = error
        else:
            self._failure = None
            self._unsaved = None
        self._saved_at = time.monotonic()

    def _obey_signals(self) -> None:
        while self._signals:
            if self._signals.pop() != _SAVE_AND_GO_ON:
                raise self._interrupted()

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        """Collect signals, to be obeyed between picks. With nothing to save, a request to stop acts at once."""

        def handle(number: int, frame: object) -> None:
            self._signals.append(number)
            if number != _SAVE_AND_GO_ON and not self._unsaved:
                raise self._interrupted()

        in_main_thread = threading.current_thread() is threading.main_thread()
        numbers = [signal.SIGTERM, signal.SIGINT, _SAVE_AND_GO_ON] if in_main_thread else []
        previous = {number: signal.signal(number, handle) for number in numbers if number}
        try:
            yield
        except Exception:
            if not self._unsaved:
                self._obey_signals()  # the code that the handler broke into may have raised another error for it
            raise
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _interrupted(self) -> Interrupted:
        if self._failure:
            return Interrupted(f"Stopped by a signal, and the latest picks could not be saved. {self._failure}")
        return stopped_by_signal(self._path)


class BatchCheckpoint(Checkpoint):
    """That of a run in a batch, which stores the result instead of the last picks. The file is no user's own."""

    saves_the_end = False

    def _open(self) -> None:
        try:
            self._load()
        except InputError:
            warn(["The run's checkpoint could not be used, so it started again."])


def _was_guessed_by_0_1(system: System) -> bool:
    """Whether release 0.1, whose checkpoints do not say if their picks are proven, guessed them for this model."""
    return system.deviations is not None and not system.is_published and len(system.roles.regular) > _PROVEN_IN_0_1


def _engine(partial: PartialSelection) -> str:
    """States are interchangeable only under one name. Change the name with the layout, and picks are replayed."""
    return f"{partial.posterior.covariance.name}/{partial.posterior.layout}"


def _write(path: PathLike, key: Key, partial: PartialSelection, seconds: float) -> None:
    header = {
        "format_version": FORMAT_VERSION,
        "key": key,
        "engine": _engine(partial),
        "picks": partial.picks,
        "proven": partial.is_proven,
        "seconds": seconds,
        "has_all_digits": partial.posterior.has_all_digits,
        "starting": partial.starting,
        "residuals": partial.residuals,
        "bounds": partial.bound.by_size.tolist() if partial.bound else None,
    }
    assert partial.audit
    arrays: dict[str, Any] = {
        **partial.posterior.state(),
        **partial.audit.state(),
        "header": np.array(json.dumps(header)),
    }
    with atomic_write(path) as stream:
        np.savez(stream, **arrays)


def _read(path: PathLike) -> tuple[dict[str, Any], State]:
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
    return header, state


def _damaged(path: PathLike) -> InputError:
    return InputError(f"{path} is not a checkpoint, or is damaged. It was left alone; name another file.")


def _resume(partial: PartialSelection, header: dict[str, Any], state: State) -> None:
    picks = header["picks"]
    residuals = header["residuals"]
    goal = partial.constraints.goal(partial.posterior.variance)
    too_many = len(picks) > (partial.constraints.k or len(picks))
    overshoots = too_many or min([header["starting"], *residuals[:-1]]) <= goal
    if (
        header.get("has_all_digits")
        and header["engine"].startswith(partial.posterior.covariance.name)
        and not overshoots
    ):
        partial.posterior = partial.posterior.with_all_digits()  # as the run that saved it had come to
    if header["engine"] == _engine(partial) and partial.is_proven and not overshoots:
        partial.posterior.restore([*partial.constraints.included.tolist(), *picks], state)
        assert partial.audit
        partial.audit.restore(state)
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
