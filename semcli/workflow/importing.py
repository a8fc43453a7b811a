"""The import commands: from downloads to files among the study's tables."""

import math
from collections.abc import Sequence
from pathlib import Path

from semcli import countries
from semcli.errors import Faults, InputError, counted, figure, listing
from semcli.files import Content, write_files
from semcli.inputs import agreeing
from semcli.inputs.entries import Entries, read_entries
from semcli.inputs.importers import pipeline, wits
from semcli.inputs.importers.pipeline import Figures, Imported
from semcli.inputs.importers.reports import Reports, Request
from semcli.inputs.sources import find_tables, locate
from semcli.inputs.tables import TABLES
from semcli.model.labels import label_key
from semcli.outputs.tables import Table, Value
from semcli.workflow.exports import table_file
from semcli.workflow.project import Project

_NAMING = ("Net_Trade", "Production", "Consumption", "Prodprice", "Supply_Curves", "Demand_Curves")  # a study's regions


def table_files(
    project: Project, folder: Path, tables: dict[str, Table], suffix: str, force: bool
) -> dict[Path, Content]:
    """The files for some input tables. None may exist already, unless `force`."""
    if folder.is_file():
        raise InputError(
            f"{project.shown(folder)} is one workbook, which sem does not change. "
            "Import into an empty folder, and copy the sheet over."
        )
    paths, faults = {name: folder / f"{name}.{suffix}" for name in tables}, Faults()
    for name, source in find_tables(project.root, project.shown(folder)).tables.items():
        if name in tables and source.place != project.shown(paths[name]):
            faults.append(
                f"{source.place} already holds {name}, and a study can have it only once. "
                "Delete that, and run the command again."
            )
        elif name in tables and not force:
            faults.append(f"{source.place} exists. Give --force to replace it.")
    faults.raise_any()
    return {paths[name]: table_file(table, paths[name], name) for name, table in tables.items()}


def save(project: Project, tables: dict[str, Table], suffix: str, force: bool) -> str:
    files = table_files(project, locate(project.root, project.settings.inputs), tables, suffix, force)
    write_files(files, project.root)
    return f"Wrote {listing([project.shown(path) for path in files])}."


def located(root: Path, files: Sequence[Path]) -> list[tuple[Path, str]]:
    """A file is looked for in the study's folder, and then in the current one."""
    return [(root / file if (root / file).exists() else file, file.as_posix()) for file in files]


def study_regions(project: Project) -> tuple[list[str], Entries | None]:
    """The regions that a study's tables name so far, each country once, and its table Regions."""
    faults, sources = Faults(project.sources.faults), project.sources.tables
    tables = {
        name: read_entries(sources[name].read(), TABLES[name], project.settings, faults)
        for name in (*_NAMING, "Regions")
        if name in sources
    }
    faults.raise_any()
    tables = agreeing.with_one_name_each(agreeing.without_world_margins(tables))
    named = [entries for name, entries in tables.items() if name != "Regions"] or list(tables.values())
    labels = (label for entries in named for key in entries.region_keys.values() for label in key.labels)
    return list({label_key(label): label for label in labels}.values()), tables.get("Regions")


def listed(columns: dict[str, Figures], dated: bool) -> Table:
    """A row for each place, with its good and year only if there are several."""
    keys = sorted({key for figures in columns.values() for key in figures})
    by_good = any(good for good, *_ in keys)
    labels = [*(["from", "to"] if len(keys[0][2]) == 2 else ["region"]), *["good"] * by_good, *["year"] * dated]
    rows: list[list[Value]] = [
        [*key[2], *[key[0]] * by_good, *[key[1]] * dated, *(figures.get(key, math.nan) for figures in columns.values())]
        for key in keys
    ]
    return Table("", [*labels, *columns], rows, [""] * (len(labels) + len(columns)), len(labels))


