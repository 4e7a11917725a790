"""Every option, once: its type, default, help and check, and whether it changes a result.

The flags, a plan's keys, a result's `settings` and the keys of batch runs all follow from these
declarations. A test holds the public functions' signatures to them. A class's docstring is its heading in `--help`.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeAlias

from sparsenet.errors import InputError
from sparsenet.support import checks
from sparsenet.support.checks import at_least, one_of
from sparsenet.support.declarations import Options, option
from sparsenet.support.files import PathLike
from sparsenet.wording import flag

Nodes: TypeAlias = Iterable[Hashable] | PathLike
NodeValues: TypeAlias = PathLike | Mapping[Any, Any] | Iterable[Any]
Condition: TypeAlias = str | Mapping[str, Any]
Quotas: TypeAlias = str | Mapping[str, int] | Sequence[str]
Method: TypeAlias = str | Callable[..., Iterable[Hashable]]

NOISES = ("degree", "uniform")
SOLVERS = ("auto", "cholmod", "cg", "superlu")
# Their picks for a smaller k begin those for a larger one.
NESTED_METHODS = ("greedy", "degree", "bonacich", "pagerank", "random")
# The ways to name the stubborn nodes, by their key in a plan's `stubborn`.
STUBBORN_RULES = {"nodes": "stubborn"} | {rule: f"stubborn_{rule}" for rule in ("file", "top", "random", "where")}
_HOW_MANY = "How many"
_WHOM = "Whom to pick"


def is_own(method: object) -> bool:
    """Whether a method is the user's: a function, or the place of one, as in FILE.py:FUNCTION."""
    return callable(method) or ":" in str(method)


# fmt: off

@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """Reading the network"""

    format: str | None = option(
        None, "Such as edges, contacts, nominations, adjacency or adjlist. Default: by content.", metavar="NAME")
    columns: str | Sequence[str | int] | Mapping[str, Any] | None = option(
        None, "The columns' roles, by name or number, as in source=h1+m1,target=h2+m2,weight=w,time=t.",
        metavar="ROLES", common=True)
    encoding: str | None = option(
        None, "The text's encoding. Default: by content.", check=checks.text_encoding, metavar="NAME")
    header: bool | None = option(
        None, "Whether the first row is a header. Default: by content.")
    decimal: str | None = option(
        None, "The decimal mark, a point or a comma. Default: by content.", check=one_of(".", ","), metavar="MARK")
    member: str | None = option(
        None, "The files to read from an archive, or one sheet, variable or relation.", metavar="PATTERN")
    nobody: str | float | Sequence[str | float] | None = option(
        None, "Codes in a node's place that mean nobody, such as 999.",
        check=checks.codes, metavar="CODE", repeats=True)
    within: str | None = option(
        None, "Ids start again for each value of this column, such as a school or an ego.", metavar="COLUMN")
    combine: str | None = option(
        None, "sum, max, mean or once, for a pair on several rows.",
        check=one_of("sum", "max", "mean", "once"), metavar="HOW")
    negative: str | None = option(
        None, "abs or drop, for negative weights.", check=one_of("abs", "drop"), metavar="HOW")
    direction: str | None = option(
        None, "follows: a link's source listens to its target; influences: the reverse. Default: both ways.",
        check=one_of("follows", "influences"), metavar="WAY")
    self_loops: str = option(
        "drop", "drop or keep.", check=one_of("drop", "keep"), metavar="WHAT")
    unweighted: bool = option(
        False, "Give every linked pair weight 1.")
    time_from: str | float | date | None = option(
        None, "Keep the records from this time on.", metavar="TIME")
    time_to: str | float | date | None = option(
        None, "Keep the records before this time.", metavar="TIME")
    min_weight: float | None = option(
        None, "Drop pairs of less weight.", check=checks.not_negative, metavar="X")
    largest_component: bool = option(
        False, "Keep the largest component only.")
    attributes: NodeValues | None = option(
        None, "A table of node attributes.", metavar="FILE", file=True, common=True)
    attribute_columns: str | Sequence[str] | None = option(
        None, "Names for that table's columns, as in id,class,gender.", metavar="NAMES")
    max_bytes: int | None = option(
        None, "Raise the limit on the unpacked size.", check=checks.whole, metavar="N")
    max_line: int = option(
        64 * 2**20, "Raise the limit on a line's length.", check=checks.whole, metavar="N")
    max_nodes: int = option(
        100_000_000, "Raise the limit on a declared node count.", check=checks.whole, metavar="N")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.attribute_columns and self.attributes is None:
            raise InputError(
                f"{flag('attribute_columns')} names the columns of {flag('attributes', 'FILE')}, which is missing."
            )


