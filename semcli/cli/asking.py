"""The commands that ask how good a study is, and where a result comes from: hindcast and explain."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from semcli.cli.common import (
    Reporter,
    StepCommand,
    example,
    excel_option,
    json_option,
    project,
    restart_option,
    save_option,
    scenario_names,
    solver_option,
    workbook_option,
    worker_options,
    write,
)
from semcli.outputs import terminal


@click.command(
    cls=StepCommand, epilog=example("sem hindcast", "sem hindcast --lag 0.5 --fit --jobs 4", "sem report Hindcast")
)
@click.option("--horizon", type=click.IntRange(min=1), metavar="N", help="Predict N years ahead.  [default: 1]")
@click.option(
    "--lag",
    type=click.FloatRange(0, 1),
    metavar="SHARE",
    help="The share of a harvest traded a year later.  [default: 0]",
)
@click.option(
    "--fit", is_flag=True, help="Search the route and home elasticities, and test each year on the others' fit."
)
@save_option
@solver_option
@json_option
@workbook_option
@worker_options
def hindcast(save: str | None, solver: str | None, as_json: bool, no_workbook: bool, **chosen: Any) -> None:
    """Test how well the settings would have predicted the study's own later years."""
    from semcli.outputs.hindcast import error_table, sentences
    from semcli.workflow.hindcast import NAME, HindcastJob
    from semcli.workflow.saving import Options

    report, options = Reporter(as_json), Options(save=save, solver=solver, workbook=not no_workbook)
    job = report.attempt(save or NAME, lambda: HindcastJob(project(), options, **chosen))
    with terminal.progress(len(job), "Predictions") as advance:
        done, records, lines = report.attempt(save or NAME, lambda: job.run(advance))
    if not as_json:
        terminal.print_tables([error_table(records)])
    report(replace(done, notes=(*sentences(records), *done.notes)))
    if lines:
        (terminal.message if as_json else terminal.result)("\n".join(["", "# For sem.toml", *lines]))


@click.command(
    cls=StepCommand, epilog=example("sem explain Package", "sem explain Package -v consumer_price --region KEN")
)
@click.argument("scenario", shell_complete=scenario_names)
@click.option(
    "-v", "--variable", default="welfare_change", show_default=True, metavar="NAME", help="The result to split."
)
@click.option("--region", help="Its region.  [default: the world]")
@click.option("--partner", help="Its partner, for a route.")
@click.option("--good", help="Its good.  [default: all together]")
@click.option("--year", help="Its year.  [default: the present value]")
@click.option(
    "--samples",
    type=click.IntRange(min=4),
    default=64,
    show_default=True,
    metavar="N",
    help="Orders to try, past ten shocks.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, metavar="S", help="Of those orders.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the table as CSV.")
@excel_option
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    help="The workbook.  [default: outputs_excel/SCENARIO-explained.xlsx]",
)
@restart_option
@solver_option
@worker_options
def explain(
    scenario: str, as_csv: bool, for_excel: bool, output: Path | None, jobs: int, scheduler: str | None, **chosen: Any
) -> None:
    """Split a result among a scenario's shocks, so that the parts add up in any order."""
    from semcli.outputs.delimited import Guard, csv_chunks
    from semcli.workflow.explaining import ExplainJob
    from semcli.workflow.exports import suffix_of

    if output:
        suffix_of(output, (".xlsx",))
    job = ExplainJob(study := project(), scenario, **chosen)
    with terminal.progress(len(job.sets), "Sets of shocks") as advance:
        found = job.run(advance, jobs, scheduler)
    table = found.table()
    terminal.warn(found.warnings)
    (terminal.message if as_csv or for_excel else terminal.result)("\n".join([*found.sentences(), ""]))
    if as_csv or for_excel:
        terminal.raw(csv_chunks([table.headers, *table.rows], Guard(for_excel)))
    else:
        terminal.print_tables([table], found.labels.units)
    write(study, {study.root / output if output else study.output(f"{found.name}-explained.xlsx"): found.workbook()})


COMMANDS = (hindcast, explain)
