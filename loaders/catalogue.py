"""Public datasets by name: where their files are, and getting those that are not at hand."""

import logging
import os
import time
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from sparsenet.errors import InputError, closest
from sparsenet.support import progress
from sparsenet.support.files import PathLike, ordinary_mode

log = logging.getLogger(__name__)

ATTEMPTS = 3
PAUSE_SECONDS = 1.0
_LONGEST_PAUSE = 120.0  # seconds, whatever a server asks for
_WORTH_RETRYING = (408, 429)  # of the refusals: a time-out, and too many requests


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """One entry of the catalogue. `sha256` is pinned only where that of the publisher's download is known."""

    name: str
    description: str
    url: str
    nodes: int
    edges: int
    megabytes: float
    citation: str
    licence: str
    sha256: str | None = None
    directed: bool = False  # whether its links go one way; it is read both ways unless --direction is given
    bundled: str | None = None  # the NetworkX function that returns it, for the few that need no file
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def file(self) -> str:
        return self.url.rsplit("/", 1)[-1]


@cache
def datasets() -> dict[str, Dataset]:
    """The catalogue, by name."""
    entries = tomllib.loads(resources.files(__package__).joinpath("datasets.toml").read_text("utf-8"))
    return {name: Dataset(name=name, **entry) for name, entry in entries.items()}


def find(name: str) -> Dataset | None:
    return next((dataset for key, dataset in datasets().items() if key.lower() == name.lower()), None)


def dataset_named(source: PathLike) -> Dataset | None:
    """The dataset that a name stands for. A local file of the same name wins."""
    name = os.fspath(source)
    if name == "-" or (os.path.lexists(name) and not Path(name).is_dir()):
        return None
    dataset = find(name)
    if dataset is None and not Path(name).suffix and not Path(name).is_dir() and os.sep not in name:
        hint = closest(name, datasets()) or " `sparsenet datasets` lists the names."
        raise InputError(f"The file {name} does not exist, and no dataset has that name.{hint}")
    return dataset


def cache_folder() -> Path:
    if moved := os.environ.get("SPARSENET_CACHE"):
        return Path(moved).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("sparsenet")


def at_hand(dataset: Dataset) -> Path | None:
    """The dataset's file under SPARSENET_DATA, packed or not, or else in the cache."""
    if dataset.bundled:
        return None
    if folder := os.environ.get("SPARSENET_DATA"):
        if not Path(folder).expanduser().is_dir():
            raise InputError(f"SPARSENET_DATA names {folder}, which is not a folder. Correct it or unset it.")
        stems = {
            name.split(".")[0] for name in (dataset.name, dataset.file, dataset.options.get("member", dataset.name))
        }
        found = [
            Path(parent, name)
            for parent, _, files in os.walk(Path(folder).expanduser())
            for name in files
            if name.split(".")[0] in stems
        ]
        if found:
            return min(found, key=lambda path: (path.name != dataset.file, path))
    cached = cache_folder() / dataset.file
    return cached if cached.is_file() else None


def locate(dataset: Dataset, verify: Callable[[Path], object]) -> Path:
    """The dataset's file. A download enters the cache only after `verify` has accepted it."""
    path = at_hand(dataset) or _download(dataset, verify)
    credit(dataset)
    return path


def _download(dataset: Dataset, verify: Callable[[Path], object]) -> Path:
    from filelock import FileLock

    target = cache_folder() / dataset.file
    draft = target.with_name(f"{target.name}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        mode = ordinary_mode(target.parent)
        with FileLock(f"{target}.lock", mode=mode):
            if not target.is_file():  # another job may have fetched it while this one waited
                log.info("Downloading %s (about %g MB) from %s.", dataset.name, dataset.megabytes, dataset.url)
                try:
                    _retrieve(dataset, draft)
                    verify(draft)
                    draft.chmod(mode)  # pooch leaves it to its owner alone
                    draft.replace(target)
                finally:
                    draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:  # requests' errors are OSErrors; a wrong checksum is a ValueError
        raise InputError(
            f"Could not download {dataset.name} from {dataset.url} into {target.parent}: {error} "
            "Get the file another way and put it under the folder that SPARSENET_DATA names."
        ) from None
    return target


def _retrieve(dataset: Dataset, draft: Path) -> None:
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.ERROR)
    draft.unlink(missing_ok=True)
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with progress.step(f"Downloading {dataset.name}", dataset.megabytes * 1e6) as advance:
                downloader = pooch.HTTPDownloader(progressbar=_Bar(advance), timeout=30, chunk_size=2**16)
                pooch.retrieve(dataset.url, dataset.sha256, draft.name, draft.parent, downloader=downloader)
            return
        except requests.RequestException as error:
            response = error.response
            status = None if response is None else response.status_code
            refused = status is not None and status < 500 and status not in _WORTH_RETRYING
            if refused or attempt == ATTEMPTS:
                raise
            asked = "" if response is None else response.headers.get("Retry-After", "")
            pause = min(float(asked), _LONGEST_PAUSE) if asked.isdecimal() else PAUSE_SECONDS * attempt
            log.info("The download failed (%s); trying again in %g s.", type(error).__name__, pause)
            time.sleep(pause)


class _Bar:
    """The part of tqdm's interface that pooch uses."""

    total = 0

    def __init__(self, advance: progress.Advance) -> None:
        self.update = advance

    def reset(self) -> None:
        self.update = lambda amount: None  # pooch resets, then adds the total again

    def close(self) -> None:
        """The step's own block ends the display."""


def credit(dataset: Dataset) -> None:
    """Show the citation on first use. Where the cache cannot remember that, it shows every time."""
    marker = cache_folder() / "credited" / dataset.name
    if os.path.lexists(marker):
        return
    terms = " It allows non-commercial use only." if "NC" in dataset.licence else ""
    log.warning(
        "If you publish results on %s, cite %s. Licence: %s.%s", dataset.name, dataset.citation, dataset.licence, terms
    )
    try:
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
    except OSError:
        log.debug("Cannot write to %s.", marker.parent)