@dataclass(frozen=True, kw_only=True)
class ModelOptions(Options):
    """The model"""

    stubborn: Iterable[Hashable] | Mapping[Any, float] | None = option(
        None, "The stubborn nodes, by label.", metavar="a,b", labels=True, repeats=True, common=True)
    stubborn_file: PathLike | None = option(
        None, "One label a line, optionally followed by its opinion.", metavar="FILE", file=True, common=True)
    stubborn_top: int | str | None = option(
        None, "The N nodes of greatest weight are stubborn.", metavar="N", common=True)
    stubborn_random: int | str | None = option(
        None, "N nodes, or 1%, drawn by --seed.", metavar="N")
    stubborn_where: Condition | None = option(
        None, "The nodes with an attribute are stubborn.", metavar="ATTRIBUTE=VALUE")
    noise: NodeValues = option(
        "degree", "degree, uniform, or a file with each node's sigma.", metavar="KIND|FILE", file=True, keywords=NOISES)
    sigma: float | None = option(
        None, "The noise's scale. Without it or --spread, results show shares only.", check=checks.scale, metavar="X")
    spread: float | None = option(
        None, "The scale in the opinions' own unit: how uncertain one person's opinion is.",
        check=checks.scale, metavar="S")
    inertia: float | NodeValues = option(
        0.0, "The share of their own last opinion that people keep: a number below 1, or one for each node.",
        check=checks.fraction_or_by_node, metavar="X|FILE", file=True)
    anchor: float | NodeValues = option(
        0.0, "The pull of people's own conviction: a number below 1, or one for each node.",
        check=checks.fraction_or_by_node, metavar="X|FILE", file=True)
    innate: NodeValues | None = option(
        None, "Those convictions: a label and its opinion on each line.", metavar="FILE", file=True)
    covariance: str = option(
        "exact", "exact, or published: the paper's formula as printed.",
        check=one_of("exact", "published"), metavar="KIND")
    answer_noise: float = option(
        0.0, "The standard deviation of the error in each answer.", check=checks.scale_or_zero, metavar="X")
    stubborn_sigma: float = option(
        0.0, "The standard deviation of uncertain stubborn opinions.", check=checks.scale_or_zero, metavar="X")
    target_weights: NodeValues | None = option(
        None, "Estimate a weighted mean: a label and its weight on each line.", metavar="FILE", file=True)
    target_where: Condition | None = option(
        None, "Estimate the mean of the nodes with an attribute.", metavar="ATTRIBUTE=VALUE")
    unreachable: str = option(
        "drop", "drop or error, for parts with no stubborn node.", check=one_of("drop", "error"), metavar="WHAT")
    solver: str = option(
        "auto", "auto, cholmod, cg or superlu.", check=one_of(*SOLVERS), metavar="NAME")
    seed: int = option(
        0, "The seed of every random choice.", check=at_least(0), metavar="N")
    jobs: int | None = option(
        None, "Workers. Default: the cores that this process may use.",
        check=checks.whole, metavar="N", changes_result=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.covariance == "published" and (self.answer_noise or self.stubborn_sigma):
            raise InputError(
                f"{flag('covariance', 'published')} has no place for {flag('answer_noise')} or "
                f"{flag('stubborn_sigma')}. Drop one."
            )
        if self.innate is not None and isinstance(self.anchor, float) and not self.anchor:
            raise InputError(
                f"{flag('innate')} has no effect without an anchor. Add {flag('anchor', 'X')}, or drop it."
            )
        if self.sigma is not None and self.spread is not None:
            raise InputError(f"{flag('spread')} and {flag('sigma')} each set the noise's scale. Give one of them.")
        if self.target_weights is not None and self.target_where is not None:
            raise InputError(
                f"{flag('target_weights')} and {flag('target_where')} each define the target. Give one of them."
            )


@dataclass(frozen=True, kw_only=True)
class SelectOptions(Options):
    """The method"""

    k: int | None = option(
        None, "The number of people to pick.", check=checks.whole, metavar="N", panel=_HOW_MANY, common=True)
    include: Nodes | None = option(
        None, "Already observed; not counted in k.", metavar="a,b|FILE", panel=_WHOM,
        labels=True, file=True, repeats=True)
    candidates: Nodes | None = option(
        None, "Pick among these only.", metavar="a,b|FILE", panel=_WHOM,
        labels=True, file=True, repeats=True)
    exclude: Nodes | None = option(
        None, "Never pick these.", metavar="a,b|FILE", panel=_WHOM,
        labels=True, file=True, repeats=True)
    costs: NodeValues | None = option(
        None, "A label and its cost on each line.", metavar="FILE", panel=_HOW_MANY, file=True)
    budget: float | None = option(
        None, "The most that the picks may cost.", check=checks.positive, metavar="B", panel=_HOW_MANY)
    per_group: Quotas | None = option(
        None, "At most N picks for each value of an attribute.", metavar="ATTRIBUTE=N", panel=_WHOM, repeats=True)
    target_error: float | None = option(
        None, "Pick until the standard error is this small.", check=checks.positive, metavar="E", panel=_HOW_MANY)
    target_explained: float | str | None = option(
        None, "Pick until this share of the variance is explained.", check=checks.share, metavar="90%", panel=_HOW_MANY)
    time_limit: float | None = option(
        None, "Stop the exact search with its best set so far.", check=checks.positive, metavar="SECONDS")
    method: Method = option(
        "greedy", "greedy, exact, swap, degree, bonacich, pagerank, random, or your own FILE.py:FUNCTION.",
        metavar="NAME")
    seed: int | None = option(
        None, "The seed of the random method. Default: the model's.", check=at_least(0), metavar="N")
    checkpoint: PathLike | None = option(
        None, "Save the picks here, and resume from here.", metavar="FILE", changes_result=False)
    checkpoint_interval: float = option(
        60.0, "The time between saves.", check=checks.not_negative, metavar="SECONDS", changes_result=False)
    reserves: int = option(
        0, "Substitutes for each pick, in case of absence.", check=at_least(0), metavar="R", changes_result=False,
        common=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [flag(name) for name in ("k", "target_error", "target_explained") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each say how many nodes to pick. Give one of them.")
        if not given and self.budget is None:
            raise InputError(
                f"Say how many nodes to pick: {flag('k', 'N')}, {flag('target_error', 'E')}, "
                f"{flag('target_explained', '90%')} or {flag('budget', 'B')}."
            )
        if self.budget is not None and self.costs is None:
            raise InputError(f"{flag('budget')} needs {flag('costs', 'FILE')}, with a label and its cost on each line.")
        if self.costs is not None and self.budget is None and self.k is not None:
            raise InputError(
                f"{flag('costs')} has no effect with {flag('k')} alone. Add {flag('budget', 'B')}, or drop it."
            )
        if self.time_limit is not None and self.method != "exact":
            raise InputError(
                f"{flag('time_limit')} applies to {flag('method', 'exact')} only. Drop it, or change the method."
            )
        if self.checkpoint is not None and (self.method != "greedy" or self.costs is not None):
            raise InputError(
                f"{flag('checkpoint')} works with {flag('method', 'greedy')}, and without {flag('costs')}. Drop one of "
                "them."
            )
        if given and self.k is None and (self.method in ("exact", "swap") or is_own(self.method)):
            raise InputError(
                f"{flag('method', getattr(self.method, '__name__', self.method))} needs {flag('k')} or "
                f"{flag('budget')}, not a target. Find k with greedy first."
            )


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(Options):
    """Whom to observe"""

    nodes: Nodes | None = option(
        None, "The nodes to observe.", metavar="a,b|FILE", labels=True, file=True, common=True)


@dataclass(frozen=True, kw_only=True)
class SampleOptions(Options):
    """The sample"""

    reserves: int = option(
        0, "Substitutes for each person, in case of absence.", check=at_least(0), metavar="R", common=True)
    strata: str | Sequence[str] | None = option(
        None, "Split by these attributes first, crossed.",
        check=checks.one_or_more, metavar="A,B", repeats=True, common=True)
    margin: float | str | None = option(
        None, "In place of -k: as many as give an interval of this half-width, such as 0.05 or 5%.",
        check=checks.margin, metavar="M", common=True)


@dataclass(frozen=True, kw_only=True)
class PeopleOptions(Options):
    """The people"""

    roster: Nodes | None = option(
        None, "Everyone, linked or not, with any attributes.",
        metavar="FILE", file=True, common=True)
    known: str | Sequence[str] | None = option(
        None, "Attributes known of everyone that go with the answers.",
        check=checks.one_or_more, metavar="A,B", repeats=True, common=True)


@dataclass(frozen=True, kw_only=True)
class BacktestOptions(Options):
    """The backtest"""

    k: int | str | Sequence[int | str] | None = option(
        None, "How many are asked, or several numbers to compare.",
        check=checks.sample_sizes, metavar="N,M", repeats=True, common=True)
    values: NodeValues | None = option(
        None, "Everyone's value: a label and a value on each line, or an attribute.",
        metavar="FILE|ATTRIBUTE", file=True, common=True)
    draws: int = option(
        1000, "Samples to draw in each way.", check=at_least(2), metavar="N")
    methods: Sequence[Method] | None = option(
        None, "random, sample, and any method of select. Default: the first two, and greedy with a model.",
        check=checks.methods, metavar="a,b", common=True)


@dataclass(frozen=True, kw_only=True)
class AnswerOptions(Options):
    """The answers"""

    answers: NodeValues | None = option(
        None, "A label and its answers on each line.", metavar="FILE", file=True, common=True)
    id: str | None = option(
        None, "The column of people. Default: found by their labels.", metavar="COLUMN", common=True)
    question: str | Sequence[str] | None = option(
        None, "The column to use, of several. Default: each in turn.", metavar="NAME", repeats=True, common=True)
    missing: str | float | Sequence[str | float] | None = option(
        None, "Codes that mean no answer, such as 99.", check=checks.codes, metavar="CODE", repeats=True, common=True)
    categories: str | Sequence[str] | None = option(
        None, "These questions' numbers are codes for categories. Words are categories without it.",
        check=checks.one_or_more, metavar="QUESTION", repeats=True)
    confidence: float | str = option(
        0.95, "The interval's level.", check=checks.confidence_level, metavar="SHARE")


@dataclass(frozen=True, kw_only=True)
class EstimateOptions(Options):
    """The estimate"""

    by: str | Sequence[str] | None = option(
        None, "Each subgroup too, by an attribute or a column of the answers. Several are crossed.",
        check=checks.one_or_more, metavar="ATTRIBUTE", repeats=True, common=True)
    export: PathLike | None = option(
        None, "Save the respondents with their design, for R, Stata or Python: .csv or .dta.",
        metavar="FILE", changes_result=False, common=True)


@dataclass(frozen=True, kw_only=True)
class CentralityOptions(Options):
    """The list"""

    top: int | None = option(
        None, "List only the N most informative nodes.", check=checks.whole, metavar="N", common=True)


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(Options):
    """The simulation"""

    runs: int = option(
        1000, "Independent runs of the dynamics.", check=at_least(2), metavar="N", common=True)
    distribution: str = option(
        "gaussian", "gaussian, uniform or student-t.", check=one_of("gaussian", "uniform", "student-t"), metavar="NAME")


@dataclass(frozen=True, kw_only=True)
class CompareOptions(Options):
    """The comparison"""

    methods: Sequence[Method] = option(
        NESTED_METHODS, "Any of these, exact, swap, and your own FILE.py:FUNCTION.",
        check=checks.methods, metavar="a,b", common=True)
    repeats: int = option(
        10, "Seeds for the random method.", check=checks.whole, metavar="N")


@dataclass(frozen=True, kw_only=True)
class StabilityOptions(Options):
    """Resampling"""

    resamples: int = option(
        50, "The number of resampled networks.", check=checks.whole, metavar="N", common=True)
    miss_links: float | str | None = option(
        None, "The chance that a link is left out.", check=checks.share_or_zero, metavar="10%", common=True)
    weight_noise: float | None = option(
        None, "The deviation of each weight's logarithm.", check=checks.not_negative, metavar="X")
    redraw_contacts: bool = option(
        False, "Draw the contact records again.")


@dataclass(frozen=True, kw_only=True)
class BatchOptions(Options):
    """The batch"""

    dry_run: bool = option(
        False, "Check the whole plan and list its runs.", changes_result=False)
    collect: bool = option(
        False, "Run nothing; write the tables from what is done.", changes_result=False)
    status: bool = option(
        False, "Run nothing; show what is done, failed, under way and missing.", changes_result=False)
    rerun: bool = option(
        False, "Do finished runs again. Their records move to runs/replaced.", changes_result=False)
    shard: str | None = option(
        None, "Do part I of N, counting from 1.", metavar="I/N", changes_result=False)
    jobs: int | None = option(
        None, "Workers. Default: the usable cores.", check=checks.whole, metavar="N", changes_result=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dry_run and self.collect:
            raise InputError(
                f"{flag('dry_run', True)} writes nothing and {flag('collect', True)} writes the tables. Give one of "
                "them."
            )
        if self.status and (self.dry_run or self.collect or self.rerun):
            raise InputError(f"{flag('status', True)} only looks at the output folder. Give it alone.")
        if self.rerun and self.collect:
            raise InputError(
                f"{flag('rerun', True)} does every run and {flag('collect', True)} does none. Give one of them."
            )


@dataclass(frozen=True, kw_only=True)
class SlurmOptions(Options):
    """The job"""

    shards: int | None = option(
        None, "The number of array tasks.", check=checks.whole, metavar="N", changes_result=False)
    cpus: int = option(
        1, "Cores for each task.", check=checks.whole, metavar="N", changes_result=False)
    memory: str | None = option(
        None, "Memory for each task.", metavar="8G", changes_result=False)
    time: str | None = option(
        None, "Each task's time limit.", metavar="1:00:00", changes_result=False)
    partition: str | None = option(
        None, "The partition.", metavar="NAME", changes_result=False)
    account: str | None = option(
        None, "The account.", metavar="NAME", changes_result=False)


@dataclass(frozen=True, kw_only=True)
class DaskOptions(Options):
    """Dask"""

    scheduler: str | None = option(
        None, "A running Dask scheduler.", metavar="ADDRESS", changes_result=False)
    scheduler_file: PathLike | None = option(
        None, "The file that a Dask scheduler wrote.", metavar="FILE", changes_result=False)


@dataclass(frozen=True, kw_only=True)
class DatasetsOptions(Options):
    """The catalogue"""

    fetch: bool = option(
        False, "Download those that are not at hand.", changes_result=False)
    verify: bool = option(
        False, "Check the counts of those at hand.", changes_result=False)


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Options):
    """Output"""

    json: bool = option(
        False, "Print one JSON object in place of the table.", changes_result=False, common=True)
    out: Sequence[PathLike] | None = option(
        None, "Save as .json, .csv, .xlsx, .parquet or .html; picks and predictions also as .graphml or .gexf.",
        metavar="FILE", changes_result=False, repeats=True, common=True)
    plot: PathLike | None = option(
        None, "Save a picture: .png, .svg or .pdf.", metavar="FILE", changes_result=False, common=True)
    colour_by: str | None = option(
        None, "Colour the picture's nodes by this attribute, or predictions by their uncertainty.",
        metavar="ATTRIBUTE", changes_result=False, common=True)
    pos: PathLike | None = option(
        None, "Your own places for the nodes: a table of labels, x and y.", metavar="FILE", changes_result=False)
    close_up: bool = option(
        False, "Of a large network, draw only the surroundings of those asked.", changes_result=False)
    with_labels: bool = option(
        False, "In a report or a workbook, list who gave which answer.", changes_result=False)
    list_dropped: PathLike | None = option(
        None, "Save the dropped nodes' labels as a .csv file.", metavar="FILE", changes_result=False)
    verbose: bool = option(
        False, "Say which solver was chosen, and why.", changes_result=False)
    quiet: bool = option(
        False, "Show warnings and errors only.", changes_result=False)


# Version 1 of a batch run's key has its own way with each of these, so this list never grows. Any other option enters
# a key by itself, and only where it is not at its default, which leaves the keys of earlier work as they are.
IN_VERSION_1_KEYS = frozenset({
    "format", "columns", "encoding", "header", "decimal", "member", "combine", "negative", "unweighted", "time_from",
    "time_to", "min_weight", "largest_component", "attributes", "attribute_columns", "max_bytes", "max_line",
    "max_nodes", "stubborn", "stubborn_file", "stubborn_top", "stubborn_random", "stubborn_where", "noise", "sigma",
    "covariance", "answer_noise", "stubborn_sigma", "target_weights", "target_where", "unreachable", "solver", "seed",
    "include", "candidates", "exclude", "costs", "budget", "per_group", "target_error", "target_explained",
    "time_limit", "method", "k",
})
