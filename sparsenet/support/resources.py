"""The cores and the memory that this process may use."""

import ctypes
import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from sparsenet.errors import InputError
from sparsenet.wording import flag

MORE_MEMORY = "Use a machine with more memory."
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_FEW_NODES = 10_000  # work on so few frees too little memory to be worth fetching again
_ALWAYS_FITS = 2**24  # bytes; asking the system takes longer than a run this small


def usable_cores() -> int:
    """The least of the CPU affinity, the cgroup quotas and what SLURM has granted."""
    granted = filter(None, map(_from_slurm, ("CPUS_PER_TASK", "CPUS_ON_NODE")))
    return max(1, min([_cores_in_affinity(), *granted, *_core_quotas()]))


def _cores_in_affinity() -> int:
    """joblib knows each system's affinity, but importing it takes as long as reading 300,000 links."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    from joblib import cpu_count

    return int(cpu_count())


def usable_memory() -> int:
    """Bytes that this process can still allocate, under the machine's limit, the job's and `ulimit`'s."""
    import psutil

    held = psutil.Process().memory_info()
    rooms = [psutil.virtual_memory().available]
    for folder in _cgroup_folders("memory"):
        for limit in _numbers(folder / "memory.max", folder / "memory.high", folder / "memory.limit_in_bytes"):
            rooms.append(limit - max(held.rss, _held_in(folder)))
    if megabytes := _from_slurm("MEM_PER_NODE") or _from_slurm("MEM_PER_CPU") * (_from_slurm("CPUS_ON_NODE") or 1):
        rooms.append(megabytes * 2**20 - _held_by_process_group())
    if sys.platform == "linux":
        import resource

        for kind, used in ((resource.RLIMIT_AS, held.vms), (resource.RLIMIT_DATA, held.data)):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                rooms.append(limit - used)
    return max(0, min(rooms))


def fits_in_memory(size: float) -> bool:
    """Whether `size` more bytes can be allocated."""
    return size < _ALWAYS_FITS or size <= usable_memory()


def require_memory(size: float, what: str, cure: str) -> None:
    """Refuse work that would not fit, before it starts."""
    if not fits_in_memory(size):
        need, free = (float(f"{amount / 1e9:.2g}") for amount in (size, usable_memory()))
        raise InputError(f"{what} needs about {need:,g} GB of memory, and {free:,g} GB is free. {cure}")


def memory_cure(jobs: int) -> str:
    """The advice for work whose memory grows with the workers."""
    return (
        f"Use fewer workers ({flag('jobs', of='Model')}), or a machine with more memory." if jobs > 1 else MORE_MEMORY
    )


def release_freed_memory(nodes: float = math.inf) -> None:
    """glibc keeps what a thread has freed for that thread alone, which adds up to hundreds of megabytes."""
    if nodes > _FEW_NODES and sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)


def reset_peak_memory() -> None:
    """Start a new measurement, where the system allows it."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_memory_mb() -> float:
    """The most memory that this process has held: on Linux since the last reset, elsewhere since it started."""
    if found := re.search(r"VmHWM:\s*(\d+)", _read(Path("/proc/self/status"))):
        return int(found[1]) / 2**10
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _from_slurm(name: str) -> int:
    """A number that SLURM has set for the job. Zero stands for no limit, as it does there."""
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


def _held_by_process_group() -> int:
    """A job's processes share its memory, and its process group."""
    import psutil

    held = 0
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            if os.getpgid(pid) == os.getpgrp():
                memory = psutil.Process(pid).memory_info()
                held += memory.rss if pid == os.getpid() else memory.rss - getattr(memory, "shared", 0)
    return held


@cache
def _core_quotas() -> list[int]:
    quotas = []
    for folder in _cgroup_folders("cpu"):
        pair = _numbers(folder / "cpu.max") or _numbers(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")
        if len(pair) == 2:  # an unlimited quota is "max" or -1, which leaves only the period
            quotas.append(-(-pair[0] // pair[1]))
    return quotas


def _held_in(cgroup: Path) -> int:
    """What all of a cgroup's processes hold. Cached files do not count, since the system gives them up."""
    counts = dict(re.findall(r"(\w+) (\d+)", _read(cgroup / "memory.stat")))
    names = ("anon", "shmem") if "anon" in counts else ("total_rss", "total_shmem")
    return sum(int(counts.get(name, 0)) for name in names)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's cgroup and its ancestors, in both cgroup versions: a limit on any of them binds."""
    for line in _read(_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            relative = Path(path.lstrip("/"))
            yield from (_CGROUPS / controllers / part for part in (relative, *relative.parents))


def _numbers(*paths: Path) -> list[int]:
    return [int(word) for path in paths for word in _read(path).split() if word.isdecimal()]


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
