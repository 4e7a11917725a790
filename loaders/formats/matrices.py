"""Matrices: in memory, in Matrix Market files and in SciPy's .npz files."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.numbered import body_rows, numbered_links, require_count, size_line
from sparsenet.loaders.links import Links, require_node_count
from sparsenet.loaders.unpack import Member, zip_names
from sparsenet.loaders.values import numbers, sort_labels
from sparsenet.options import ReadOptions

_BANNER = re.compile(r"(?i)%+\s*MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)[ \t]*([\w-]*)")


def from_matrix(matrix: Any, name: str, options: ReadOptions, labels: Sequence[Any] | None = None) -> Links:
    """A square matrix's entries. Without `labels`, nodes are numbered from 0."""
    _require_square(matrix.shape, name, options)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"The entries of {name} are of type {matrix.dtype}. Weights must be real numbers.")
    entries = sp.coo_array(matrix.astype(float))
    entries.sum_duplicates()
    ordered, row = (np.arange(entries.shape[0]),) * 2 if labels is None else sort_labels(labels)
    return Links(
        format="an adjacency matrix",
        labels=ordered,
        sources=row[entries.row],
        targets=row[entries.col],
        where=lambda at: f"Entry ({entries.row[at]}, {entries.col[at]}) of {name}",
        weights=lambda: entries.data,
        directed=bool((entries - entries.T).count_nonzero()),
    )


def is_npz(member: Member) -> bool:
    return any(name.endswith(".npy") for name in zip_names(member.data))


def read_npz(member: Member, options: ReadOptions) -> Links:
    try:
        with np.load(io.BytesIO(member.data), allow_pickle=False) as stored:
            _require_square(tuple(stored["shape"].tolist()), member.name, options)
        matrix = sp.load_npz(io.BytesIO(member.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format()
    except InputError:
        raise
    except (
        ValueError,
        KeyError,
        TypeError,
        OSError,
        EOFError,
        NotImplementedError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"{member.name} holds no sparse matrix ({error}). Write it with scipy.sparse.save_npz."
        ) from None
    return from_matrix(matrix, member.name, options)


def is_matrix_market(text: Text) -> object:
    return re.match(r"(?i)%+\s*MatrixMarket", text.head)


def read_matrix_market(text: Text, options: ReadOptions) -> Links:
    """SciPy's reader refuses the one-% banner of Network Repository, and cannot name a bad weight's line."""
    banner = _BANNER.match(text.head)
    layout, kind, symmetry = (part.lower() for part in banner.groups()) if banner else ("", "", "")
    if kind not in ("pattern", "integer", "real", "double") or symmetry not in ("", "general", "symmetric"):
        raise InputError(
            f"{text.name}, line 1: expected a Matrix Market banner for a real, general or symmetric matrix."
        )
    rows = body_rows(text, options, b"%")
    sizes = size_line(rows, 0, (3,) if layout == "coordinate" else (2,))
    _require_square(tuple(sizes[:2]), text.name, options)
    size = sizes[0]
    rows = rows.keep(slice(1, None))
    if layout == "coordinate":
        require_count(rows, (sizes[2],), "entries")
        return numbered_links("Matrix Market", rows, size, (2,) if kind == "pattern" else (3,))
    require_count(rows, (size * (size + 1) // 2 if symmetry == "symmetric" else size * size,), "entries")
    sources, targets = (
        np.triu_indices(size) if symmetry == "symmetric" else np.divmod(np.arange(size * size), size or 1)
    )
    return Links(
        format="Matrix Market",
        labels=np.arange(1, size + 1),
        sources=sources,
        targets=targets,
        where=rows.where,
        weights=lambda: numbers(rows.column(0), rows.where, "weight"),
    )


def _require_square(shape: tuple[int, ...], name: str, options: ReadOptions) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The shape of {name} is {' × '.join(map(str, shape))}, which is not square. "
            "An adjacency matrix has one row and one column for each node."
        )
    require_node_count(shape[0], name, options)
