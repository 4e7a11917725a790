"""Reading a plan, and expanding it into runs."""

import glob
import hashlib
import itertools
import json
import os
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Any

from sparsenet.batch.jobs import check_cluster
from sparsenet.errors import InputError, closest
from sparsenet.loaders import catalogue
from sparsenet.options import (
    IN_VERSION_1_KEYS,
    NESTED_METHODS,
    STUBBORN_RULES,
    BacktestOptions,
    ModelOptions,
    ReadOptions,
    SelectOptions,
    is_own,
)
from sparsenet.support.checks import positive
from sparsenet.support.files import PathLike, file_checksum, require_path, write_text
from sparsenet.support.functions import in_folder, source_checksum

Options = dict[str, Any]
_DECLARED = ReadOptions.declared() | ModelOptions.declared() | BacktestOptions.declared() | SelectOptions.declared()
# A plan names the stubborn nodes under one key, and has one seed for the model and the method.
MODEL_KEYS = tuple(
    name
    for name, declared in ModelOptions.declared().items()
    if declared.changes_result and name not in (*STUBBORN_RULES.values(), "seed")
)
SELECT_KEYS = tuple(name for name, declared in SelectOptions.declared().items() if declared.changes_result)
BACKTEST_KEYS = ("values", "draws", "strata", "known", "missing")  # `values` makes a run a backtest
AXES = ("stubborn", *MODEL_KEYS, *BACKTEST_KEYS, *SELECT_KEYS)
_ALWAYS_SET = {"noise": ModelOptions.noise, "method": SelectOptions.method, "seed": ModelOptions.seed}


