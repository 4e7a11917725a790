"""The commands that run plans."""

import signal
from pathlib import Path
from typing import Annotated

import typer

import sparsenet as sn
from sparsenet.cli.delivery import Delivery
from sparsenet.cli.flags import Flags, Given
from sparsenet.cli.questions import Dask, OutputWithoutPlot
from sparsenet.options import BatchOptions


def batch(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.toml", help="The plan.", show_default=False)],
    running: Annotated[Given, Flags(BatchOptions)],
    output: OutputWithoutPlot,
    dask: Dask,
    example: Annotated[bool, typer.Option("--example", help="First write an example plan to PLAN.toml.")] = False,
) -> None:
    """Run many networks and settings, on one machine or a cluster. Finished runs are never repeated."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)  # worker processes have to be stopped too
    deliver = Delivery(output)
    if example:
        from sparsenet.batch.plan import write_example

        write_example(plan)
    table = sn.run_batch(plan, **running, **dask)
    deliver(table)
    if any(row["status"] == "failed" for row in table.rows) and "dry_run" not in running:
        raise typer.Exit(1)


def slurm(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.toml", help="The plan.", show_default=False)],
    *,
    shards: Annotated[int, typer.Option(metavar="N", help="The number of array tasks.", show_default=False)],
    cpus: Annotated[int, typer.Option(metavar="N", help="Cores for each task.")] = 1,
    memory: Annotated[str | None, typer.Option(metavar="8G", help="Memory for each task.")] = None,
    time: Annotated[str | None, typer.Option(metavar="1:00:00", help="Each task's time limit.")] = None,
    partition: Annotated[str | None, typer.Option(metavar="NAME", help="The partition.")] = None,
    account: Annotated[str | None, typer.Option(metavar="NAME", help="The account.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the script here, not to standard output.")
    ] = None,
) -> None:
    """Write a SLURM job-array script for a plan."""
    from sparsenet.batch.slurm import job_script
    from sparsenet.support.files import write_text

    script = job_script(plan, shards, cpus=cpus, mem=memory, time=time, partition=partition, account=account)
    if out:
        write_text(out, script)
    else:
        print(script, end="")
