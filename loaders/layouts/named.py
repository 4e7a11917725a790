"""The layout of one link a row, under a header that says what the columns are."""

from dataclasses import replace
from enum import Enum, auto

from sparsenet.loaders import names
from sparsenet.loaders.layouts.edge_list import edge_list, paired_attributes
from sparsenet.loaders.layouts.local_ids import numbered_alters, restart_doubts
from sparsenet.loaders.layouts.matrices import looks_like_a_matrix
from sparsenet.loaders.layouts.nominated import nomination_columns
from sparsenet.loaders.layouts.rule import Fit, Misfit, Roles
from sparsenet.loaders.layouts.unnamed import Verdict, first_is_time, node_table, third_is_time
from sparsenet.loaders.table import Table
from sparsenet.options import ReadOptions
from sparsenet.wording import flag


class _Kind(Enum):
    """What a column beside the ends, the weight and the time could be."""

    HARMLESS = auto()  # a row's number, or the same on every row
    REMARK = auto()  # it cannot change who is linked
    END = auto()
    TIE = auto()
    WEIGHT = auto()


def named_columns(table: Table, options: ReadOptions) -> Fit | Misfit | None:
    """Two ends, perhaps a weight and a time, and other columns only if they cannot change who is linked."""
    header = table.header
    if not header or names.are_anonymous([title for title in header if names.plain(title)]):
        return None
    if table.repeated or (not options.format and looks_like_a_matrix(table)):
        return None
    weight = names.first_of(names.WEIGHTS, header)
    time = names.first_of(names.TIMES, header)
    ends = names.likely_ends(header)
    doubts = []
    if ends is None:
        free = [at for at in range(len(header)) if names.plain(header[at]) not in names.WEIGHTS + names.TIMES]
        free = [at for at in free if header[at] or not table.profile(at).is_empty]
        measures = [at for at in free if names.plain(header[at]) not in names.NO_MEASURE]
        if len(free) == 2 or len(measures) == 2:
            first, second = free if len(free) == 2 else measures
            ends = first, second
            if len(table.meaningful_columns()) == 2 and (misfit := node_table(table, first, second, options)):
                return misfit
        elif len(measures) == 3 and weight is None and time is None:
            return _three_unknown_names(table, measures, options)
        else:
            return None
    nominated = None if options.format else nomination_columns(table)
    if nominated and nominated.is_certain:
        return None
    if not options.format and (doubt := numbered_alters(table, *ends)):
        return Misfit(f"{table.name}: {doubt}")
    attributes = paired_attributes(table, ends)
    accounted = {*ends, weight, time}
    kinds = {at: _kind(table, at, ends, time is not None) for at in range(len(header)) if at not in accounted}
    for pair in attributes.values():  # they describe the ends, unless they hold more of them
        kinds |= {at: _Kind.HARMLESS for at in pair if at in kinds and kinds[at] != _Kind.END}
    if nominated:
        kinds[nominated.respondent] = _Kind.HARMLESS  # so that both readings are offered
    ties = [at for at, kind in kinds.items() if kind == _Kind.TIE]
    if options.unweighted and weight is None and len(ties) == 1:
        weight = ties[0]
        del kinds[weight]
        doubts.append(f"The column {table.title(weight)} was taken to say which pairs are linked.")
    roles = Roles(ends[:1], ends[1:], weight, time, attributes)
    for at, kind in kinds.items():
        is_spare_number = weight is not None or (options.unweighted and not table.profile(at).has_zeros)
        if kind in (_Kind.END, _Kind.TIE) or (kind == _Kind.WEIGHT and not is_spare_number):
            return _question(table, roles, at, kind)
    if ignored := [table.title(at) for at, kind in kinds.items() if kind != _Kind.HARMLESS]:
        doubts.append(f"Ignored the column{'s' if len(ignored) > 1 else ''} {', '.join(ignored)}.")
    return edge_list("an edge list", table, replace(roles, doubts=tuple(doubts)), options)


def _kind(table: Table, column: int, ends: tuple[int, int], has_time: bool) -> _Kind:
    profile = table.profile(column)
    name = names.plain((table.header or [])[column])
    is_index = column == 0 and (profile.counts_rows or (not name and profile.is_numeric))
    is_serial_number = name in names.NO_MEASURE and profile.is_numeric and profile.is_unique
    says_when = has_time and (name in names.TIMES + names.PERIODS or profile.is_dated)
    if profile.is_empty or is_index or is_serial_number or says_when:
        return _Kind.HARMLESS
    if name in names.NO_MEASURE and profile.is_numeric:  # a code, such as as-caida's kind of relationship
        return _Kind.TIE if profile.is_yes_or_no else _Kind.REMARK
    if profile.is_yes_or_no and not profile.is_constant:
        return _Kind.TIE
    if profile.is_numeric:
        return _Kind.WEIGHT
    if profile.share_among(*map(table.profile, ends)) >= 0.5:
        return _Kind.END
    return _Kind.HARMLESS if profile.is_constant else _Kind.REMARK


def _question(table: Table, roles: Roles, column: int, kind: _Kind) -> Misfit:
    title = f"{table.name}: the column {table.title(column)}"
    without = f"{roles.option()} to ignore it"
    if kind == _Kind.END:
        alters = f"source={roles.source[0] + 1},alters={roles.target[0] + 1}+{column + 1}"
        return Misfit(f"{title} names nodes too. Say {flag('columns', alters)} to link them as well, or {without}.")
    name = (table.header or [])[column]
    as_weight = (
        flag("columns", f"weight={name}")
        if name.isidentifier() and roles.time is None
        else replace(roles, weight=column).option()
    )
    if kind == _Kind.TIE:
        return Misfit(f"{title} may say which pairs are linked. Say {as_weight} to use it, or {without}.")
    if restart_doubts(table, (*roles.source, *roles.target), [column], one_row_each=False):
        return Misfit(
            f"{title} may be weights, or groups in each of which the ids start again. Say {flag('within', name)} for "
            f"groups, {as_weight} for weights, or {without}."
        )
    return Misfit(f"{title} holds numbers that may or may not be weights. Say {as_weight} to use it, or {without}.")


def _three_unknown_names(table: Table, columns: list[int], options: ReadOptions) -> Fit | Misfit | None:
    """With no usual name among them, what the columns hold decides, and the reading gets a warning."""
    if not options.format and nomination_columns(table):
        return None
    first, second, third = columns
    profiles = [table.profile(at) for at in columns]
    starts_with_time = first_is_time(*profiles)
    ends_with_time = third_is_time(*profiles)
    if starts_with_time == Verdict.YES:
        roles = Roles((second,), (third,), time=first)
    elif starts_with_time == Verdict.MAYBE or not (profiles[2].is_numeric or profiles[2].is_dated):
        return None
    elif ends_with_time == Verdict.YES:
        roles = Roles((first,), (second,), time=third)
    elif ends_with_time == Verdict.MAYBE or names.plain((table.header or [])[third]) in names.PERIODS:
        return _question(table, Roles((first,), (second,)), third, _Kind.WEIGHT)
    elif profiles[0].is_unique and not profiles[0].overlap(profiles[1]) and len(table) > 2:
        return None  # two facts about each node
    else:
        roles = Roles((first,), (second,), weight=third)
    doubt = f"The header's names are not known ones, so the columns were told by their content: {roles.option()}."
    return edge_list("an edge list", table, replace(roles, doubts=(doubt,)), options)
