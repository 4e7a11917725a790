"""The mean opinion from a probability sample: of everyone, of subgroups, and of each category's indicator."""

from typing import Any

import numpy as np

from sparsenet.results import DomainEstimate, SampleEstimate
from sparsenet.results.domains import ByName
from sparsenet.support.notices import warn
from sparsenet.support.text import counted
from sparsenet.survey.answers import Answers, far_answers
from sparsenet.survey.intervals import stratified_mean
from sparsenet.survey.respondents import Respondents
from sparsenet.survey.sheet import Design

FEWEST_ANSWERS = 2  # that can differ
_FEWEST_IN_A_SUBGROUP = 5  # with fewer, the subgroup's own size is too uncertain for the linearised variance


def estimate_from_sample(
    design: Design,
    respondents: Respondents,
    answers: Answers,
    subgroups: Answers | None,
    confidence: float,
    **recorded: Any,
) -> SampleEstimate:
    """`answers` and `subgroups` are by respondent. A blank puts its respondent outside the question's domain."""
    values, categories, _ = answers
    inside = ~np.isnan(values)
    given = values[inside]
    labels = [design.labels[person] for person in respondents.people[inside]]
    whole, method = _domain(answers, respondents, confidence, FEWEST_ANSWERS)
    doubts = list(far_answers(labels, given)) if len(given) and categories is None else []
    if method == "t" and not whole.standard_error:
        doubts.append("The answers do not vary, so the interval has no width. Others may well answer otherwise.")
    by = None
    if subgroups:
        by = ByName()
        for number, name in enumerate(subgroups.categories or ()):
            own = answers._replace(values=np.where(subgroups.values == number, values, np.nan))
            is_yes_or_no = method == "wilson"  # a subgroup's numbers may all be 0 or 1 by chance
            by[str(name)] = _domain(own, respondents, confidence, _FEWEST_IN_A_SUBGROUP, is_yes_or_no)[0]
    is_unanswered = design.rank == 0
    is_unanswered[respondents.people[inside]] = False
    sizes = respondents.sizes[inside]
    return SampleEstimate(
        input=design.input,
        warnings=[*respondents.doubts, *warn(doubts)],
        estimate=whole.estimate,
        standard_error=whole.standard_error,
        interval=whole.interval,
        confidence=confidence,
        interval_method=method,
        population=design.population,
        people=int(design.sizes.sum()),
        answers_mean=float(given.mean()) if len(given) and categories is None else None,
        answered=labels,
        strata=(respondents.strata[inside] + 1).tolist(),
        answers=given.tolist() if categories is None else [categories[int(at)] for at in given],
        weights=(sizes / sizes.sum()).tolist(),
        unanswered=[design.labels[person] for person in np.flatnonzero(is_unanswered)],
        respondents=whole.respondents,
        skipped=int(np.count_nonzero(~inside)),
        note=whole.note,
        shares=whole.shares,
        by=by,
        **recorded,
    )


def _domain(
    answers: Answers,
    respondents: Respondents,
    confidence: float,
    fewest: int,
    may_be_share: bool = True,
) -> tuple[DomainEstimate, str]:
    """The estimate for those whose value is not NaN, and the method of its interval."""
    values = answers.values
    inside = ~np.isnan(values)
    count = int(inside.sum())
    sizes = respondents.sizes
    is_census = bool(count and (sizes == 1).all())
    note = None
    if count < fewest and not is_census:
        note = f"{counted(count, 'respondent')}: an interval takes {fewest}"
    if answers.categories is not None:
        shares = ByName()
        for name, indicator in answers.indicators().items():
            shares[name] = _domain(Answers(indicator), respondents, confidence, fewest)[0]
        return DomainEstimate(respondents=count, note=note, shares=shares), "census" if is_census else "wilson"
    if note:
        estimate = float(np.average(values[inside], weights=sizes[inside])) if count else None
        return DomainEstimate(estimate=estimate, respondents=count, note=note), "none"
    mean = stratified_mean(values, sizes, respondents.groups, confidence, may_be_share=may_be_share)
    if mean.method == "t" and not mean.standard_error and fewest > FEWEST_ANSWERS:
        return DomainEstimate(estimate=mean.estimate, respondents=count, note="all gave the same answer"), "none"
    found = DomainEstimate(
        estimate=mean.estimate, standard_error=mean.standard_error, interval=mean.interval, respondents=count
    )
    return found, mean.method
