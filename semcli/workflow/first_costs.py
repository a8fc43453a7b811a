"""A first table of transport costs, from distances."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semcli import countries
from semcli.arrays import Array
from semcli.errors import Faults, InputError, counted, listing
from semcli.inputs.importers import distances
from semcli.inputs.regions import about_regions
from semcli.outputs.tables import Table
from semcli.workflow.importing import located, route_table, save, study_regions
from semcli.workflow.project import Project

FIXED, PER_KM, PER_SEA_KM, PER_LAND_KM = 10.0, 0.01, 0.002, 0.02  # placeholders, of the order of USD a tonne

Points = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Costs:
    tables: dict[str, Table]
    basis: str  # in words


def _points(regions: list[str], given: Points, heartlands: dict | None = None) -> Array:
    points = []
    for region in regions:
        found = countries.named(region)
        points.append(given.get(region) or (found and (heartlands or {}).get(found.code, found.position)))
    if lost := [region for region, point in zip(regions, points) if not point]:
        raise InputError(
            f"There are no coordinates for {listing(lost, 20)}. "
            "Give them in a table Regions, with the columns region, latitude and longitude."
        )
    return np.array(points, dtype=float)


def _table(regions: list[str], costs: Array, suffix: str) -> Table:
    values = np.where(np.eye(len(regions), dtype=bool), 0.0, costs.round(6)).tolist()
    figures = {("", 0, (origin, to)): cost for origin, row in zip(regions, values) for to, cost in zip(regions, row)}
    return route_table(dict(figures), False, suffix, regions)  # type: ignore[arg-type]


def by_sea(
    regions: list[str],
    given: Points,
    suffix: str,
    fixed: float = FIXED,
    sea: float = PER_SEA_KM,
    land: float = PER_LAND_KM,
) -> Costs:
    from semcli.inputs.importers import sea_lanes

    costs, straits = sea_lanes.by_sea(regions, _points(regions, given, sea_lanes.HEARTLANDS), sea, land)
    tables = {"Transport_costs": _table(regions, fixed + costs, suffix)}
    if rows := [
        [name, regions[i], regions[j]] for name, routes in straits.items() for i, j in np.argwhere(routes).tolist()
    ]:
        tables["Corridors"] = Table("", ["corridor", "from", "to"], rows, [""] * 3, 3)
    basis = (
        f"{fixed:g} plus {sea:g} for each kilometre at sea and {land:g} for each overland, along the sea lanes of "
        "searoute"
    )
    return Costs(tables, basis + f", with the corridors {listing(list(straits), 20)}" * bool(straits))


def import_distances(
    project: Project,
    file: Path | None,
    by: str,
    fixed: float,
    per_km: float | None,
    per_km_land: float,
    regions: list[str],
    suffix: str,
    force: bool,
) -> list[str]:
    if not math.isfinite(fixed + (per_km or 0) + per_km_land):
        raise InputError("--fixed and the rates for each kilometre must be numbers.")
    (own, about), faults, lines = study_regions(project), Faults(), []
    cepii = distances.read_cepii(*located(project.root, [file])[0]) if file else {}
    if not (regions := list(dict.fromkeys(regions)) or own or sorted({origin for origin, _ in cepii})):
        raise InputError(
            "There are no regions to measure between. Import trade first, add a table Regions, or give --regions."
        )
    given = about_regions(about, tuple(regions), faults)[1]
    faults.raise_any()
    if by == "sea":
        costs = by_sea(regions, given, suffix, fixed, PER_SEA_KM if per_km is None else per_km, per_km_land)
    else:
        rate, length = PER_KM if per_km is None else per_km, distances.from_cepii(cepii, regions) if file else np.nan
        if (gaps := np.isnan(length) & ~np.eye(len(regions), dtype=bool)).any():
            length = np.where(gaps, distances.kilometres(_points(regions, given)), length)
            lacking = [region for region, count in zip(regions, gaps.sum(axis=1)) if count == gaps.sum(axis=1).max()]
            lines += [f"The file lacks {listing(lacking)}, whose distances are as the crow flies."] * bool(file)
        how = "of CEPII's distance, weighted where it has one" if file else "as the crow flies"
        costs = Costs(
            {"Transport_costs": _table(regions, np.broadcast_to(fixed + rate * length, gaps.shape), suffix)},
            f"{fixed:g} plus {rate:g} for each kilometre {how}",
        )
    summary = (
        f"Transport_costs among {counted(len(regions), 'region')}: {costs.basis}. These rates are assumed. Replace "
        "them where you know better."
    )
    return [summary, *lines, save(project, costs.tables, suffix, force)]
