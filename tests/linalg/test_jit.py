import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sparsenet as sn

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
