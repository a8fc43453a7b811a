"""A sweep: one scenario, run for every value of its lists, ranges and distributions."""

import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import IO

import numpy as np

from semcli.arrays import Array, ratio
from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, NoEquilibriumError, counted, figure, listing
from semcli.inputs.scenarios import ScenarioFile, find_scenario, read_scenario
from semcli.inputs.variations import plan, with_values
from semcli.model.sweep import QUANTILES, STATISTICS, Sweep
from semcli.outputs import story
from semcli.outputs.delimited import Guard, csv_chunks, record_rows
from semcli.outputs.sweep_workbook import sweep_workbook
from semcli.outputs.tables import by_region, headline_variables
from semcli.workflow import goals, steps
from semcli.workflow.batch import check_name, headline
from semcli.workflow.pool import in_order
from semcli.workflow.project import Project
from semcli.workflow.saving import Options, Report, check_tools, pack, save_path, store
from semcli.workflow.steps import CALIBRATION2, model_of

RUNS_IN_A_TASK = 8
MOST_WARNINGS = 1000  # different ones


@dataclass(frozen=True)
class _Task:
    file: ScenarioFile
    titles: list[str]
    runs: list[tuple[int, tuple[float, ...]]]
    solver: str | None
    csv: Guard | None


@dataclass(frozen=True)
class _Run:
    report: Report
    headline: Array | None
    csv: bytes


def _work(baseline: Checkpoint, task: _Task) -> list[_Run]:
    runs = []
    for number, values in task.runs:
        try:
            solved = goals.run(
                baseline, with_values(task.file.scenario, task.file.variations, values), task.file.goal, task.solver
            )
        except Exception as error:
            runs += _lost(replace(task, runs=[(number, values)]), error, baseline)
            continue
        done = solved.checkpoint
        rows = (
            row
            for source in (_tried(baseline, task.titles, values), record_rows(done.records, False))
            for row in source
        )
        text = b"".join(csv_chunks(((number + 1, *row) for row in rows), task.csv, mark=False)) if task.csv else b""
        runs.append(
            _Run(
                Report("", "ok", done.residual, solved.seconds, warnings=done.warnings, caveats=done.caveats),
                headline(done)[1],
                text,
            )
        )
    return runs


def _lost(task: _Task, error: Exception, baseline: Checkpoint) -> list[_Run]:
    report, titles = Report.failure("", error), [*task.titles, "failed"]
    rows = (
        [(number + 1, *row) for row in _tried(baseline, titles, (*values, report.exit_code))]
        for number, values in task.runs
    )
    return [_Run(report, None, b"".join(csv_chunks(own, task.csv, mark=False)) if task.csv else b"") for own in rows]


def _tried(baseline: Checkpoint, titles: list[str], values: tuple[float, ...]) -> list[tuple]:
    """The values of a run as records, such as `transport.add`."""
    width = len(baseline.records.columns)
    return [(*title.partition(" ")[::2], "", "", value, "")[:width] for title, value in zip(titles, values)]


