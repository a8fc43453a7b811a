"""The records of each step of the spatial model."""

import numpy as np

from semcli.arrays import Array, ratio
from semcli.model.records import Block, Records, blocks_from, changes, percent, present_values, with_totals
from semcli.model.study import Study
from semcli.spatial import periods
from semcli.spatial.accounts import WELFARE_PARTS, accounts
from semcli.spatial.calibration.history import estimate
from semcli.spatial.calibration.least_cost_flows import trade_costs
from semcli.spatial.calibration.observation import SIDES, Observation
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts import quotas, routes
from semcli.spatial.states import Solved
from semcli.spatial.straight_curves import Curves

CHANGING = {
    *("trade", "exports", "imports", "local_sales", "supply", "demand", "producer_price", "consumer_price"),
    *("processing", "transit", "stock", "net_processing", "net_release", "hub_loss", "switching_cost"),
    *("tariff_revenue", "welfare", "public_purchases", "unsold", "total_transport_cost", *WELFARE_PARTS),
}


def of_flows(seen: Observation, flows: Array, residual: float, unique: bool) -> dict[str, Array]:
    """Step 1."""
    costs = trade_costs(seen)
    found = routes.quantities(flows) | dict(zip(("supply", "demand"), seen.totals(flows)))
    return found | {
        "excess_demand": found["imports"] - found["exports"],
        **_as_given(seen),
        "observed_producer_price": np.where(seen.guessed, np.nan, seen.producer_price),
        "total_trade_cost": (costs * flows).sum(axis=(1, 2)),
        "observed_total_trade_cost": (costs * seen.flows).sum(axis=(1, 2)),
        "residual": np.array(residual),
        "flows_unique": np.array(unique),
    }


def of_equilibrium(market: Market, result: Equilibrium, residual: float) -> dict[str, Array]:
    return accounts(market, result) | {"residual": np.array(residual), "flows_unique": np.array(result.flows_unique)}


def gathered(solved: Solved, found: list[dict[str, Array]]) -> Records:
    """Each market's variables, with their totals and with the quotas' own."""
    named = [quotas.by_name(y.market, y.result, period) for y in solved.years for period in range(y.market.periods)]
    names = tuple(dict.fromkeys(name for year in named for name in year))
    variables = next((list(quota) for year in named for quota in year.values()), [])
    blocks = [
        Block(variable, "yq", np.array([[year[n][variable] if n in year else np.nan for n in names] for year in named]))
        for variable in variables
    ]
    return Records(solved.labels, (*blocks_from(periods.by_year(found, solved.labels)), *blocks), names)


def discounted(records: Records, solved: Solved) -> Records:
    return records.plus(present_values(records, solved.interest)) if solved.labels.linked else records


def restated(before: Records, solved: Solved) -> Records:
    """Checkpoints of format 1 have a producer surplus whose marginal cost is not cut off where slopes cross."""
    crossed = any((year.market.supply.slope * (1 - np.eye(year.market.shape[0]))).any() for year in solved.years)
    if not crossed or solved.labels.linked:
        return before
    found = [accounts(year.market, year.result) for year in solved.years]
    return before.plus(blocks_from([{name: year[name] for name in ("producer_surplus", "welfare")} for year in found]))


def with_changes(records: Records, before: Records, surpluses: list[dict[str, Array]]) -> Records:
    """`surpluses` has each market's changes in surplus that are no difference of two levels."""
    records, years = records.plus(changes(records, before, CHANGING)), periods.by_year(surpluses, records.labels)
    own = {name: np.stack([year[name] for year in years]) for name in years[0]}
    if all(np.isnan(values).all() for values in own.values()):
        return records
    parts = {name: values for name in WELFARE_PARTS if (values := records.get(f"{name}_change")) is not None}
    parts |= {name: np.where(np.isnan(values), parts[name], values) for name, values in own.items()}
    blocks = []
    for name, change in {
        **{name: parts[name] for name in own},
        "welfare": np.sum(list(parts.values()), axis=0),
    }.items():
        for block in with_totals(f"{name}_change", change + 0.0):
            level = before.array(name, block.axes)
            blocks += [block, Block(f"{name}_percent", block.axes, percent(block.values, level) + 0 * level)]
    return records.plus(blocks)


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
    known = (
        given.supply.present & (given.supply.price != 0) & ~seen.guessed,
        given.demand.present & (given.demand.price != 0),
    )
    found = {
        **_as_given(seen),
        "observed_producer_price": np.where(known[0], ratio(given.supply.price, 1 + given.production_subsidy), np.nan),
        "observed_consumer_price": np.where(known[1], given.demand.price / (1 + given.consumption_tax), np.nan),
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
        count = markets[0].periods
        slopes = np.concatenate(
            [periods.slopes_by_period(np.where(c.fixed.T[:, :, None], np.nan, c.slope), count) for c in years]
        )
        shared = all(np.array_equal(slopes[0], other, equal_nan=True) for other in slopes)
        blocks.append(Block(f"{name}_slope", "gro", slopes[0]) if shared else Block(f"{name}_slope", "ygro", slopes))
        mean = np.reshape([np.where(c.fixed, np.nan, c.intercept) for c in years], slopes.shape[:3]).mean(axis=0)
        if study.has("History"):
            fit = estimate(study, side)
            blocks.append(Block(f"{name}_fit", "gr", fit.fit))
            mean = fit.intercept if np.array_equal(fit.slope, years[0].slope) else mean
        if shared and len(slopes) > 1:
            blocks.append(Block(f"{name}_intercept", "gr", mean))
    return blocks
