"""Who stands for each stratum, once some people were absent."""

from dataclasses import dataclass

import numpy as np

from sparsenet.support.arrays import Indices, Values
from sparsenet.support.text import counted
from sparsenet.survey.answers import Answers
from sparsenet.survey.sheet import Design


@dataclass(frozen=True)
class Respondents:
    """One for each stratum that has any, in the strata's order. Each stands for it in every question."""

    people: Indices  # positions in the design
    strata: Indices
    sizes: Values  # with those of the strata that joined theirs
    groups: Indices
    doubts: list[str]


def respondents_of(design: Design, response: Values) -> Respondents:
    """The first in turn who answered any question. `response` is a `Questionnaire`'s, by person of the design."""
    in_turn = np.lexsort((design.rank, -response, design.stratum))
    answering = in_turn[response[in_turn] > 0]
    strata, first = np.unique(design.stratum[answering], return_index=True)
    people = answering[first]
    spare = np.setdiff1d(np.flatnonzero(response > 1), people)
    doubts = _non_response(design, strata, people, len(spare))
    return Respondents(people, strata, _joined_sizes(design, strata), design.groups[strata], doubts)


def overruled_reserves(design: Design, respondents: Respondents, answers: dict[str, Answers]) -> list[str]:
    """A doubt where a reserve answered what the respondent left blank, who may then have been absent after all."""
    for question, given in answers.items():
        skipping = respondents.strata[np.isnan(given.values[respondents.people])]
        if np.isin(design.stratum[~np.isnan(given.values)], skipping).any():
            return [
                f"A reserve answered {question!r}, but someone before them answered another question, and counts. If "
                "that person was absent, leave their whole row blank."
            ]
    return []


def _joined_sizes(design: Design, answered: Indices) -> Values:
    """The answered strata's sizes, once each other one has joined the nearest of them, in its own group if it can."""
    sizes = design.sizes[answered].copy()
    if not len(answered):
        return sizes
    for stratum in np.setdiff1d(np.arange(len(design.sizes)), answered):
        is_foreign = design.groups[answered] != design.groups[stratum]
        sizes[np.argmin(np.abs(answered - stratum) + len(design.sizes) * is_foreign)] += design.sizes[stratum]
    return sizes


def _non_response(design: Design, strata: Indices, used: Indices, spare: int) -> list[str]:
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
    if spare:
        doubts.append(f"Left out {counted(spare, 'answer')} from reserves who were not needed.")
    return doubts
