"""The commands that ask something about one network."""

from typing import Annotated

import typer

import sparsenet as sn
from sparsenet import options
from sparsenet.batch.cluster import connect
from sparsenet.cli import signals
from sparsenet.cli.delivery import Delivery, build_model, keeping_output_clean, with_labels
from sparsenet.cli.flags import Flags, Given, only_one
from sparsenet.options import ScoreOptions, SelectOptions

OF_MAPS = ("colour_by", "pos", "close_up")
Source = Annotated[
    str,
    typer.Argument(metavar="NETWORK", help="A file, - for standard input, or a dataset's name.", show_default=False),
]
Reading = Annotated[Given, Flags(options.ReadOptions)]
Modelling = Annotated[Given, Flags(options.ModelOptions)]
Observing = Annotated[Given, Flags(ScoreOptions)]
SelectionOutput = Annotated[Given, Flags(options.OutputOptions, without=("with_labels",))]
ModelOutput = Annotated[Given, Flags(options.OutputOptions, without=(*OF_MAPS, "with_labels"))]
ColouredOutput = Annotated[Given, Flags(options.OutputOptions, without=("list_dropped", "with_labels"))]
TableOutput = Annotated[Given, Flags(options.OutputOptions, without=("plot", *OF_MAPS, "list_dropped", "with_labels"))]
Dask = Annotated[Given, Flags(options.DaskOptions)]


def select(
    network: Source,
    selecting: Annotated[Given, Flags(SelectOptions, without=("seed",))],
    modelling: Modelling,
    output: SelectionOutput,
    reading: Reading,
    dask: Dask,
) -> None:
    """Choose whom to ask, where the opinion model holds.

    sparsenet select karate -k 5 --stubborn 0,33
    sparsenet select data/village.csv -k 4 --stubborn-top 2 --out report.html
    """
    if "checkpoint" in selecting:
        signals.stand_in_for(selecting["checkpoint"])
    deliver = Delivery(output, has_map=True)
    with connect(**dask) as client:
        model = build_model(network, reading, modelling, client)
        deliver.check(model.network)
        deliver(keeping_output_clean(sn.select, model, **with_labels(selecting, SelectOptions, model.network)), model)


def demo(
    output: ColouredOutput,
    nodes: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Use a generated network of this many nodes.")
    ] = None,
) -> None:
    """Choose whom to ask in Zachary's karate club, with no download.

    sparsenet demo --plot club.png --colour-by club
    """
    deliver = Delivery(output, has_map=True)
    from sparsenet.analysis.demo import demo_model

    model = demo_model(only_one("--nodes", nodes))
    deliver.check(model.network)
    deliver(sn.select(model, k=10 if nodes else 5), model)


def info(network: Source, output: TableOutput, reading: Reading) -> None:
    """Show what was read, and how it was understood.

    sparsenet info data/village.csv
    """
    deliver = Delivery({"quiet": True} | output)  # the result says all that the notice would
    deliver(sn.info(sn.load(network, **reading)))


def score(
    network: Source, observing: Observing, modelling: Modelling, output: SelectionOutput, reading: Reading
) -> None:
    """Say how much given nodes explain, and how to weigh their answers.

    sparsenet score data/village.csv --nodes 7,24,51 --stubborn 3,41
    """
    deliver = Delivery(output, has_map=True)
    model = build_model(network, reading, modelling)
    deliver.check(model.network)
    deliver(sn.score(model, with_labels(observing, ScoreOptions, model.network).get("nodes", ())), model)


def centrality(
    network: Source,
    listing: Annotated[Given, Flags(options.CentralityOptions)],
    modelling: Modelling,
    output: ModelOutput,
    reading: Reading,
) -> None:
    """Give each node's variance reduction, intercentrality and Bonacich centrality.

    sparsenet centrality data/village.csv --top 5 --stubborn 3,41
    """
    deliver = Delivery(output)
    model = build_model(network, reading, modelling)
    deliver(sn.centrality(model, **listing), model)


def simulate(
    network: Source,
    size: Annotated[Given, Flags(SelectOptions, only=("k",))],
    observing: Observing,
    simulating: Annotated[Given, Flags(options.SimulateOptions)],
    modelling: Modelling,
    output: ModelOutput,
    reading: Reading,
) -> None:
    """Run the dynamics, and check the predicted mean squared error.

    sparsenet simulate data/village.csv -k 4 --stubborn 3,41
    """
    deliver = Delivery(output)
    model = build_model(network, reading, modelling)
    deliver(sn.simulate(model, **with_labels(observing, ScoreOptions, model.network), **size, **simulating), model)


def compare(
    network: Source,
    selecting: Annotated[
        Given, Flags(SelectOptions, only=("k", "time_limit", "include", "candidates", "exclude", "per_group"))
    ],
    comparing: Annotated[Given, Flags(options.CompareOptions)],
    modelling: Modelling,
    output: ModelOutput,
    reading: Reading,
) -> None:
    """Compare the methods' residual variance and time.

    sparsenet compare data/village.csv -k 8 --stubborn 3,41 --plot methods.png
    """
    deliver = Delivery(output)
    model = build_model(network, reading, modelling)
    limits = with_labels(selecting, SelectOptions, model.network)
    deliver(keeping_output_clean(sn.compare, model, limits.pop("k", None), **comparing, **limits), model)


def stability(
    network: Source,
    selecting: Annotated[
        Given, Flags(SelectOptions, without=("seed", "checkpoint", "checkpoint_interval", "reserves"))
    ],
    resampling: Annotated[Given, Flags(options.StabilityOptions)],
    modelling: Modelling,
    output: ModelOutput,
    reading: Reading,
) -> None:
    """See how the picks hold up on a network known only roughly.

    sparsenet stability data/village.csv -k 5 --stubborn 3,41 --resamples 20
    """
    deliver = Delivery(output)
    model = build_model(network, reading, modelling)
    limits = with_labels(selecting, SelectOptions, model.network)
    deliver(keeping_output_clean(sn.stability, model, **resampling, **limits), model)


def datasets(
    actions: Annotated[Given, Flags(options.DatasetsOptions)],
    output: TableOutput,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAMES]", help="Datasets to show in full. Default: list all.")
    ] = None,
) -> None:
    """List, fetch and verify the catalogue of datasets.

    sparsenet datasets
    sparsenet datasets malawi
    """
    deliver = Delivery(output)
    deliver(sn.datasets(names or (), **actions))
