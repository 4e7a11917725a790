"""A sample's answers, on its field sheet or apart from it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.labels import date_hint, find_row, rows_of
from sparsenet.loaders.entries import Entries, with_reading
from sparsenet.loaders.no_answer import plain_cell
from sparsenet.loaders.node_table import NodeTable
from sparsenet.loaders.side_files import side_options
from sparsenet.network import unchecked_network
from sparsenet.options import AnswerOptions
from sparsenet.support.arrays import Values
from sparsenet.support.label_order import sort_labels
from sparsenet.survey.answers import Answers
from sparsenet.survey.questions import answers_table
from sparsenet.survey.sheet import Design, looks_like_sheet, read_sheet
from sparsenet.wording import flag


class FilledAnswers:
    """The table that holds a sample's answers, and the way from its rows to the people of the design."""

    def __init__(
        self, design: Design, sheet: NodeTable | None, options: AnswerOptions, reading: Mapping[str, Any]
    ) -> None:
        labels, self._row = sort_labels(design.labels)
        people = unchecked_network(labels=labels, weights=sp.csr_array((len(labels), len(labels))))
        self._people = with_reading(people, reading)
        if sheet is not None and options.answers is None:
            if options.id not in (None, sheet.people):
                raise InputError(f"A field sheet has its people under {sheet.people!r}. Drop {flag('id')}.")
            self.table = sheet
            self.is_sheet = True
            return
        self.table = answers_table(options, self._people)
        for at, label in enumerate(self.table.labels):
            if plain_cell(label) and find_row(self._people, label) is None:
                cure = date_hint(label) or (
                    " An answer from someone outside the sample would bias the estimate: remove it, and use a reserve "
                    "instead."
                )
                if len(self.table.columns) > 1 and options.id is None and not at:
                    cure += f" If {self.table.people!r} is not the column of people, name that with {flag('id')}."
                raise InputError(f"{self.table.where(at)}: {str(label)!r} is not in the sample.{cure}")
        self.is_sheet = looks_like_sheet(self.table)
        if self.is_sheet:
            self.table = read_sheet(options.answers, side_options(reading))[1]

    def by_person(self, answers: Answers) -> Answers:
        """In the order of the design's people."""
        by_row = Entries.of(self.table, answers.values, self._people, "answer").by_row(self._people)
        return answers._replace(values=by_row[self._row])

    def most_by_person(self, values: Values) -> Values:
        """The greatest value on each person's rows, or 0."""
        most = np.zeros(self._people.nodes)
        np.maximum.at(most, rows_of(self._people, self.table.labels, self.table.where), values)
        return most[self._row]
