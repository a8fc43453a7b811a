"""A world study from FAOSTAT's files, which runs as it stands."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from semcli import countries
from semcli.errors import InputError, listing
from semcli.files import Content
from semcli.inputs.importers import pipeline, sea_lanes
from semcli.inputs.importers.pipeline import Imported
from semcli.inputs.importers.reports import Request
from semcli.outputs.sheets import Book
from semcli.outputs.tables import Table, Value
from semcli.workflow import first_costs
from semcli.workflow.exports import table_file
from semcli.workflow.importing import described, listed

INPUTS = Path("inputs_excel")
LICENCE = (
    "FAO publishes FAOSTAT under CC BY 4.0, with the terms of use on its site. Cite FAO as the source of these data."
)
SETTINGS = """year = {year}                 # the baseline; the tables hold {years}

[calibration]
method = "shares"
# route_elasticity = 10     # assumed; `sem hindcast --fit` tests it
# home_elasticity = 5

[defaults]                  # all assumed, not observed; a table of the same name overrides each, region by region
Supply_Elasticities = 0.3   # within a year or two
Demand_Elasticities = 0.3
Transport_costs = {cost:<9g} # USD a unit, on routes that have no other cost

[hindcast]
# lag = 0.5                 # for a crop of which about half is shipped in the year after its harvest

[units]
quantity = {unit}
money = "USD"
"""
ASSUMED = (
    "The elasticities of supply and demand (0.3), and those between sources (10 and 5). They are set in sem.toml.",
    "A blank producer price is the export-weighted mean of the known ones.",
    "Local sales are production less exports, and never below zero. Stocks are left out.",
    "There are no tariffs. `sem import wits` adds them.",
)


def world_files(
    files: Sequence[tuple[Path, str]], request: Request, keep: list[str], rest: str | None
) -> tuple[dict[Path, Content], list[str]]:
    """The study's files, and what to tell the user."""
    reports = pipeline.read_files("faostat", files, request, each_file=False)
    imported = pipeline.keeping(pipeline.tables_from(reports, request), keep, rest)
    if "Net_Trade" not in imported.tables:
        raise InputError(
            " ".join(
                [
                    "The files hold no trade for this item. Add FAOSTAT's detailed trade matrix with --from.",
                    *imported.lines,
                ]
            )
        )
    lines, flows = described(imported, request), imported.tables["Net_Trade"]
    years = {key[1] for key in flows}
    both = years & {key[1] for key in imported.tables.get("Production", flows)}
    if not both:
        raise InputError(" ".join(["No year has both trade and production. Choose other years with --year.", *lines]))
    (year, unit), (prices, on_prices) = (max(both), next(iter(imported.units.values()))), _prices(imported)
    assumed, cost = [*ASSUMED, *on_prices], 30.0 if unit == "t" else 0.0
    found: dict[Path, Content] = {}
    if sea_lanes.is_installed() and unit == "t" and len(placed := [r for r in imported.regions if r != rest]) > 1:
        costs = first_costs.by_sea(placed, {}, "xlsx")
        assumed.insert(0, f"Transport costs, in USD a tonne: {costs.basis}. The rates are assumed.")
        for name, table in costs.tables.items():
            path = INPUTS / f"{name}.{'csv' if name == 'Corridors' else 'xlsx'}"
            titled = table if name == "Corridors" else replace(table, title="Assumed rates over real distances, USD/t")
            found[path] = table_file(titled, path, name)
    else:
        assumed.insert(
            0, f"Transport costs {cost:g} USD a unit on every route. `sem import distances` makes them differ."
        )
    if "Production" not in imported.tables:
        assumed.append("The files hold no production, so there are no local sales, and no hindcast.")
    tables = {"Regions": _regions(imported, rest)}
    tables |= {
        name: listed({"value": imported.tables[name]}, True)
        for name in ("Net_Trade", "Production")
        if name in imported.tables
    }
    sources = [f"{place}, dated {_dated(path)}" for path, place in files]
    found[INPUTS / "Study.xlsx"] = _workbook(request, sources, lines, assumed, tables | {"Prodprice": prices})
    settings = SETTINGS.format(year=year, years=pipeline.span_of(sorted(years)), cost=cost, unit=json.dumps(unit))
    return found | {Path("sem.toml"): settings.encode(), **_scenarios(imported, year, rest)}, [*lines, *on_prices]


