import errno
import pickle
import shutil
from pathlib import Path

import pytest

from semcli import checkpoint, files


def test_a_missing_checkpoint_names_the_step(maize):
    maize.fails(3, "calibrate2", saying=["Calibration1.pkl is missing", "sem calibrate1"])
    maize.fails(3, "run", "A", saying=["sem calibrate2"])


@pytest.mark.parametrize(
    ("spoil", "saying"),
    [
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: b"", "cut short"),
        (lambda data: data[:-200] + bytes([data[-200] ^ 1]) + data[-199:], "checksum"),
        (lambda data: pickle.dumps([1, 2]), "not a checkpoint"),
        (lambda data: pickle.dumps(pickle.loads(data) | {"version": checkpoint.VERSION + 1}), "too new"),
    ],
)
def test_a_checkpoint_that_cannot_be_used(calibrated, spoil, saying):
    path = calibrated / "checkpoints/Calibration2.pkl"
    path.write_bytes(spoil(path.read_bytes()))
    calibrated.fails(3, "run", "A", saying=["Calibration2.pkl", saying])


def test_a_foreign_pickle_runs_no_code(calibrated):
    class Trap:
        def __reduce__(self):
            return Path.touch, (calibrated / "sprung",)

    calibrated.write("checkpoints/Gift.pkl", pickle.dumps(Trap()))
    calibrated.fails(3, "run", "A", "r=Gift", saying=["not a checkpoint"])
    assert not (calibrated / "sprung").exists()


@pytest.mark.parametrize(
    ("change", "saying"),
    [
        (lambda study: study.edit("inputs_excel/Prodprice.csv", "196", "197"), "Prodprice.csv"),
        (lambda study: study.write("inputs_excel/Production_Subsidies.csv", "KEN,0.1"), "Production_Subsidies.csv"),
        (lambda study: study.write("sem.toml", "[calibration]\nprice_weight = 5"), "sem.toml"),
    ],
)
def test_changed_inputs_stop_the_default_restart_and_only_warn_a_named_one(calibrated, change, saying):
    change(calibrated)
    for step in (["calibrate2"], ["run", "A"]):
        calibrated.fails(3, *step, saying=["stale", saying, "sem calibrate1"])
    assert "stale" in calibrated.ok("run", "A", "-r", "Calibration2").stderr
    calibrated.ok("calibrate1")
    calibrated.fails(3, "run", "A", saying=["stale"])


def test_a_changed_earlier_checkpoint_is_stale(calibrated):
    calibrated.ok("calibrate1", "--solver", "highs")
    calibrated.fails(3, "run", "A", saying=["Calibration1.pkl has changed", "sem calibrate2"])


def test_what_changes_no_number_is_not_stale(calibrated):
    calibrated.write("sem.toml", "# a comment\n")
    calibrated.write("inputs_excel/notes.txt", "to do")
    calibrated.ok("calibrate1")
    calibrated.ok("run", "A")


def test_a_checkpoint_runs_without_the_tables(calibrated, empty):
    shutil.copytree(calibrated / "scenarios", empty / "scenarios")
    empty.write("checkpoints/Calibration1.pkl", (calibrated / "checkpoints/Calibration1.pkl").read_bytes())
    for study in (empty, calibrated):
        study.ok("calibrate2")
        study.ok("run", "A")
    assert (empty / "outputs_excel/ScenarioA.xlsx").read_bytes() == (
        calibrated / "outputs_excel/ScenarioA.xlsx"
    ).read_bytes()


def test_gams_spelling_and_paths(maize):
    maize.ok("calibrate1", "s=One")
    maize.ok("calibrate2", "r=One", "s=kept/Two")
    maize.ok("run", "A", "R=kept/Two", "-s", "Free")
    maize.ok("run", "B", "r=Free", "s=Both")
    assert (maize / "kept/Two.pkl").exists()
    free, both = maize.records("Free"), maize.records("Both")
    assert both["supply_change", "UGA"] == pytest.approx(both["supply", "UGA"] - free["supply", "UGA"])
    maize.fails(3, "run", "A", "r=One", saying=["only step 1"])
    maize.fails(3, "calibrate2", "r=Free", saying=["not saved by calibrate1"])
    maize.fails(2, "run", "B", "r=Free", "s=Free", saying=["overwritten"])


def test_the_same_inputs_give_the_same_bytes(solved):
    first = solved.snapshot()
    shutil.rmtree(solved / "checkpoints")
    assert solved.start("all", "--jobs", 2).wait() == 0
    assert solved.snapshot() == first


def test_a_locked_workbook_leaves_earlier_results_whole(solved, monkeypatch):
    solved.scenario("ScenarioA", "[[tariffs]]\nscale = 0.5")
    before, rename = solved.snapshot(), Path.replace

    def as_on_windows(path, target):
        if target.suffix == ".xlsx":
            raise PermissionError(errno.EACCES, "Permission denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    solved.fails(3, "run", "A", saying=["ScenarioA.xlsx", "open in Excel"])
    assert solved.snapshot() == before


@pytest.mark.parametrize(
    ("failure", "code", "saying"),
    [(OSError(errno.ENOSPC, "No space left"), 3, "disk space"), (KeyboardInterrupt(), 130, "Interrupted")],
)
def test_a_write_that_stops_half_way_leaves_earlier_results_whole(solved, monkeypatch, failure, code, saying):
    solved.scenario("ScenarioA", "[[tariffs]]\nscale = 0.5")
    before = solved.snapshot()

    def half(data):
        yield data[:100]
        raise failure

    def write(contents, root):
        files.write_files(
            {path: half(data) if path.suffix == ".pkl" else data for path, data in contents.items()}, root
        )

    monkeypatch.setattr("semcli.workflow.saving.write_files", write)
    solved.fails(code, "run", "A", saying=[saying])
    assert solved.snapshot() == before


def test_a_workbook_left_from_an_earlier_run_is_pointed_out(solved):
    solved.scenario("ScenarioA", "[[tariffs]]\nscale = 0.5")
    assert "still shows an earlier run" in solved.ok("run", "A", "--no-workbook").stderr
