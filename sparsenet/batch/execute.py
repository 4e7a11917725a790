"""Doing runs, in a worker. A worker keeps its latest network and model for the runs that follow."""

import platform
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sparsenet.batch.plan import Run
from sparsenet.batch.store import Record, Records, failure, is_done, read_record, save_record
from sparsenet.batch.under_way import Traces
from sparsenet.errors import InputError, Interrupted, SparsenetError
from sparsenet.loaders import catalogue
from sparsenet.loaders.load import load, load_dataset
from sparsenet.model.model import Model, system_of
from sparsenet.network import Network
from sparsenet.results import Result
from sparsenet.selection.partial import Watcher
from sparsenet.selection.select import check_selection, select_timed, timed_set_up
from sparsenet.support.files import file_checksum
from sparsenet.support.functions import source_checksum
from sparsenet.support.notices import listening
from sparsenet.support.resources import peak_memory_mb, reset_peak_memory
from sparsenet.support.stopwatch import Stopwatch
from sparsenet.survey.backtest import backtest, check_backtest

Times = dict[str, float]
_latest = threading.local()


class Reporter(Watcher):
    """Hears how a series is getting on: of each pick, and of the end of the model's set-up."""

    def after_set_up(self) -> None:
        """The choosing begins."""


def execute(series: list[Run], folder: Path, jobs: int, reporter: Reporter) -> Records:
    """Do and store the runs that one selection answers. Return the records that could not be stored."""
    traces = Traces(folder, series[0].series_key)
    unstored = {}

    def store(run: Run, record: Record) -> None:
        try:
            save_record(folder, run.key, record)
        except InputError:
            unstored[run.key] = record

    reset_peak_memory()
    waiting = []
    for run in series:
        if is_done(read_record(folder, run.key)):  # after a worker's death, another is given the same runs
            continue
        if cause := check(run, jobs):
            store(run, failure(cause))
        else:
            waiting.append(run)

    def deliver(result: Result, times: Times) -> None:
        _require_unchanged_files(series[0])
        for run in [run for run in waiting if run.options.get("k") == result.settings.get("k")]:
            own = replace(result, warnings=list(dict.fromkeys([*result.warnings, *heard]))).to_dict()
            if not run.is_backtest:  # one selection may answer for several seeds
                own["seed"] = own["settings"]["seed"] = run.options["seed"]
            measures = {**times, "peak_memory_mb": peak_memory_mb(), "versions": _versions()}
            waiting.remove(run)
            store(run, {"status": "ok", **measures, "result": own})

    try:
        with listening() as heard:
            if waiting:
                _answer(list(waiting), jobs, deliver, reporter, traces.checkpoint)
    except Interrupted:
        raise
    except Exception as error:  # whatever stops one run must not stop the others
        for run in waiting:
            store(run, failure(_cause(error)))
    if not (waiting or unstored):
        traces.remove_checkpoint()
    return unstored


def check(run: Run, jobs: int = 1) -> str | None:
    """What would stop a run, found without solving anything."""
    dataset = catalogue.find(run.source)
    if run.problem or (dataset and not dataset.bundled and not catalogue.at_hand(dataset)):
        return run.problem
    try:
        if run.is_backtest:
            check_backtest(*_backtest_arguments(run, jobs), [run.options["method"]], run.options.get("missing"))
        else:
            check_selection(system_of(_model(run, jobs).model), run.select_options)
    except Exception as error:
        return _cause(error)
    return None


def _answer(
    runs: list[Run], jobs: int, deliver: Callable[[Result, Times], None], reporter: Reporter, checkpoint: Path
) -> None:
    """Deliver a result for each k. In `seconds`, the time to reach it, the first run on a model pays for its set-up."""
    began = time.perf_counter()
    first = runs[0]
    if first.is_backtest:
        keys = ("draws", "strata", "known", "missing", "target_where", "seed")
        given = {key: first.options[key] for key in keys if key in first.options}
        result = backtest(*_backtest_arguments(first, jobs), methods=[first.options["method"]], jobs=jobs, **given)
        deliver(result, {"seconds": time.perf_counter() - began})
        return
    kept = _model(first, jobs)
    setup_seconds = kept.setup_seconds
    reporter.after_set_up()

    def deliver_now(result: Result, method_seconds: float) -> None:
        seconds = time.perf_counter() - began
        deliver(result, {"seconds": seconds, "method_seconds": method_seconds, "setup_seconds": setup_seconds})

    *smaller, largest = sorted({run.options.get("k", 0) for run in runs})
    options = replace(first.select_options, k=largest or None)
    kept_in = checkpoint if first.is_nested else None
    select_timed(kept.model, options, deliver_now, smaller, watchers=[reporter], checkpoint=kept_in)


def _backtest_arguments(run: Run, jobs: int) -> tuple[Model | Network, Any, Any]:
    has_model = run.model_options.keys() - {"target_where", "noise"} or run.options["noise"] != "degree"
    return _model(run, jobs).model if has_model else _network(run), run.options["values"], run.options.get("k")


def _require_unchanged_files(run: Run) -> None:
    """A run's key holds each file's checksum from when the plan was read, which may be hours before the run."""
    for option, path in (run.reading | run.options).items():
        checksum_of = source_checksum if option == "method" else file_checksum
        if option in run.checksums and checksum_of(path) != run.checksums[option]:
            raise InputError(f"{path} changed while the batch ran. Run the plan again.")


class _TimedModel:
    """Every run on a model reports the same time for its set-up, whichever came first."""

    def __init__(self, network: Network, options: dict[str, Any]) -> None:
        self._building = Stopwatch()
        with self._building.running():
            self.model = Model(network, **options)

    @cached_property
    def setup_seconds(self) -> float:
        return self._building.seconds + timed_set_up(self.model)


def _model(run: Run, jobs: int) -> _TimedModel:
    options = run.model_options | {"jobs": jobs}
    return _kept("model", f"{run.model_key}/{jobs}", lambda: _TimedModel(_network(run), options))


def _network(run: Run) -> Network:
    def read() -> Network:
        dataset = catalogue.find(run.source)  # a file's source is a full path, which names no dataset
        network = load_dataset(dataset, run.reading) if dataset else load(run.source, **run.reading)
        if run.checksums["input"] not in (network.checksum, run.source):
            raise InputError(f"{run.network} changed while the batch ran. Run the plan again.")
        return network

    return _kept("network", run.network_key, read)


def _kept(slot: str, key: str, make: Callable[[], Any]) -> Any:
    if getattr(_latest, slot, (None,))[0] != key:
        setattr(_latest, slot, (None,))  # free the old one before the new one is built
        setattr(_latest, slot, (key, make()))
    return getattr(_latest, slot)[1]


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, SparsenetError) else f"{type(error).__name__}: {error}"


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in ("numpy", "scipy", "numba")}
