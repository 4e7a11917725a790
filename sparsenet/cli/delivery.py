"""What every command does around its one public function: build the model, and deliver the result."""

import csv
import os
import shlex
import sys
from typing import TYPE_CHECKING, Any

import sparsenet as sn
from sparsenet.cli import terminal
from sparsenet.cli.options import Options

if TYPE_CHECKING:
    from sparsenet.results import Result


class Delivery:
    """The output options. They are checked at once, so that a wrong path costs no work."""

    def __init__(self, output: Options, picture: Options | None = None, *, of_selection: bool = False) -> None:
        terminal.set_up(verbose=output.get("verbose", False), quiet=output.get("quiet", False))
        self._json, self._paths = output.get("json"), []
        for path, is_picture in ((output.get("out"), False), ((picture or {}).get("plot"), True)):
            if path is not None:
                from sparsenet.output.files import OF_SELECTIONS, PICTURES, TABLES, require_ending

                require_ending(path, PICTURES if is_picture else TABLES + OF_SELECTIONS * of_selection)
                self._paths.append(path)

    def __call__(self, result: "Result", model: "sn.Model | None" = None) -> None:
        # Printing comes first: if a file cannot be written, the result is not lost.
        try:
            print(result.to_json() if self._json else result, flush=True)
        finally:
            for path in self._paths:
                sn.save(result, path, model=model, command=shlex.join(["sparsenet", *sys.argv[1:]]))


def build_model(source: str, reading: Options, modelling: Options, client: Any = None) -> "sn.Model":
    network = sn.load(source, **reading)
    if "stubborn" in modelling:
        modelling = modelling | {"stubborn": labels(modelling["stubborn"], network)}
    return sn.Model(network, **modelling, client=client)


def labels(text: str, network: "sn.Network") -> list[str]:
    """Labels separated by commas. One that holds a comma stands alone, or in double quotes."""
    from sparsenet.network import find_row

    if find_row(network, text) is not None:
        return [text]
    return [label for row in csv.reader(text.splitlines(), skipinitialspace=True) for label in row if label.strip()]


def labels_or_file(text: str, network: "sn.Network") -> str | list[str]:
    return text if os.path.lexists(text) else labels(text, network)


def read_limits(limits: Options, network: "sn.Network") -> Options:
    return {name: value if name == "per_group" else labels_or_file(value, network) for name, value in limits.items()}
