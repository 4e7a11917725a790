"""Doing runs, in a worker. A worker keeps its latest network and model for the runs that follow."""

import platform
import threading
import time
from collections.abc import Callable, Iterator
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
from sparsenet.model.model import Model
from sparsenet.network import Network
from sparsenet.results import Result
from sparsenet.selection.methods import is_nested
from sparsenet.selection.select import check_selection, select, select_sizes
from sparsenet.support.resources import peak_memory_mb, reset_peak_memory
from sparsenet.survey.backtest import backtest, check_backtest

_latest = threading.local()


def execute(all_series: list[list[Run]], folder: Path, jobs: int) -> dict[str, Record]:
    """Do and store some runs. Return the records that could not be stored."""
    unstored = {}
    for runs in all_series:
        # After a worker's death, another is given the same runs.
        for run, record in _records([run for run in runs if not is_done(read_record(folder, run.key))], jobs):
            try:
                save_record(folder, run.key, record)
            except InputError:
                unstored[run.key] = record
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
            check_selection(_model(run, jobs), run.select_options)
    except Exception as error:
        return _cause(error)
    return None


def _records(runs: list[Run], jobs: int) -> Iterator[tuple[Run, Record]]:
    reset_peak_memory()
    waiting = []
    for run in runs:
        if cause := check(run, jobs):
            yield run, failure(cause)
        else:
            waiting.append(run)
    try:
        for result, seconds in _results(waiting, jobs):
            for run in [run for run in waiting if run.options.get("k") == result.settings.get("k")]:
                own = result.to_dict()
                if not run.is_backtest:  # one selection may answer for several seeds
                    own["seed"] = own["settings"]["seed"] = run.options["seed"]
                measures = {"seconds": seconds, "peak_memory_mb": peak_memory_mb(), "versions": _versions()}
                waiting.remove(run)
                yield run, {"status": "ok", **measures, "result": own}
    except Exception as error:  # whatever stops one run must not stop the others
        for run in waiting:
            yield run, failure(_cause(error))


def _results(runs: list[Run], jobs: int) -> Iterator[tuple[Result, float]]:
    """A result for each k, with the time to reach it. The first run on a model pays for its set-up."""
    if not runs:
        return
    first = runs[0]
    if first.is_backtest:
        yield from (_timed_backtest(run, jobs) for run in runs)
        return
    model = _model(runs[0], jobs)
    options = first.select_options
    sizes = {run.select_options.k for run in runs}
    began = time.perf_counter()
    if is_nested(options):
        for result in select_sizes(model, options, sorted(size for size in sizes if size)):
            yield result, time.perf_counter() - began
        return
    for k in sizes:
        began = time.perf_counter()
        result = select(model, **replace(options, k=k).given())
        yield result, time.perf_counter() - began


def _timed_backtest(run: Run, jobs: int) -> tuple[Result, float]:
    began = time.perf_counter()
    keys = ("draws", "strata", "missing", "target_where", "seed")
    given = {key: run.options[key] for key in keys if key in run.options}
    result = backtest(*_backtest_arguments(run, jobs), methods=[run.options["method"]], jobs=jobs, **given)
    return result, time.perf_counter() - began


def _backtest_arguments(run: Run, jobs: int) -> tuple[Model | Network, Any, Any]:
    has_model = run.model_options.keys() - {"target_where", "noise"} or run.options["noise"] != "degree"
    return _model(run, jobs) if has_model else _network(run), run.options["values"], run.options.get("k")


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
