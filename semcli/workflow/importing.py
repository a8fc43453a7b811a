"""The import commands: from downloads or coordinates to files among the study's tables."""

import math
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from types import ModuleType

import numpy as np

from semcli import geography
from semcli.errors import Faults, InputError, counted, figure, listing, suggest
from semcli.files import Content, write_files
from semcli.inputs.entries import read_entries
from semcli.inputs.importers import comtrade, faostat
from semcli.inputs.importers.download import downloads
from semcli.inputs.importers.reports import Reports, merged
from semcli.inputs.regions import about_regions
from semcli.inputs.sources import find_tables, locate
from semcli.inputs.tables import TABLES
from semcli.model.labels import label_key
from semcli.outputs.tables import Table, Value
from semcli.workflow.exports import table_file
from semcli.workflow.project import Project

PROVIDERS = {"faostat": faostat, "comtrade": comtrade}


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


def _save(project: Project, tables: dict[str, Table], suffix: str, force: bool) -> str:
    files = table_files(project, locate(project.root, project.settings.inputs), tables, suffix, force)
    write_files(files, project.root)
    return f"Wrote {listing([project.shown(path) for path in files])}."


def _route_table(values: dict[tuple[str, str], float], regions: Sequence[str], suffix: str) -> Table:
    """A list for programs, and a matrix for Excel."""
    if suffix == "csv":
        return Table("", ["from", "to", "value"], [[*route, value] for route, value in values.items()], [""] * 3, 2)
    rows: list[list[Value]] = [[origin, *(values.get((origin, to), math.nan) for to in regions)] for origin in regions]
    return Table("", ["From \\ To", *regions], rows, [""] * (len(regions) + 1))


def import_downloads(
    project: Project,
    provider: str,
    files: Sequence[Path],
    keep: list[str],
    rest: str | None,
    suffix: str,
    force: bool,
    item: str,
    year: int,
    measure: str,
    prefer: str,
) -> list[str]:
    reports = Reports()
    for file in files:
        path = project.root / file
        _read(PROVIDERS[provider], path if path.exists() else file, file.as_posix(), item, year, measure, reports)
    flows, production, prices = reports.flows(prefer), reports.values["Production"], reports.values["Prodprice"]
    lines = list(reports.remarks(prefer))
    if keep:
        keep, present = (
            [code.upper() for code in keep],
            sorted({*(end for route in flows for end in route), *production, *prices}),
        )
        if unknown := [
            f"--regions: the files have nothing on '{code}'. {suggest(code, present)}"
            for code in keep
            if code not in present and present
        ]:
            raise InputError(*unknown)
        if rest and rest.upper() in keep:
            raise InputError(f"--rest {rest} is one of --regions. Give it another name, such as ROW.")
        total, flows = sum(flows.values()), merged(flows, keep, rest)
        if left_out := round(total - sum(flows.values()), 6):
            lines.append(
                f"Left out {figure(left_out)} {reports.units['flow']} of trade "
                f"{f'within {rest}' if rest else 'with or among other countries'}."
            )
        weights = {code: production.get(code, 0.0) + 1e-9 for code in prices}  # a simple mean, if production is unknown
        sums, totals = (
            merged({code: prices[code] * weights[code] for code in prices}, keep, rest),
            merged(weights, keep, rest),
        )
        production, prices = (
            merged(production, keep, rest),
            {code: prices[code] if code in keep else sums[code] / totals[code] for code in sums},
        )
    regions = sorted({end for route in flows for end in route})
    tables = {"Net_Trade": _route_table(dict(sorted(flows.items())), regions, suffix)} if flows else {}
    if flows:
        lines.insert(
            0,
            f"Net_Trade: {counted(len(flows), 'flow')} among {len(regions):,} regions, "
            f"{figure(sum(flows.values()))} {reports.units['flow']} in all.",
        )
    for name, values in (("Production", production), ("Prodprice", prices)):
        if values:
            tables[name] = Table("", ["region", "value"], [[*pair] for pair in sorted(values.items())], ["", ""])
            lacking = [region for region in regions if region not in values]
            lines.append(
                f"{name}: {counted(len(values), 'region')}." + f" None is given for {listing(lacking)}." * bool(lacking)
            )
    if not tables:
        raise InputError(" ".join([f"The files hold no usable {measure} for '{item}' in {year}.", *lines]))
    return [*lines, _save(project, tables, suffix, force)]


def _read(provider: ModuleType, path: Path, place: str, item: str, year: int, measure: str, reports: Reports) -> None:
    counts = [
        provider.read(download, item, year, measure, reports)
        for download in downloads(path, place)
        if provider.recognises(download)
    ]
    if not counts:
        name = "FAOSTAT" if provider is faostat else "UN Comtrade"
        raise InputError(
            f"{place}: is not a {name} download: its first line lacks the usual columns. "
            "Use the CSV file as it came, in English."
        )
    if not sum(counts):
        items = {
            row[provider.item_column(d)]
            for d in downloads(path, place)
            if provider.recognises(d)
            for _, row in islice(d.rows(), 300_000)
        }
        known = label_key(item) in map(label_key, items)
        raise InputError(
            f"{place}: has no rows for '{item}' in {year}. {'Check --year.' if known else suggest(item, sorted(items))}"
        )


def import_distances(
    project: Project, fixed: float, per_km: float, regions: list[str], suffix: str, force: bool
) -> list[str]:
    if not math.isfinite(fixed + per_km):
        raise InputError("--fixed and --per-km must be numbers.")
    faults, sources = Faults(project.sources.faults), project.sources.tables
    tables = {
        name: read_entries(sources[name].read(), TABLES[name], project.settings, faults)
        for name in ("Net_Trade", "Production", "Consumption", "Prodprice", "Supply_Curves", "Demand_Curves", "Regions")
        if name in sources
    }
    named = [entries for name, entries in tables.items() if name != "Regions"] or list(tables.values())
    labels = regions or [
        label
        for entries in named
        for axis, key in entries.keys.items()
        if axis not in ("good", "year")
        for label in key.labels
    ]
    regions = list({label_key(label): label for label in labels}.values())
    if not regions:
        raise InputError(
            "There are no regions to measure between. Import trade first, add a table Regions, or give --regions."
        )
    given = about_regions(tables.get("Regions"), tuple(regions), faults)[1]
    points = {region: given.get(region) or geography.position(region) for region in regions}
    if lost := [region for region, point in points.items() if point is None]:
        faults.append(
            f"There are no coordinates for {listing(lost, 20)}. "
            "Give them in a table Regions, with the columns region, latitude and longitude."
        )
    faults.raise_any()
    costs = (fixed + per_km * geography.kilometres(np.array(list(points.values())))).round(6)
    np.fill_diagonal(costs, 0)
    values = {(origin, to): cost for origin, row in zip(regions, costs.tolist()) for to, cost in zip(regions, row)}
    return [
        f"Transport_costs: {fixed:g} plus {per_km:g} for each kilometre as the crow flies, among "
        f"{counted(len(regions), 'region')}. Replace these first guesses where you know better.",
        _save(project, {"Transport_costs": _route_table(values, regions, suffix)}, suffix, force),
    ]
