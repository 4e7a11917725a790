"""The mean opinion from a probability sample."""

import numpy as np

from sparsenet.errors import InputError
from sparsenet.results import SampleEstimate
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.notices import warn
from sparsenet.support.text import counted
from sparsenet.survey.answers import far_answers
from sparsenet.survey.intervals import stratified_mean
from sparsenet.survey.sheet import Design


def estimate_from_sample(
    design: Design, answers: Values, question: str, confidence: float, settings: dict[str, object]
) -> SampleEstimate:
    """`answers` is by person of the design, with NaN where there is none."""
    in_turn = np.lexsort((design.rank, design.stratum))
    answering = in_turn[~np.isnan(answers[in_turn])]
    strata, first = np.unique(design.stratum[answering], return_index=True)
    used = answering[first]
    if len(used) < 2:
        raise InputError(
            f"{question!r} has answers from {len(used)} of the {len(design.sizes):,} strata. "
            "An interval needs two answers at least. Fill in more."
        )
    sizes = _joined_sizes(design, strata)
    mean = stratified_mean(answers[used], sizes, design.groups[strata], confidence)
    labels = [design.labels[person] for person in used]
    doubts = [*_non_response(design, strata, used, len(answering)), *far_answers(labels, answers[used])]
    if mean.method == "t" and not mean.standard_error:
        doubts.append("The answers do not vary, so the interval has no width. Others may well answer otherwise.")
    absent = np.flatnonzero((design.rank == 0) & np.isnan(answers))
    return SampleEstimate(
        input=design.input,
        settings=settings,
        warnings=warn(doubts),
        estimate=mean.estimate,
        standard_error=mean.standard_error,
        interval=mean.interval,
        confidence=confidence,
        interval_method=mean.method,
        population=design.population,
        people=int(design.sizes.sum()),
        answers_mean=float(answers[used].mean()),
        answered=labels,
        strata=(strata + 1).tolist(),
        answers=answers[used].tolist(),
        weights=(sizes / sizes.sum()).tolist(),
        unanswered=[design.labels[person] for person in absent],
        question=question,
    )


def _joined_sizes(design: Design, answered: Indices) -> Values:
    """The answered strata's sizes, once each other one has joined the nearest of them, in its own group if it can."""
    sizes = design.sizes[answered].copy()
    for stratum in np.setdiff1d(np.arange(len(design.sizes)), answered):
        is_foreign = design.groups[answered] != design.groups[stratum]
        sizes[np.argmin(np.abs(answered - stratum) + len(design.sizes) * is_foreign)] += design.sizes[stratum]
    return sizes


def _non_response(design: Design, strata: Indices, used: Indices, given: int) -> list[str]:
    doubts = []
    if stand_ins := int(np.count_nonzero(design.rank[used])):
        doubts.append(
            f"Used {counted(stand_ins, 'reserve')} in place of absent people. "
            "That biases the estimate as far as the absent think otherwise."
        )
    if len(empty := np.setdiff1d(np.arange(len(design.sizes)), strata)):
        numbers = ", ".join(str(stratum + 1) for stratum in empty[:10]) + (" and more" if len(empty) > 10 else "")
        doubts.append(
            f"No answer came from {len(empty):,} of the {len(design.sizes):,} strata ({numbers}). "
            "Each joined its nearest neighbour, whose answer stands for both."
        )
    if spare := given - len(used):
        doubts.append(f"Left out {counted(spare, 'answer')} from reserves who were not needed.")
    return doubts
