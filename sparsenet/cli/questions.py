"""The commands that ask something about one network."""

from typing import Annotated

import typer

import sparsenet as sn
from sparsenet import options
from sparsenet.batch.cluster import connect
from sparsenet.cli import signals
from sparsenet.cli.delivery import Delivery, build_model, with_labels
from sparsenet.cli.flags import Flags, Given, only_one
from sparsenet.options import ScoreOptions, SelectOptions

Source = Annotated[
    str,
    typer.Argument(metavar="NETWORK", help="A file, - for standard input, or a dataset's name.", show_default=False),
]
Reading = Annotated[Given, Flags(options.ReadOptions)]
Modelling = Annotated[Given, Flags(options.ModelOptions)]
Observing = Annotated[Given, Flags(ScoreOptions)]
Output = Annotated[Given, Flags(options.OutputOptions)]
OutputWithoutPlot = Annotated[Given, Flags(options.OutputOptions, without=("plot",))]
Dask = Annotated[Given, Flags(options.DaskOptions)]


def select(
    network: Source,
    selecting: Annotated[Given, Flags(SelectOptions, without=("seed",))],
    modelling: Modelling,
    output: Output,
    reading: Reading,
    dask: Dask,
) -> None:
    """Choose whom to ask."""
    if "checkpoint" in selecting:
        signals.stand_in_for(selecting["checkpoint"])
    deliver = Delivery(output, of_selection=True)
    with connect(**dask) as client:
        model = build_model(network, reading, modelling, client)
        deliver(sn.select(model, **with_labels(selecting, SelectOptions, model.network)), model)


def demo(
    output: Output,
    nodes: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Use a generated network of this many nodes.")
    ] = None,
) -> None:
    """Choose whom to ask in Zachary's karate club, with no download."""
    deliver = Delivery(output, of_selection=True)
    from sparsenet.analysis.demo import demo_model

    model = demo_model(only_one("--nodes", nodes))
    deliver(sn.select(model, k=10 if nodes else 5), model)


def info(network: Source, output: OutputWithoutPlot, reading: Reading) -> None:
    """Show what was read, and how it was understood."""
    deliver = Delivery({"quiet": True} | output)  # the result says all that the notice would
    deliver(sn.info(sn.load(network, **reading)))


def score(network: Source, observing: Observing, modelling: Modelling, output: Output, reading: Reading) -> None:
    """Give the variance explained, the variance left and the estimator's weights for given nodes."""
    deliver = Delivery(output, of_selection=True)
    model = build_model(network, reading, modelling)
    deliver(sn.score(model, with_labels(observing, ScoreOptions, model.network).get("nodes", ())), model)


def centrality(
    network: Source,
    listing: Annotated[Given, Flags(options.CentralityOptions)],
    modelling: Modelling,
    output: Output,
    reading: Reading,
) -> None:
    """Give each node's variance reduction, intercentrality and Bonacich centrality."""
    deliver = Delivery(output)
    model = build_model(network, reading, modelling)
    deliver(sn.centrality(model, **listing), model)


def simulate(
    network: Source,
    size: Annotated[Given, Flags(SelectOptions, only=("k",))],
    observing: Observing,
    simulating: Annotated[Given, Flags(options.SimulateOptions)],
    modelling: Modelling,
    output: Output,
    reading: Reading,
) -> None:
    """Run the dynamics, and set the error seen beside the error predicted."""
    deliver = Delivery(output)
    model = build_model(network, reading, modelling)
    deliver(sn.simulate(model, **with_labels(observing, ScoreOptions, model.network), **size, **simulating), model)


def compare(
    network: Source,
    comparing: Annotated[Given, Flags(options.CompareOptions)],
    selecting: Annotated[
        Given, Flags(SelectOptions, only=("k", "time_limit", "include", "candidates", "exclude", "per_group"))
    ],
    modelling: Modelling,
    output: Output,
    reading: Reading,
) -> None:
    """Compare the methods' residual variance and time."""
    deliver = Delivery(output)
    model = build_model(network, reading, modelling)
    limits = with_labels(selecting, SelectOptions, model.network)
    deliver(sn.compare(model, limits.pop("k", None), **comparing, **limits), model)


def stability(
    network: Source,
    resampling: Annotated[Given, Flags(options.StabilityOptions)],
    selecting: Annotated[Given, Flags(SelectOptions, without=("seed", "checkpoint", "checkpoint_interval"))],
    modelling: Modelling,
    output: Output,
    reading: Reading,
) -> None:
    """See how the picks hold up when the network is known only roughly."""
    deliver = Delivery(output)
    model = build_model(network, reading, modelling)
    deliver(sn.stability(model, **resampling, **with_labels(selecting, SelectOptions, model.network)), model)


def datasets(
    actions: Annotated[Given, Flags(options.DatasetsOptions)],
    output: OutputWithoutPlot,
    names: Annotated[list[str] | None, typer.Argument(help="Datasets to show in full. Default: list all.")] = None,
) -> None:
    """List, fetch and verify the catalogue of datasets."""
    deliver = Delivery(output)
    deliver(sn.datasets(names or (), **actions))
