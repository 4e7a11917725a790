"""The commands of a survey: drawing a sample, estimating and predicting from its answers, and backtests."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sparsenet as sn
from sparsenet import options
from sparsenet.cli.delivery import Delivery, build_model, keeping_output_clean, with_labels
from sparsenet.cli.flags import Flags, Given, only_one
from sparsenet.cli.questions import OF_MAPS, ColouredOutput, Modelling, Reading, Source
from sparsenet.errors import InputError
from sparsenet.options import ModelOptions, SelectOptions
from sparsenet.support.files import require_apart

_WITHOUT_A_MODEL = ("target_where", "seed", "jobs")  # the model's options that have a meaning for a sample too
_SAMPLE = options.SampleOptions.__doc__

People = Annotated[Given, Flags(options.PeopleOptions)]


def sample(
    network: Source,
    size: Annotated[Given, Flags(SelectOptions, only=("k", "candidates", "exclude"))],
    sampling: Annotated[Given, Flags(options.SampleOptions)],
    people: People,
    common: Annotated[Given, Flags(ModelOptions, only=(*_WITHOUT_A_MODEL, "spread"), panel=_SAMPLE)],
    level: Annotated[Given, Flags(options.AnswerOptions, only=("confidence",), panel=_SAMPLE)],
    output: ColouredOutput,
    reading: Reading,
) -> None:
    """Draw a probability sample for a real survey, with a field sheet.

    sparsenet sample data/village.csv -k 10 --reserves 1 --out sheet.xlsx
    """
    deliver = Delivery(output)
    loaded = sn.load(network, **reading)
    deliver.check(loaded)
    limits = with_labels(size, SelectOptions, loaded)
    deliver(sn.sample(loaded, limits.pop("k", None), **limits, **sampling, **people, **common, **level))


def estimate(
    *,
    network: Annotated[
        str | None, typer.Argument(metavar="[NETWORK]", help="For an estimate under the model.", show_default=False)
    ] = None,
    sample: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A filled field sheet, or a sample's .json with --answers."),
    ] = None,
    answering: Annotated[Given, Flags(options.AnswerOptions)],
    estimating: Annotated[Given, Flags(options.EstimateOptions)],
    modelling: Modelling,
    output: Annotated[Given, Flags(options.OutputOptions, without=(*OF_MAPS, "list_dropped"))],
    reading: Reading,
) -> None:
    """Estimate the mean opinion from the answers, with an interval.

    sparsenet estimate --sample filled.csv --by district --out report.html
    sparsenet estimate data/village.csv --stubborn-file leaders.txt \\
        --answers answers.csv
    """
    deliver = Delivery(output)
    if sheet := only_one("--sample", sample):
        if network or modelling:
            raise InputError("--sample needs no network and no model: the sample holds its design. Drop those options.")
        deliver(sn.estimate(sheet, **answering, **estimating, **reading))
    elif network:
        deliver(sn.estimate(build_model(network, reading, modelling), **answering, **estimating))
    else:
        raise InputError("Give --sample FILE for a sample, or a NETWORK and --answers FILE for the model's estimate.")


def predict(
    network: Source,
    answering: Annotated[Given, Flags(options.AnswerOptions)],
    people: People,
    modelling: Modelling,
    output: ColouredOutput,
    reading: Reading,
) -> None:
    """Predict everyone's opinion from a few answers, and map it.

    sparsenet predict data/village.csv --answers filled.csv \\
        --out everyone.csv --plot map.png
    """
    deliver = Delivery(output, has_map=True)
    for path in output.get("out", ()):
        require_apart(path, network, answering.get("answers"), people.get("roster"))
    model = build_model(network, reading, modelling) if modelling.keys() - {"jobs", "seed"} else None
    loaded = model.network if model else sn.load(network, **reading)
    deliver.check(loaded, colours=("prediction", "uncertainty"))
    answers: Any = answering.pop("answers", None)
    deliver(sn.predict(model or loaded, answers, **answering, **people, jobs=modelling.get("jobs")), model)


def backtest(
    network: Source,
    testing: Annotated[Given, Flags(options.BacktestOptions)],
    sampling: Annotated[Given, Flags(options.SampleOptions, only=("strata",))],
    people: People,
    answering: Annotated[Given, Flags(options.AnswerOptions, only=("id", "missing"))],
    modelling: Modelling,
    output: Annotated[Given, Flags(options.OutputOptions, without=(*OF_MAPS, "list_dropped", "with_labels"))],
    reading: Reading,
) -> None:
    """Try each way of choosing, where everyone's value is known.

    sparsenet backtest data/village.csv --values data/votes.csv -k 10
    """
    deliver = Delivery(output)
    common = {name: value for name, value in modelling.items() if name in _WITHOUT_A_MODEL}
    needs_model = modelling.keys() - _WITHOUT_A_MODEL
    subject: Any = build_model(network, reading, modelling) if needs_model else sn.load(network, **reading)
    values: Any = testing.pop("values", None)
    k: Any = testing.pop("k", None)
    deliver(
        keeping_output_clean(sn.backtest, subject, values, k, **testing, **sampling, **people, **answering, **common)
    )
