import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import rehearsals

import sparsenet as sn
from sparsenet.linalg import ahead
from sparsenet.linalg.direct import libraries

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="they need user ids and file limits")]

PROGRAM = """
import logging
from sparsenet.linalg.jit import kernel

logging.basicConfig(level="INFO")

@kernel
def double(number):
    return 2 * number

print(double(21), double(0.25), sum(double.stats.cache_hits.values()))
"""
COMPILED, REUSED = "42 0.5 0\n", "42 0.5 2\n"


@pytest.fixture
def run(tmp_path, write):
    def run_program(text=PROGRAM, preexec_fn=None, **variables):
        places = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels"), "TMPDIR": str(tmp_path)}
        line = [sys.executable, write(text, "program.py")]
        environment = os.environ | places | variables
        return subprocess.run(line, env=environment, text=True, capture_output=True, check=True, preexec_fn=preexec_fn)

    return run_program


@pytest.mark.parametrize("user_cache", ["writable", "blocked"])
def test_kernels_are_compiled_once_and_that_is_said(run, tmp_path, write, user_cache):
    write("", "blocked")  # a file in a folder's place stops root too, which permissions would not
    home = str(tmp_path / user_cache)
    first, second = (run(NUMBA_CACHE_DIR="", XDG_CACHE_HOME=home, HOME=home) for _ in range(2))
    assert (first.stdout, second.stdout) == (COMPILED, REUSED)
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:-900] + bytes(8) + code[-892:][::-1]])
def test_a_damaged_kernel_is_compiled_and_saved_again(run, tmp_path, damage):
    run()
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(damage(file.read_bytes()))
    assert [run().stdout for _ in range(2)] == [COMPILED, REUSED]


