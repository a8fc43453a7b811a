"""Checkpoints saved by each released format open whole, and work goes on from them. Never save these samples anew."""

import shutil
from pathlib import Path

import pytest

from semcli.checkpoint import VERSION
from tests.folders import Folder

STORED = Path(__file__).parents[1] / "stored"


def test_the_current_format_has_a_sample():
    assert (STORED / f"format-{VERSION}").is_dir()


@pytest.mark.parametrize(
    "sample", sorted(STORED.glob("format-*/*")), ids=lambda path: f"{path.parent.name}-{path.name}"
)
def test_a_stored_study_opens_and_goes_on(sample, tmp_path):
    study = Folder(Path(shutil.copytree(sample, tmp_path / "study")))
    study.ok("verify")
    study.scenario("Nothing", "")
    study.ok("run", "Nothing", "r=Shock")
    assert study.records("Nothing", "trade") == pytest.approx(study.records("Shock", "trade"))
    study.ok("report", "Shock")
    for checkpoint in {"Sweep", "Hindcast"} & {path.stem for path in (study / "checkpoints").iterdir()}:
        study.ok("report", checkpoint)
    for steps in ([], ["calibrate2"], ["calibrate1", "calibrate2"]):
        for step in steps:
            study.ok(step, "--no-workbook") if step == "calibrate2" else study.ok(step)
        study.ok("run", "Shock")
        study.ok("sweep", "Sweep", "--no-workbook")
        study.ok("verify")
