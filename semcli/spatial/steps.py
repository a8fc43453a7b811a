"""The three steps of the spatial model, year by year, with their records."""

from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array, ratio
from semcli.errors import NoEquilibriumError, figure
from semcli.model.labels import Labels
from semcli.model.records import Block, Records, blocks_from, changes, with_totals
from semcli.model.seam import Outcome
from semcli.model.settings import CalibrationSettings
from semcli.model.shocks import Scenario, Shock, apply_shocks
from semcli.model.study import Study
from semcli.spatial import diagnosis, equilibrium, remarks, welfare
from semcli.spatial.calibration import calibrate
from semcli.spatial.checks import flow_rule
from semcli.spatial.curves import Curves
from semcli.spatial.flows import least_cost_flows, trade_costs
from semcli.spatial.history import NO_INSTRUMENTS, estimate
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.observation import SIDES, Observation, observe, table_names
from semcli.spatial.policies import INSTRUMENTS

CHANGING = {
    *("trade", "exports", "imports", "local_sales", "supply", "demand", "producer_price", "consumer_price"),
    *("tariff_revenue", "welfare", "public_purchases", "unsold", "total_transport_cost", *welfare.WELFARE_PARTS),
}


@dataclass(frozen=True)
class Settled:
    """After step 1."""

    study: Study
    flows: Array


@dataclass(frozen=True)
class Year:
    given: Market
    market: Market
    result: Equilibrium
    earlier: tuple[Curves, Curves]  # supply and demand before the last shocks, anchored at that equilibrium


@dataclass(frozen=True)
class Solved:
    """After step 2, or after a scenario."""

    labels: Labels
    settings: CalibrationSettings
    years: tuple[Year, ...]


def calibrate1(study: Study, solver: str | None) -> Outcome:
    labels, rule = study.labels, flow_rule(study.settings, table_names(study))
    years, notes, warnings = [], [], []
    for year, seen in enumerate(observe(study)):
        flows, residual, unique = seen.flows, 0.0, True
        if rule != "observed":
            flows, residual, unique = least_cost_flows(seen, rule, study.settings.calibration.method, labels, solver)
        costs = trade_costs(seen)
        found = welfare.quantities(flows) | {"supply": flows.sum(axis=2), "demand": flows.sum(axis=1)}
        found |= {
            "excess_demand": found["imports"] - found["exports"],
            **_as_given(seen),
            "observed_producer_price": seen.producer_price,
            "total_trade_cost": (costs * flows).sum(axis=(1, 2)),
            "observed_total_trade_cost": (costs * seen.flows).sum(axis=(1, 2)),
            "residual": np.array(residual),
            "flows_unique": np.array(unique),
        }
        said, warned = remarks.on_flows(seen, flows, labels)
        if rule != "observed" and seen.flows.any():
            before, after = (figure(found[name].sum()) for name in ("observed_total_trade_cost", "total_trade_cost"))
            said.insert(0, f"Total trade cost: {before} observed, {after} now.")
        years.append(found)
        notes += [labels.dated(year, text) for text in said]
        warnings += [labels.dated(year, text) for text in warned]
    records = Records(labels, tuple(blocks_from(years)))
    return _outcome(Settled(study, records.array("trade", "ygrp")), records, notes, warnings)


