"""Doing runs, in a worker. A worker keeps its latest network and model for the runs that follow."""

import platform
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sparsenet.batch.plan import Run
from sparsenet.batch.store import Record, failure, is_done, read_record, save_record
from sparsenet.errors import InputError, SparsenetError
from sparsenet.loaders import catalogue
from sparsenet.loaders.load import load, load_dataset
from sparsenet.model.model import Model, system_of
from sparsenet.network import Network
from sparsenet.results import Result
from sparsenet.selection.methods import is_nested
from sparsenet.selection.select import check_selection, select, select_sizes
from sparsenet.support.files import file_checksum
from sparsenet.support.resources import peak_memory_mb, reset_peak_memory
from sparsenet.survey.backtest import backtest, check_backtest

_latest = threading.local()


def execute(all_series: list[list[Run]], folder: Path, jobs: int) -> dict[str, Record]:
    """Do and store some runs. Return the records that could not be stored."""
    unstored = {}

    def store(run: Run, record: Record) -> None:
        try:
            save_record(folder, run.key, record)
        except InputError:
            unstored[run.key] = record

    for runs in all_series:
        # After a worker's death, another is given the same runs.
        _do_series([run for run in runs if not is_done(read_record(folder, run.key))], jobs, store)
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
            check_selection(system_of(_model(run, jobs)), run.select_options)
    except Exception as error:
        return _cause(error)
    return None


def _do_series(runs: list[Run], jobs: int, store: Callable[[Run, Record], None]) -> None:
    reset_peak_memory()
    waiting = []
    for run in runs:
        if cause := check(run, jobs):
            store(run, failure(cause))
        else:
            waiting.append(run)

    def deliver(result: Result, seconds: float) -> None:
        _require_unchanged_files(runs[0])
        for run in [run for run in waiting if run.options.get("k") == result.settings.get("k")]:
            own = result.to_dict()
            if not run.is_backtest:  # one selection may answer for several seeds
                own["seed"] = own["settings"]["seed"] = run.options["seed"]
            measures = {"seconds": seconds, "peak_memory_mb": peak_memory_mb(), "versions": _versions()}
            waiting.remove(run)
            store(run, {"status": "ok", **measures, "result": own})

    try:
        if waiting:
            _answer(list(waiting), jobs, deliver)
    except Exception as error:  # whatever stops one run must not stop the others
        for run in waiting:
            store(run, failure(_cause(error)))


def _answer(runs: list[Run], jobs: int, deliver: Callable[[Result, float], None]) -> None:
    """Deliver a result for each k, with the time to reach it. The first run on a model pays for its set-up."""
    if runs[0].is_backtest:
        for run in runs:
            deliver(*_timed_backtest(run, jobs))
        return
    model = _model(runs[0], jobs)
    options = runs[0].select_options
    sizes = {run.select_options.k for run in runs}
    began = time.perf_counter()

    def deliver_now(result: Result) -> None:
        deliver(result, time.perf_counter() - began)

    if is_nested(options):
        select_sizes(system_of(model), options, sorted(size for size in sizes if size), deliver_now)
        return
    for k in sizes:
        began = time.perf_counter()
        deliver_now(select(model, **replace(options, k=k).given()))


def _timed_backtest(run: Run, jobs: int) -> tuple[Result, float]:
    began = time.perf_counter()
    keys = ("draws", "strata", "missing", "target_where", "seed")
    given = {key: run.options[key] for key in keys if key in run.options}
    result = backtest(*_backtest_arguments(run, jobs), methods=[run.options["method"]], jobs=jobs, **given)
    return result, time.perf_counter() - began


def _backtest_arguments(run: Run, jobs: int) -> tuple[Model | Network, Any, Any]:
    has_model = run.model_options.keys() - {"target_where", "noise"} or run.options["noise"] != "degree"
    return _model(run, jobs) if has_model else _network(run), run.options["values"], run.options.get("k")


def _require_unchanged_files(run: Run) -> None:
    """A run's key holds each file's checksum from when the plan was read, which may be hours before the run."""
    for option, path in (run.reading | run.options).items():
        if option in run.checksums and file_checksum(path) != run.checksums[option]:
            raise InputError(f"{path} changed while the batch ran. Run the plan again.")


def _model(run: Run, jobs: int) -> Model:
    return _kept("model", f"{run.model_key}/{jobs}", lambda: Model(_network(run), **run.model_options, jobs=jobs))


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
