"""The commands that get a study going: init, check, estimate and completion."""

from pathlib import Path
from typing import Any

import click

from semcli.cli.common import example, folder, project, write
from semcli.cli.importing import Years, force_option, format_option, importing, kept_regions, region_options
from semcli.outputs import terminal


@click.command(
    epilog=example(
        "sem init maize",
        "sem init wheat --faostat Wheat --year 2018-2021",
        "sem init steel --kind gsim",
        "sem init note --example agrodep",
    )
)
@click.argument("directory", type=click.Path(path_type=Path, file_okay=False))
@click.option("--example", "name", metavar="NAME", help="Copy a study that comes with sem; see `sem reproduce --list`.")
@click.option(
    "--kind",
    type=click.Choice(["spatial", "gsim"]),
    default="spatial",
    show_default=True,
    help="The model for the template.",
)
@click.option(
    "--faostat", "items", multiple=True, metavar="ITEM", help="Make a world study of this item from FAOSTAT's data."
)
@click.option("--year", "years", type=Years(), help="With --faostat: a year, or a range such as 2018-2021.")
@click.option(
    "--from",
    "files",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Take this download, and fetch nothing; may be repeated.",
)
@click.option("--refresh", is_flag=True, help="Fetch FAO's files anew, though they are cached.")
@click.option(
    "--mirror",
    envvar="SEM_FAOSTAT_MIRROR",
    metavar="URL",
    help="Fetch from here; also the variable SEM_FAOSTAT_MIRROR.",
)
@region_options
def init(
    directory: Path, name: str | None, kind: str, items: tuple[str, ...], mirror: str | None, **world: Any
) -> None:
    """Start a study that runs as it stands, from a template or from FAOSTAT. Never overwrites."""
    from semcli.workflow.template import start_study

    target = folder() / directory
    if items and (name or kind != "spatial" or not world["years"]):
        raise click.UsageError("--faostat needs --year, and goes with neither --example nor --kind.")
    if not items and any(world.values()):
        raise click.UsageError("--year, --from, --refresh, --regions and --rest go with --faostat ITEM.")
    files = _world_study(target, items, mirror, **world) if items else start_study(target, kind, name)
    terminal.message(f"Wrote {', '.join(files)} in {target.as_posix()}.\nTry it: sem -C {target.as_posix()} all")


def _world_study(
    target: Path,
    items: tuple[str, ...],
    mirror: str | None,
    years: tuple[int, ...],
    files: tuple[Path, ...],
    refresh: bool,
    regions: str | None,
    rest: str | None,
) -> list[str]:
    from semcli.inputs.importers.pipeline import request_for
    from semcli.workflow.importing import located
    from semcli.workflow.template import refuse_clashes, write_study
    from semcli.workflow.world_study import world_files

    keep, request, sources = kept_regions(regions, rest), request_for(items, years), located(folder(), files)
    refuse_clashes(target, [Path("sem.toml")])
    if not files:
        from semcli.inputs.importers.fetching import bulk_files

        sources = [
            (path, path.name) for path in bulk_files(mirror, refresh, terminal.message, terminal.download_progress)
        ]
    terminal.message("Reading the files.")
    contents, lines = world_files(sources, request, keep, rest)
    terminal.result("\n".join(lines))
    return write_study(target, contents)


@click.command(epilog=example("sem check"))
def check() -> None:
    """List every fault in the tables, settings and scenarios, without solving."""
    from semcli.workflow.checking import check as check_study

    summary, warnings = check_study(project())
    terminal.warn(warnings)
    terminal.result(summary)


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
