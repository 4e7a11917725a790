"""Matrix Market files."""

import re
from dataclasses import replace

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.matrices import as_two_mode
from sparsenet.loaders.formats.numbered import body_rows, numbered_links, require_count, size_line
from sparsenet.loaders.links import Links, require_node_count
from sparsenet.loaders.rows import Rows
from sparsenet.loaders.values import numbers
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_BANNER = re.compile(r"(?i)%+\s*MatrixMarket\s+matrix\s+(coordinate|array)[ \t]*(\w*)[ \t]*([\w-]*)")


def is_matrix_market(text: Text) -> object:
    return re.match(r"(?i)%+\s*MatrixMarket", text.head)


def read_matrix_market(text: Text, options: ReadOptions) -> Links:
    """SciPy's reader refuses the one-% banner of Network Repository, and cannot name a bad weight's line."""
    banner = _BANNER.match(text.head)
    layout, kind, symmetry = (part.lower() for part in banner.groups()) if banner else ("", "", "")
    if (
        not banner
        or kind == "complex"
        or symmetry not in ("", "general", "symmetric", "hermitian", "unsymmetric", "asymmetric")
    ):
        raise InputError(
            f"{text.name}, line 1: expected a Matrix Market banner for a real, general or symmetric matrix. "
            "Weights can be neither complex nor skew-symmetric."
        )
    is_symmetric = symmetry in ("symmetric", "hermitian")
    sizes, rows = _size_and_entries(text, layout, options)
    is_two_mode = sizes[0] != sizes[1]
    require_node_count(max(sizes[:2]), text.name, options)
    if layout == "coordinate":
        require_count(rows, (sizes[2],), "entries")
        # Network Repository's banners say "pattern" above weights, and "real" above none.
        links = numbered_links("Matrix Market", rows, max(sizes[:2]), (3,) if rows.widths.max(initial=0) > 2 else (2,))
    else:
        links = _array_links(rows, sizes[0], sizes[1], is_symmetric)
    if not is_two_mode:
        return replace(links, directed=not is_symmetric)
    if options.format != "two-mode" or np.any(links.sources >= sizes[0]) or np.any(links.targets >= sizes[1]):
        raise InputError(
            f"{text.name} is {sizes[0]} × {sizes[1]}, which is not square. Say {flag('format', 'two-mode')} if its "
            "rows and columns are different things, and all its entries lie within that size."
        )
    return as_two_mode(links, sizes[0], sizes[1], 1, text.name, options)


def _size_and_entries(text: Text, layout: str, options: ReadOptions) -> tuple[list[int], Rows]:
    """The size line may have been made a comment, so that other programs can read the rest as an edge list."""
    rows = body_rows(text, options, b"%")
    commented = re.search(r"(?m)^%+[ \t]*(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t]*\n(?!%)", text.head)
    if layout == "coordinate" and commented and int(commented[3]) == len(rows):
        return [int(number) for number in commented.groups()], rows
    return size_line(rows, 0, (3,) if layout == "coordinate" else (2,)), rows.keep(slice(1, None))


def _array_links(rows: Rows, height: int, width: int, is_symmetric: bool) -> Links:
    """The entries are listed column by column."""
    require_count(rows, (height * (height + 1) // 2 if is_symmetric else height * width,), "entries")
    targets, sources = np.triu_indices(height) if is_symmetric else np.divmod(np.arange(height * width), height or 1)
    return Links(
        format="Matrix Market",
        labels=np.arange(1, height + 1),
        sources=sources,
        targets=targets,
        where=rows.where,
        weights=lambda: numbers(rows.column(0), rows.where, "weight"),
    )
