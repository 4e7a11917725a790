"""MATLAB's .mat files, through SciPy's reader."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any

import scipy.sparse as sp

from sparsenet.errors import InputError
from sparsenet.loaders.formats.matrices import checked_sparse, from_array, from_matrix
from sparsenet.loaders.links import Links
from sparsenet.loaders.table import Table
from sparsenet.loaders.unpack import Member, require_size
from sparsenet.options import ReadOptions
from sparsenet.wording import flag


def is_matlab(member: Member) -> bool:
    return bool(re.match(rb"MATLAB \d", member.data))


def read_matlab(member: Member, options: ReadOptions) -> Links | Table:
    """The file's one matrix, also inside a struct as in the SuiteSparse collection. Nodes are numbered from 1."""
    from scipy.io import loadmat, whosmat

    if member.data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{member.name} is a MATLAB 7.3 file, which is HDF5. Save it again with save(..., '-v7').")
    stream: Any = io.BytesIO(member.data)
    try:
        listed = whosmat(stream)
        require_size(
            sum(math.prod(shape) for _, shape, kind in listed if kind != "sparse" and kind != "logical"),
            member,
            options,
        )
        matrices = dict(_matrices_in(loadmat(stream, simplify_cells=True)))
    except InputError:
        raise
    except Exception as error:  # on a broken file it raises errors of nearly every type
        raise InputError(f"{member.name} is a truncated or unreadable MATLAB file ({error}). Save it again.") from None
    square = [name for name, matrix in matrices.items() if matrix.shape[0] == matrix.shape[1]]
    wanted = [options.member] if options.member in matrices else square or list(matrices)
    if len(wanted) != 1:
        found = (
            f"the matrices {', '.join(wanted)}. Pick one, as with {flag('member', wanted[0])}"
            if wanted
            else "no matrix. Save one"
        )
        raise InputError(f"{member.name} holds {found}.")
    matrix = matrices[str(wanted[0])]
    name = f"{wanted[0]} in {member.name}"
    if sp.issparse(matrix):
        return from_matrix(checked_sparse(matrix, member.name), name, options, first=1)
    return from_array(matrix, name, options, first=1)


def _matrices_in(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _matrices_in(value, f"{prefix}{name}.")
        elif getattr(value, "ndim", 0) == 2 and value.dtype.kind in "biufc":
            yield prefix + name, value