def _dated(path: Path) -> date:
    """An archive has the date on which FAO packed it."""
    import zipfile

    if not zipfile.is_zipfile(path):
        return date.fromtimestamp(path.stat().st_mtime)
    with zipfile.ZipFile(path) as archive:
        return date(*max(member.date_time for member in archive.infolist())[:3])


def _name(code: str) -> str:
    return found.name if (found := countries.every_country().get(code)) else code


def _regions(imported: Imported, rest: str | None) -> Table:
    known = countries.every_country()
    rows: list[list[Value]] = [
        [code, "Rest of the world", ""] if code == rest else [code, _name(code), known[code].continent]
        for code in imported.regions
    ]
    return Table("", ["region", "name", "group"], rows, [""] * 3, 3)


def _exporters(imported: Imported, year: int, good: str | None = None) -> list[str]:
    """The largest first."""
    totals = Counter[str]()
    for (own, when, route), value in imported.tables["Net_Trade"].items():
        totals[route[0]] += round(1000 * value) * (when == year and good in (None, own))
    return [region for region, _ in totals.most_common()]


def _prices(imported: Imported) -> tuple[Table, list[str]]:
    """Each good and year needs one price. Where FAO has none, the largest exporter gets one, marked as assumed."""
    prices, notes = dict(imported.tables.get("Prodprice", {})), dict[tuple, str]()
    for good, year in sorted(
        {key[:2] for name in ("Net_Trade", "Production") for key in imported.tables.get(name, ())}
        - {key[:2] for key in prices}
    ):
        unit_values = {when: value for (own, when), value in imported.unit_values.items() if own == good}
        nearest = min(unit_values, key=lambda when: abs(when - year), default=None)
        sellers = (
            place[0]
            for name in ("Net_Trade", "Production")
            for *market, place in imported.tables.get(name, ())
            if market == [good, year]
        )
        traded = any(key[:2] == (good, year) for key in imported.tables["Net_Trade"])
        key = good, year, (_exporters(imported, year, good)[0] if traded else next(sellers),)
        prices[key] = 100.0 if nearest is None else round(unit_values[nearest], 2)
        notes[key] = (
            "Assumed: an index" if nearest is None else f"Assumed: the unit value of the world's exports in {nearest}"
        )
    table = listed({"value": prices}, True)
    rows = [[*row, notes.get(key, "")] for row, key in zip(table.rows, sorted(prices))]
    years = listing(sorted({str(key[1]) for key in notes}), 12)
    said = [f"FAO has no producer price for {years}, so one is assumed. The sheet Prodprice says which."] * bool(notes)
    return replace(table, headers=[*table.headers, "Note"], rows=rows, units=[*table.units, ""]), said


def _workbook(
    request: Request, sources: list[str], lines: list[str], assumed: list[str], tables: dict[str, Table]
) -> bytes:
    book = Book()
    notes = book.sheet("Notes", f"{listing(request.codes)}, {pipeline.span_of(request.years)}")
    notes.section(
        "Source", ["FAOSTAT, of the Food and Agriculture Organization of the United Nations.", *sources, LICENCE]
    )
    notes.section("Observed", lines)
    notes.section("Assumed, not observed", assumed, "warning")
    notes.done()
    for name, table in tables.items():
        book.sheet(name).tables([table])
    return book.close()


def _scenarios(imported: Imported, year: int, rest: str | None) -> dict[Path, Content]:
    """A bad harvest at the largest exporter, and a ban by the next."""
    exporters = [region for region in _exporters(imported, year) if region != rest] or _exporters(imported, year)
    first, second = exporters[0], exporters[min(1, len(exporters) - 1)]
    if not any(key[1] == year and key[2][0] == second for key in imported.tables["Net_Trade"]):
        second = first
    texts = {
        "Drought": (
            f"{_name(first)} loses a fifth of its harvest",
            f"[[supply]]\nregion = {json.dumps(first)}\nscale = 0.8",
        ),
        "ExportBan": (f"{_name(second)} stops exporting", f"[[ban]]\nfrom = {json.dumps(second)}"),
    }
    return {
        Path(
            "scenarios", f"{name}.toml"
        ): f"description = {json.dumps(words, ensure_ascii=False)}\n\n{shock}\n".encode()
        for name, (words, shock) in texts.items()
    }
