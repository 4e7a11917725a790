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
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    assert (resources.usable_cores(), resources.usable_memory() < 1000) == (3, True)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert resources.usable_cores() == 2
