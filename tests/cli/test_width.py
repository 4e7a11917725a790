"""Each command's help and table on an 80-column terminal, with the examples that the help gives."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import typer

import sparsenet as sn
from sparsenet.cli.app import app

COMMANDS = typer.main.get_command(app).commands
WIDEST = "data/village.csv --attributes data/people.csv --stubborn-top 2 --spread 0.0003"


def widest(text):
    return max(map(len, text.splitlines()), default=0)


@pytest.fixture
def tutorial(tmp_path, write, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shutil.copytree(Path(__file__).parents[2] / "data", tmp_path / "data")
    write("3 1\n41 0\n", "leaders.txt")
    write("id,answer\n24,0.9\n51,0.2\n", "answers.csv")
    sheet = sn.sample(tmp_path / "data/village.csv", 4).to_frame()
    sheet.assign(answer=[1, 0, 1, 1], district=["north", "south"] * 2).to_csv(tmp_path / "filled.csv", index=False)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_and_the_tables_of_its_examples_fit(name, command, tutorial):
    short, full = (command(name, flag).stdout for flag in ("--help", "--help-all"))
    assert max(widest(short), widest(full)) <= 80
    assert len(short.splitlines()) <= 45
    assert "<bool>" not in full
    for parameter in COMMANDS[name].params:
        assert parameter.param_type_name == "argument" or parameter.opts[0] in short.split()
        assert parameter.help in " ".join(full.split())
    examples = short.split("For example:\n")[1].split("\n\n")[0].replace("\\\n", "").splitlines()
    if name == "slurm":
        command("batch", "--example", "plan.toml", "--dry-run")
    for example in examples:
        done = command(*shlex.split(example)[1:])
        assert (done.returncode, widest(done.stdout) <= 80) == (0, True), done.stdout + done.stderr


@pytest.mark.parametrize("line", ["compare -k 12", "select -k 3 --reserves 3 --covariance published"])
def test_the_widest_tables_fit(line, command, tutorial):
    done = command(*line.split(), *WIDEST.split())
    assert (done.returncode, widest(done.stdout) <= 80) == (0, True), done.stdout + done.stderr


def test_the_list_of_commands_fits_and_k_is_the_first_option(command, tutorial):
    assert 0 < widest(command("--help").stdout) <= 80
    assert (
        next(line for line in command("select", "--help").stdout.splitlines() if line.startswith("  -"))[:4] == "  -k"
    )


def test_a_terminal_gets_notices_in_whole_words(command, write):
    termios = pytest.importorskip("termios")
    reader, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 50))
    line = ["select", write("1 2\n2 3\n"), "-k", 1, "--quiet"]
    command(*line, stderr=terminal, stdout=subprocess.DEVNULL)
    os.close(terminal)
    shown = os.read(reader, 10_000).decode()
    os.close(reader)
    assert widest(shown) <= 50
    assert shown.split() == command(*line).stderr.split()
