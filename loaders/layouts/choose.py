"""Putting a table to every rule. Exactly one must fit: there is no reading to fall back on."""

from dataclasses import replace

from sparsenet.errors import InputError
from sparsenet.loaders import names
from sparsenet.loaders.cleaning import may_name_the_invited, platform_columns
from sparsenet.loaders.layouts import matrices, named, nominations, unnamed
from sparsenet.loaders.layouts.checkboxes import checkbox_roster
from sparsenet.loaders.layouts.given import given_columns
from sparsenet.loaders.layouts.local_ids import set_apart
from sparsenet.loaders.layouts.rule import Fit, Misfit, Rule
from sparsenet.loaders.links import Links
from sparsenet.loaders.repeats import parent_column
from sparsenet.loaders.table import Table
from sparsenet.options import ReadOptions
from sparsenet.support.text import listed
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
    table = prepared(table, options)
    return read_fit(table, choose_fit(table, options))


def prepared(table: Table, options: ReadOptions) -> Table:
    """The table as the rules are to see it: cleaned, and with the column of `within` set apart."""
    table = table.cleaned()
    if options.within is not None:
        table = set_apart(table, options)
    if not table.header or options.columns is not None:
        return table
    header = table.header
    if (pointer := parent_column(header)) is not None:
        raise InputError(
            f"{table.name} holds repeated answers, and {table.title(pointer)} only numbers the forms of another table. "
            f"Give the workbook that has both sheets. If those numbers are the people, say "
            f"{flag('columns', f'source={pointer + 1},target=NAME')}."
        )
    own = set(platform_columns(header))
    ends = names.named_ends(header)
    if ends and not table.profile(ends[0]).is_dated:  # a list of links has true times and durations
        own -= {*ends, names.first_of(names.WEIGHTS, header), names.first_of(names.TIMES, header)}
    # A serial number may be what the nominations use, and the rules know it for harmless otherwise.
    own -= {at for at in own if names.plain(header[at]) in ("id", "index") and at not in table.repeated}
    others = [table.profile(at) for at in range(len(header)) if at not in own]
    own -= {at for at in own if may_name_the_invited(header[at]) and table.profile(at).share_among(*others) >= 0.5}
    is_matrix = any(header[at] in table.profile(0).distinct for at in own)  # its labels may be any words
    measures = {at for at, title in enumerate(header) if names.plain(title) in names.WEIGHTS + names.TIMES}
    if not own or is_matrix or len(header) - len(own | measures) < 2:  # the ends must be left
        return table
    note = f"Passed over the platform's own columns: {listed([table.title(at) for at in sorted(own)])}."
    return replace(table.without(own), notes=[*table.notes, note])


def choose_fit(table: Table, options: ReadOptions) -> Fit:
    if options.format not in LAYOUTS:  # it named the kind of file, not the layout
        options = replace(options, format=None)
    if len(table.columns) < 2:
        raise InputError(
            f"{table.name} has one column; {table.listing()}. A link needs two nodes. Check that this is the network."
        )
    if fit := checkbox_roster(table, options):
        return fit
    return given_columns(table, options) if options.columns is not None else _only_fit(table, options)


def read_fit(table: Table, fit: Fit) -> Links:
    links = fit.read()
    links = replace(
        links,
        notes=[*table.notes, *links.notes],
        doubts=[*table.doubts, *links.doubts],
        has_local_ids=table.within is not None,
    )
    if table.own_labels and fit.label_columns and table.within is None:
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
