"""The program: its commands, and how it ends."""

import gc
import sys
from typing import Annotated

import typer

from sparsenet import wording
from sparsenet.cli import plans, questions, signals, surveys, terminal
from sparsenet.cli.flags import with_flags
from sparsenet.errors import InputError, Interrupted, SparsenetError
from sparsenet.support.text import printable
from sparsenet.version import VERSION

COMMANDS = (
    questions.select,
    surveys.sample,
    surveys.estimate,
    surveys.backtest,
    questions.demo,
    questions.info,
    questions.score,
    questions.centrality,
    questions.simulate,
    questions.compare,
    questions.stability,
    plans.batch,
    plans.slurm,
    questions.datasets,
)
_EXIT_STATUS: dict[type[SparsenetError], int] = {InputError: 2, Interrupted: signals.REQUEUE_STATUS}
# Between collections of garbage. At Python's default they take a fifth of the time of the imports.
_YOUNG_OBJECTS = 50_000

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in COMMANDS:
    app.command()(with_flags(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        terminal.show(f"sparsenet {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Choose the k people to ask in order to learn a social network's mean opinion."""


def main() -> None:
    wording.use_flags = True
    gc.set_threshold(_YOUNG_OBJECTS)
    signals.die_on_ctrl_c()
    terminal.guard_streams()
    try:
        app(prog_name="sparsenet")
    except SparsenetError as error:
        print(f"sparsenet: {printable(error)}", file=sys.stderr)
        sys.exit(_EXIT_STATUS.get(type(error), 1))
    except MemoryError:
        sys.exit("sparsenet: The memory ran out. Use fewer --jobs, a smaller -k or a larger machine.")
    finally:
        gc.freeze()  # or Python would search all of Numba for garbage on its way out
