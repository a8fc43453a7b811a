import json
import shutil
import subprocess
import sys

import click
import pytest
from click.shell_completion import ShellComplete

from semcli import __version__
from semcli.cli import sem
from tests.folders import REPOSITORY


def imported(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "semcli", *map(str, arguments)],
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_commands_import_only_what_they_need(calibrated):
    helping, running = imported("--help"), imported("-C", calibrated.path, "run", "A")
    assert "click" in helping
    assert not {"numpy", "pandas", "pyomo"} & helping
    assert not {"pandas", "pyomo", "openpyxl", "rich"} & running


def test_the_repository_is_the_notes_study(empty):
    for name in ("inputs_excel", "scenarios"):
        shutil.copytree(REPOSITORY / name, empty / name)
    shutil.copy(REPOSITORY / "expected.csv", empty.path)
    names = [json.loads(line)["name"] for line in empty.ok("all", "--json").stdout.splitlines()]
    assert names == ["Calibration1", "Calibration2", "ScenarioA", "ScenarioB"]
    empty.ok("verify")


def test_version_and_usage(empty):
    assert __version__ in empty.ok("--version").stdout
    for wrong in (["run"], ["run", "A", "--all"], ["calibrate1", "x=1"], ["frobnicate"], ["run", "A", "--jobs", 0]):
        empty.fails(2, *wrong)
    empty.fails(3, "all", saying=["no tables", "sem init"])
    assert json.loads(empty.fails(3, "calibrate1", "--json").stdout)["status"] == "failed"


def test_a_solver_that_is_not_installed(calibrated):
    for command in (["all"], ["run", "A"]):
        done = calibrated.fails(5, *command, "--solver", "nonesuch", saying=["'nonesuch' is not installed", "highs"])
        assert done.stdout == ""


def test_text_cannot_drive_the_terminal(maize):
    maize.edit("inputs_excel/Prodprice.csv", "KEN", "\x1b[2JKEN")
    assert "\x1b" not in maize.fails(3, "check", saying=["\\x1b[2JKEN"]).stderr


def commands(group):
    for command in group.commands.values():
        yield command
        yield from commands(command) if isinstance(command, click.Group) else ()


@pytest.mark.parametrize("command", list(commands(sem)), ids=lambda command: command.name)
def test_each_command_has_an_example(command):
    assert f"{command.name}" in command.get_help(click.Context(command)).partition("Example:")[2]


def test_completion(solved):
    def offered(*words):
        return [
            item.value
            for item in ShellComplete(sem, {}, "sem", "_SEM_COMPLETE").get_completions(
                ["-C", str(solved.path), *words[:-1]], words[-1]
            )
        ]

    assert offered("run", "sc") == ["ScenarioA", "ScenarioB"]
    assert offered("show", "Cal") == ["Calibration1", "Calibration2"]
    assert "_SEM_COMPLETE" in solved.ok("completion", "zsh").stdout


@pytest.mark.parametrize("options", [[], ["--kind", "gsim"], ["--example", "paris-3"]])
def test_a_new_study_runs_as_it_stands_and_is_never_overwritten(empty, options):
    empty.ok("init", ".", *options)
    empty.ok("all")
    before = empty.snapshot()
    empty.fails(3, "init", ".", saying=["never overwrites"])
    assert empty.snapshot() == before


@pytest.mark.parametrize("kind", ["spatial", "gsim"])
def test_what_the_template_suggests_is_valid(empty, kind):
    empty.ok("init", ".", "--kind", kind)
    for path in (empty / "sem.toml", empty / "scenarios/FreeTrade.toml"):
        lines = path.read_text().splitlines()
        wanted = [
            line[2:]
            if line.startswith("# ") and ("= " in line[:24] or "[[" in line) and '"both"' not in line[:20]
            else line
            for line in lines
        ]
        assert wanted != lines
        path.write_text("\n".join(wanted))
    empty.ok("all")