def calibrate2(settled: Settled, solver: str | None) -> Outcome:
    study, labels, settings = settled.study, settled.study.labels, settled.study.settings.calibration
    years, found, notes, warnings = [], [], [], [NO_INSTRUMENTS] * study.has("History")
    for year, (seen, flows) in enumerate(zip(observe(study), settled.flows)):
        done = calibrate(seen, flows, settings, labels, solver)
        market = _anchored(done.market, done.baseline)
        years.append(Year(done.given, market, done.baseline, (market.supply, market.demand)))
        found.append(
            _levels(market, done.baseline, done.residual) | _beside_the_data(seen, done.given, market, done.baseline)
        )
        found[-1]["objective"] = np.array(done.objective)
        if settings.method == "blpp":
            found[-1] |= {
                "cost_weight": np.array(settings.cost_weight),
                "price_weight": np.array(settings.price_weight),
            }
        said, warned = remarks.on_calibration(seen, done, labels) if settings.method != "none" else ([], [])
        moved = remarks.on_flows(seen, flows, labels)
        notes += [labels.dated(year, text) for text in moved[0] + said]
        warnings += [labels.dated(year, text) for text in moved[1] + warned]
        warnings += remarks.on_equilibrium(market, done.baseline, labels)
    if settings.method != "none":
        notes.append("Solved afresh, the calibrated model returns this baseline.")
    records = Records(labels, (*blocks_from(found), *_curve_blocks(study, [year.market for year in years])))
    return _outcome(Solved(labels, settings, tuple(years)), records, notes, warnings)


def run(solved: Solved, before: Records, scenario: Scenario, solver: str | None) -> Outcome:
    labels, years, found, quotas = solved.labels, [], [], []
    warnings = [
        f"{shock.place}: gives the same number to the ad valorem rate and to the specific duty. "
        "For one of them, use advalorem_tariff or specific_tariff."
        for shock in scenario.shocks
        if shock.kind == "tariffs" and shock.change != "scale" and np.nan_to_num(shock.value).any()
    ]
    for year, old in enumerate(solved.years):
        start = _anchored(old.given, old.result) if scenario.uncalibrated else old.market
        market = shocked(start, scenario.shocks, year)
        try:
            result, residual = equilibrium.solve(market, old.result, labels, solver)
        except NoEquilibriumError as error:
            raise NoEquilibriumError(labels.dated(year, f"{error}{_culprit(start, scenario, year, labels)}")) from error
        years.append(Year(old.given, _anchored(market, result), result, (old.market.supply, old.market.demand)))
        found.append(
            _levels(market, result, residual) | welfare.creation_and_diversion(start, old.result, market, result)
        )
        quotas.append(welfare.quota_accounts(market, result))
        warnings += [labels.dated(year, text) for text in remarks.on_shock(start, old.result, market, result, labels)]
        warnings += remarks.on_equilibrium(market, result, labels)
    names = tuple(dict.fromkeys(name for year_quotas in quotas for name in year_quotas))
    records = Records(labels, (*blocks_from(found), *_quota_blocks(quotas, names)), names)
    records = records.plus(changes(records, before, CHANGING))
    return _outcome(replace(solved, years=tuple(years)), _with_fixed_demands(records, before), [], warnings)


def shocked(market: Market, shocks: tuple[Shock, ...], year: int) -> Market:
    return apply_shocks(market, shocks, year, INSTRUMENTS, "the spatial model")


def check_scenario(study: Study, scenario: Scenario) -> None:
    for year, seen in enumerate(observe(study)):
        prices = (np.nan_to_num(price, nan=1.0) for price in seen.prices_at(seen.supply, seen.demand))
        shocked(seen.fitted(seen.supply, seen.demand, *prices), scenario.shocks, year)


def _outcome(state: Settled | Solved, records: Records, notes: list[str], warnings: list[str]) -> Outcome:
    residual = float(records.array("residual", "y").max())
    return Outcome(state, records, residual, tuple(notes), tuple(dict.fromkeys(warnings)))


def _anchored(market: Market, result: Equilibrium) -> Market:
    supply = market.supply.through(result.supply, (1 + market.production_subsidy) * result.producer_price)
    return replace(market, supply=supply, demand=market.demand.through(result.demand, result.consumer_price))


def _levels(market: Market, result: Equilibrium, residual: float) -> dict[str, Array]:
    return welfare.accounts(market, result) | {
        "residual": np.array(residual),
        "flows_unique": np.array(result.flows_unique),
    }


