"""The examples and every runnable block of the manual."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from matplotlib.image import imread
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if re.search("```(console|python)", page.read_text())
]
ENVIRONMENT = {
    "MPLBACKEND": "Agg",
    "COLUMNS": "80",
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
}


def run(line, folder, **variables):
    done = subprocess.run(line, cwd=folder, env=os.environ | ENVIRONMENT | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


# What each example prints, as the manual quotes it, and the panels of its figure.
EXAMPLES = {
    "two_hop_cycle": (1, ["[(0, 2), (0, 5), (1, 3), (1, 6), (2, 4), (3, 5), (4, 6)]"]),
    "example_1_centrality": (2, ["160 of 200", "78 of 200", "94 of 200"]),
    "example_2_exact": (3, ["163 of 200", "185 of 200", "137 of 200", "179 of 200", "131 of 200", "183 of 200"]),
    "example_3_malawi": (2, ["4.63%", "4.58%"]),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_the_manual_s_figures_and_draws_in_every_panel(name, tmp_path, public_file):
    data = {"SPARSENET_DATA": str(public_file("tnet_malawi_pilot.csv.gz").parent)} if "malawi" in name else {}
    printed = run([sys.executable, ROOT / f"examples/{name}.py", tmp_path], tmp_path, **data)
    panels, figures = EXAMPLES[name]
    assert re.search(".*".join(map(re.escape, figures)), printed, re.S)
    (picture,) = tmp_path.glob("*.png")
    is_coloured = np.ptp(imread(picture)[..., :3], axis=2) > 0.3  # axes and text are grey
    assert all(0.002 < panel.mean() < 0.5 for panel in np.array_split(is_coloured, panels, axis=1))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_s_examples_run_and_print_what_it_shows(page, tmp_path, request):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    text = page.read_text()
    if "$ Rscript" in text:
        request.getfixturevalue("in_r")
    for block in re.findall(r"```console\n(.*?)```", text, re.S):
        for line, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            printed = run(["bash", "-c", line], tmp_path)
            assert not shown or printed == shown
    if code := re.findall(r"```python\n(.*?)```", text, re.S):
        run([sys.executable, "-c", "\n".join(code)], tmp_path)


def test_the_notebook_runs_and_shows_tables_and_pictures(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", ENVIRONMENT["PATH"])
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples/survey.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    tables = [data["text/html"] for data in shown if "text/html" in data]
    assert (len(tables), sum("image/png" in data for data in shown)) == (5, 3)
    assert re.search("<table>.*</table><p>The mean opinion is", tables[-2], re.S)
    assert "Predicted 34 people from 6 answers" in tables[-1]
