"""Putting a table to every rule. Exactly one must fit: there is no reading to fall back on."""

from dataclasses import replace

from sparsenet.errors import InputError
from sparsenet.loaders.layouts import matrices, named, nominations, unnamed
from sparsenet.loaders.layouts.given import given_columns
from sparsenet.loaders.layouts.rule import Fit, Misfit, Rule
from sparsenet.loaders.links import Links
from sparsenet.loaders.table import Table
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

# By the value of --format that asks for them. Where none fits, the first misfit in this order is the refusal.
LAYOUTS: dict[str, tuple[Rule, ...]] = {
    "adjacency": (matrices.square_matrix,),
    "nominations": (nominations.nomination_sheet,),
    "two-mode": (matrices.two_mode_matrix,),
    "contacts": (named.named_columns, unnamed.contact_records),
    "edges": (
        named.named_columns,
        unnamed.pairs,
        unnamed.weighted_links,
        unnamed.timed_links,
        unnamed.weighted_records,
    ),
}


def read_links(table: Table, options: ReadOptions) -> Links:
    """Give a table its meaning."""
    return read_fit(table, choose_fit(table, options))


def choose_fit(table: Table, options: ReadOptions) -> Fit:
    if options.format not in LAYOUTS:  # it named the kind of file, not the layout
        options = replace(options, format=None)
    if len(table.columns) < 2:
        raise InputError(
            f"{table.name} has one column; {table.listing()}. A link needs two nodes. Check that this is the network."
        )
    return given_columns(table, options) if options.columns is not None else _only_fit(table, options)


def read_fit(table: Table, fit: Fit) -> Links:
    links = fit.read()
    links = replace(links, notes=[*table.notes, *links.notes], doubts=[*table.doubts, *links.doubts])
    if table.own_labels and fit.label_columns:
        return links.relabelled(table.own_labels(fit.label_columns, links.labels.tolist()))
    return links


def _only_fit(table: Table, options: ReadOptions) -> Fit:
    rules = LAYOUTS[options.format] if options.format else dict.fromkeys(sum(LAYOUTS.values(), ()))
    answers = [rule(table, options) for rule in rules]
    fits = [answer for answer in answers if isinstance(answer, Fit)]
    if len(fits) == 1:
        return fits[0]
    if fits:
        readings = " or ".join(f"{fit.name} ({fit.option})" for fit in fits)
        raise InputError(f"{table.name} can be {readings}. Say which.")
    if misfit := next((answer for answer in answers if isinstance(answer, Misfit)), None):
        raise InputError(misfit.message)
    raise InputError(
        f"{table.name}: cannot tell what its {len(table.columns)} columns mean; {table.listing()}. Name them with "
        f"{flag('columns', 'source=A,target=B')}, adding weight=C or time=D if there are such. An end that spans two "
        "columns is written source=A+B, and the people whom a respondent names alters=B+C+D."
    )
