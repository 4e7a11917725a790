"""The commands that run plans, and prepare a machine for them."""

from pathlib import Path
from typing import Annotated

import typer

import sparsenet as sn
from sparsenet.cli import signals, terminal
from sparsenet.cli.delivery import Delivery
from sparsenet.cli.flags import Flags, Given
from sparsenet.cli.questions import Dask, TableOutput
from sparsenet.options import BatchOptions, ModelOptions, SlurmOptions


def batch(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.toml", help="The plan.", show_default=False)],
    running: Annotated[Given, Flags(BatchOptions)],
    output: TableOutput,
    dask: Dask,
    example: Annotated[bool, typer.Option("--example", help="First write an example plan to PLAN.toml.")] = False,
) -> None:
    """Run many networks and settings, on one machine or a cluster.

    sparsenet batch --example plan.toml --dry-run
    sparsenet batch plan.toml
    sparsenet batch plan.toml --status
    """
    signals.stand_in_for_a_batch()
    deliver = Delivery(output)
    if example:
        from sparsenet.batch.plan import write_example

        write_example(plan)
    table = sn.run_batch(plan, **running, **dask)
    deliver(table)
    if any(row["status"] == "failed" for row in table.rows) and not running.keys() & {"dry_run", "status"}:
        raise typer.Exit(1)


def slurm(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.toml", help="The plan.", show_default=False)],
    job: Annotated[Given, Flags(SlurmOptions)],
    out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Write the script here, not to standard output.")
    ] = None,
) -> None:
    """Write a SLURM job-array script for a plan.

    sparsenet slurm plan.toml --shards 8 --time 2:00:00 --out job.sh
    """
    from sparsenet.batch.slurm import job_script
    from sparsenet.support.files import write_text

    terminal.set_up(verbose=False, quiet=False)
    script = job_script(plan, SlurmOptions.of(job))
    for path in out or []:
        write_text(path, script)
    if not out:
        terminal.show(script.rstrip())


def warm_up(workers: Annotated[Given, Flags(ModelOptions, only=("jobs",))], output: TableOutput) -> None:
    """Compile every kernel now, on all cores, so that no later run has to.

    sparsenet warm-up
    """
    deliver = Delivery(output)
    deliver(sn.warm_up(**workers))
