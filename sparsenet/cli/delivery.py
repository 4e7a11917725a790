"""What every command does around its one public function: build the model, and deliver the result."""

import csv
import os
import shlex
import sys
import tempfile
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sparsenet as sn
from sparsenet.cli import terminal
from sparsenet.cli.flags import Given
from sparsenet.errors import InputError
from sparsenet.options import ModelOptions, OutputOptions
from sparsenet.support.declarations import Option, Options
from sparsenet.support.files import write_text
from sparsenet.support.text import csv_table

if TYPE_CHECKING:
    from sparsenet.results import Result


class Delivery:
    """The output options. They are checked at once, so that a wrong path costs no work."""

    def __init__(self, output: Given, *, has_map: bool = False) -> None:
        options = OutputOptions.of(output)
        terminal.set_up(verbose=options.verbose, quiet=options.quiet)
        self._json = options.json
        self._paths = [*(options.out or []), *([options.plot] if options.plot else [])]
        self._view: Given = {"colour_by": options.colour_by, "pos": options.pos, "close_up": options.close_up}
        self._with_labels = options.with_labels
        self._dropped_file = options.list_dropped
        has_report = has_map and any(Path(path).suffix.lower() == ".html" for path in options.out or [])
        if options.colour_by and not (options.plot or has_report):
            raise InputError("--colour-by colours a picture, and none is asked for. Add --plot FILE, or drop it.")
        if (options.pos or options.close_up) and not (options.plot or (has_map and options.out)):
            raise InputError(
                "--pos and --close-up shape a picture, and none is asked for. Add --plot FILE, or drop them."
            )
        if self._paths or options.list_dropped:
            from sparsenet.output.files import GRAPHS, PICTURES, TABLES, require_ending

            for path in options.out or []:
                require_ending(path, TABLES + GRAPHS if has_map else TABLES)
            if options.plot is not None:
                require_ending(options.plot, PICTURES)
            if options.list_dropped is not None:
                require_ending(options.list_dropped, (".csv",))

    def check(self, network: "sn.Network", colours: tuple[str, ...] = ()) -> None:
        """Check what depends on the network, before the work on it begins. `colours` may stand for an attribute."""
        if self._view["colour_by"] not in (None, *colours):
            from sparsenet.attributes import attribute

            attribute(network, self._view["colour_by"], "--colour-by")
        if self._view["pos"]:
            from sparsenet.output.layout import positions_of

            positions_of(network, self._view["pos"])

    def __call__(self, result: "Result", model: "sn.Model | None" = None) -> None:
        """Every destination is tried. If one fails, the result is also kept in a temporary file."""
        command = shlex.join(["sparsenet", *sys.argv[1:]])
        steps = [partial(terminal.show, result.to_json() if self._json else repr(result))]
        for path in self._paths:
            steps.append(
                partial(
                    sn.save, result, path, model=model, command=command, with_labels=self._with_labels, **self._view
                )
            )
        if self._dropped_file and model:
            steps.append(partial(write_text, self._dropped_file, csv_table({"label": model.dropped})))
        failures = []
        for step in steps:
            try:
                step()
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError(" ".join([*failures, *_rescued(result)]))


def _rescued(result: "Result") -> list[str]:
    """The sentence that says where the result is, if the temporary folder took it."""
    try:
        path = Path(tempfile.mkdtemp(prefix="sparsenet-")) / "result.json"
        sn.save(result, path)
    except (OSError, InputError):
        return []
    return [f"The result is kept in {path}."]


def keeping_output_clean(function: Callable[..., "Result"], *arguments: Any, **options: Any) -> "Result":
    """Call a function that may run the user's own method. What that prints must not get into the result."""
    with redirect_stdout(sys.stderr):
        return function(*arguments, **options)


def build_model(source: str, reading: Given, modelling: Given, client: Any = None) -> "sn.Model":
    network = sn.load(source, **reading)
    return sn.Model(network, **with_labels(modelling, ModelOptions, network), client=client)


def with_labels(given: Given, options: type[Options], network: "sn.Network") -> Given:
    """The given options, with the text of each that takes nodes cut into labels. Repeated flags add up."""
    cut = dict(given)
    for name, value in given.items():
        declared = options.declared()[name]
        if declared.repeats and len(value) == 1:
            cut[name] = value = value[0]
        if declared.labels and isinstance(value, list):
            cut[name] = [label for text in value for label in _labels_or_file(text, declared, network)]
        elif declared.labels and not (declared.file and os.path.lexists(value)):
            cut[name] = _labels(value, network)
    return cut


def _labels_or_file(text: str, declared: Option, network: "sn.Network") -> list[Any]:
    from sparsenet.loaders.entries import read_nodes

    if declared.file and os.path.lexists(text):
        return network.labels[read_nodes(text, network, declared.flag).rows].tolist()
    return _labels(text, network)


def _labels(text: str, network: "sn.Network") -> list[str]:
    """Labels separated by commas. One that holds a comma stands alone, or in double quotes."""
    from sparsenet.labels import find_row

    if find_row(network, text) is not None:
        return [text]
    return [label for row in csv.reader(text.splitlines(), skipinitialspace=True) for label in row if label.strip()]
