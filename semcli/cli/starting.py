"""The commands that get a study going: init, import, check, estimate and completion."""

from pathlib import Path
from typing import Any

import click

from semcli.cli.common import example, folder, options, project, write
from semcli.outputs import terminal


@click.command(epilog=example("sem init maize", "sem init steel --kind gsim", "sem init note --example agrodep"))
@click.argument("directory", type=click.Path(path_type=Path, file_okay=False))
@click.option("--example", "name", metavar="NAME", help="Copy a study that comes with sem; see `sem reproduce --list`.")
@click.option(
    "--kind",
    type=click.Choice(["spatial", "gsim"]),
    default="spatial",
    show_default=True,
    help="The model for the template.",
)
def init(directory: Path, name: str | None, kind: str) -> None:
    """Start a study from a template that runs as it stands. Never overwrites."""
    from semcli.workflow.template import start_study

    target = folder() / directory
    files = start_study(target, kind, name)
    terminal.message(f"Wrote {', '.join(files)} in {target.as_posix()}.\nTry it: sem -C {target.as_posix()} all")


@click.command(epilog=example("sem check"))
def check() -> None:
    """List every fault in the tables, settings and scenarios, without solving."""
    from semcli.workflow.checking import check as check_study

    summary, warnings = check_study(project())
    terminal.warn(warnings)
    terminal.result(summary)


format_option = click.option(
    "--format",
    "suffix",
    type=click.Choice(["xlsx", "csv"]),
    default="xlsx",
    show_default=True,
    help="Of the tables written.",
)
force_option = click.option("--force", is_flag=True, help="Replace the tables if they exist.")
regions_option = click.option("--regions", metavar="A,B,C", help="Keep only these regions.")


@click.command(epilog=example("sem estimate", "sem estimate -o curves"))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Write Demand_Curves and Supply_Curves here.",
)
@format_option
@force_option
def estimate(output: Path | None, suffix: str, force: bool) -> None:
    """Fit supply and demand curves to the table History."""
    from semcli.workflow.estimate import estimates
    from semcli.workflow.importing import table_files

    study = project()
    found = estimates(study)
    terminal.print_tables(found.readable)
    terminal.warn([found.warning])
    if output:
        write(study, table_files(study, study.root / output, found.curves, suffix, force))


@click.group("import", epilog=example("sem import faostat trade.csv --item Wheat --year 2022"))
def importing() -> None:
    """Make input tables from downloads or from coordinates. Uses no network."""


download_options = options(
    click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path)),
    click.option("--year", type=int, required=True, help="The year to take."),
    click.option(
        "--measure",
        type=click.Choice(["quantity", "value"]),
        default="quantity",
        show_default=True,
        help="Tonnes, or US dollars.",
    ),
    regions_option,
    click.option("--rest", metavar="NAME", help="With --regions: merge all other countries under this name."),
    click.option(
        "--prefer",
        type=click.Choice(["importer", "exporter"]),
        default="importer",
        show_default=True,
        help="Whose report wins.",
    ),
    format_option,
    force_option,
)


@importing.command(epilog=example("sem import faostat trade.zip production.csv prices.csv --item Wheat --year 2022"))
@click.option("--item", required=True, metavar="NAME", help="The item's name or code.")
@download_options
def faostat(**chosen: Any) -> None:
    """Net_Trade, Production and Prodprice from FAOSTAT downloads."""
    _import("faostat", **chosen)


@importing.command(
    epilog=example("sem import comtrade download.csv --item 1005 --year 2022 --regions KEN,UGA --rest ROW")
)
@click.option("--item", required=True, metavar="CODE", help="The commodity code, or TOTAL.")
@download_options
def comtrade(**chosen: Any) -> None:
    """Net_Trade from UN Comtrade downloads."""
    _import("comtrade", **chosen)


def _import(
    provider: str,
    files: tuple[Path, ...],
    regions: str | None,
    rest: str | None,
    suffix: str,
    force: bool,
    **chosen: Any,
) -> None:
    if rest and not regions:
        raise click.UsageError("--rest needs --regions, to know which countries are not the rest.")
    from semcli.workflow.importing import import_downloads

    for line in import_downloads(project(), provider, files, _split(regions), rest, suffix, force, **chosen):
        terminal.result(line)


@importing.command(epilog=example("sem import distances --fixed 15 --per-km 0.004"))
@click.option(
    "--fixed",
    type=click.FloatRange(0, 1e12),
    default=10.0,
    show_default=True,
    help="The cost of one unit on any route.",
)
@click.option(
    "--per-km",
    type=click.FloatRange(0, 1e12),
    default=0.01,
    show_default=True,
    help="And for each kilometre, as the crow flies.",
)
@regions_option
@format_option
@force_option
def distances(fixed: float, per_km: float, regions: str | None, suffix: str, force: bool) -> None:
    """A first Transport_costs, from the table Regions or from ISO3 codes."""
    from semcli.workflow.importing import import_distances

    for line in import_distances(project(), fixed, per_km, _split(regions), suffix, force):
        terminal.result(line)


def _split(regions: str | None) -> list[str]:
    return [part.strip() for part in (regions or "").split(",") if part.strip()]


@click.command(epilog=example('eval "$(sem completion bash)"'))
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print the script that makes Tab complete commands, scenarios and checkpoints."""
    from click.shell_completion import get_completion_class

    script = get_completion_class(shell)
    assert script is not None
    terminal.result(script(ctx.find_root().command, {}, "sem", "_SEM_COMPLETE").source())


COMMANDS = (init, importing, check, estimate, completion)
