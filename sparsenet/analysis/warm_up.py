"""Compiling every kernel at once, for a container's image or a cluster's login node."""

from sparsenet.errors import InputError
from sparsenet.linalg import ahead, jit, kernel_cache
from sparsenet.options import ModelOptions
from sparsenet.results import Table
from sparsenet.support import progress
from sparsenet.support.resources import usable_cores, usable_memory
from sparsenet.support.text import counted


def warm_up(*, jobs: int | None = None) -> Table:
    """Compile the kernels that are not in the cache yet, side by side, so that no later run has to.

    Args:
        jobs: Worker processes. By default, the cores that this process may use.

    Returns:
        A row for each `kernel` and its `arguments`' types, with the `seconds` that compiling took, or None if it was
        there already.

    Raises:
        InputError: The kernels cannot be saved.

    Examples:
        >>> sorted(sn.warm_up().rows[0])
        ['arguments', 'kernel', 'seconds']
    """
    from joblib import Parallel, delayed

    cores = ModelOptions.of({"jobs": jobs}).jobs or usable_cores()
    if jit.PLAIN_KERNELS:
        raise InputError("Under SPARSENET_PLAIN_KERNELS no kernel is saved, so there is nothing to warm up. Unset it.")
    entries = {(entry.kernel, str(entry.arguments)): entry for entry in ahead.entries()}
    missing = [key for key, entry in entries.items() if not entry.is_stored()]
    processes = max(1, min(cores, len(missing), int(usable_memory() / ahead.PROCESS_BYTES)))
    seconds = {}
    with progress.step("Compiling kernels", len(missing)) as advance:
        tasks = (delayed(entries[key].compile)(wait=True) for key in missing)
        for key, took in zip(missing, Parallel(processes, batch_size=1, return_as="generator")(tasks), strict=True):
            seconds[key] = took
            advance(1)
    if not all(entry.is_stored() for entry in entries.values()):
        raise InputError("The compiled kernels cannot be saved. Free some space, or name a folder in NUMBA_CACHE_DIR.")
    rows = [
        {
            "kernel": kernel.removeprefix("sparsenet."),
            "arguments": arguments,
            "seconds": seconds.get((kernel, arguments)),
        }
        for kernel, arguments in entries
    ]
    note = f"Compiled {counted(len(missing), 'kernel')}. All {len(rows)} are in {kernel_cache.folder()}."
    return Table(input={}, rows=rows, shown=["kernel", "seconds"], notes=[note])
