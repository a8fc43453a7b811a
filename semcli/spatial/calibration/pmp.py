"""Calibration, step 2, by the methods of Paris, Drogué and Anania: keep the flows, and add λ to each cost."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, abroad, ratio
from semcli.errors import InputError, NoEquilibriumError
from semcli.model.labels import Labels
from semcli.model.settings import CalibrationSettings
from semcli.solvers.program import UnsolvedError, incidence
from semcli.solvers.projection import nearest_prices
from semcli.spatial.calibration.history import semidefinite_part
from semcli.spatial.calibration.in_force import with_quota_rents
from semcli.spatial.market import Equilibrium, Market, at_rest
from semcli.spatial.parts.market_power import markups
from semcli.spatial.parts.routes import PriceChain
from semcli.spatial.solving.no_equilibrium import gave_up
from semcli.spatial.straight_curves import DEMAND, SUPPLY, misshapen

UNITS_MATTER = (
    "The paper's least squares weighs slopes against intercepts, so it depends on the unit of quantity. Give "
    'quantities in a unit that keeps them below about 100, such as million tonnes, or use method = "pmp".'
)


def check_prices(market: Market, point: Equilibrium, settings: CalibrationSettings, labels: Labels) -> None:
    supply, demand = market.supply.present & (point.producer_price < 0), (point.demand > 0) & (point.consumer_price < 0)
    for side, below in (("supply", supply), ("demand", demand)):
        if below.any():
            raise InputError(
                f"The {side} curve of {labels.where(below)} gives a negative price at the observed quantity, "
                "so no costs can make that an equilibrium. Check the curve against the flows."
                + f" Closing the price gaps may have moved it there. {UNITS_MATTER}"
                * (settings.method == "pmp-curves")
            )


def calibrate(
    market: Market, point: Equilibrium, stated_rents: Array, settings: CalibrationSettings, labels: Labels
) -> tuple[Market, Equilibrium, float]:
    """Make `point` an equilibrium of `market`. Returns the market, its baseline, and Σ λ²."""
    check_prices(market, point, settings, labels)
    flows, chain = point.flows, market.chain()
    producer, consumer = point.producer_price, np.maximum(point.consumer_price, 0)
    markup = 0.0 if market.power is None else markups(market, point)

    def break_even(charges: Array | float, lane: PriceChain = chain) -> Array:
        return lane.break_even_cost(producer, consumer) - (markup + charges) / lane.freight

    market, point = with_quota_rents(market, point, stated_rents, break_even, labels)
    charged = list(zip(market.quotas, point.rents))
    rents = sum((rent * quota.selection.routes() for quota, rent in charged if not quota.rates), 0.0)
    cost = break_even(rents)
    for quota, rent in (pair for pair in charged if pair[0].rates):  # the cheapest lane is the one to break even
        cost = np.where(
            quota.selection.routes(), np.maximum(cost, break_even(rents + rent, market.chain(quota.rates))), cost
        )
    gap = cost - market.transport
    if settings.method == "pmp-totals":
        adjustment = np.stack([_by_region(*good) for good in zip(gap, market.exists, flows > 0)])
    else:
        barrier = abroad(settings.entry_margin * consumer[:, None, :] / chain.freight)
        adjustment = np.where(flows > 0, gap, np.maximum(gap + barrier, 0))
    adjustment = np.where(market.exists & (np.abs(adjustment) > 1e-13 * consumer[:, None, :]), adjustment, 0.0)
    market = replace(market, adjustment=adjustment)
    if settings.route_elasticity:
        congestion = abroad(ratio(consumer[:, None, :], settings.route_elasticity * _reference_flows(point)))
        market = replace(market, congestion=congestion, usual=flows)
    return market, replace(point, consumer_price=consumer), float((adjustment**2).sum())


def _reference_flows(point: Equilibrium) -> Array:
    """The observed flow; on an unused route, the smaller of its ends' median flows (the world's, for none)."""
    reference = []
    for flows, demand in zip(abroad(point.flows), point.flows.sum(axis=1)):
        world = np.median(flows[flows > 0]) if flows.any() else demand.mean()
        exports, imports = (
            [np.median(row[row > 0]) if row.any() else world for row in rows] for rows in (flows, flows.T)
        )
        reference.append(np.where(flows > 0, flows, np.minimum.outer(exports, imports)))
    return np.stack(reference)


def _by_region(gap: Array, exists: Array, used: Array) -> Array:
    """λS_i + λD_j (eqs. 30 to 37), with the least Σ λ² that covers every gap and closes those in use."""
    regions, route = len(gap), np.flatnonzero(exists)
    rows = abs(incidence(route // regions, 1.0, regions + route % regions, 2 * regions))
    unit = float(np.abs(gap[exists]).mean()) or 1.0
    try:
        found = nearest_prices(rows, -gap[exists], used[exists], np.zeros(2 * regions), unit, signed=True)
    except UnsolvedError as error:
        raise gave_up("the cost adjustments", None) from error
    return np.where(used, gap, np.maximum(np.add.outer(found[:regions], found[regions:]), gap))


def close_price_gaps(market: Market, point: Equilibrium, symmetric: bool, labels: Labels) -> tuple[Market, Equilibrium]:
    """The paper's case 2: move the curves, in least squares, until each region has one price for each good."""
    # In what consumers pay, a tax is one more wedge between the two curves.
    supply, demand, tax = market.supply, market.demand, market.wedge(DEMAND)
    subsidy = market.wedge(SUPPLY) / tax
    both = ~supply.fixed & ~demand.fixed
    gap = demand.price_at(point.demand) - supply.price_at(point.supply) / subsidy
    shift, supply_move, demand_move = np.zeros(gap.shape), np.zeros(supply.slope.shape), np.zeros(supply.slope.shape)
    for region in np.flatnonzero(both.any(axis=0)):
        own = both[:, region]
        d, s = point.demand[own, region], point.supply[own, region]
        moves = _least_moves(gap[own, region], d, s, subsidy[own, region], symmetric)
        shift[own, region], demand_move[region][np.ix_(own, own)], supply_move[region][np.ix_(own, own)] = moves
    supply = replace(supply, intercept=supply.intercept + shift / subsidy, slope=supply.slope + supply_move)
    demand = replace(demand, intercept=demand.intercept - shift, slope=demand.slope + demand_move)
    if (bad := misshapen(supply) | misshapen(demand)).any():
        raise InputError(
            f"To close its price gap, the slopes of {replace(labels, goods=('',)).where(bad[None])} would have to move "
            f"so far that they give no equilibrium. {UNITS_MATTER}"
        )
    producer = np.where(both, supply.price_at(point.supply) / subsidy / tax, point.producer_price)
    consumer = np.where(both, producer, point.consumer_price)
    supply, demand = (
        supply.through(point.supply, subsidy * tax * producer),
        demand.through(point.demand, tax * consumer),
    )
    return replace(market, supply=supply, demand=demand), at_rest(
        market, point.flows, point.supply, point.demand, producer, consumer
    )