@dataclass(frozen=True)
class Run:
    """One combination. `written` is as the plan has it; the other options are Python arguments, with full paths."""

    network: str
    written: Options
    source: str
    reading: Options
    options: Options
    checksums: dict[str, str]  # of the network under "input", and of each other file under its option
    problem: str | None  # why it cannot start, if that is known already
    time_limit: float | None = None  # the plan's run_time_limit

    @cached_property
    def key(self) -> str:
        """It names the stored result. Files count by their content, so moving or renaming them loses nothing."""
        return self._digest(self.options)

    @cached_property
    def network_key(self) -> str:
        return self._digest({})

    @cached_property
    def model_key(self) -> str:
        return self._digest(self.model_options)

    @cached_property
    def series_key(self) -> str:
        """One selection answers all runs with one such key. They differ in a nested k, or in an unused seed."""
        method = self.options["method"]
        is_seeded = self.is_backtest or method == "random" or is_own(method) or "stubborn_random" in self.options
        is_shared = {"seed": not is_seeded, "k": self.is_nested}
        return self._digest({key: value for key, value in self.options.items() if not is_shared.get(key)})

    @property
    def is_nested(self) -> bool:
        """Whether it grows pick by pick, so that a smaller k can be read off it, and a checkpoint can hold it."""
        return self.options["method"] in NESTED_METHODS and "costs" not in self.options and not self.is_backtest

    @property
    def is_backtest(self) -> bool:
        return "values" in self.options

    @property
    def model_options(self) -> Options:
        keys = [*MODEL_KEYS, *STUBBORN_RULES.values()]
        if "stubborn_random" in self.options:
            keys.append("seed")
        return {key: value for key, value in self.options.items() if key in keys}

    @property
    def select_options(self) -> SelectOptions:
        return SelectOptions.among(self.options)

    def _digest(self, options: Options) -> str:
        settings = {
            key: self.checksums.get(key, value)
            for key, value in (self.reading | options).items()
            if key in IN_VERSION_1_KEYS or key not in _DECLARED or not _DECLARED[key].is_default(value)
        }
        text = json.dumps([self.checksums["input"], settings], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Plan:
    output: Path
    runs: list[Run]
    cluster: Options | None
    parquet: bool


def write_example(path: PathLike) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and was left alone. Name a new file, or drop --example.")
    write_text(path, resources.files(__package__).joinpath("example.toml").read_text("utf-8"))


def read_plan(path: PathLike, *, download: bool) -> Plan:
    """Every run of a plan, in a fixed order. Without `download`, a dataset that is not at hand stays away."""
    table = _read_toml(path)
    folder = Path(path).absolute().parent
    _require_known(table, ("output", "networks", *AXES, "read", "cluster", "parquet", "run_time_limit"), str(path))
    _require_key(table, "networks", path)
    for key, kind in (("output", str), ("read", dict), ("cluster", dict), ("parquet", bool)):
        if not isinstance(table.get(key, kind()), kind):
            raise InputError(f"{path}: `{key}` must be {'a table' if kind is dict else f'one {kind.__name__}'}.")
    if "cluster" in table:
        check_cluster(table["cluster"])
    files = _Files(folder, download)
    limit = positive(f"{path}: run_time_limit", table["run_time_limit"]) if "run_time_limit" in table else None
    runs: dict[tuple[str, str], Run] = {}
    for name, reading in _networks(_values("networks", table["networks"]), table.get("read", {}), folder):
        own = {"values": reading["values"]} if "values" in reading else {}  # a network may bring its own
        reading = {key: value for key, value in reading.items() if key not in own}
        axes = _axes(table | own, path)
        for combination in itertools.product(*axes.values()):
            run = files.run(name, reading, dict(zip(axes, combination)))
            runs.setdefault((run.network, run.key), replace(run, time_limit=limit))
    if len({run.is_backtest for run in runs.values()}) > 1:
        raise InputError(f"{path}: only some networks have `values`. Give them to all, or make two plans.")
    output = folder / Path(table.get("output", "results")).expanduser()
    return Plan(output, list(runs.values()), table.get("cluster"), table.get("parquet", False))


def _read_toml(path: PathLike) -> Options:
    require_path(path)
    try:
        data = Path(path).read_bytes()
        return tomllib.loads(data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the plan {path}: {error.strerror}. Check its path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}. Correct it.") from None


def _require_known(table: Options, known: tuple[str, ...], place: str) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{place}: unknown key {key!r}.{closest(key, known) or f' The keys are {known}.'}")


def _values(key: str, given: Any) -> list[Any]:
    """One value or a list of them. For a set of nodes, a flat list of labels is one value."""
    if given == []:
        raise InputError(f"The plan's `{key}` is an empty list, which leaves no run. Give it a value, or remove it.")
    takes_nodes = key in SELECT_KEYS and _DECLARED[key].labels
    is_one_set = (
        (takes_nodes or key == "missing")
        and isinstance(given, list)
        and not all(isinstance(item, list) for item in given)
    )
    return given if isinstance(given, list) and not is_one_set else [given]


def _networks(entries: list[Any], shared: Options, folder: Path) -> Iterator[tuple[str, Options]]:
    for entry in entries:
        reading = shared | (entry if isinstance(entry, dict) else {"path": entry})
        name = reading.pop("path", None)
        if not isinstance(name, str):
            raise InputError(
                f'The network {entry!r} needs a path: "file.csv" or {{ path = "file.csv", unweighted = true }}.'
            )
        pattern = str(Path(name).expanduser())  # Path.glob takes no absolute pattern
        matches = [] if (folder / name).exists() else glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        for match in sorted(match for match in matches if (folder / match).is_file()) or [name]:
            yield match, reading


def _stubborn_option(rule: object) -> Options:
    if not isinstance(rule, dict) or len(rule) != 1:
        raise InputError(f"A stubborn rule has one key, as in {{ top = 2 }} or {{ nodes = [1, 2] }}, not {rule!r}.")
    _require_known(rule, tuple(STUBBORN_RULES), "The plan's stubborn rule")
    return {STUBBORN_RULES[key]: value for key, value in rule.items()}


def _axes(table: Options, path: PathLike) -> dict[str, list[Any]]:
    """The values of each key that the runs of one network combine."""
    always = dict[str, Any](_ALWAYS_SET)
    if "values" in table:
        always["method"] = ["random", "sample", "greedy"] if "stubborn" in table else ["random", "sample"]
        foreign = [key for key in SELECT_KEYS if key in table and key not in ("method", "k", "seed")]
        cure = "has no place in a backtest, which `values` asks for"
    else:
        if "anchor" not in table:
            _require_key(table, "stubborn", path)
        foreign = [key for key in BACKTEST_KEYS if key in table]
        cure = "belongs to a backtest, which needs `values`"
    if foreign:
        raise InputError(f"{path}: `{foreign[0]}` {cure}. Remove it.")
    return {key: _values(key, (always | table)[key]) for key in AXES if key in always | table}


def _require_key(table: Options, key: str, path: PathLike) -> None:
    if key not in table:
        raise InputError(f"{path} has no `{key}`. `sparsenet batch --example NEW.toml` writes a plan to start from.")


class _Files:
    """Finds a plan's files, and reads each only once for its checksum."""

    def __init__(self, folder: Path, download: bool) -> None:
        self._folder = folder
        self._download = download
        self._found: dict[tuple[str, bool], tuple[str, str, str | None]] = {}
        self._methods: dict[str, tuple[str, str, str | None]] = {}

    def run(self, network: str, reading: Options, written: Options) -> Run:
        options = dict(written)
        reading = dict(reading)
        if "stubborn" in options:
            options |= _stubborn_option(options.pop("stubborn"))
        if options["method"] != "exact":
            options.pop("time_limit", None)
        source, checksum, problem = self._find(network, is_network=True)
        checksums = {"input": checksum}
        for group in (options, reading):
            for key, value in group.items():
                is_attribute = key == "values" and not (self._folder / Path(str(value)).expanduser()).exists()
                if key in _DECLARED and _DECLARED[key].names_a_file(value) and not is_attribute:
                    group[key], checksums[key], missing = self._find(value, is_network=False)
                    problem = problem or missing
        if is_own(options["method"]):
            options["method"], checksums["method"], missing = self._method(str(options["method"]))
            problem = problem or missing
        return Run(network, written, source, reading, options, checksums, problem)

    def _method(self, reference: str) -> tuple[str, str, str | None]:
        """As `_find`, for a function of the user's."""
        if reference not in self._methods:
            try:
                found = in_folder(reference, self._folder)
                self._methods[reference] = found, source_checksum(found), None
            except InputError as error:
                self._methods[reference] = reference, f"missing {reference}", str(error)
        return self._methods[reference]

    def _find(self, name: str, *, is_network: bool) -> tuple[str, str, str | None]:
        """What to load, its checksum, and why it cannot be read, if so."""
        if (name, is_network) not in self._found:
            try:
                self._found[name, is_network] = *self._source(name, is_network), None
            except (OSError, InputError, ValueError) as error:  # the last for a null character in the name
                hint = closest(name, catalogue.datasets() if is_network else ("degree", "uniform"))
                cause = f"Cannot read {name}: {error.strerror}.{hint}" if isinstance(error, OSError) else str(error)
                self._found[name, is_network] = name, f"missing {name}", cause
        return self._found[name, is_network]

    def _source(self, name: str, is_network: bool) -> tuple[str, str]:
        path = self._folder / Path(name).expanduser()
        dataset = catalogue.find(name) if is_network and not path.is_file() else None
        if dataset is None:
            return str(path), file_checksum(path)
        file = catalogue.at_hand(dataset)
        if file is None and self._download and not dataset.bundled:
            from sparsenet.loaders.load import fetch

            file = fetch(dataset)
        elif file and self._download:
            catalogue.credit(dataset)
        return dataset.name, file_checksum(file) if file else dataset.name
