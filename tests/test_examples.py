"""The examples and every runnable block of the manual."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if re.search("```(console|python)", page.read_text())
]
ENVIRONMENT = {"MPLBACKEND": "Agg", "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def run(line, folder, **variables):
    done = subprocess.run(line, cwd=folder, env=os.environ | ENVIRONMENT | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", ["two_hop_cycle", "example_1_centrality", "example_2_exact", "example_3_malawi"])
def test_an_example_draws_its_figure(name, tmp_path, public_file):
    data = {"SPARSENET_DATA": str(public_file("tnet_malawi_pilot.csv.gz").parent)} if "malawi" in name else {}
    run([sys.executable, ROOT / f"examples/{name}.py", tmp_path], tmp_path, **data)
    assert [path.read_bytes()[:4] for path in tmp_path.glob("*.png")] == [b"\x89PNG"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_examples_run_and_print_what_it_shows(page, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    text = page.read_text()
    for block in re.findall(r"```console\n(.*?)```", text, re.S):
        for line, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            printed = run(["bash", "-c", line], tmp_path)
            assert not shown or printed == shown
    if code := re.findall(r"```python\n(.*?)```", text, re.S):
        run([sys.executable, "-c", "\n".join(code)], tmp_path)