def _least_moves(gap: Array, d: Array, s: Array, subsidy: Array, symmetric: bool) -> tuple[Array, Array, Array]:
    """The multiplier μ, and the moves of the demand and supply slopes: μ dᵀ and μ sᵀ, or their semidefinite parts."""

    def moves(mu: Array) -> tuple[Array, Array]:
        on_demand, on_supply = np.outer(mu, d), np.outer(mu / subsidy, s)
        return (semidefinite_part(on_demand), semidefinite_part(on_supply)) if symmetric else (on_demand, on_supply)

    def remaining(mu: Array) -> Array:
        on_demand, on_supply = moves(mu)
        return gap - mu - on_demand @ d - (mu / subsidy + on_supply @ s) / subsidy

    mu = gap / (1 + d @ d + (1 + s @ s) / subsidy**2)
    if symmetric and gap.any():
        from scipy.optimize import root

        # The gap left is the gradient of a concave function of μ. Where slopes do not move, it is linear.
        tries = (
            root(remaining, start, method=method, tol=1e-15).x for method in ("hybr", "lm") for start in (gap / 2, mu)
        )
        mu = next((x for x in tries if np.abs(remaining(x)).max() <= 1e-10 * np.abs(gap).max()), np.zeros(0))
        if not len(mu):
            raise NoEquilibriumError(f"No curves were found that close the price gaps. {UNITS_MATTER}")
    return mu, *moves(mu)
