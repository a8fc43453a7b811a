"""What the spatial model needs of a study."""

from collections.abc import Collection, Iterator

import numpy as np

from semcli.errors import Faults
from semcli.model.settings import Settings
from semcli.model.study import Study
from semcli.spatial.calibration.observation import (
    SIDES,
    Observation,
    has_curves,
    observe,
    table_names,
    tariff_tables,
)
from semcli.spatial.straight_curves import SUPPLY, misshapen

READS = {
    *("Net_Trade", "Transport_costs", "Prodprice", "Consprice", "Production", "Consumption", "History", "Regions"),
    *("Demand_Elasticities", "Supply_Elasticities", "Demand_Curves", "Supply_Curves"),
    *("Export_Subsidies", "Production_Subsidies"),
}


def flow_rule(settings: Settings, given: Collection[str]) -> str:
    """How step 1 settles the flows: as set, or as the method and the tables imply."""
    method = settings.calibration.method
    has_totals = "Production" in given and "Consumption" in given
    if settings.calibration.flows:
        return settings.calibration.flows
    if method == "pmp-totals" or ("Net_Trade" not in given and has_totals):
        return "totals"
    return "net" if method == "blpp" else "observed"


def wanted_tables(settings: Settings, given: Collection[str]) -> tuple[set[str], list[str]]:
    calibration, tariffs = settings.calibration, tariff_tables(settings, given)
    missing = [] if "Transport_costs" in given else ["Transport_costs"]
    if settings.model.tariffs:
        missing += sorted(tariffs - set(given))
    by_elasticity = False
    for side, (name, totals) in SIDES.items():
        if not has_curves(side, given) and not (totals in given and calibration.method in ("none", "pmp")):
            missing.append(f"{name}_Elasticities (or {name}_Curves)")
        by_elasticity |= f"{name}_Elasticities" in given and not {f"{name}_Curves", "History"} & set(given)
    has_flows = "Net_Trade" in given or (
        flow_rule(settings, given) == "totals" and {"Production", "Consumption"} <= set(given)
    )
    if not has_flows and (calibration.method != "none" or by_elasticity or calibration.flows):
        missing.append(
            "Net_Trade" + ("" if calibration.flows in ("net", "observed") else " (or Production and Consumption)")
        )
    if "Prodprice" not in given and (by_elasticity or (calibration.method == "blpp" and not has_curves(SUPPLY, given))):
        missing.append("Prodprice")
    return READS | tariffs, missing


def check(study: Study) -> None:
    faults = Faults()
    if study.has("History") and study.labels.years != ("",):
        faults += [
            f"{study.place('History')}: has no rows for {year}, which {study.place('Net_Trade')} has. Add that year."
            for year in study.labels.years
            if year not in study.history_years
        ]
    if study.settings.calibration.method == "pmp-totals" and study.settings.calibration.flows not in (None, "totals"):
        faults.append('sem.toml: method = "pmp-totals" settles the flows from the totals. Remove the setting flows.')
    faults.raise_any()
    for year, observation in enumerate(observe(study)):
        faults += [study.labels.dated(year, fault) for fault in _faults(study, year, observation)]
    faults.raise_any()


def _faults(study: Study, year: int, seen: Observation) -> Iterator[str]:
    market, where, given = seen.market, study.labels.where, table_names(study)
    for curves, total, elasticity, verb in (
        (market.supply, seen.supply, seen.supply_elasticity, "ships"),
        (market.demand, seen.demand, seen.demand_elasticity, "receives"),
    ):
        name, totals = SIDES[curves.side]
        source = next((t for t in ("History", f"{name}_Curves", f"{name}_Elasticities") if t in given), totals)
        lacking = (total > 0) & ~curves.present
        for table, mask in ((source, lacking & np.isnan(elasticity)), ("Prodprice", lacking & ~np.isnan(elasticity))):
            if mask.any():
                yield f"{study.place(table)}: no value for {where(mask)}, which {verb} goods. Add a row for each."
        if not curves.present.any():
            yield f"{study.place(source)}: no region has {name.lower()} data. Check that table's labels."
        for region in np.flatnonzero(misshapen(curves)):
            yield (
                f"{study.place(source)}: the {name.lower()} slopes of {study.labels.regions[region]} cannot give an "
                "equilibrium. Write own-price slopes as positive numbers, large enough to outweigh the cross slopes "
                "(the matrix must be positive semidefinite)."
            )
        if not has_curves(curves.side, given):
            gap = (total - curves.quantity) if curves.side == SUPPLY else np.abs(total - curves.quantity)
            if (
                off := curves.present & (gap > 1e-9 * curves.quantity)
            ).any() and study.settings.calibration.method != "none":
                yield f"{study.place(totals)}: the flows of {where(off)} do not fit this total. Correct one of the two."
    unlisted = market.supply.present[:, :, None] & market.demand.present[:, None, :] & ~market.exists
    if unlisted.any() and study.settings.model.unlisted_routes == "error":
        yield (
            f"{study.place('Transport_costs')}: no cost from {where(unlisted)}. Add one for each, or set "
            'unlisted_routes = "closed" under [model] in sem.toml if these routes do not exist.'
        )
    elif (used := unlisted & (seen.flows > 0)).any():
        yield f"{study.place('Transport_costs')}: no cost from {where(used)}, where goods do flow. Add a cost for each."
