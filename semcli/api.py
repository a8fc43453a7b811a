"""The Python API: the same steps as the commands, in memory. Nothing is written unless you ask."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from semcli.checkpoint import Checkpoint, encode
from semcli.errors import InputError, suggest
from semcli.files import Content, read_bytes, write_files
from semcli.inputs.frames import frame_grid
from semcli.inputs.scenarios import find_scenario, read_scenario
from semcli.inputs.settings import settings_from
from semcli.inputs.sources import Source, Sources
from semcli.inputs.tables import TABLES, table_named
from semcli.model.records import COLUMNS
from semcli.workflow import goals, steps
from semcli.workflow.exports import exported
from semcli.workflow.project import Project, opened, read_inputs
from semcli.workflow.saving import workbook_of

File = str | PathLike[str]


class Result:
    """A baseline, or a scenario's result. Either can be the start of a further scenario."""

    def __init__(self, checkpoint: Checkpoint, folder: Path) -> None:
        self._checkpoint, self._folder = checkpoint, folder

    def __repr__(self) -> str:
        return f"<Result {self.name}: residual {self.residual:.1e}>"

    @property
    def name(self) -> str:
        return self._checkpoint.name

    @property
    def residual(self) -> float:
        return self._checkpoint.residual

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._checkpoint.warnings

    @cached_property
    def records(self) -> pd.DataFrame:
        """The table that `sem show --csv` prints. A blank label is '', and a blank value NaN."""
        records = self._checkpoint.records
        frame = pd.DataFrame(records.rows(), columns=list(COLUMNS))[list(records.columns)]
        return frame.assign(value=frame["value"].where(np.isfinite(frame["value"])))

    def run(self, scenario: File | Mapping[str, Any], *, name: str = "Scenario", solver: str | None = None) -> "Result":
        """Solve a scenario: a name or path as `sem run` takes it, or a dict laid out like its file."""
        start = self._checkpoint
        source = scenario if isinstance(scenario, Mapping) else find_scenario(self._folder, str(scenario))
        file = read_scenario(source, self._folder, start.records.labels, start.settings, name)
        if file.variations:
            raise InputError(
                f"{file.scenario.name} varies a number, so it is a sweep. "
                "Use `sem sweep`, or call run once for each value."
            )
        return Result(
            replace(goals.run(start, file.scenario, file.goal, solver).checkpoint, scenario_hashes=file.hashes),
            self._folder,
        )

    def save(self, path: File) -> None:
        """Write the checkpoint, for the commands or for `open_checkpoint`."""
        _write(path, encode(replace(self._checkpoint, name=Path(path).stem))[0])

    def write_workbook(self, path: File) -> None:
        _write(path, workbook_of(self._checkpoint))

    def write_report(self, path: File) -> None:
        from semcli.workflow.reporting import report_of

        _write(path, report_of(self._checkpoint).html().encode())

    def export(self, path: File, *, form: str | None = None) -> None:
        """As `sem export`: the extension picks the format."""
        _write(path, exported(self._checkpoint, Path(path), form))


class Study:
    """Checked tables and settings. Make one with `open_study` or `Study.from_tables`."""

    def __init__(self, inputs: steps.Inputs, folder: Path) -> None:
        self._inputs, self._folder = inputs, folder

    @classmethod
    def from_tables(
        cls, tables: Mapping[str, pd.DataFrame | pd.Series], settings: Mapping[str, Any] | None = None
    ) -> "Study":
        """From frames laid out like the input tables, by table name, and a dict laid out like `sem.toml`."""
        sources = Sources("tables")
        for name, frame in tables.items():
            if table := table_named(name):
                sources.add(table.name, Source(name, partial(frame_grid, frame, name, table)))
            else:
                sources.faults.append(f"No table is called '{name}'. {suggest(name, TABLES)}")
        return cls(read_inputs(sources, settings_from(settings or {}, "settings")), Path())

    @property
    def regions(self) -> tuple[str, ...]:
        return self._inputs.study.labels.regions

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._inputs.warnings

    def calibrate(self, *, solver: str | None = None) -> Result:
        """Both calibration steps."""
        return Result(
            steps.calibrate2(steps.calibrate1(self._inputs, solver).checkpoint, solver).checkpoint, self._folder
        )


def open_study(folder: File = ".") -> Study:
    """Read and check a study's folder."""
    return Study(Project(Path(folder)).inputs(), Path(folder))


def open_checkpoint(path: File) -> Result:
    """A saved result. Its scenarios are looked for in the folder above the checkpoint's."""
    return Result(opened(read_bytes(Path(path), str(path)), str(path)), Path(path).resolve().parent.parent)


def _write(path: File, content: Content) -> None:
    write_files({Path(path): content}, Path())
