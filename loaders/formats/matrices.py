"""Matrices in memory, and SciPy's .npz files."""

import io
import zipfile
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.loaders.formats.frames import links_table
from sparsenet.loaders.links import Links, require_node_count
from sparsenet.loaders.table import Table
from sparsenet.loaders.unpack import Member, zip_names
from sparsenet.options import ReadOptions
from sparsenet.wording import flag


def from_matrix(matrix: Any, name: str, options: ReadOptions, first: int = 0) -> Links:
    """A matrix's entries, between nodes that are numbered from `first`."""
    is_two_mode = options.format == "two-mode" and len(matrix.shape) == 2
    if not is_two_mode:
        _require_square(matrix.shape, name, options)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"The entries of {name} are of type {matrix.dtype}. Weights must be real numbers.")
    entries = sp.coo_array(matrix.astype(float))
    entries.sum_duplicates()
    if not is_two_mode:  # anything may stand on the diagonal
        entries.data[(entries.row == entries.col) & ~np.isfinite(entries.data)] = 0.0
    rows, columns = entries.shape
    links = Links(
        format="an adjacency matrix",
        labels=np.arange(first, first + rows),
        sources=entries.row,
        targets=entries.col,
        where=lambda at: f"Entry ({entries.row[at] + first}, {entries.col[at] + first}) of {name}",
        weights=lambda: entries.data,
        directed=True,
    )
    return as_two_mode(links, rows, columns, first, name, options) if is_two_mode else links


def from_array(array: Any, name: str, options: ReadOptions, first: int = 0) -> Links | Table:
    """A dense array: a matrix, or on request a row for each link."""
    array = np.asarray(np.ma.filled(array, 0))
    if array.ndim == 2 and (
        options.columns is not None or options.format not in (None, "adjacency", "two-mode", "mat")
    ):
        return links_table(array.tolist(), name)
    is_small = array.shape in ((2, 2), (3, 3)) and array.dtype.kind in "iuf" and not options.format
    if is_small and array.diagonal().any() and not np.allclose(array, array.T) and _may_be_ends(array[:, :2]):
        raise InputError(
            f"The rows of {name} can be links, or a matrix. Say {flag('format', 'edges')} or "
            f"{flag('format', 'adjacency')}."
        )
    return from_matrix(array, name, options, first)


def _may_be_ends(columns: Any) -> bool:
    return bool(np.isfinite(columns).all()) and not np.any(columns % 1) and len(np.unique(columns)) > 2


def as_two_mode(links: Links, rows: int, columns: int, first: int, name: str, options: ReadOptions) -> Links:
    require_node_count(rows + columns, name, options)
    labels = [f"L{first + row}" for row in range(rows)] + [f"R{first + column}" for column in range(columns)]
    note = (
        f"It is two-mode: the rows are labelled L{first}, L{first + 1}, ... and the columns R{first}, R{first + 1}, ..."
    )
    return replace(links, targets=links.targets + rows, directed=False, notes=[note]).relabelled(labels)


def checked_sparse(matrix: Any, name: str) -> Any:
    """A file may hold indices beyond the matrix, which SciPy's kernels would follow."""
    try:
        if hasattr(matrix, "check_format"):
            matrix.check_format()
    except ValueError as error:
        raise InputError(f"{name} holds a damaged sparse matrix ({error}). Save it again.") from None
    return matrix


def is_npz(member: Member) -> bool:
    return any(name.endswith(".npy") for name in zip_names(member.data))


def read_npz(member: Member, options: ReadOptions) -> Links:
    try:
        with np.load(io.BytesIO(member.data), allow_pickle=False) as stored:
            require_node_count(int(stored["shape"].max()), member.name, options)
        matrix = sp.load_npz(io.BytesIO(member.data))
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
    return from_matrix(checked_sparse(matrix, member.name), member.name, options)


def _require_square(shape: tuple[int, ...], name: str, options: ReadOptions) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The shape of {name} is {' × '.join(map(str, shape))}, which is not square. Say {flag('format', 'edges')} "
            f"if each row is a link, or {flag('format', 'two-mode')} if rows and columns are different things."
        )
    require_node_count(shape[0], name, options)
