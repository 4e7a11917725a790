"""The commands that ask something about one network."""

import signal
from pathlib import Path
from typing import Annotated

import typer

import sparsenet as sn
from sparsenet.batch.cluster import connect
from sparsenet.cli.delivery import Delivery, build_model, labels_or_file, read_limits
from sparsenet.cli.options import Options

Source = Annotated[
    str,
    typer.Argument(metavar="NETWORK", help="A file, - for standard input, or a dataset's name.", show_default=False),
]
Method = Annotated[str, typer.Option(metavar="NAME", help="greedy, exact, swap, degree, bonacich, pagerank or random.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop the exact search with its best set so far.")
]


def select(
    network: Source,
    *,
    method: Method = "greedy",
    time_limit: TimeLimit = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the picks here, and resume from here.")
    ] = None,
    checkpoint_interval: Annotated[float, typer.Option(metavar="SECONDS", help="The time between saves.")] = 60.0,
    size: Options,
    modelling: Options,
    limits: Options,
    output: Options,
    picture: Options,
    reading: Options,
    cluster: Options,
) -> None:
    """Choose whom to ask."""
    if checkpoint and hasattr(signal, "SIGUSR1"):
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)  # until there is something to save
    deliver = Delivery(output, picture, of_selection=True)
    with connect(**cluster) as client:
        model = build_model(network, reading, modelling, client)
        result = sn.select(
            model,
            method=method,
            time_limit=time_limit,
            checkpoint=checkpoint,
            checkpoint_interval=checkpoint_interval,
            **size,
            **read_limits(limits, model.network),
        )
    deliver(result, model)


def demo(
    *,
    nodes: Annotated[int | None, typer.Option(metavar="N", help="Use a generated network of this many nodes.")] = None,
    output: Options,
    picture: Options,
) -> None:
    """Choose whom to ask in Zachary's karate club, with no download."""
    deliver = Delivery(output, picture, of_selection=True)
    from sparsenet.analysis.demo import demo_model

    model = demo_model(nodes)
    deliver(sn.select(model, k=10 if nodes else 5), model)


def info(network: Source, *, output: Options, reading: Options) -> None:
    """Show what was read, and how it was understood."""
    deliver = Delivery({"quiet": True} | output)  # the result says all that the notice would
    deliver(sn.info(sn.load(network, **reading)))


def score(
    network: Source,
    *,
    nodes: Annotated[str, typer.Option(metavar="a,b|FILE", help="The nodes to score.", show_default=False)],
    modelling: Options,
    output: Options,
    picture: Options,
    reading: Options,
) -> None:
    """Give the variance explained, the variance left and the estimator's weights for given nodes."""
    deliver = Delivery(output, picture, of_selection=True)
    model = build_model(network, reading, modelling)
    deliver(sn.score(model, labels_or_file(nodes, model.network)), model)


def centrality(
    network: Source,
    *,
    top: Annotated[int | None, typer.Option(metavar="N", help="List only the N most informative nodes.")] = None,
    modelling: Options,
    output: Options,
    picture: Options,
    reading: Options,
) -> None:
    """Give each node's variance reduction, intercentrality and Bonacich centrality."""
    deliver = Delivery(output, picture)
    model = build_model(network, reading, modelling)
    deliver(sn.centrality(model, top=top), model)


def estimate(
    network: Source,
    *,
    answers: Annotated[
        Path, typer.Option(metavar="FILE", help="A label and its answer on each line.", show_default=False)
    ],
    confidence: Annotated[str, typer.Option(metavar="SHARE", help="The interval's level.")] = "95%",
    modelling: Options,
    output: Options,
    reading: Options,
) -> None:
    """Estimate the mean opinion from the answers, with an interval."""
    deliver = Delivery(output)
    deliver(sn.estimate(build_model(network, reading, modelling), answers, confidence=confidence))


def simulate(
    network: Source,
    *,
    k: Annotated[int | None, typer.Option("-k", metavar="N", help="Observe greedy's first N picks.")] = None,
    nodes: Annotated[str | None, typer.Option(metavar="a,b|FILE", help="Observe these nodes.")] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Independent runs of the dynamics.")] = 1000,
    distribution: Annotated[str, typer.Option(metavar="NAME", help="gaussian, uniform or student-t.")] = "gaussian",
    modelling: Options,
    output: Options,
    picture: Options,
    reading: Options,
) -> None:
    """Run the dynamics, and set the error seen beside the error predicted."""
    deliver = Delivery(output, picture)
    model = build_model(network, reading, modelling)
    observed = None if nodes is None else labels_or_file(nodes, model.network)
    deliver(sn.simulate(model, observed, k=k, runs=runs, distribution=distribution), model)


def compare(
    network: Source,
    *,
    k: Annotated[int, typer.Option("-k", metavar="N", help="The number of picks.", show_default=False)],
    methods: Annotated[
        str, typer.Option(metavar="a,b", help="Also: exact, swap.")
    ] = "greedy,degree,bonacich,pagerank,random",
    repeats: Annotated[int, typer.Option(metavar="N", help="Seeds for the random method.")] = 10,
    time_limit: TimeLimit = None,
    modelling: Options,
    limits: Options,
    output: Options,
    picture: Options,
    reading: Options,
) -> None:
    """Compare the methods' residual variance and time."""
    deliver = Delivery(output, picture)
    model = build_model(network, reading, modelling)
    names, rest = methods.replace(",", " ").split(), read_limits(limits, model.network)
    deliver(sn.compare(model, k, methods=names, repeats=repeats, time_limit=time_limit, **rest), model)


def stability(
    network: Source,
    *,
    resamples: Annotated[int, typer.Option(metavar="N", help="The number of resampled networks.")] = 50,
    miss_links: Annotated[str | None, typer.Option(metavar="10%", help="The chance that a link is left out.")] = None,
    weight_noise: Annotated[
        float | None, typer.Option(metavar="X", help="The deviation of each weight's logarithm.")
    ] = None,
    redraw_contacts: Annotated[bool, typer.Option("--redraw-contacts", help="Draw the contact records again.")] = False,
    method: Method = "greedy",
    size: Options,
    modelling: Options,
    limits: Options,
    output: Options,
    picture: Options,
    reading: Options,
) -> None:
    """See how the picks hold up when the network is known only roughly."""
    deliver = Delivery(output, picture)
    model = build_model(network, reading, modelling)
    result = sn.stability(
        model,
        resamples=resamples,
        miss_links=miss_links,
        weight_noise=weight_noise,
        redraw_contacts=redraw_contacts,
        method=method,
        **size,
        **read_limits(limits, model.network),
    )
    deliver(result, model)


def datasets(
    names: Annotated[list[str] | None, typer.Argument(help="Datasets to show in full. Default: list all.")] = None,
    *,
    fetch: Annotated[bool, typer.Option("--fetch", help="Download those that are not at hand.")] = False,
    verify: Annotated[bool, typer.Option("--verify", help="Check the counts of those at hand.")] = False,
    output: Options,
) -> None:
    """List, fetch and verify the catalogue of datasets."""
    deliver = Delivery(output)
    deliver(sn.datasets(names or (), fetch=fetch, verify=verify))
