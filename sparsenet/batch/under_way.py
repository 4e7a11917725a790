"""What a series leaves in the folder while it is unfinished: a checkpoint, and a sign of life."""

import json
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

BEAT_SECONDS = 2.0  # between signs of life. A shorter run gives none.
_SILENT_SECONDS = 90.0  # after which a run counts as gone; a network file system may show a change a minute late


class Progress(NamedTuple):
    host: str | None  # where it is under way, if it is
    picks: int  # so far, or in its checkpoint


class Traces:
    """Those of one series, in `runs/unfinished`."""

    def __init__(self, runs_folder: Path, series_key: str) -> None:
        self.checkpoint = unfinished_folder(runs_folder) / f"{series_key}.npz"
        self._sign = self.checkpoint.with_suffix(".alive")

    def beat(self, picks: int) -> None:
        with suppress(OSError):
            draft = self._sign.with_suffix(".beat")
            draft.write_text(json.dumps({"host": socket.gethostname(), "picks": picks}))
            draft.replace(self._sign)

    def fall_silent(self) -> None:
        with suppress(OSError):
            self._sign.unlink()

    def remove_checkpoint(self) -> None:
        with suppress(OSError):
            self.checkpoint.unlink()

    def progress(self) -> Progress:
        with suppress(OSError, ValueError, TypeError):
            if time.time() - self._sign.stat().st_mtime < _SILENT_SECONDS:
                return Progress(**json.loads(self._sign.read_text()))
        with suppress(Exception), np.load(self.checkpoint) as stored:  # a damaged file raises errors of any type
            return Progress(None, len(json.loads(str(stored["header"]))["picks"]))
        return Progress(None, 0)


def unfinished_folder(runs_folder: Path) -> Path:
    return runs_folder / "unfinished"
