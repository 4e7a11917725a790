"""Running a plan: what is missing, this shard's part of it, and the tables at the end."""

import logging
import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sparsenet.batch import pools
from sparsenet.batch.cluster import connect
from sparsenet.batch.collect import measures_of, row_of, summarise, write_tables
from sparsenet.batch.dask_pool import on_dask
from sparsenet.batch.jobs import started
from sparsenet.batch.plan import Plan, Run, read_plan
from sparsenet.batch.shards import runs_of_shard, tasks_of
from sparsenet.batch.status import status_of
from sparsenet.batch.stopping import Stop, stopping_on_signals
from sparsenet.batch.store import Record, is_done, read_record, record_path, save_record, set_aside
from sparsenet.batch.under_way import Traces, unfinished_folder
from sparsenet.errors import InputError, Interrupted
from sparsenet.linalg.kernel_cache import announce_if_empty, require_compiler
from sparsenet.options import BatchOptions, DaskOptions
from sparsenet.results import Table
from sparsenet.support import progress
from sparsenet.support.files import PathLike, remove_stale_drafts
from sparsenet.support.notices import warn
from sparsenet.support.resources import usable_cores
from sparsenet.support.text import counted

log = logging.getLogger(__name__)

_MOST_LISTED = 10  # failures or warnings; results.csv has them all
_SHOWN = ["network", "stubborn", "noise", "method", "k", "seed", "status"]


