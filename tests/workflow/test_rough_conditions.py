"""Pipes that close, full disks, locked files, odd names, and solvers that cannot do the job."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from semcli import InputError, files
from semcli.solvers import external
from semcli.solvers.program import SolverError
from tests.folders import needs


def sem(folder, *arguments, **options):
    command = [sys.executable, "-m", "semcli", "-C", str(folder.path), *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, check=False, **options)


def test_a_reader_that_leaves_stops_no_batch(calibrated):
    read, write = os.pipe()
    os.close(read)
    assert sem(calibrated, "run", "--all", stdout=write).returncode == 0
    os.close(write)
    assert (calibrated / "checkpoints/ScenarioB.pkl").exists()


def test_a_full_disk_is_named(calibrated):
    needs(Path("/dev/full").exists(), "/dev/full")
    with Path("/dev/full").open("w") as full:
        done = sem(calibrated, "show", "Calibration2", "--csv", stdout=full)
    assert (done.returncode, b"Traceback" in done.stderr, b"cannot be written" in done.stderr) == (3, False, True)


def test_an_accented_name_in_a_bare_locale(calibrated):
    calibrated.scenario("Sé", "")
    bare = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert sem(calibrated, "run", "--all", env=bare, stdout=subprocess.DEVNULL).returncode == 0
    assert (calibrated / "checkpoints/Sé.pkl").exists()


def test_thousands_of_identical_quotas_share_one_rent_and_a_tiny_scale_is_zero(calibrated):
    quota = '[[quota]]\nto = "KEN"\nlimit = 1000\n'
    for name, text in {
        "One": quota,
        "Many": quota * 2000,
        "Tiny": '[[supply]]\nregion = "TZA"\nscale = 1e-300',
    }.items():
        calibrated.scenario(name, text)
        calibrated.ok("run", name, "--no-workbook")
    assert calibrated.records("Many", "quota_rent") == pytest.approx(calibrated.records("One", "quota_rent"))
    assert calibrated.records("Tiny")["supply", "TZA"] == 0


def test_a_control_character_in_a_label_does_not_stop_the_figures(maize):
    maize.write("inputs_excel/Regions.csv", "region,name\nKEN,\x1b[31mKenya\n")
    maize.ok("all", "--no-workbook")
    maize.ok("report", "A", "--figures", "figures")
    assert len(list((maize / "figures").iterdir())) == 3


@pytest.mark.parametrize(("refusals", "content"), [(2, b"new"), (99, b"old")])
def test_a_locked_file_is_retried_and_a_workbook_never_parts_from_its_checkpoint(
    tmp_path, monkeypatch, refusals, content
):
    paths, replace, left = [tmp_path / "A.xlsx", tmp_path / "A.pkl"], Path.replace, iter(range(refusals))
    files.write_files(dict.fromkeys(paths, b"old"), tmp_path)

    def locked(source, target):
        if target == paths[1] and next(left, None) is not None:
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    try:
        files.write_files(dict.fromkeys(paths, b"new"), tmp_path)
    except InputError:
        assert content == b"old"
    assert [path.read_bytes() for path in sorted(tmp_path.iterdir())] == [content] * 2


@pytest.mark.parametrize(
    ("name", "usable"), [("CON.pkl", False), ("nul.xlsx", False), ("a?b", False), ("Congo.pkl", True)]
)
def test_names_that_windows_keeps(name, usable):
    assert (files.unusable_name(Path(name), windows=True) is None) == usable


def test_a_solver_without_qp_is_named_as_the_cause(calibrated, monkeypatch):
    solve = external._solve

    def linear_only(model, name, duals):
        if next(model.component_data_objects(external.pyo.Objective)).polynomial_degree() == 2:
            raise SolverError("it failed")
        solve(model, name, duals)

    monkeypatch.setattr(external, "_solve", linear_only)
    assert (
        "extreme values"
        not in calibrated.fails(4, "run", "A", "--solver", "highs", saying=["only linear programs"]).stderr
    )
