"""The commands that read results: show, compare, report, export, verify and reproduce."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from semcli.cli.common import checkpoint_names, example, excel_option, looked_at, project, solver_option, write
from semcli.errors import counted
from semcli.outputs import terminal

if TYPE_CHECKING:
    from semcli.workflow.verify import Expectation

MOST_DIFFERENCES = 40
output_path = click.Path(path_type=Path, dir_okay=False)
by_option = click.option(
    "--by", type=click.Choice(["region", "group"]), default="region", help="Rows for the regions, or for their groups."
)


@click.command(
    epilog=example("sem show ScenarioA", "sem show ScenarioA trade3 welfare_change", "sem show Calibration2 --csv")
)
@click.argument("checkpoint", shell_complete=checkpoint_names)
@click.argument("variables", nargs=-1)
@click.option("--csv", "as_csv", is_flag=True, help="Print the records, at full precision.")
@by_option
@excel_option
def show(checkpoint: str, variables: tuple[str, ...], as_csv: bool, by: str, for_excel: bool) -> None:
    """Print a checkpoint's results. Variables may have their GAMS names."""
    from semcli.outputs import hindcast, overview
    from semcli.outputs.delimited import Guard, csv_chunks, record_rows
    from semcli.outputs.tables import variable_tables
    from semcli.workflow.lookup import chosen_records, seen_by
    from semcli.workflow.steps import model_of

    study = project()
    found = looked_at(study, checkpoint)
    records = chosen_records(study, seen_by(found, by), variables)
    if as_csv or for_excel:
        terminal.raw(csv_chunks(record_rows(records), guard := Guard(for_excel)))
        terminal.warn(guard.warnings())
    elif variables:
        terminal.print_tables(variable_tables(records, records.variables, 6), records.labels.units)
    else:
        for caveat in found.caveats:
            terminal.result(f"{caveat}\n")
        shown = found.records, found.before, model_of(found.settings).presentation
        if found.step == "hindcast":
            tables = [hindcast.error_table(records), hindcast.largest_misses(records)]
        else:
            tables = overview.group_tables(*shown) if by == "group" else overview.overview(*shown, found.step)
        terminal.print_tables(tables, records.labels.units)
        terminal.message(
            f"For one variable: sem show {checkpoint} VARIABLE. For all of them: sem show {checkpoint} --csv."
        )


@click.command(epilog=example("sem compare ScenarioA ScenarioB", "sem compare A B -v welfare -o comparison.xlsx"))
@click.argument("checkpoints", nargs=-1, required=True, shell_complete=checkpoint_names)
@click.option(
    "-v", "--variable", "variables", multiple=True, metavar="NAME", help="Only this variable; may be repeated."
)
@click.option(
    "--top", type=click.IntRange(min=1), metavar="N", help="Only the N largest differences. The terminal shows 30."
)
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@click.option("-o", "--output", type=output_path, help="Write a .csv or .xlsx file.")
@by_option
@excel_option
def compare(
    checkpoints: tuple[str, ...],
    variables: tuple[str, ...],
    top: int | None,
    as_csv: bool,
    output: Path | None,
    by: str,
    for_excel: bool,
) -> None:
    """Set checkpoints side by side, largest differences first."""
    if len(set(checkpoints)) < 2:
        raise click.UsageError("Name at least two different checkpoints.")
    from semcli.errors import figure
    from semcli.outputs.delimited import Guard, csv_chunks
    from semcli.outputs.tables import as_text
    from semcli.workflow.comparing import comparison
    from semcli.workflow.exports import table_file
    from semcli.workflow.lookup import seen_by

    study = project()
    found, guard = {name: seen_by(looked_at(study, name), by) for name in checkpoints}, Guard(for_excel)
    as_csv |= for_excel and not output
    distinct = len({checkpoint.name for checkpoint in found.values()}) == len(found)
    whole = comparison({(c.name if distinct else name): c.records for name, c in found.items()}, variables)
    table = replace(whole, rows=whole.rows[: top or (None if as_csv or output else 30)])
    if output:
        write(study, {study.root / output: table_file(table, output, "Comparison", guard)})
    if as_csv:
        terminal.raw(csv_chunks([table.headers, *table.rows], guard))
    elif not output:
        rows = [
            [c if isinstance(c, str) else as_text(c, "", 0 if abs(c) >= 1e4 else 4) if c else figure(c) for c in row]
            for row in table.rows
        ]
        terminal.print_tables([replace(table, rows=rows)])
        if len(rows) < len(whole.rows):
            terminal.message(
                f"The {len(rows)} largest of {len(whole.rows):,} differences. "
                "Narrow them with -v NAME, or get all with --csv."
            )
    terminal.warn(guard.warnings())


