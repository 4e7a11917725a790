import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from sparsenet import wording
from sparsenet.linalg import elimination, jit
from sparsenet.linalg.direct import libraries

settings.register_profile("quick", deadline=None, derandomize=True, max_examples=30, database=None)
settings.load_profile("quick")
DATA = os.environ.get("SPARSENET_DATA")
# So that the state of the cache does not decide what is tested. test_jit compares the two forms.
os.environ["SPARSENET_ALWAYS_COMPILE"] = "1"
jit._may_interpret = False


def pytest_collection_modifyitems(items):
    """A test that starts the command, or reads public data, is slow without saying so."""
    for item in items:
        if {"command", "public_file", "dask", "in_r"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARSENET_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("SPARSENET_DATA", raising=False)


@pytest.fixture(autouse=True)
def _messages_with_flags(monkeypatch):
    """So that one expected message serves the library and the command. test_wording covers the keywords."""
    monkeypatch.setattr(wording, "use_flags", True)


@pytest.fixture(params=["cholmod", "superlu", "cg"])
def solver(request, monkeypatch):
    """Each engine. Elimination is held back, or it would leave small networks no core to solve."""
    if request.param == "cholmod" and libraries.cholmod() is None:
        pytest.skip("scikit-sparse is not installed")
    monkeypatch.setattr(elimination, "DEGREE_LIMITS", (2,))
    return request.param


@pytest.fixture
def public_file():
    def find(name):
        found = next(Path(DATA).rglob(name), None) if DATA else None
        return found or pytest.skip(f"{name} is not under SPARSENET_DATA")

    return find


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="file.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write_file


@pytest.fixture
def command(tmp_path):
    """Run the command line in a scratch folder."""

    def run(*arguments, wait=True, **options):
        line = [sys.executable, "-m", "sparsenet", *map(str, arguments)]
        options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        if wait:
            return subprocess.run(line, timeout=600, **options)
        return subprocess.Popen(line, **options)

    return run


@pytest.fixture
def in_chromium(tmp_path):
    """A page as the browser has understood it."""

    def shown(page):
        browser = (
            shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not installed")
        )
        flags = [
            "headless",
            "disable-gpu",
            "disable-quic",
            "no-first-run",
            "disable-background-networking",
            "disable-component-update",
            "disable-sync",
        ]
        flags += [f"user-data-dir={tmp_path / 'profile'}", "dump-dom"] + ["no-sandbox"] * (os.geteuid() == 0)
        line = [browser, *(f"--{flag}" for flag in flags), page.as_uri()]
        return subprocess.run(line, capture_output=True, text=True, timeout=120).stdout

    return shown


@pytest.fixture(scope="session")
def in_r():
    """What a script prints in R, which has the package survey."""
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(survey)"], capture_output=True).returncode
    ):
        pytest.skip("R's package survey is not installed")
    return lambda script: subprocess.check_output(["Rscript", "-e", script], text=True)
