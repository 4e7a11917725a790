"""A sample's answers, on its field sheet or apart from it."""

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.labels import find_row, rows_of
from sparsenet.loaders.entries import Entries
from sparsenet.loaders.node_table import NodeTable
from sparsenet.network import unchecked_network
from sparsenet.options import AnswerOptions
from sparsenet.support.arrays import Values
from sparsenet.support.label_order import sort_labels
from sparsenet.survey.answers import Answers, answers_table
from sparsenet.survey.respondents import Respondents
from sparsenet.survey.sheet import Design, looks_like_sheet, read_sheet


class FilledAnswers:
    """The table that holds a sample's answers, and the way from its rows to the people of the design."""

    def __init__(self, design: Design, sheet: NodeTable | None, options: AnswerOptions) -> None:
        labels, self._row = sort_labels(design.labels)
        self._people = unchecked_network(labels=labels, weights=sp.csr_array((len(labels), len(labels))))
        if sheet is not None and options.answers is None:
            self.table = sheet
            self.is_sheet = True
            return
        self.table = answers_table(options, self._people)
        for at, label in enumerate(self.table.labels):
            if find_row(self._people, label) is None:
                raise InputError(
                    f"{self.table.where(at)}: {str(label)!r} is not in the sample. An answer from someone outside the "
                    "sample would bias the estimate: remove it, and use a reserve instead."
                )
        self.is_sheet = looks_like_sheet(self.table)
        if self.is_sheet:
            self.table = read_sheet(options.answers)[1]

    def of(self, respondents: Respondents, answers: Answers) -> Answers:
        by_row = Entries.of(self.table, answers.values, self._people, "answer").by_row(self._people)
        return Answers(by_row[self._row][respondents.people], answers.categories)

    def most_by_person(self, values: Values) -> Values:
        """The greatest value on each person's rows, or 0."""
        most = np.zeros(self._people.nodes)
        np.maximum.at(most, rows_of(self._people, self.table.labels, self.table.where), values)
        return most[self._row]
