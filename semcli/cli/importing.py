"""The commands under `sem import`."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from semcli.cli.common import example, options, project
from semcli.outputs import terminal


class Years(click.ParamType):
    name = "years"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[int, ...]:
        found = re.fullmatch(r"\s*(\d{1,4})(?:\s*[-–:]\s*(\d{4}))?\s*", str(value))
        if not found or int(found[2] or found[1]) < int(found[1]):
            self.fail(f"{value!r} is no year. Give one such as 2021, or a range such as 2018-2021.", param, ctx)
        return tuple(range(int(found[1]), int(found[2] or found[1]) + 1))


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
region_options = options(
    regions_option,
    click.option("--rest", metavar="NAME", help="With --regions: merge all other countries under this name."),
)
download_options = options(
    click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path)),
    click.option(
        "--year", "years", type=Years(), required=True, help="The year to take, or a range such as 2018-2021."
    ),
    region_options,
    format_option,
    force_option,
)
measure_option = click.option(
    "--measure",
    type=click.Choice(["quantity", "value"]),
    default="quantity",
    show_default=True,
    help="Tonnes, or US dollars.",
)
prefer_option = click.option(
    "--prefer",
    type=click.Choice(["importer", "exporter"]),
    default="importer",
    show_default=True,
    help="Whose report wins.",
)


def item_option(what: str, **more: Any) -> Callable:
    text = f"{what}. Several are added up, or kept as goods if written NAME=CODE."
    return click.option("--item", "items", multiple=True, metavar="ITEM", help=text, **(more or {"required": True}))


def kept_regions(regions: str | None, rest: str | None = None) -> list[str]:
    if rest and not regions:
        raise click.UsageError("--rest needs --regions, to know which countries are not the rest.")
    return [part.strip() for part in (regions or "").split(",") if part.strip()]


@click.group("import", epilog=example("sem import faostat trade.csv --item Wheat --year 2022"))
def importing() -> None:
    """Make input tables from downloads or from coordinates. Uses no network."""


def _provider(name: str, about: str, arguments: str, *own_options: Callable) -> None:
    @importing.command(name, help=about, epilog=example(f"sem import {name} {arguments}"))
    @options(*own_options, download_options)
    def command(
        files: tuple[Path, ...], regions: str | None, rest: str | None, suffix: str, force: bool, **asked: Any
    ) -> None:
        from semcli.inputs.importers.pipeline import request_for
        from semcli.workflow.importing import import_downloads

        keep = kept_regions(regions, rest)
        terminal.result(
            "\n".join(import_downloads(project(), name, files, request_for(**asked), keep, rest, suffix, force))
        )


_provider(
    "faostat",
    "Net_Trade, Production and Prodprice from FAOSTAT.",
    "trade.zip production.csv prices.csv --item Wheat --year 2018-2022",
    item_option("The item's name or code"),
    measure_option,
    prefer_option,
)
_provider(
    "comtrade",
    "Net_Trade from UN Comtrade.",
    "download.csv --item 1005 --year 2022 --regions KEN,UGA --rest ROW",
    item_option("The commodity code, or TOTAL"),
    measure_option,
    prefer_option,
)
_provider(
    "baci",
    "Net_Trade from CEPII's BACI.",
    "baci.zip --item maize=1005 --item wheat=1001 --year 2022",
    item_option("The HS code"),
    measure_option,
)
_provider(
    "wits",
    "TariffsAV from the World Bank's WITS.",
    "trains.csv --item 1005 --year 2022",
    item_option("The HS code", default=["TOTAL"]),
)
_provider(
    "psd",
    "Production and Stocks from USDA's PSD.",
    "psd_grains.zip --item Wheat --year 2021",
    item_option("The commodity's name or code"),
)

_RATE = click.FloatRange(0, 1e12)


@importing.command(
    epilog=example(
        "sem import distances --fixed 15 --per-km 0.004",
        "sem import distances --by sea",
        "sem import distances dist_cepii.xls",
    )
)
@click.argument("file", required=False, type=click.Path(path_type=Path))
@click.option(
    "--by",
    type=click.Choice(["air", "sea"]),
    default="air",
    show_default=True,
    help="As the crow flies, or through ports.",
)
@click.option("--fixed", type=_RATE, default=10.0, show_default=True, help="The cost of one unit on any route.")
@click.option("--per-km", type=_RATE, help="And for each kilometre.  [default: 0.01, or 0.002 by sea]")
@click.option(
    "--per-km-land", type=_RATE, default=0.02, show_default=True, help="By sea: to the ports, and between neighbours."
)
@regions_option
@format_option
@force_option
def distances(regions: str | None, **chosen: Any) -> None:
    """A first Transport_costs, from positions, from sea lanes, or from CEPII's FILE."""
    if chosen["file"] and chosen["by"] == "sea":
        raise click.UsageError("--by sea measures along sea lanes, so it takes no file. Give one of the two.")
    from semcli.workflow.first_costs import import_distances

    terminal.result("\n".join(import_distances(project(), regions=kept_regions(regions), **chosen)))