def run_batch(
    plan: PathLike,
    *,
    dry_run: bool = False,
    collect: bool = False,
    status: bool = False,
    rerun: bool = False,
    shard: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    scheduler_file: PathLike | None = None,
) -> Table:
    """Do the runs of a plan that are missing, changed or failed, and write its tables.

    Args:
        plan: The TOML file.
        dry_run: Only check every run and list it. Nothing is written or downloaded.
        collect: Only write the tables, from the runs that are done.
        status: Only tell how far the plan has come, in the result's `progress`. Nothing is run or written.
        rerun: Do finished runs again, as after an upgrade that corrects a reading. Their records move to
            runs/replaced.
        shard: "I/N" does part I of N, counting from 1. Shards may run at once into one folder.
        jobs: Cores to use on this machine. By default, all that this process may use.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        scheduler_file: The file that a Dask scheduler wrote, in place of its address.

    Returns:
        A row for each run of the shard, whose `status` is "ok", "failed" or "pending", and under `status` also
        "running".

    Raises:
        Interrupted: SIGTERM or SIGHUP stopped it. The runs under way are saved, and the tables are written.

    Examples:
        >>> from pathlib import Path
        >>> plan = 'networks = "karate"\\nstubborn = { top = 2 }\\nk = [2, 4]'
        >>> _ = Path("plan.toml").write_text(plan)
        >>> sn.run_batch("plan.toml", dry_run=True).to_frame()["status"].tolist()
        ['pending', 'pending']
    """
    dask = DaskOptions.among(locals())
    cores = BatchOptions.among(locals()).jobs or usable_cores()
    parsed = read_plan(plan, download=not (dry_run or collect or status))
    folder = parsed.output / "runs"
    runs = runs_of_shard(parsed.runs, shard)
    if not runs:
        log.warning("Shard %s has no run: the plan has too few for so many shards.", shard)
    records = {run.key: None if rerun else read_record(folder, run.key) for run in runs}
    missing = [run for run in runs if not is_done(records[run.key])]
    if not rerun:
        _mention_damage([run for run in missing if records[run.key] is None], folder)
    if status:
        return status_of(plan, shard, folder, runs, records)
    if dry_run:
        _check(missing)
        return _table(plan, runs, records, f"The plan is sound. {len(missing):,} of its {len(runs):,} runs are to do.")
    try:
        unfinished_folder(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {folder}: {error.strerror}. Change the plan's `output`.") from None
    if rerun:
        set_aside(folder, records)
        for run in runs:
            Traces(folder, run.series_key).remove_checkpoint()
    known = {key: record for key, record in records.items() if record and is_done(record)}
    with stopping_on_signals():
        try:
            if missing and not collect:
                log.info("%s of %s runs are to do.", f"{len(missing):,}", f"{len(runs):,}")
                for place in (parsed.output, folder, unfinished_folder(folder)):
                    remove_stale_drafts(place)
                with _finished(missing, parsed, shard, cores, dask) as finished:
                    _store(finished, folder, len(missing), known)
            records = _collect(parsed, known)
        except Stop:
            records = _collect(parsed, known)
            done = sum(is_done(records[run.key]) for run in runs)
            raise Interrupted(
                f"Stopped by a signal, with {done:,} of {counted(len(runs), 'run')} done. The tables are written, and "
                "long runs have their checkpoints. Run the same command or job script to go on."
            ) from None
    table = _table(plan, runs, records, f"The tables are in {_from_here(parsed.output)}.")
    return replace(table, summary_rows=summarise(table.rows))


def _from_here(folder: Path) -> Path:
    """A folder below the working one goes by its shorter name, since a path cannot be wrapped."""
    return folder.relative_to(Path.cwd()) if Path.cwd() in folder.parents else folder


def _check(runs: list[Run]) -> None:
    from sparsenet.batch.execute import check

    ordered = [run for task in tasks_of(runs) for series in task for run in series]
    problems = Counter(f"{run.network}: {cause}" for run in ordered if (cause := check(run)))
    if problems:
        listed = " ".join(f"({number}) {problem}" for number, problem in enumerate(list(problems)[:_MOST_LISTED], 1))
        raise InputError(f"{problems.total():,} of the plan's runs would fail. {listed}")


def _mention_damage(unrecorded: list[Run], folder: Path) -> None:
    if damaged := [path for run in unrecorded if os.path.lexists(path := record_path(folder, run.key))]:
        log.warning("Damaged, and so counted as not done: %s, such as %s.", counted(len(damaged), "run"), damaged[0])


@contextmanager
def _finished(
    runs: list[Run], plan: Plan, shard: str | None, cores: int, dask: DaskOptions
) -> Iterator[Iterator[pools.Finished]]:
    """Runs as they finish: on a scheduler that is named, or on the plan's [cluster], or on this machine."""
    tasks = tasks_of(runs)
    folder = plan.output / "runs"
    with connect(dask.scheduler, dask.scheduler_file) as client:
        if client:
            yield on_dask(tasks, folder, client)
        elif plan.cluster and not shard:
            with started(plan.cluster, plan.output) as jobs:
                yield on_dask(tasks, folder, jobs.client, jobs)
        else:
            require_compiler()
            announce_if_empty()
            with closing(pools.on_this_machine(tasks, folder, cores)) as finished:
                yield finished


def _store(finished: Iterator[pools.Finished], folder: Path, count: int, known: dict[str, Record]) -> None:
    """Store the records that the workers did not, and add them to those that are `known`."""
    spare = None
    with progress.step("Running", count) as advance:
        for series, records in finished:
            known |= records
            for key, record in records.items():
                try:
                    save_record(folder, key, record)
                except InputError as error:
                    spare = _rescue(key, record, error, spare) if is_done(record) else spare
            advance(len(series))


def _rescue(key: str, record: Record, error: InputError, spare: Path | None) -> Path | None:
    """Keep a finished run in a temporary folder. Return that folder, for the next one."""
    try:
        folder = spare or Path(tempfile.mkdtemp(prefix="sparsenet-runs-"))
        save_record(folder, key, record)
    except (OSError, InputError):
        log.warning("%s", error)
        return spare
    if spare is None:
        log.warning("%s Finished runs go to %s meanwhile; move them to the plan's runs folder.", error, folder)
    return folder


def _collect(plan: Plan, known: dict[str, Any]) -> dict[str, Record | None]:
    """Write the tables until no other shard has added to them meanwhile: the last to finish leaves them whole."""
    written = None
    while True:
        with suppress(OSError), os.scandir(plan.output / "runs"):
            pass  # opening the folder makes NFS forget which files it found missing
        records = {run.key: known.get(run.key) or read_record(plan.output / "runs", run.key) for run in plan.runs}
        if records == written:
            return records
        write_tables(plan, [row_of(run, records[run.key]) for run in plan.runs])
        written = records
        known = known | {key: record for key, record in records.items() if is_done(record)}


def _table(plan: PathLike, runs: list[Run], records: dict[str, Record | None], closing: str) -> Table:
    rows = [row_of(run, records[run.key]) for run in runs]
    counts = Counter(row["status"] for row in rows)
    causes = dict.fromkeys(f"Failed on {row['network']}: {row['error']}" for row in rows if row["error"])
    tally = ", ".join(f"{counts[status]:,} {status}" for status in ("ok", "failed", "pending"))
    shown = [*_SHOWN, measures_of(rows[0])[0], "seconds"] if counts["ok"] else _SHOWN
    said = dict.fromkeys(
        f"{run.network}: {warning}"
        for run in runs
        for warning in (records[run.key] or {}).get("result", {}).get("warnings", [])
    )
    return Table(
        input={"name": str(plan)},
        warnings=warn(list(said)[:_MOST_LISTED]),
        rows=rows,
        shown=shown,
        notes=[*list(causes)[:_MOST_LISTED], f"{tally}. {closing}"],
    )