@dataclass
class SweepJob:
    project: Project
    name: str
    options: Options
    draws: int
    seed: int
    jobs: int = 1
    scheduler: str | None = None
    _failures: dict[int, Report] = field(default_factory=dict)
    _caveats: dict[str, None] = field(default_factory=dict)  # those of any run
    _warnings: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        check_tools(self.options)
        self.start = self.project.restart(self.options.restart, CALIBRATION2)
        baseline, source = self.start.checkpoint, find_scenario(self.project.root, self.name)
        steps.check_restart(baseline)
        self.path = save_path(self.project, self.options, f"{source.stem}.pkl", self.start.lineage)
        check_name(self.path.stem)
        self.file = read_scenario(source, self.project.root, baseline.records.labels, baseline.settings)
        if not self.file.variations:
            raise InputError(
                f"{self.project.shown(source)}: varies no number. Make one a list (add = [0, 25, 50]), a range or a "
                f"distribution, or use `sem run {source.stem}`."
            )
        self.plan = plan(self.file.variations, self.draws, self.seed)
        self.titles = self.plan.titles(baseline.records.labels.regions)

    def run(
        self, advance: Callable[[], None], emit: Callable[[bytes], None] | None = None, for_excel: bool = False
    ) -> Report:
        """`emit` takes the records as CSV, run by run. Results by region wait on disk; those by route are let go."""
        baseline, residual, seconds = self.start.checkpoint, 0.0, 0.0
        guard = Guard(for_excel)
        if emit:
            emit(b"".join(csv_chunks([("run", *baseline.records.columns)], guard)))
            guard.guarded(
                [baseline.records.axis(letter) for letter in "rgyqc"]
                + [[shock.name for shock in self.file.scenario.shocks]]
            )
        with tempfile.TemporaryFile() as spool:
            results = in_order(
                _work,
                lambda t, e: _lost(t, e, baseline),
                baseline,
                self._tasks(Guard(for_excel) if emit else None),
                self.jobs,
                self.scheduler,
            )
            for number, run in enumerate(run for result in results for run in result):
                if run.headline is None:
                    self._failures[number] = run.report
                else:
                    spool.write(run.headline.tobytes())
                    residual, seconds = max(residual, run.report.residual or 0.0), seconds + run.report.solve_seconds
                self._caveats |= dict.fromkeys(run.report.caveats)
                self._warnings.update(
                    w for w in run.report.warnings if w in self._warnings or len(self._warnings) < MOST_WARNINGS
                )
                if emit:
                    emit(run.csv)
                advance()
            report = self._save(spool)
        return replace(report, residual=residual, solve_seconds=seconds, warnings=(*report.warnings, *guard.warnings()))

    def _tasks(self, csv: Guard | None) -> Iterator[_Task]:
        runs, size = enumerate(self.plan), 1 if csv else min(RUNS_IN_A_TASK, len(self.plan) // (8 * self.jobs) + 1)
        while chunk := list(islice(runs, size)):
            yield _Task(self.file, self.titles, chunk, self.options.solver, csv)

    def _save(self, spool: IO[bytes]) -> Report:
        baseline, runs = self.start.checkpoint, len(self.plan)
        worst = max(self._failures.items(), key=lambda pair: pair[1].exit_code, default=None)
        if worst and len(self._failures) == runs:
            raise (NoEquilibriumError if worst[1].exit_code == 4 else InputError)(
                f"All {counted(runs, 'run')} failed. Run {worst[0] + 1}: {worst[1].error}"
            )
        presentation = model_of(baseline.settings).presentation
        keys, variables = tuple(by_region(baseline.records, [])[0]), headline_variables(presentation)
        succeeded = np.delete(np.arange(runs), list(self._failures))
        statistics, last_row = _statistics(spool, len(succeeded), len(keys) * len(variables), len(variables))
        seed = self.seed if self.plan.draws.size else None
        sweep = Sweep(
            runs, len(self._failures), seed, keys, variables, statistics.reshape(len(keys), len(variables), -1)
        )
        tried, welfare = np.fromiter(self.plan, (float, (len(self.titles),)), runs), np.full(runs, np.nan)
        welfare[succeeded] = last_row

        central = succeeded[
            (ratio(tried - np.median(tried, axis=0), np.ptp(tried, axis=0)) ** 2).sum(axis=1)[succeeded].argmin()
        ]
        values = tuple(tried[central].tolist())
        solved = goals.run(
            baseline, with_values(self.file.scenario, self.file.variations, values), self.file.goal, self.options.solver
        )
        which = listing([f"{title} = {figure(value)}" for title, value in zip(self.titles, values)], 4)
        note = (
            "Apart from the ranges, the results are those of the sweep's most "
            f"central run, number {central + 1} ({which})."
        )
        checkpoint = replace(
            solved.checkpoint,
            caveats=tuple(self._caveats),
            sweep=sweep,
            scenario_hashes=self.file.hashes,
            notes=(note,),
        )
        packed = pack(
            replace(solved, checkpoint=checkpoint),
            self.path.stem,
            self.start.lineage,
            replace(self.options, workbook=False),
        )
        counts = [f"In {count:,} of {counted(runs, 'run')}: {text}" for text, count in self._warnings.most_common(10)]
        if self.options.workbook:
            checkpoint = replace(checkpoint, name=self.path.stem, lineage=self.start.lineage, checksum=packed.checksum)
            reasons = {number: report.error or "" for number, report in self._failures.items()}
            packed = replace(
                packed,
                files={
                    ".xlsx": sweep_workbook(checkpoint, presentation, self.titles, tried, welfare, reasons, counts),
                    **packed.files,
                },
            )
        report = replace(
            packed.report,
            caveats=checkpoint.caveats,
            notes=tuple(story.sweep_sentences(sweep, baseline.records.labels)),
            warnings=(*self.start.warnings, *counts),
        )
        if worst:
            error = f"{len(self._failures):,} of {counted(runs, 'run')} failed. Run {worst[0] + 1}: {worst[1].error}"
            report = replace(report, status="failed", error=error, exit_code=worst[1].exit_code)
        return store(self.project, replace(packed, report=report), self.path, self.options)


def _statistics(spool: IO[bytes], runs: int, cells: int, variables: int) -> tuple[Array, Array]:
    """STATISTICS for each cell, a few cells at a time; and each run's world welfare, which leads the last row."""
    spool.flush()
    table = np.memmap(spool, float, "r", shape=(runs, cells))
    found, width = np.empty((cells, len(STATISTICS))), max(1, 2_000_000 // runs)
    with warnings.catch_warnings(action="ignore"):  # a cell with no value in some run has no statistics
        for start in range(0, cells, width):
            values = np.where(np.isfinite(table[:, start : start + width]), table[:, start : start + width], np.nan)
            rises = np.where(np.isnan(values).any(axis=0), np.nan, 100 * (values > 0).mean(axis=0))
            found[start : start + width] = np.column_stack(
                [values.mean(axis=0), values.std(axis=0), *np.quantile(values, QUANTILES, axis=0), rises]
            )
    return found, np.array(table[:, -variables])