def test_a_full_disk_costs_a_warning(run):
    import resource

    done = run(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    assert (done.stdout, done.stderr.count("cannot be saved")) == (COMPILED, 1)


def test_each_processor_has_its_own_folder(run, tmp_path):
    assert [run(**cpu).stdout for cpu in ({}, {"NUMBA_CPU_NAME": "generic"}) * 2] == [COMPILED] * 2 + [REUSED] * 2
    assert len({file.parent for file in tmp_path.rglob("*.nbc")}) == 2


def test_only_the_latest_versions_are_kept(run, tmp_path):
    root = tmp_path / "kernels/sparsenet-kernels"
    for age, name in enumerate([*(f"{number:016x}" for number in range(10)), "not ours"]):
        (root / name).mkdir(parents=True)
        os.utime(root / name, (100 - age,) * 2)
    run()
    assert len(list(root.iterdir())) == 9
    assert [(root / name).exists() for name in (f"{6:016x}", f"{7:016x}", "not ours")] == [True, False, True]


def test_a_changed_copy_installed_over_an_old_one_runs_the_new_code(run, tmp_path):
    """The kernel's own file stays as it is. Only the file of a kernel that it calls changes."""
    installed = tmp_path / "site/sparsenet"
    shutil.copytree(Path(sn.__file__).parent, tmp_path / "release", ignore=shutil.ignore_patterns("__pycache__"))
    head = "from sparsenet.linalg.jit import kernel\n"
    outer = "from sparsenet.linalg.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    (tmp_path / "release/linalg/outer.py").write_text(head + outer)
    program = "from sparsenet.linalg.outer import outer\nprint(outer(), len(outer.stats.cache_hits))"
    printed = []
    for answer in (1, 22):
        (tmp_path / "release/linalg/inner.py").write_text(f"{head}@kernel\ndef inner():\n    return {answer}\n")
        shutil.copytree(tmp_path / "release", installed, dirs_exist_ok=True)
        printed += [run(program, PYTHONPATH=str(installed.parent)).stdout for _ in range(2)]
    assert printed == ["1 0\n", "1 1\n", "22 0\n", "22 1\n"]


SUMS = """
import sys, time, numpy as np
from contextlib import nullcontext
from sparsenet.linalg import jit
from sparsenet.support.stopwatch import discounting_overhead

jit._WORTH_COMPILING = 1.0

@jit.kernel
def total(values):
    return values.sum() / 0.0

def is_compiled(size=3, seconds=0.0, timed=False):
    jit.kernel_cache.count_interpreted(seconds)
    with discounting_overhead() if timed else nullcontext():
        assert type(total(np.ones(size))) is float and total(np.ones(size)) == np.inf
    print(bool(total.signatures))
"""


@pytest.mark.parametrize("reason", ["size=10**5", "seconds=1.0", "timed=True"])
def test_a_kernel_is_interpreted_until_compiling_pays(run, reason):
    assert run(f"{SUMS}is_compiled()\nis_compiled({reason})", SPARSENET_ALWAYS_COMPILE="").stdout == "False\nTrue\n"
    assert run(f"{SUMS}is_compiled()", SPARSENET_ALWAYS_COMPILE="").stdout == "True\n"


def test_the_interpreting_of_earlier_runs_counts(run):
    program = f"{SUMS}is_compiled(seconds=0.6)"
    assert [run(program, SPARSENET_ALWAYS_COMPILE="").stdout for _ in range(2)] == ["False\n", "True\n"]


SMALL_JOBS = """
import json, warnings, networkx as nx, sparsenet as sn
from sparsenet.linalg import elimination, jit
warnings.simplefilter("error", RuntimeWarning)
jit._WORTH_COMPILING = float("inf")
graph = nx.powerlaw_cluster_graph(70, 4, 0.3, seed=0)
ring = sn.load([(node, (node + step) % 40) for node in range(40) for step in (1, 7)], direction="follows")
results = [sn.select(sn.Model(graph, [0], **options), 6) for options in ({}, {"noise": "uniform"}, {"inertia": 0.3})]
results += [sn.select(sn.Model(ring, [0, 10, 20]), 3), sn.select(sn.Model(graph, [0]), 66)]
elimination.DEGREE_LIMITS = (2,)
results += [sn.select(sn.Model(graph, [0], solver=solver), 4) for solver in ("cg", "superlu")]
print(json.dumps([len(elimination._schur_complement.signatures), [(r.selected, r.residual_variance) for r in results]]))
"""


def test_small_jobs_give_the_same_numbers_without_compiling(run):
    compiled = json.loads(subprocess.check_output([sys.executable, "-c", SMALL_JOBS]))
    interpreted = json.loads(run(SMALL_JOBS, SPARSENET_ALWAYS_COMPILE="").stdout)
    assert (compiled[0], interpreted[0]) == (1, 0)
    assert interpreted[1] == compiled[1]


def test_jobs_that_start_together_compile_a_kernel_once(run, tmp_path, write):
    meeting = f"""
import os, pathlib, time
pathlib.Path(r"{tmp_path}", f"here-{{os.getpid()}}").touch()
while len(list(pathlib.Path(r"{tmp_path}").glob("here-*"))) < 3:
    time.sleep(0.01)
print("""
    program = write(PROGRAM.replace("\nprint(", meeting), "together.py")
    line, environment = [sys.executable, program], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    with ThreadPoolExecutor(3) as pool:
        printed = pool.map(lambda _: subprocess.check_output(line, env=environment, text=True), range(3))
        assert sum(int(output.split()[-1]) for output in printed) == 4  # of six calls


SHORT_LIST = """
from sparsenet.linalg import ahead
listed = [entry for entry in ahead.entries() if entry.kernel.endswith(":_pack") or entry.kernel.endswith(":_unpack")]
"""


def test_warm_up_compiles_what_is_missing_and_says_so(run):
    program = f"""{SHORT_LIST}
import sparsenet as sn
ahead.entries = lambda: listed
if __name__ == "__main__":
    print([row["seconds"] is None for row in sn.warm_up(jobs=2).rows], all(entry.is_stored() for entry in listed))
"""
    assert [run(program).stdout for _ in range(2)] == ["[False, False] True\n", "[True, True] True\n"]


def test_a_helper_compiles_from_the_end_of_its_stage(run):
    program = """
import time
from sparsenet.linalg import ahead
first, *_, last = (entry for entry in ahead.entries() if entry.stage == "cg")
ahead.expect("cg", jobs=2)
ahead.start_helpers()
began = time.monotonic()
while not last.is_stored() and time.monotonic() < began + 120:
    time.sleep(0.05)
print(first.is_stored(), last.is_stored())
"""
    assert run(program).stdout == "False True\n"


@pytest.mark.parametrize("stage", rehearsals.STAGES)
def test_the_list_of_signatures_is_up_to_date(stage):
    """If this fails, `make signatures` mends it."""
    if libraries.cholmod() is None:
        pytest.skip("the list is made with CHOLMOD")
    listed = [entry[1:] for entry in ahead.entries()]
    assert [entry[1:] for entry in rehearsals.called_in(stage) if entry[1:] not in listed] == []


def test_every_listed_signature_is_read_back_as_it_was_written():
    for entry in ahead.entries():
        assert list(map(ahead.described, entry.signature)) == entry.arguments
        assert len(entry.signature) == entry.dispatcher.py_func.__code__.co_argcount
