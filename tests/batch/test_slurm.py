import os
import subprocess

import pytest

import sparsenet as sn
from sparsenet.batch.slurm import job_script
from sparsenet.options import SlurmOptions


@pytest.mark.parametrize("time", ["90", "90:30", "1:30:00", "2-12", "2-12:30", "2-12:30:15", "UNLIMITED"])
def test_each_form_of_time_that_sbatch_reads_is_taken(plan, time):
    assert f'--time="{time}"' in job_script(plan(), SlurmOptions(shards=1000, time=time, memory="16GB"))


@pytest.mark.parametrize(
    "wrong", [{"time": "2h"}, {"time": "1.5"}, {"time": "1:2:3:4"}, {"memory": "1.5G"}, {"shards": 1001}]
)
def test_what_sbatch_would_refuse_is_refused(plan, wrong):
    with pytest.raises(sn.InputError, match=f"--{next(iter(wrong))}"):
        job_script(plan(), SlurmOptions(**{"shards": 2} | wrong))


def test_the_script_collects_after_its_shard_and_keeps_the_shards_status(plan, write, monkeypatch):
    stand_in = write('#!/bin/sh\necho "$6" >&2\n[ "$6" = --collect ] || exit 7\n', "python")
    stand_in.chmod(0o755)
    monkeypatch.setattr("sys.executable", str(stand_in))
    script = write(job_script(plan(), SlurmOptions(shards=2)))
    done = subprocess.run(["bash", script], env=os.environ | {"SLURM_ARRAY_TASK_ID": "1"}, capture_output=True)
    assert (done.returncode, done.stderr.split()) == (7, [b"--shard", b"--collect"])


def test_an_array_has_no_task_without_work(plan):
    """Two networks, each with one model for the named nodes and two for the random ones, and two or three series."""
    with pytest.warns(sn.SparsenetWarning, match="work for only 14 shards"):
        script = job_script(plan(), SlurmOptions(shards=50))
    assert '--array="1-14"' in script
    assert all(sn.run_batch(plan(), shard=f"{index}/14", status=True).rows for index in range(1, 15))


@pytest.mark.parametrize("words", [["select", "karate", "--stubborn", 0, "-k", 2], ["batch", "results.toml"]])
def test_a_switched_off_compiler_is_named(command, plan, words):
    plan()
    done = command(*words, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert (done.returncode, "NUMBA_DISABLE_JIT" in done.stderr) == (2, True)
