"""Running scenarios, one or thousands. One that fails never stops the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from semcli.arrays import Array
from semcli.checkpoint import Checkpoint, Link
from semcli.errors import InputError, SemError, UsageError
from semcli.files import legible, write_files
from semcli.inputs.scenarios import FOLDER, ScenarioFile, all_scenarios, find_scenario, read_scenario
from semcli.model.labels import name_key
from semcli.model.variables import describe, heading
from semcli.outputs.tables import Key, Table, by_region, headline_variables, keyed_table, with_units
from semcli.workflow import goals, steps
from semcli.workflow.pool import in_order
from semcli.workflow.project import Project
from semcli.workflow.saving import (
    CALIBRATION_WORKBOOK,
    Options,
    Packed,
    Report,
    check_tools,
    pack,
    save_path,
    store,
    workbook_path,
)
from semcli.workflow.steps import CALIBRATION1, CALIBRATION2, model_of

SUMMARY = "Summary"
RESERVED = {name_key(name) for name in (CALIBRATION1, CALIBRATION2, CALIBRATION_WORKBOOK, SUMMARY)}


@dataclass(frozen=True)
class _Task:
    file: ScenarioFile
    path: Path
    lineage: tuple[Link, ...]
    options: Options


@dataclass(frozen=True)
class _Result:
    packed: Packed
    headline: Array | None = None
    path: str = ""


def headline(checkpoint: Checkpoint) -> tuple[list[Key], Array]:
    """The main changes by region. A part of welfare that is not in play is zero."""
    variables = headline_variables(model_of(checkpoint.settings).presentation)
    keys, values = by_region(checkpoint.records, variables)
    values[:, [name not in checkpoint.records.variables for name in variables]] = 0.0
    return keys, values


def check_name(name: str) -> None:
    if name_key(name) in RESERVED:
        raise InputError(
            f"A scenario cannot be called {name}, since its results would overwrite those of that name. Rename it."
        )


def _work(baseline: Checkpoint, task: _Task | _Result) -> _Result:
    if isinstance(task, _Result):  # settled without solving; it passes through to keep its place in the order
        return task
    try:
        solved = goals.run(baseline, task.file.scenario, task.file.goal, task.options.solver)
        solved = replace(solved, checkpoint=replace(solved.checkpoint, scenario_hashes=task.file.hashes))
        return _Result(
            pack(solved, task.path.stem, task.lineage, task.options), headline(solved.checkpoint)[1], str(task.path)
        )
    except Exception as error:
        return _lost(task, error)


def _lost(task: _Task | _Result, error: Exception) -> _Result:
    return task if isinstance(task, _Result) else _Result(Packed(Report.failure(task.path.stem, error)))


@dataclass
class Batch:
    """Iterate over it to run it. With no `names`, it takes every scenario."""

    project: Project
    names: Sequence[str]
    options: Options
    jobs: int = 1
    scheduler: str | None = None
    skip_done: bool = False
    warnings: list[str] = field(default_factory=list)  # on the summary
    _results: list[tuple[Report, Array | None]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.scenarios: list[str | Path] = [*dict.fromkeys(self.names)] or [*all_scenarios(self.project.root)]
        if not self.scenarios:
            raise InputError(f"There are no scenarios in {FOLDER}/. Write one, such as {FOLDER}/FreeTrade.toml.")
        if len(self.scenarios) > 1 and (self.options.save or self.options.gdx):
            raise UsageError("-s and gdx= name one file, so they take one scenario. Run the scenarios one by one.")
        check_tools(self.options)
        self.start = self.project.restart(self.options.restart, CALIBRATION2)
        steps.check_restart(self.start.checkpoint)

    def __iter__(self) -> Iterator[Report]:
        jobs = min(self.jobs, len(self.scenarios))
        for result in in_order(_work, _lost, self.start.checkpoint, self._tasks(), jobs, self.scheduler):
            report = result.packed.report
            if result.packed.files:
                try:
                    report = store(self.project, result.packed, Path(result.path), self.options)
                except SemError as error:
                    report = Report.failure(report.name, error)
            self._results.append((report, None if report.error else result.headline))
            yield replace(report, warnings=(*self.start.warnings, *report.warnings))

    def _tasks(self) -> Iterator[_Task | _Result]:
        baseline, root = self.start.checkpoint, self.project.root
        taken: dict[str, Path] = {}
        for scenario in self.scenarios:
            name = Path(scenario).stem if str(scenario).lower().endswith(".toml") else str(scenario)
            name = legible(name)
            try:
                source = scenario if isinstance(scenario, Path) else find_scenario(root, scenario)
                if (first := taken.get((name := legible(source.stem)).casefold())) is not None:
                    if first.samefile(source):
                        continue
                    raise InputError(
                        f"{self.project.shown(first)} and {self.project.shown(source)} "
                        "would be saved under one name. Rename one."
                    )
                taken[name.casefold()] = source
                path = save_path(self.project, self.options, f"{name}.pkl", self.start.lineage)
                check_name(path.stem)
                file = read_scenario(source, root, baseline.records.labels, baseline.settings)
                task = _Task(file, path, self.start.lineage, self.options)
                yield self._sweep(name) if file.variations else self._done(task) or task
            except SemError as error:
                yield _Result(Packed(Report.failure(name, error)))

    def _sweep(self, name: str) -> _Result:
        advice = f"{name} varies a number, so it is a sweep. Run `sem sweep {name}`."
        if self.names:
            raise InputError(advice)
        return _Result(Packed(Report(name, "skipped", notes=(advice,))))

    def _done(self, task: _Task) -> _Result | None:
        if not self.skip_done or self.options.gdx:
            return None
        from semcli.outputs.workbook import made_from

        try:
            old = self.project.load(str(task.path.resolve()))
        except InputError:
            return None
        same = (old.lineage, old.scenario_hashes, old.solver) == (
            task.lineage,
            task.file.hashes,
            self.options.solver or steps.BUILT_IN,
        )
        if not same or (self.options.workbook and made_from(workbook_path(self.project, old.name)) != old.checksum):
            return None
        return _Result(
            Packed(Report(old.name, "skipped", old.residual, notes=("Up to date.",), warnings=old.warnings)),
            headline(old)[1],
        )

    def summarise(self) -> str | None:
        """After a batch of several, write a row for each scenario and region; as CSV if no workbook is wanted."""
        if len(self._results) < 2:
            return None
        from semcli.outputs.delimited import Guard, csv_chunks
        from semcli.outputs.sheets import plain_workbook

        baseline = self.start.checkpoint
        presentation = model_of(baseline.settings).presentation
        solved = [values for _, values in self._results if values is not None]
        variables, columns = [], []
        for column, name in enumerate(headline_variables(presentation)):
            if name not in presentation.rare_parts or any(values[:, column].any() for values in solved):
                variables.append(name)
                columns.append(column)
        keys = by_region(baseline.records, [])[0]
        shape = keyed_table(
            "",
            keys,
            list(map(heading, variables)),
            [describe(v).unit for v in variables],
            np.zeros((0, len(variables))),
        )
        rows: list[list[str | float]] = []
        for report, values in self._results:
            if values is None:
                rows.append(
                    [report.name, report.status, *[""] * (len(shape.headers)), report.error or " ".join(report.notes)]
                )
            else:
                rows += [
                    [report.name, "ok", *row, ""] for row in keyed_table("", keys, [], [], values[:, columns]).rows
                ]
        if self.options.workbook:
            table = Table(
                "",
                ["Scenario", "Status", *shape.headers, "Message"],
                rows,
                ["", "", *shape.units, ""],
                shape.labels + 2,
            )
            path, content = (
                self.project.output(f"{SUMMARY}.xlsx"),
                [plain_workbook({SUMMARY: with_units(table, baseline.records.labels.units)})],
            )
        else:
            header = ["scenario", "status", *map(str.lower, shape.headers[: shape.labels]), *variables, "message"]
            path, content = self.project.output(f"{SUMMARY}.csv"), list(csv_chunks([header, *rows], guard := Guard()))
            self.warnings = guard.warnings("Leave out --no-workbook for a workbook, which is safe to open there.")
        write_files({path: content}, self.project.root)
        return self.project.shown(path)
