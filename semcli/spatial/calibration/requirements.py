"""What the spatial model needs of a study."""

from collections.abc import Collection, Iterator

import numpy as np

from semcli.errors import Faults, InputError, figure
from semcli.model.settings import CalibrationSettings, Settings
from semcli.model.shocks import Scenario
from semcli.model.study import Study
from semcli.spatial import periods
from semcli.spatial.calibration.observation import (
    SIDES,
    Observation,
    has_curves,
    observe,
    table_names,
    tariff_tables,
)
from semcli.spatial.parts.plants import PLANT_TABLES
from semcli.spatial.straight_curves import SUPPLY, misshapen

READS = {
    *("Net_Trade", "Transport_costs", "Prodprice", "Consprice", "Production", "Consumption", "History", "Regions"),
    *("Demand_Elasticities", "Supply_Elasticities", "Demand_Curves", "Supply_Curves"),
    *("Export_Subsidies", "Production_Subsidies", "Export_Taxes", "Consumption_Taxes", "Quotas"),
    *("Cross_Elasticities", "Processes", *PLANT_TABLES, "Market_Power", "Corridors"),
}
# The methods that can calibrate a table
METHODS = dict.fromkeys((*PLANT_TABLES, "Quotas"), ("shares", "pmp", "none")) | {"Market_Power": ("pmp", "none")}


def flow_rule(settings: Settings, given: Collection[str]) -> str:
    """How step 1 settles the flows: as set, or as the method and the tables imply."""
    method = settings.calibration.method
    has_totals = "Production" in given and "Consumption" in given
    if settings.calibration.flows:
        return settings.calibration.flows
    if method == "pmp-totals" or ("Net_Trade" not in given and has_totals and set(PLANT_TABLES).isdisjoint(given)):
        return "totals"
    return "net" if method == "blpp" else "observed"


def wanted_tables(settings: Settings, given: Collection[str]) -> tuple[set[str], list[str]]:
    calibration, tariffs = settings.calibration, tariff_tables(settings, given)
    missing = [] if "Transport_costs" in given or calibration.method == "shares" else ["Transport_costs"]
    missing += ["Processes"] * ("Plants" in given and "Processes" not in given)
    if settings.model.tariffs:
        missing += sorted(tariffs - set(given))
    by_elasticity = False
    for side, (name, totals) in SIDES.items():
        if not has_curves(side, given) and not (totals in given and calibration.method in ("none", "pmp")):
            missing.append(f"{name}_Elasticities (or {name}_Curves, or a value under [defaults] in sem.toml)")
        by_elasticity |= f"{name}_Elasticities" in given and not {f"{name}_Curves", "History"} & set(given)
    has_flows = "Net_Trade" in given or (
        flow_rule(settings, given) == "totals" and {"Production", "Consumption"} <= set(given)
    )
    has_points = all(totals in given or f"{name}_Elasticities" not in given for name, totals in SIDES.values())
    if not has_flows and (calibration.method != "none" or (by_elasticity and not has_points) or calibration.flows):
        missing.append(
            "Net_Trade" + ("" if calibration.flows in ("net", "observed") else " (or Production and Consumption)")
        )
    by_elasticity &= "Supply_Elasticities" in given or "Consprice" not in given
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
    calibration = study.settings.calibration
    for table, methods in METHODS.items():
        if study.rows.get(table) and calibration.method not in methods:
            faults.append(f"{study.place(table)}: {_other_method(calibration.method, methods)}, or remove the table.")
        elif study.rows.get(table) and table in PLANT_TABLES and calibration.flows in ("net", "totals"):
            faults.append(
                f"{study.place(table)}: step 1 cannot reroute goods that plants need. Remove the setting flows."
            )
    faults.raise_any()
    labels = periods.of_market(study.labels)
    for year, observation in enumerate(observe(study)):
        faults += [
            labels.dated(year, fault) for fault in (*_balances(study, observation), *_faults(study, observation))
        ]
    faults.raise_any()


def _other_method(method: str, methods: tuple[str, ...]) -> str:
    choices = " or ".join(f'"{name}"' for name in methods)
    return f'method = "{method}" cannot calibrate this. Set method = {choices} under [calibration] in sem.toml'


def check_scenario(settings: CalibrationSettings, scenario: Scenario) -> None:
    for shock in scenario.shocks:
        if shock.kind == "market_power" and settings.method not in METHODS["Market_Power"]:
            raise InputError(f"{shock.place}: {_other_method(settings.method, METHODS['Market_Power'])}.")


def check_solver(settings: CalibrationSettings, solver: str | None) -> None:
    if solver and settings.method == "shares":
        raise InputError(
            'With method = "shares" the equilibrium is no sequence of QPs, so --solver cannot reach it. Leave it out. '
            "To try another solver, export the conditions: sem export SCENARIO -o problem.gms."
        )


def _balances(study: Study, seen: Observation) -> Iterator[str]:
    if (plants := seen.market.plants) is None:
        return
    labels, (sold, bought) = periods.of_market(study.labels), plants.traded(plants.usual)
    for side, net, moved, verbs, remedy in (
        (
            "supply",
            seen.supply,
            sold + plants.opening,
            ("ships", "sell"),
            "Production must count what is processed too",
        ),
        ("demand", seen.demand, bought, ("receives", "buy"), "It must receive all that they buy"),
    ):
        for good, region in np.argwhere(net < 0)[:20].tolist():
            yield (
                f"{study.place('Net_Trade')}: {labels.name(good, region)} {verbs[0]} "
                f"{figure((net + moved)[good, region])}, and its plants and stocks {verbs[1]} "
                f"{figure(moved[good, region])}, which leaves a {side} of {figure(net[good, region])}. {remedy}. "
                "Correct the flows, or the throughput or stock."
            )
    price = np.nan_to_num(seen.prices_at(seen.supply, seen.demand)[1])
    unpriced = (seen.plant_elasticity > 0) & ~plants.fixed & (plants.bill_and_revenue(price, price)[0] == 0)
    if study.settings.calibration.method == "none" and unpriced.any():
        yield (
            f"An elasticity needs the price of a plant's inputs, and {plants.name(int(unpriced.argmax()), labels)} has "
            "none. Give Consprice there, or a slope in the place of the elasticity."
        )


def _faults(study: Study, seen: Observation) -> Iterator[str]:
    market, where, given = seen.market, periods.of_market(study.labels).where, table_names(study)
    shares = study.settings.calibration.method == "shares"
    if shares and (unpriced := np.isnan(seen.prices_at(seen.supply, seen.demand)[0]) & seen.flows.any(axis=2)).any():
        yield (
            f"{study.place('Prodprice')}: no value for {where(unpriced)}. Give at least one price for each good and "
            "year."
        )
        return
    for curves, total, elasticity, verb in (
        (market.supply, seen.supply, seen.supply_elasticity, "ships"),
        (market.demand, seen.demand, seen.demand_elasticity, "receives"),
    ):
        name, totals = SIDES[curves.side]
        source = next((t for t in ("History", f"{name}_Curves", f"{name}_Elasticities") if t in given), totals)
        blank = (total > 0) & curves.fixed & np.isnan(elasticity) & (curves.quantity == 0)
        blank &= ~curves.present | has_curves(curves.side, given)
        unpriced = np.isnan(seen.prices_at(seen.supply, seen.demand)[curves.side != SUPPLY])
        lacking = (
            (total > 0)
            & ~np.isnan(elasticity)
            & (~curves.present | (unpriced & (market.plants is not None and not shares)))
        )
        for table, mask in ((source, blank), ("Prodprice", lacking)):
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