def _culprit(start: Market, scenario: Scenario, year: int, labels: Labels) -> str:
    """The shock from which on there is no equilibrium."""
    count = len(scenario.shocks)
    while count >= 0 and diagnosis.cause(shocked(start, scenario.shocks[:count], year), labels):
        count -= 1
    if not 0 <= count < len(scenario.shocks):
        return ""
    shock = scenario.shocks[count]
    return (
        f" The cause is {shock.place} ({shock.words.rstrip('.')}). Ease that shock, or let the curves answer to prices."
    )


def _as_given(seen: Observation) -> dict[str, Array]:
    return {
        "observed_trade": seen.flows,
        "observed_supply": seen.supply,
        "observed_demand": seen.demand,
        "observed_transport_cost": np.where(seen.market.exists, seen.market.transport, np.nan),
        "advalorem_tariff": seen.market.advalorem,
        "specific_tariff": seen.market.specific,
    }


def _beside_the_data(seen: Observation, given: Market, market: Market, baseline: Equilibrium) -> dict[str, Array]:
    exists = market.exists
    margins = market.chain().delivered(baseline.producer_price, market.cost) - baseline.consumer_price[:, None, :]
    known = given.supply.present & (given.supply.price != 0), given.demand.present & (given.demand.price != 0)
    found = {
        **_as_given(seen),
        "observed_producer_price": np.where(known[0], ratio(given.supply.price, 1 + given.production_subsidy), np.nan),
        "observed_consumer_price": np.where(known[1], given.demand.price, np.nan),
        "transport_cost": np.where(exists, market.cost, np.nan),
        "cost_adjustment": np.where(exists, market.transport - given.transport + market.adjustment, np.nan),
        "price_chain_residual": np.where(exists & (baseline.flows == 0), np.maximum(margins, 0), 0.0),
    }
    for name, curves in (("demand", market.demand), ("supply", market.supply)):
        found[f"{name}_intercept"] = np.where(curves.fixed, np.nan, curves.intercept)
        found[f"{name}_elasticity"] = curves.elasticity()
    return found


def _curve_blocks(study: Study, markets: list[Market]) -> list[Block]:
    """Slopes have no year if the years share them, and then an intercept with no year is the mean curve's."""
    blocks = []
    for side, (title, _) in SIDES.items():
        name = title.lower()
        years: list[Curves] = [getattr(market, name) for market in markets]
        slopes = np.stack([np.where(c.fixed[:, :, None], np.nan, c.slope.transpose(1, 0, 2)) for c in years])
        shared = all(np.array_equal(slopes[0], other, equal_nan=True) for other in slopes)
        blocks.append(Block(f"{name}_slope", "gro", slopes[0]) if shared else Block(f"{name}_slope", "ygro", slopes))
        mean = np.where(years[0].fixed, np.nan, np.mean([curves.intercept for curves in years], axis=0))
        if study.has("History"):
            fit = estimate(study, side)
            blocks.append(Block(f"{name}_fit", "gr", fit.fit))
            mean = fit.intercept if np.array_equal(fit.slope, years[0].slope) else mean
        if shared and len(years) > 1:
            blocks.append(Block(f"{name}_intercept", "gr", mean))
    return blocks


def _quota_blocks(years: list[dict[str, dict[str, float]]], names: tuple[str, ...]) -> list[Block]:
    variables = next((list(quota) for year in years for quota in year.values()), [])
    return [
        Block(variable, "yq", np.array([[year[n][variable] if n in year else np.nan for n in names] for year in years]))
        for variable in variables
    ]


def _with_fixed_demands(records: Records, before: Records) -> Records:
    """A fixed demand has no surplus, but its change is what the same quantity now costs less."""
    change = records.array("consumer_surplus_change")
    if not np.isnan(change).any():
        return records
    same = np.isnan(change) & (records.array("demand_change") == 0)
    change = np.where(same, -records.array("consumer_price_change") * before.array("demand"), change)
    others = (records.get(f"{part}_change") for part in welfare.WELFARE_PARTS[1:])
    total = change + sum(other for other in others if other is not None)
    return records.plus([*with_totals("consumer_surplus_change", change), *with_totals("welfare_change", total)])
