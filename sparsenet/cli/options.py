"""Groups of options that several commands share. Each option's name is that of a Python argument."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

Options = dict[str, Any]


@dataclass(frozen=True)
class Option:
    name: str
    kind: type
    help: str
    metavar: str | None = None
    flag: str | None = None


GROUPS: dict[str, tuple[str, list[Option]]] = {
    "size": ("How many", [
        Option("k", int, "The number of people to pick.", "N", "-k"),
        Option("target_error", float, "Pick until the standard error is this small.", "E"),
        Option("target_explained", str, "Pick until this share of the variance is explained.", "90%"),
        Option("costs", Path, "A label and its cost on each line.", "FILE"),
        Option("budget", float, "The most that the picks may cost.", "B"),
    ]),
    "limits": ("Whom to pick", [
        Option("include", str, "Already observed; not counted in k.", "a,b|FILE"),
        Option("candidates", str, "Pick among these only.", "a,b|FILE"),
        Option("exclude", str, "Never pick these.", "a,b|FILE"),
        Option("per_group", str, "At most N picks for each value of an attribute.", "ATTRIBUTE=N"),
    ]),
    "modelling": ("The model", [
        Option("stubborn", str, "The stubborn nodes, by label.", "a,b"),
        Option("stubborn_file", Path, "One label a line, optionally followed by its opinion.", "FILE"),
        Option("stubborn_top", str, "The N nodes of greatest weight are stubborn.", "N"),
        Option("stubborn_random", str, "N nodes, or 1%, drawn by --seed.", "N"),
        Option("stubborn_where", str, "The nodes with an attribute are stubborn.", "ATTRIBUTE=VALUE"),
        Option("stubborn_sigma", float, "The standard deviation of uncertain stubborn opinions.", "X"),
        Option("noise", str, "degree (the default), uniform, or a file with each node's sigma.", "KIND|FILE"),
        Option("sigma", float, "The noise's scale. Default: 1.", "X"),
        Option("covariance", str, "exact (the default), or published: the paper's formula as printed.", "KIND"),
        Option("answer_noise", float, "The standard deviation of the error in each answer.", "X"),
        Option("target_weights", Path, "Estimate a weighted mean: a label and its weight on each line.", "FILE"),
        Option("target_where", str, "Estimate the mean of the nodes with an attribute.", "ATTRIBUTE=VALUE"),
        Option("unreachable", str, "drop (the default) or error, for parts with no stubborn node.", "WHAT"),
        Option("solver", str, "auto (the default), cholmod, cg or superlu.", "NAME"),
        Option("seed", int, "The seed of every random choice. Default: 0.", "N"),
        Option("jobs", int, "Workers. Default: the cores that this process may use.", "N"),
    ]),
    "cluster": ("Dask", [
        Option("scheduler", str, "A running Dask scheduler.", "ADDRESS"),
        Option("scheduler_file", Path, "The file that a Dask scheduler wrote.", "FILE"),
    ]),
    "reading": ("Reading the network", [
        Option("format", str, "edges, contacts, adjacency, mtx, metis, dimacs, konect, pajek, gml, graphml, gexf, "
                              "npz, parquet or xlsx. Default: by content.", "NAME"),
        Option("columns", str, "Names or numbers, as in source=h1+m1,target=h2+m2,weight=w,time=t.", "ROLES"),
        Option("header", bool, "Whether the first row is a header. Default: by content.", None, "--header/--no-header"),
        Option("encoding", str, "The text's encoding. Default: by content.", "NAME"),
        Option("decimal", str, "The decimal mark, a point or a comma. Default: by content.", "MARK"),
        Option("member", str, "The files to read from an archive, or the sheet of a workbook.", "PATTERN"),
        Option("combine", str, "sum, max, mean or once, for a pair on several rows.", "HOW"),
        Option("negative", str, "abs or drop, for negative weights.", "HOW"),
        Option("unweighted", bool, "Give every linked pair weight 1."),
        Option("time_from", str, "Keep the records from this time on.", "TIME", "--from"),
        Option("time_to", str, "Keep the records before this time.", "TIME", "--to"),
        Option("min_weight", float, "Drop pairs of less weight.", "X"),
        Option("largest_component", bool, "Keep the largest component only."),
        Option("attributes", Path, "A table of node attributes.", "FILE"),
        Option("attribute_columns", str, "Names for that table's columns, as in id,class,gender.", "NAMES"),
        Option("max_bytes", int, "Raise the limit on the unpacked size.", "N"),
        Option("max_line", int, "Raise the limit on a line's length.", "N"),
        Option("max_nodes", int, "Raise the limit on a declared node count.", "N"),
    ]),
    "output": ("Output", [
        Option("json", bool, "Print one JSON object in place of the table."),
        Option("out", Path, "Save as .json or .csv; a selection also as .html or .graphml.", "FILE"),
        Option("verbose", bool, "Say which solver was chosen, and why."),
        Option("quiet", bool, "Show warnings and errors only."),
    ]),
    "picture": ("Output", [Option("plot", Path, "Save a picture: .png, .svg or .pdf.", "FILE")]),
}  # fmt: skip


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Turn each parameter that is named after a group into that group's options. It receives those given."""
    own = inspect.signature(command).parameters
    parameters = []
    for name, parameter in own.items():
        if name not in GROUPS:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
            continue
        panel, options = GROUPS[name]
        for option in options:
            flag = option.flag or f"--{option.name.replace('_', '-')}"
            declared = typer.Option(
                flag, help=option.help, metavar=option.metavar, rich_help_panel=panel, show_default=False
            )
            annotation = Annotated[option.kind | None, declared]  # type: ignore[name-defined]
            parameters.append(
                inspect.Parameter(option.name, parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            )

    @wraps(command)
    def expanded(**given: Any) -> None:
        for name in own.keys() & GROUPS.keys():
            values = {option.name: given.pop(option.name) for option in GROUPS[name][1]}
            given[name] = {key: value for key, value in values.items() if value is not None}
        command(**given)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded
