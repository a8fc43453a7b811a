"""The records of each step of the spatial model."""

import numpy as np

from semcli.arrays import Array, ratio
from semcli.model.labels import Labels
from semcli.model.records import Block, Records, blocks_from, changes, with_totals
from semcli.model.study import Study
from semcli.spatial.accounts import WELFARE_PARTS, accounts
from semcli.spatial.calibration.history import estimate
from semcli.spatial.calibration.least_cost_flows import trade_costs
from semcli.spatial.calibration.observation import SIDES, Observation
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts import quotas, routes
from semcli.spatial.states import Year
from semcli.spatial.straight_curves import Curves

CHANGING = {
    *("trade", "exports", "imports", "local_sales", "supply", "demand", "producer_price", "consumer_price"),
    *("tariff_revenue", "welfare", "public_purchases", "unsold", "total_transport_cost", *WELFARE_PARTS),
}


def of_flows(seen: Observation, flows: Array, residual: float, unique: bool) -> dict[str, Array]:
    """Step 1."""
    costs = trade_costs(seen)
    found = routes.quantities(flows) | {"supply": flows.sum(axis=2), "demand": flows.sum(axis=1)}
    return found | {
        "excess_demand": found["imports"] - found["exports"],
        **_as_given(seen),
        "observed_producer_price": seen.producer_price,
        "total_trade_cost": (costs * flows).sum(axis=(1, 2)),
        "observed_total_trade_cost": (costs * seen.flows).sum(axis=(1, 2)),
        "residual": np.array(residual),
        "flows_unique": np.array(unique),
    }


def of_equilibrium(market: Market, result: Equilibrium, residual: float) -> dict[str, Array]:
    return accounts(market, result) | {"residual": np.array(residual), "flows_unique": np.array(result.flows_unique)}


def gathered(labels: Labels, found: list[dict[str, Array]], years: list[Year]) -> Records:
    """Each year's variables, with their totals and with the quotas' own."""
    named = [quotas.by_name(year.market, year.result) for year in years]
    names = tuple(dict.fromkeys(name for year in named for name in year))
    variables = next((list(quota) for year in named for quota in year.values()), [])
    blocks = [
        Block(variable, "yq", np.array([[year[n][variable] if n in year else np.nan for n in names] for year in named]))
        for variable in variables
    ]
    return Records(labels, (*blocks_from(found), *blocks), names)


def restated(before: Records, years: tuple[Year, ...]) -> Records:
    """Checkpoints of format 1 have a producer surplus whose marginal cost is not cut off where slopes cross."""
    if not any((year.market.supply.slope * (1 - np.eye(year.market.shape[0]))).any() for year in years):
        return before
    found = [accounts(year.market, year.result) for year in years]
    return before.plus(blocks_from([{name: year[name] for name in ("producer_surplus", "welfare")} for year in found]))


def with_changes(records: Records, before: Records) -> Records:
    """A fixed demand has no surplus, but its change is what the same quantity now costs less."""
    records = records.plus(changes(records, before, CHANGING))
    change = records.array("consumer_surplus_change")
    if not np.isnan(change).any():
        return records
    same = np.isnan(change) & (records.array("demand_change") == 0)
    change = np.where(same, -records.array("consumer_price_change") * before.array("demand"), change)
    others = (records.get(f"{part}_change") for part in WELFARE_PARTS[1:])
    total = change + sum(other for other in others if other is not None)
    return records.plus([*with_totals("consumer_surplus_change", change), *with_totals("welfare_change", total)])


def _as_given(seen: Observation) -> dict[str, Array]:
    return {
        "observed_trade": seen.flows,
        "observed_supply": seen.supply,
        "observed_demand": seen.demand,
        "observed_transport_cost": np.where(seen.market.exists, seen.market.transport, np.nan),
        "advalorem_tariff": seen.market.advalorem,
        "specific_tariff": seen.market.specific,
    }


def beside_the_data(seen: Observation, given: Market, market: Market, baseline: Equilibrium) -> dict[str, Array]:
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


def curve_blocks(study: Study, markets: list[Market]) -> list[Block]:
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
