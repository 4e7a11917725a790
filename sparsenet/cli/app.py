"""The program: its commands, and how it ends."""

import gc
import sys
from typing import Annotated

import typer

from sparsenet import wording
from sparsenet.cli import plans, questions, signals, surveys, terminal
from sparsenet.cli.flags import with_flags
from sparsenet.cli.help_pages import Command, Program
from sparsenet.errors import InputError, Interrupted, SparsenetError
from sparsenet.version import VERSION

COMMANDS = (
    questions.select,
    surveys.sample,
    surveys.estimate,
    surveys.predict,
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
    plans.warm_up,
    questions.datasets,
)
_EXIT_STATUS: dict[type[SparsenetError], int] = {InputError: 2, Interrupted: signals.REQUEUE_STATUS}
# Between collections of garbage. At Python's default they take a fifth of the time of the imports.
_YOUNG_OBJECTS = 50_000

app = typer.Typer(
    cls=Program, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in COMMANDS:
    app.command(cls=Command)(with_flags(command))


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
        terminal.tell(f"sparsenet: {error}")
        sys.exit(next((status for kind, status in _EXIT_STATUS.items() if isinstance(error, kind)), 1))
    except MemoryError:
        terminal.tell("sparsenet: The memory ran out. Use fewer --jobs, a smaller -k or a larger machine.")
        sys.exit(1)
    finally:
        gc.freeze()  # or Python would search all of Numba for garbage on its way out