@click.command(
    epilog=example("sem report ScenarioA -o ScenarioA.html", "sem report ScenarioA --figures figures --format png")
)
@click.argument("scenario", shell_complete=checkpoint_names)
@click.option("-o", "--output", type=output_path, help="The page to write.  [default: outputs_excel/SCENARIO.html]")
@click.option(
    "--figures", type=click.Path(path_type=Path, file_okay=False), metavar="DIR", help="Write the figures here too."
)
@click.option(
    "--format",
    "figure_format",
    type=click.Choice(["svg", "png"]),
    default="svg",
    show_default=True,
    help="Of the figures.",
)
@click.option("--region", help="The region whose curves are shown first.  [default: the one most affected]")
def report(scenario: str, output: Path | None, figures: Path | None, figure_format: str, region: str | None) -> None:
    """Write the story of a scenario, or of a hindcast, as one HTML file that needs no network."""
    from semcli.files import Content
    from semcli.workflow.exports import suffix_of
    from semcli.workflow.reporting import report_of

    if output:
        suffix_of(output, (".html", ".htm"))
    study = project()
    checkpoint = looked_at(study, scenario)
    page = report_of(checkpoint, region)
    contents: dict[Path, Content] = {
        study.root / output if output else study.output(f"{checkpoint.name}.html"): page.html().encode()
    }
    if figures:
        contents |= {
            study.root / figures / f"{checkpoint.name}-{name}": data
            for name, data in page.pictures(figure_format).items()
        }
    write(study, contents)


@click.command(epilog=example("sem export ScenarioA -o results.xlsx", "sem export Calibration1 -o step1.lp"))
@click.argument("checkpoint", shell_complete=checkpoint_names)
@click.option(
    "-o", "--output", type=output_path, required=True, help="Records: .csv, .xlsx, .gdx. The problem: .lp, .mps, .gms."
)
@click.option(
    "--form", type=click.Choice(["mcp"]), help="The equilibrium as a complementarity problem, in a .gms file."
)
@excel_option
def export(checkpoint: str, output: Path, form: str | None, for_excel: bool) -> None:
    """Write a checkpoint's records, or its problem, for another program."""
    from semcli.outputs.delimited import Guard
    from semcli.workflow.exports import exported

    study, guard = project(), Guard(for_excel)
    write(study, {study.root / output: exported(looked_at(study, checkpoint), output, form, guard)})
    terminal.warn(guard.warnings())


@click.command(epilog=example("sem all", "sem verify"))
@click.option("--update", is_flag=True, help="Pin today's results in expected.csv.")
def verify(update: bool) -> None:
    """Compare the checkpoints with expected.csv."""
    from semcli.workflow import verify as verification

    if update:
        kept, changed, added = verification.update(project())
        terminal.result(
            f"expected.csv: {counted(kept, 'value')} kept, {changed:,} changed or dropped, {added:,} added."
        )
    elif not _tally(verification.verify(project())):
        raise click.exceptions.Exit(1)


@click.command(epilog=example("sem reproduce", "sem reproduce agrodep paris-3", "sem reproduce --list"))
@click.argument("names", nargs=-1)
@click.option("--list", "only_list", is_flag=True, help="Name the studies that come with sem.")
@solver_option
def reproduce(names: tuple[str, ...], only_list: bool, solver: str | None) -> None:
    """Run the published studies that come with sem, and check them table by table."""
    from semcli.workflow import examples

    if only_list:
        for shipped in examples.examples().values():
            terminal.result(f"{shipped.name:<19}{shipped.title}")
        return
    chosen, failed = examples.matching(names), 0
    for shipped in chosen:
        terminal.result(f"{shipped.name}: {shipped.title}")
        failed += not _tally(examples.reproduce(shipped, solver), "  ")
        for erratum in shipped.errata:
            terminal.result(f"  Erratum: {erratum}")
    terminal.result(f"Reproduced {len(chosen) - failed} of {len(chosen)} studies.")
    if failed:
        raise click.exceptions.Exit(1)


def _tally(rows: "list[Expectation]", indent: str = "") -> bool:
    totals, missed = Counter(row.source for row in rows), [row for row in rows if not row.met]
    for source, total in sorted(totals.items()):
        wrong = sum(row.source == source for row in missed)
        terminal.result(
            f"{indent}{'DIFFERS' if wrong else 'ok':<8}{source or 'no source'}: "
            f"{total - wrong:,} of {counted(total, 'value')}"
        )
    for row in missed[:MOST_DIFFERENCES]:
        terminal.result(f"{indent}  {row}")
    if len(missed) > MOST_DIFFERENCES:
        terminal.result(f"{indent}  ... and {len(missed) - MOST_DIFFERENCES:,} more.")
    return not missed


COMMANDS = (show, compare, report, export, verify, reproduce)
