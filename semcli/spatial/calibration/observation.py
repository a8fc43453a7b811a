"""A study's tables as markets, one for each year, before any calibration."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array, compact, constant, diagonal
from semcli.model.settings import Settings
from semcli.model.study import Study
from semcli.spatial.calibration.history import Estimate, estimate
from semcli.spatial.market import Market
from semcli.spatial.straight_curves import DEMAND, SUPPLY, Curves

SIDES = {SUPPLY: ("Supply", "Production"), DEMAND: ("Demand", "Consumption")}


@dataclass(frozen=True)
class Observation:
    """What the tables say. A curve with an elasticity is not fitted yet, and an unknown price is NaN."""

    market: Market
    flows: Array
    supply: Array
    demand: Array
    producer_price: Array
    consumer_price: Array
    supply_elasticity: Array
    demand_elasticity: Array

    def prices_at(self, supply: Array, demand: Array) -> tuple[Array, Array]:
        """Producer and consumer prices from the given curves at these totals, and elsewhere from the price tables."""
        market = self.market
        from_curve = market.supply.price_at(supply) / (1 + market.production_subsidy)
        producer = np.where(market.supply.fixed, self.producer_price, from_curve)
        local = diagonal(market.chain().delivered(producer, market.transport))
        consumer = np.where(np.isnan(self.consumer_price), local, self.consumer_price)
        return producer, np.where(market.demand.fixed, consumer, market.demand.price_at(demand))

    def starting_price(self) -> Array:
        """The observed producer price that steps 1 and 2 of the note start from."""
        known = ~np.isnan(self.producer_price)
        price = self.producer_price if known.all() else self.prices_at(self.supply, self.demand)[0]
        return np.nan_to_num(np.where(known, self.producer_price, price))

    def fitted(self, supply: Array, demand: Array, producer_price: Array, consumer_price: Array) -> Market:
        """The market with a curve through this point wherever an elasticity was given."""
        market = self.market
        receipts = (1 + market.production_subsidy) * producer_price
        return replace(
            market,
            supply=market.supply.fitted(self.supply_elasticity, supply, receipts),
            demand=market.demand.fitted(self.demand_elasticity, demand, consumer_price),
        )


def tariff_tables(settings: Settings, given: Collection[str]) -> set[str]:
    choice = settings.model.tariffs or ("specific" if "TariffsSD" in given else "advalorem")
    return {"specific": {"TariffsSD"}, "advalorem": {"TariffsAV"}, "both": {"TariffsAV", "TariffsSD"}}[choice]


def has_curves(side: int, given: Collection[str]) -> bool:
    """Whether a side answers to prices. If not, its totals are fixed, as in the classical transport problem."""
    name = SIDES[side][0]
    return any(table in given for table in (f"{name}_Curves", f"{name}_Elasticities", "History"))


def table_names(study: Study) -> set[str]:
    return {name.partition(".")[0] for name in study.tables}


def observe(study: Study) -> list[Observation]:
    given = table_names(study)
    estimates = {side: estimate(study, side) if "History" in given else None for side in SIDES}
    flows = observed_flows(study)[0]
    producer_price, consumer_price = study.by_region("Prodprice"), study.by_region("Consprice")
    cost, transport = study.by_route("Transport_costs"), study.by_route("Transport_costs", 0.0)
    rates = {name: study.by_route(name, 0.0) for name in ("TariffsAV", "TariffsSD", "Export_Subsidies")}
    rates = {name: rate if compact(rate).any() else constant(0.0, rate.shape) for name, rate in rates.items()}
    observations = []
    for year in range(len(flows)):
        supply, supplied, supply_elasticity = _side(study, year, SUPPLY, flows[year], estimates[SUPPLY])
        demand, bought, demand_elasticity = _side(study, year, DEMAND, flows[year], estimates[DEMAND])
        listed = ~np.isnan(cost[year]) | np.eye(flows.shape[-1], dtype=bool)
        zero = constant(0.0, listed.shape)
        market = Market(
            supply=supply,
            demand=demand,
            exists=listed & supply.present[:, :, None] & demand.present[:, None, :],
            banned=constant(False, listed.shape),
            transport=transport[year],
            adjustment=zero,
            congestion=zero,
            usual=zero,
            advalorem=rates["TariffsAV"][year],
            specific=rates["TariffsSD"][year],
            export_tax=zero,
            export_subsidy=rates["Export_Subsidies"][year],
            production_subsidy=study.by_region("Production_Subsidies", 0.0)[year],
            floor=np.zeros(supplied.shape),
            cif=study.settings.model.tariff_base == "cif",
        )
        prices = producer_price[year], consumer_price[year]
        observations.append(
            Observation(market, flows[year], supplied, bought, *prices, supply_elasticity, demand_elasticity)
        )
    return observations


def observed_flows(study: Study) -> tuple[Array, list[str]]:
    # In the classical problem Production is only a capacity, so it cannot tell the local sales.
    return study.trade(prefer="Production" if has_curves(SUPPLY, table_names(study)) else "Consumption")


def _side(study: Study, year: int, side: int, flows: Array, fit: Estimate | None) -> tuple[Curves, Array, Array]:
    """One side's given curves, its observed totals, and its elasticities where it has no curve."""
    name, totals_name = SIDES[side]
    goods, regions = flows.shape[:2]
    intercept, slope = study.by_region(f"{name}_Curves.intercept")[year], np.zeros((regions, goods, goods))
    if fit is not None:
        label = study.labels.years[year]
        deviation = fit.deviation[study.history_years.index(label)] if label in study.history_years else 0.0
        intercept, slope = fit.intercept + deviation, fit.slope
    elif study.has(f"{name}_Curves"):
        slope = np.nan_to_num(study.tables[f"{name}_Curves.slope"][year]).transpose(1, 0, 2)
    has_curve = ~np.isnan(intercept)
    slope = slope * has_curve.T[:, :, None] * has_curve.T[:, None, :]
    elasticity = np.where(has_curve, np.nan, np.abs(study.by_region(f"{name}_Elasticities")[year]))
    priced = ~np.isnan(study.by_region("Prodprice")[year])
    if side == DEMAND:
        priced = priced | ~np.isnan(study.by_region("Consprice")[year]) | (study.settings.calibration.method == "blpp")
    present = has_curve | (~np.isnan(elasticity) & priced)

    totals = study.by_region(totals_name)[year]
    observed = flows.sum(axis=2 if side == SUPPLY else 1) if study.has("Net_Trade") else np.nan_to_num(totals)
    quantity = np.zeros(present.shape)
    if not has_curves(side, table_names(study)):
        present, quantity = ~np.isnan(totals), np.nan_to_num(totals)
    curves = Curves(side, np.nan_to_num(intercept), slope, present, ~has_curve, quantity, np.zeros(present.shape))
    return curves, observed, elasticity
