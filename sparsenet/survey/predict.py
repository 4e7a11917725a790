"""Everyone's opinion, from a few answers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sparsenet.errors import InputError
from sparsenet.loaders.entries import Entries, checked_reading, with_reading
from sparsenet.loaders.load import as_network
from sparsenet.loaders.side_files import side_options
from sparsenet.model.model import Model, system_of
from sparsenet.model.record import require_true_covariance
from sparsenet.network import Label, Network, NetworkSource, describe_input
from sparsenet.options import AnswerOptions, ModelOptions, Nodes, NodeValues, PeopleOptions
from sparsenet.results import Prediction, Predictions
from sparsenet.support.checks import as_share
from sparsenet.support.json_values import as_setting
from sparsenet.support.notices import listening, warn
from sparsenet.support.resources import usable_cores
from sparsenet.support.workers import Workers, limit_blas
from sparsenet.survey.answers import one_choice_each
from sparsenet.survey.known import known_coordinates
from sparsenet.survey.population import people_of
from sparsenet.survey.predict_from_links import FromLinks, hand_picked, require_enough
from sparsenet.survey.predict_from_model import FromModel
from sparsenet.survey.questions import answers_table, is_table_of_picks, read_questions
from sparsenet.survey.sheet import looks_like_sheet, read_sheet
from sparsenet.wording import flag

_Questions = dict[str, tuple[Entries, list[Label] | None]]  # each one's answers, and its categories if it has any


def predict(
    network: "Model | NetworkSource",
    answers: NodeValues,
    *,
    id: str | None = None,
    question: str | Sequence[str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    categories: str | Sequence[str] | None = None,
    roster: Nodes | None = None,
    known: str | Sequence[str] | None = None,
    confidence: float | str = 0.95,
    jobs: int | None = None,
    **reading: Any,
) -> Prediction | Predictions:
    """Predict everyone's answer, with an interval.

    A prediction about a person is a guess, and is personal data. Without a model, the interval holds on average over
    the people, if the respondents were drawn at random.

    Args:
        network: A `Network`, or anything that `load` reads, to learn from the answers how far neighbours agree. Or a
            `Model` that knows the stubborn opinions, for each regular node's conditional mean under that model.
        answers: As for `estimate`, or a filled field sheet. Without a model, words are categories.
        id: The column of people. By default, the one that holds their labels.
        question: The column or columns to use. By default, each column of answers.
        missing: Further codes for no answer, such as 99.
        categories: The questions whose numbers are codes for categories.
        roster: As for `sample`, to bring in people without links.
        known: Attributes that are known of everyone and go with the answers, such as last year's answer.
        confidence: The intervals' level.
        jobs: Worker threads, without a model. By default, the cores that this process may use.
        **reading: `encoding`, `decimal`, `member`, `within`, `max_bytes` or `max_line`, as for `load`, for the file of
            answers. Those that the network was loaded with hold for it too.

    Returns:
        A `Prediction`, or `Predictions` for several questions. `to_frame()` has a row for each person.

    Examples:
        >>> club = {0: "Mr. Hi", 4: "Mr. Hi", 12: "Mr. Hi", 23: "Officer", 26: "Officer", 31: "Officer"}
        >>> sn.predict("karate", club).to_frame().set_index("label").loc[[5, 29], "prediction"].tolist()
        ['Mr. Hi', 'Officer']
    """
    options = AnswerOptions.among(locals())
    own = PeopleOptions.among(locals())
    reading = checked_reading(reading)
    workers = Workers(ModelOptions(jobs=jobs).jobs or usable_cores())
    system = system_of(network) if isinstance(network, Model) else None
    network = system.network if system else as_network(network)
    if system:
        require_true_covariance(system, "predict")
        if unusable := list(own.given()):
            raise InputError(
                f"{flag(unusable[0])} has no place in the model. Drop it, or predict without stubborn nodes."
            )
    level = as_share(options.confidence)
    with listening() as heard, limit_blas(1):
        if not system:
            network, _ = people_of(network, own.roster)
        questions, understood = _questions(with_reading(network, reading), options, has_model=system is not None)
        if system:
            from_model = FromModel(system)
        else:
            for name, (entries, _) in questions.items():
                require_enough(entries, name)
            from_links = FromLinks(network, known_coordinates(network, own.known), workers)
    given = {
        name: as_setting(value)
        for name, value in (options.given() | own.given() | reading).items()
        if name != "confidence"
    }
    common: dict[str, Any] = {"input": describe_input(network), "settings": (system.settings if system else {}) | given}
    before = [*(system.warnings if system else network.warnings), *heard]
    found = {}
    for name, (entries, choices) in questions.items():
        with listening() as heard, limit_blas(1):
            fields = from_model.predict(entries, level) if system else from_links.predict(entries, choices, level)
        found[name] = Prediction(
            question=name, confidence=level, warnings=[*before, *heard], _network=network, **fields, **common
        )
    if len(found) == 1:
        return replace(found.popitem()[1], reading=understood)
    said = dict.fromkeys(warning for one in found.values() for warning in one.warnings)
    return Predictions(questions=found, warnings=list(said), reading=understood, **common)


def _questions(network: Network, options: AnswerOptions, *, has_model: bool) -> tuple[_Questions, dict[str, Any]]:
    """Also how the table was understood."""
    table = answers_table(options, network)
    is_sheet = looks_like_sheet(table)
    if is_sheet:
        table = read_sheet(options.answers, side_options(network.options))[1]
    found = read_questions(table, options, is_sheet=is_sheet, has_model=has_model, attributes=network.attributes)
    warn(found.doubts)
    if not has_model and is_table_of_picks(list(table.columns)):
        warn([hand_picked("their answers stand in a table of `select`")])
    questions = {
        name: (Entries.of(table, answers.values, network, "answer"), answers.categories)
        for name, answers in one_choice_each(found.questions).items()
    }
    return questions, found.reading