def route_table(figures: Figures, dated: bool, suffix: str, regions: Sequence[str] = ()) -> Table:
    """A list for programs, and for Excel a matrix if one will do."""
    if suffix == "csv" or dated or any(good for good, *_ in figures):
        return listed({"value": figures}, dated)
    values = {place: value for (*_, place), value in figures.items()}
    regions = regions or sorted({end for route in values for end in route})
    rows: list[list[Value]] = [[origin, *(values.get((origin, to), math.nan) for to in regions)] for origin in regions]
    return Table("", ["From \\ To", *regions], rows, [""] * (len(regions) + 1))


def described(imported: Imported, request: Request) -> list[str]:
    lines, flows = [], imported.tables.get("Net_Trade", {})
    traders = sorted({end for *_, route in flows for end in route})
    if flows:
        totals = [
            f"{figure(sum(value for key, value in flows.items() if key[0] == good))} {unit}{f' of {good}' * bool(good)}"
            for good, unit in imported.units.items()
        ]
        lines.append(
            f"Net_Trade: {counted(len(flows), 'flow')} among {len(traders):,} regions, {listing(totals)} in all."
        )
    for name, title in (("Production", "Production"), ("Prodprice", "Prodprice"), ("stock", "Stocks")):
        if regions := {place[0] for *_, place in imported.tables.get(name, {})}:
            lacking = [region for region in traders if region not in regions]
            unit = "USD/t" if name == "Prodprice" else listing(sorted(set(imported.units.values())))
            lines.append(
                f"{title}: {counted(len(regions), 'region')}, in {unit}."
                + f" None is given for {listing(lacking)}." * bool(lacking)
            )
    for name, figures in imported.tables.items():
        if name != "opening" and (
            empty := [str(year) for year in request.years if all(key[1] != year for key in figures)]
        ):
            lines.append(f"The files have no {name} for {listing(empty, 12)}.")
    return [*lines, *imported.lines]


def import_downloads(
    project: Project,
    provider: str,
    files: Sequence[Path],
    request: Request,
    keep: list[str],
    rest: str | None,
    suffix: str,
    force: bool,
) -> list[str]:
    reports, dated = pipeline.read_files(provider, located(project.root, files), request), len(request.years) > 1
    if provider == "wits":
        imported = _tariffs(project, reports, request, keep, rest)
    else:
        imported = pipeline.keeping(pipeline.tables_from(reports, request), keep, rest)
    found, lines = imported.tables, described(imported, request)
    tables: dict[str, Table] = {
        name: route_table(found[name], dated, suffix) for name in ("Net_Trade", "TariffsAV") if name in found
    }
    tables |= {name: listed({"value": found[name]}, dated) for name in ("Production", "Prodprice") if name in found}
    if stocks := {column: figures for column, figures in sorted(found.items()) if column in ("opening", "stock")}:
        tables["Stocks"] = listed(stocks, dated)
    if not tables:
        wanted = listing([repr(code) for code in request.codes])
        raise InputError(
            " ".join(
                [
                    f"The files hold no usable {request.measure} for {wanted} in {pipeline.span_of(request.years)}.",
                    *lines,
                ]
            )
        )
    return [*lines, save(project, tables, suffix, force)]


def _tariffs(project: Project, reports: Reports, request: Request, keep: list[str], rest: str | None) -> Imported:
    """Among the regions named, else those of the study, else those of the files."""
    own = [] if keep else study_regions(project)[0]
    spelt = {countries.code_of(label) or label: label for label in own}
    in_files = {end for key in reports.figures for end in key.place} - {wits.WORLD}
    regions = pipeline.codes_of(keep) or list(spelt) or sorted(in_files)
    rates = wits.tariffs(reports, request, regions, rest)
    importers = {route[1] for *_, route in rates}
    lines = [
        f"TariffsAV: the rates of {counted(len(importers), 'importer')} on {counted(len(rates), 'route')}, as "
        "fractions."
    ]
    if lacking := [region for region in (*regions, rest) if region and region not in importers]:
        lines.append(f"There are no rates for the imports of {listing(lacking)}, which thus count as free.")
    rates = {
        (good, year, tuple(spelt.get(end, end) for end in route)): rate for (good, year, route), rate in rates.items()
    }
    return Imported({"TariffsAV": rates} if rates else {}, lines=[*lines, *reports.remarks()])
