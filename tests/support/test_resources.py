import sys

import psutil
import pytest

from sparsenet.support import resources


def test_limits_come_from_slurm_and_from_a_parent_cgroup(tmp_path, monkeypatch, write):
    (tmp_path / "job/step").mkdir(parents=True)
    for name, text in {
        "job/cpu.max": "250000 100000",
        "job/step/cpu.max": "max 100000",
        "job/memory.max": "1000",
    }.items():
        write(text, name)
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", write("0::/job/step\n"))
    monkeypatch.setattr(resources, "_core_quotas", resources._core_quotas.__wrapped__)
    monkeypatch.setattr(resources, "_cores_in_affinity", lambda: 8)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    assert (resources.usable_cores(), resources.usable_memory() < 1000) == (3, True)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert resources.usable_cores() == 2


@pytest.mark.parametrize(
    ("membership", "limit", "counts"),
    [
        ("0::/job", "job/memory.max", "anon 6000000000\nfile 900000000\nshmem 990000000"),
        ("4:memory:/job", "memory/job/memory.limit_in_bytes", "rss 5\ntotal_rss 6990000000\ntotal_cache 900000000"),
    ],
)
def test_the_jobs_other_processes_count_but_not_its_cached_files(
    tmp_path, monkeypatch, write, membership, limit, counts
):
    (tmp_path / limit).parent.mkdir(parents=True)
    write("7000000000", limit).with_name("memory.stat").write_text(counts)
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", write(membership))
    assert resources.usable_memory() == 10_000_000


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
def test_ulimit_counts(monkeypatch):
    limit = psutil.Process().memory_info().vms + 10**8
    monkeypatch.setattr("resource.getrlimit", lambda kind: (limit, limit))
    assert resources.usable_memory() == pytest.approx(10**8, rel=0.1)


def test_an_allocation_holds_where_nothing_enforces_it(monkeypatch):
    monkeypatch.setattr(resources, "_cores_in_affinity", lambda: 8)
    monkeypatch.setattr(resources, "_core_quotas", list)
    monkeypatch.setattr(resources, "_held_by_process_group", lambda: 2**20)
    monkeypatch.setattr("os.environ", {"SLURM_CPUS_ON_NODE": "3", "SLURM_MEM_PER_CPU": "10"})
    assert (resources.usable_cores(), resources.usable_memory()) == (3, 29 * 2**20)
    monkeypatch.setattr("os.environ", {"SLURM_MEM_PER_NODE": "5"})
    assert resources.usable_memory() == 4 * 2**20
    monkeypatch.setattr("os.environ", {"SLURM_MEM_PER_NODE": "0"})  # all of the node's
    assert resources.usable_memory() > 100 * 2**20


def test_memory_high_is_a_limit(tmp_path, monkeypatch, write):
    write("max", "memory.max")
    write("1000", "memory.high")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", write("0::/\n"))
    assert resources.usable_memory() == 0
