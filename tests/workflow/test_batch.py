import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from semcli.workflow.pool import in_order
from semcli.workflow.project import Project


def lines(done):
    return {line["name"]: line for line in map(json.loads, done.stdout.splitlines())}


def many(study, count):
    for number in range(count):
        study.scenario(f"S{number:03}", f"[[transport]]\nadd = {number}")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failure_never_stops_the_others_and_the_worst_code_wins(calibrated, jobs):
    calibrated.scenario("Broken", "[[")
    calibrated.scenario("Hungry", '[[demand_elasticity]]\nset = 0\n[[supply]]\nregion = "ZWE"\nscale = 0\n[[ban]]')
    found = lines(calibrated.fails(4, "run", "Broken", "Hungry", "A", "Absent", "B", "--json", "--jobs", jobs))
    assert [(name, line["exit_code"]) for name, line in found.items()] == [
        ("Broken", 3),
        ("Hungry", 4),
        ("ScenarioA", 0),
        ("Absent", 3),
        ("ScenarioB", 0),
    ]
    assert found["ScenarioA"]["files"] == ["outputs_excel/ScenarioA.xlsx", "checkpoints/ScenarioA.pkl"]
    assert {"status", "residual", "solve_seconds", "warnings"} <= set(found["Broken"])
    summary = pd.read_excel(calibrated / "outputs_excel/Summary.xlsx").set_index(["Scenario", "Region"])
    assert summary.loc[("ScenarioB", "UGA"), "Welfare, change"] == pytest.approx(
        calibrated.records("B")["welfare_change", "UGA"]
    )
    assert (summary.Status == "failed").sum() == 3


def test_skip_done_runs_again_only_what_is_stale(solved):
    many(solved, 3)
    solved.ok("run", "--all")
    solved.scenario("S000", "[[transport]]\nadd = 9")
    (solved / "outputs_excel/S001.xlsx").unlink()
    solved.write("checkpoints/S002.pkl", b"cut")
    found = lines(solved.ok("run", "--all", "--skip-done", "--json"))
    assert [line["status"] for line in found.values()] == ["ok", "ok", "ok", "skipped", "skipped"]
    assert openpyxl.load_workbook(solved / "outputs_excel/Summary.xlsx").active.max_row == 1 + 5 * 6


def test_a_scenario_cannot_overwrite_a_calibration(calibrated):
    calibrated.scenario("Calibration", "")
    calibrated.fails(3, "run", "Calibration", saying=["Rename"])


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_leaves_whole_files_and_the_batch_goes_on(calibrated, jobs):
    many(calibrated, 60)
    # A test run started in the background ignores Ctrl-C, and its children would too.
    options = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with calibrated.start("run", "--all", "--json", "--jobs", jobs, **options) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert not list(calibrated.path.rglob("*.tmp"))
    saved = {path.stem for path in (calibrated / "checkpoints").glob("S*.pkl")}
    found = lines(calibrated.ok("run", "--all", "--skip-done", "--json"))
    assert {name for name, line in found.items() if line["status"] == "skipped"} == saved


def test_several_processes_work_in_one_study(calibrated):
    many(calibrated, 8)
    processes = [calibrated.start("run", "--all") for _ in range(3)]
    assert [(process.communicate() and process.returncode) for process in processes] == [0, 0, 0]
    assert {line["status"] for line in lines(calibrated.ok("run", "--all", "--skip-done", "--json")).values()} == {
        "skipped"
    }


def square_or_die(baseline, task):
    return os._exit(1) if task == 3 else task**2


def test_a_task_that_kills_its_worker_is_lost_alone(calibrated):
    baseline = Project(calibrated.path).load("Calibration2")
    assert list(in_order(square_or_die, lambda *_: None, baseline, range(6), 2, None)) == [0, 1, 4, None, 16, 25]


def bulky(baseline, task):
    return bytes(30_000_000)


def stop_early(folder):
    for _ in range(3):
        results = in_order(bulky, None, Project(Path(folder)).load("Calibration2"), range(99), 2, None)
        next(results)
        results.close()


def test_stopping_while_a_worker_sends_its_result_does_not_hang(calibrated):
    code = f"from tests.workflow.test_batch import stop_early; stop_early({str(calibrated.path)!r})"
    done = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_long_batch_says_a_warning_once_and_counts_its_repeats(calibrated):
    for number in range(6):
        calibrated.scenario(f"S{number}", '[[supply]]\nregion = "KEN"\nscale = 0.9')
    said = calibrated.ok("run", *(f"S{number}" for number in range(6))).stderr
    assert said.count("Warning: S") == said.count("Warning: S0") > 0
    assert "5 more scenarios" in said
