"""A study's tables as markets, before any calibration."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array, abroad, compact, constant, diagonal, ratio
from semcli.errors import Faults
from semcli.model.settings import Settings
from semcli.model.study import Study
from semcli.spatial import periods
from semcli.spatial.calibration import listed
from semcli.spatial.calibration.history import Estimate, estimate
from semcli.spatial.market import Market
from semcli.spatial.parts.plants import PROCESS, Plants
from semcli.spatial.straight_curves import DEMAND, SUPPLY, Curves

SIDES = {SUPPLY: ("Supply", "Production"), DEMAND: ("Demand", "Consumption")}
ROUNDING = 5e-4  # a balance that is short by less than this share is made good by local sales


@dataclass(frozen=True)
class Observation:
    """What the tables say of one market. A curve with an elasticity is not fitted yet, and an unknown price is NaN."""

    market: Market
    flows: Array
    supply: Array  # without the plants'
    demand: Array
    producer_price: Array
    consumer_price: Array
    supply_elasticity: Array
    demand_elasticity: Array
    years: range
    guessed: Array  # a mask of the producer prices that are the mean of the known ones
    bends: bool  # the elasticities are constant
    cross: dict[int, Array]  # the cross elasticities, by side
    plant_elasticity: Array
    quota_rents: Array  # as stated

    def totals(self, flows: Array) -> tuple[Array, Array]:
        """The supply and demand that go with the flows of step 1."""
        return (
            (flows.sum(axis=2), flows.sum(axis=1))
            if flows.any() and self.market.plants is None
            else (self.supply, self.demand)
        )

    def prices_at(self, supply: Array, demand: Array) -> tuple[Array, Array]:
        """Producer and consumer prices from the given curves at these totals, and elsewhere from the price tables."""
        market = self.market
        producer = np.where(
            market.supply.fixed, self.producer_price, market.supply.price_at(supply) / market.wedge(SUPPLY)
        )
        local = diagonal(market.chain().delivered(producer, market.transport))
        consumer = np.where(np.isnan(self.consumer_price), local, self.consumer_price)
        return producer, np.where(market.demand.fixed, consumer, market.demand.price_at(demand) / market.wedge(DEMAND))

    def starting_price(self) -> Array:
        """The observed producer price that steps 1 and 2 of the note start from."""
        known = ~np.isnan(self.producer_price)
        price = self.producer_price if known.all() else self.prices_at(self.supply, self.demand)[0]
        return np.nan_to_num(np.where(known, self.producer_price, price))

    def fitted(self, supply: Array, demand: Array, producer_price: Array, consumer_price: Array) -> Market:
        """The market with a straight curve through this point wherever an elasticity was given."""
        market = self.market
        return replace(
            market,
            supply=market.supply.fitted(self.supply_elasticity, supply, market.wedge(SUPPLY) * producer_price),
            demand=market.demand.fitted(self.demand_elasticity, demand, market.wedge(DEMAND) * consumer_price),
        )


def tariff_tables(settings: Settings, given: Collection[str]) -> set[str]:
    choice = settings.model.tariffs or ("specific" if "TariffsSD" in given else "advalorem")
    return {"specific": {"TariffsSD"}, "advalorem": {"TariffsAV"}, "both": {"TariffsAV", "TariffsSD"}}[choice]


def has_curves(side: int, given: Collection[str]) -> bool:
    """Whether a side answers to prices. If not, its totals are fixed, as in the classical transport problem."""
    name = SIDES[side][0]
    return any(table in given for table in (f"{name}_Curves", f"{name}_Elasticities", "History"))


def table_names(study: Study) -> set[str]:
    return {name.partition(".")[0] for name in study.tables} | set(study.rows)


def observe(study: Study) -> list[Observation]:
    """One for each year, or one for all the years that stocks link."""
    faults, spans, regions = Faults(), periods.spans(study.labels), np.arange(len(study.labels.regions))
    estimates = {side: estimate(study, side) if study.has("History") else None for side in SIDES}
    all_plants = [listed.plants_of(study, years, faults) for years in spans]
    all_flows = observed_flows(study, [plants for plants, _ in all_plants])[0]
    producer_price, consumer_price = _producer_prices(study, all_flows), study.by_region("Consprice")
    transport = study.by_route("Transport_costs", 0.0)
    cost = study.by_route("Transport_costs") if study.has("Transport_costs") else transport
    rates = {name: study.by_route(name, 0.0) for name in ("TariffsAV", "TariffsSD", "Export_Subsidies", "Export_Taxes")}
    rates = {name: rate if compact(rate).any() else constant(0.0, rate.shape) for name, rate in rates.items()}
    observations = []
    for years, (plants, plant_elasticity) in zip(spans, all_plants):

        def own(values: Array, years: range = years) -> Array:
            return periods.joined(values, years)

        sides = {
            side: [_side(study, year, side, producer_price[year], estimates[side]) for year in years] for side in SIDES
        }
        supply, demand = (periods.joined_curves([curves for curves, _ in sides[side]]) for side in SIDES)
        elasticities = {side: np.concatenate([elasticity for _, elasticity in sides[side]]) for side in SIDES}
        flows, totals = own(all_flows), [own(study.by_region(table, 0.0)) for _, table in SIDES.values()]
        sells, buys = supply.present, demand.present
        if study.has("Net_Trade"):
            totals = [flows.sum(axis=2), flows.sum(axis=1)]
        if plants is not None:
            selling, buying = plants.involved()
            sells, buys = sells | selling, buys | buying
        if plants is not None and study.has("Net_Trade"):
            totals, short = _without_plants(plants, *totals)
            flows[:, regions, regions] += short
        exists = (~np.isnan(own(cost)) | np.eye(len(regions), dtype=bool)) & sells[:, :, None] & buys[:, None, :]
        zero, (quotas, rents) = constant(0.0, exists.shape), listed.quotas_of(study, years, faults)
        market = Market(
            supply=replace(supply, present=sells),
            demand=replace(demand, present=buys),
            exists=exists,
            banned=constant(False, exists.shape),
            transport=own(transport),
            adjustment=zero,
            congestion=zero,
            usual=zero,
            advalorem=own(rates["TariffsAV"]),
            specific=own(rates["TariffsSD"]),
            export_tax=own(rates["Export_Taxes"]),
            export_subsidy=own(rates["Export_Subsidies"]),
            production_subsidy=own(study.by_region("Production_Subsidies", 0.0)),
            consumption_tax=own(study.by_region("Consumption_Taxes", 0.0)),
            floor=np.zeros(sells.shape),
            cif=study.settings.model.tariff_base == "cif",
            quotas=quotas,
            plants=plants,
            power=listed.power_of(study, years, faults),
            periods=len(years),
        )
        observations.append(
            Observation(
                market=market,
                flows=flows,
                supply=totals[0],
                demand=totals[1],
                producer_price=own(producer_price),
                consumer_price=own(consumer_price),
                supply_elasticity=elasticities[SUPPLY],
                demand_elasticity=elasticities[DEMAND],
                years=years,
                guessed=own(np.isnan(study.by_region("Prodprice")) & ~np.isnan(producer_price)),
                bends=study.settings.model.curves == "constant-elasticity",
                cross=listed.cross_elasticities(study, years, faults),
                plant_elasticity=plant_elasticity,
                quota_rents=rents,
            )
        )
    faults.raise_any()
    return observations


def observed_flows(study: Study, plants: list[Plants | None] | None = None) -> tuple[Array, list[str]]:
    """The totals count what is processed, as statistics do, but not what passes through hubs and stocks."""
    plants = plants or [listed.plants_of(study, years, Faults())[0] for years in periods.spans(study.labels)]
    shape, beyond = study.by_region("Production").shape, None
    if any(plants):
        traded = np.zeros((2, len(plants), shape[0] // len(plants) * shape[1], shape[2]))
        for number, own in enumerate(plants):
            if own is not None:
                traded[:, number] = own.traded(own.usual * (own.kind != PROCESS))
                traded[0, number] += own.opening
        beyond = {"Production": traded[0].reshape(shape), "Consumption": traded[1].reshape(shape)}
    # In the classical problem Production is only a capacity, so it cannot tell the local sales.
    return study.trade("Production" if has_curves(SUPPLY, table_names(study)) else "Consumption", beyond)


def _without_plants(plants: Plants, shipped: Array, received: Array) -> tuple[list[Array], Array]:
    """Supply and demand, and the local sales that it takes to make good their rounding."""
    sold, bought = plants.traded(plants.usual)
    sides = [(shipped - sold - plants.opening, shipped), (received - bought, received)]
    sides = [(np.where(np.abs(net) > 1e-12 * gross, net, 0.0), gross) for net, gross in sides]
    short = np.max([np.where(net > -ROUNDING * gross, np.maximum(-net, 0), 0.0) for net, gross in sides], axis=0)
    return [net + short for net, _ in sides], short


def _producer_prices(study: Study, flows: Array) -> Array:
    """Under market shares, a blank is the export-weighted mean of the known prices."""
    price = study.by_region("Prodprice")
    if study.settings.calibration.method != "shares":
        return price
    known, total = ~np.isnan(price), np.nan_to_num(price)
    weight = abroad(flows).sum(axis=-1) * known
    weight = np.where(weight.any(axis=-1, keepdims=True), weight, known)
    return np.where(known, price, ratio((weight * total).sum(axis=-1), weight.sum(axis=-1), np.nan)[..., None])


def _side(study: Study, year: int, side: int, producer_price: Array, fit: Estimate | None) -> tuple[Curves, Array]:
    """One side's given curves, and its elasticities where it has no curve."""
    (name, totals_name), method = SIDES[side], study.settings.calibration.method
    goods, regions = producer_price.shape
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
    priced = ~np.isnan(producer_price)
    if side == DEMAND:
        priced = priced | ~np.isnan(study.by_region("Consprice")[year]) | (method in ("blpp", "shares"))
    present, totals = has_curve | (~np.isnan(elasticity) & priced), study.by_region(totals_name)[year]
    fixed = ~np.isnan(totals) & ~has_curve & np.isnan(elasticity)
    fixed &= method == "none" or not has_curves(side, table_names(study))
    quantity = np.where(fixed, totals, 0.0)
    curves = Curves(
        side, np.nan_to_num(intercept), slope, present | fixed, ~has_curve, quantity, np.zeros(present.shape)
    )
    return curves, elasticity
