"""The commands that solve: the three steps, all of them, and sweeps."""

from typing import TYPE_CHECKING, Any

import click

from semcli.cli.common import (
    Reporter,
    StepCommand,
    example,
    excel_option,
    json_option,
    project,
    scenario_names,
    solver_option,
    step_options,
    workbook_option,
    worker_options,
)
from semcli.outputs import terminal

if TYPE_CHECKING:
    from semcli.workflow.batch import Batch

BRIEF_FROM = 6  # scenarios


@click.command(
    cls=StepCommand, epilog=example("sem calibrate1", "sem calibrate1 s=Calibration1 gdx=GDXFiles/Calibration1")
)
@step_options
def calibrate1(as_json: bool, **chosen: Any) -> None:
    """Step 1: read the tables and settle the flows."""
    from semcli.workflow import saving

    report = Reporter(as_json)
    report(
        report.attempt(chosen["save"] or "Calibration1", lambda: saving.calibrate1(project(), saving.Options(**chosen)))
    )


@click.command(cls=StepCommand, epilog=example("sem calibrate2", "sem calibrate2 r=Calibration1 s=Calibration2"))
@step_options
@workbook_option
def calibrate2(as_json: bool, no_workbook: bool, **chosen: Any) -> None:
    """Step 2: settle prices, costs and curves, and prove the baseline."""
    from semcli.workflow import saving

    report, options = Reporter(as_json), saving.Options(workbook=not no_workbook, **chosen)
    report(report.attempt(chosen["save"] or "Calibration2", lambda: saving.calibrate2(project(), options)))


@click.command(
    cls=StepCommand,
    epilog=example("sem run ScenarioA", "sem run B r=ScenarioA s=Both", "sem run --all --jobs 4 --skip-done"),
)
@click.argument("scenarios", nargs=-1, shell_complete=scenario_names)
@click.option("--all", "every", is_flag=True, help="Run every scenario of the study.")
@click.option("--skip-done", is_flag=True, help="Leave out the scenarios whose results are up to date.")
@step_options
@workbook_option
@worker_options
def run(
    scenarios: tuple[str, ...],
    every: bool,
    skip_done: bool,
    as_json: bool,
    no_workbook: bool,
    jobs: int,
    scheduler: str | None,
    **chosen: Any,
) -> None:
    """Solve scenarios, and save a checkpoint and a workbook for each."""
    if every == bool(scenarios):
        raise click.UsageError("Name the scenarios to run, or give --all.")
    from semcli.workflow.batch import Batch
    from semcli.workflow.saving import Options

    report, options = Reporter(as_json), Options(workbook=not no_workbook, **chosen)
    _run_batch(
        report.attempt(
            " ".join(scenarios) or "all", lambda: Batch(project(), scenarios, options, jobs, scheduler, skip_done)
        ),
        report,
    )


@click.command("all", epilog=example("sem all", "sem -C maize all --solver highs"))
@solver_option
@json_option
@workbook_option
@worker_options
def everything(solver: str | None, as_json: bool, no_workbook: bool, jobs: int, scheduler: str | None) -> None:
    """Run the three steps, for every scenario."""
    from semcli.inputs.scenarios import all_scenarios
    from semcli.workflow import saving
    from semcli.workflow.batch import Batch

    report, options = Reporter(as_json), saving.Options(solver=solver, workbook=not no_workbook)
    study = report.attempt("Calibration1", project)
    report(report.attempt("Calibration1", lambda: saving.calibrate1(study, options)), once=True)
    report(report.attempt("Calibration2", lambda: saving.calibrate2(study, options)), once=True)
    if all_scenarios(study.root):
        _run_batch(Batch(study, (), options, jobs, scheduler), report)
    else:
        terminal.message("There are no scenarios in scenarios/ to run.")


def _run_batch(batch: "Batch", report: Reporter) -> None:
    report.brief, failed = len(batch.scenarios) >= BRIEF_FROM, 0
    with terminal.progress(len(batch.scenarios), "Scenarios") as advance:
        for done in batch:
            report(done)
            failed += done.status == "failed"
            advance()
    if summary := batch.summarise():
        terminal.message(
            f"Wrote {summary}." + f" {failed:,} of {len(batch.scenarios):,} scenarios failed." * bool(failed)
        )
    terminal.warn(batch.warnings)
    report.finish()


@click.command(
    cls=StepCommand,
    epilog=example("sem sweep Harvest --draws 1024 --seed 1 --jobs 4", "sem sweep Freight --csv > runs.csv"),
)
@click.argument("scenario", shell_complete=scenario_names)
@click.option(
    "--draws",
    type=click.IntRange(min=1),
    default=256,
    show_default=True,
    metavar="N",
    help="Draws from the distributions, at each point of the grid.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    show_default=True,
    metavar="S",
    help="The same seed gives the same draws.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print every run's records, with a column `run`.")
@excel_option
@step_options
@workbook_option
@worker_options
def sweep(
    scenario: str,
    draws: int,
    seed: int,
    as_csv: bool,
    for_excel: bool,
    as_json: bool,
    no_workbook: bool,
    jobs: int,
    scheduler: str | None,
    **chosen: Any,
) -> None:
    """Run a scenario for every value of its lists, ranges and distributions."""
    as_csv |= for_excel
    if as_csv and as_json:
        raise click.UsageError("--csv and --json both print to standard output. Give one of them.")
    from semcli.workflow.saving import Options
    from semcli.workflow.sweep import SweepJob

    report, options = (
        Reporter(as_json, say=terminal.message if as_csv else terminal.result),
        Options(workbook=not no_workbook, **chosen),
    )
    job = report.attempt(scenario, lambda: SweepJob(project(), scenario, options, draws, seed, jobs, scheduler))
    with terminal.progress(len(job.plan), "Runs") as advance:
        done = report.attempt(
            scenario, lambda: job.run(advance, (lambda chunk: terminal.raw([chunk])) if as_csv else None, for_excel)
        )
    report(done)
    report.finish()


COMMANDS = (calibrate1, calibrate2, run, everything, sweep)
