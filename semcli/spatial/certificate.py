"""The certificate: every equilibrium condition on every route, written out apart from the solvers.

`a ⊥ b` is violated by |min(a, b)|, with quantities relative to their own region and prices to the mean price.
"""

import numpy as np

from semcli.arrays import Array, compact, positive_sizes, ratio
from semcli.model.labels import Labels
from semcli.spatial.market import Equilibrium, Market


def worst_violation(market: Market, result: Equilibrium, labels: Labels) -> tuple[float, str]:
    """The residual, and the condition and place where it occurs."""
    x, supply, demand = result.flows, result.supply, result.demand
    producer, consumer = result.producer_price, result.consumer_price
    shipped, received = x.sum(axis=2), x.sum(axis=1)
    size = positive_sizes(np.max([supply, demand, market.supply.quantity, market.demand.quantity], axis=0))
    size = np.maximum(size, received)  # a negative cost can swamp a small market
    present = np.concatenate([market.supply.present, market.demand.present], axis=1)
    price = ratio((np.abs(np.concatenate([producer, consumer], axis=1)) * present).sum(axis=1), present.sum(axis=1))
    price = np.where(price > 1e-6 * market.typical_price(), price, market.typical_price())[:, None]

    def curve(fixed: Array, quantity: Array, given: Array, gap: Array) -> Array:
        return np.where(fixed, (quantity - given) / size, np.minimum(quantity / size, gap / price))

    willingness = market.demand.intercept - np.einsum("nkl,ln->kn", market.demand.slope, demand)
    marginal_cost = market.supply.intercept + np.einsum("nkl,ln->kn", market.supply.slope, supply)
    receipts = (1 + market.production_subsidy) * producer
    floor = market.floor * market.supply.present
    violations = {
        "the seller's balance (eq. 1)": np.minimum(producer / price, (supply - shipped - result.purchases) / size),
        "the buyer's balance (eq. 2)": np.minimum(consumer / price, (received - demand) / size),
        "the demand curve (eq. 3)": curve(market.demand.fixed, demand, market.demand.quantity, consumer - willingness),
        "the supply curve (eq. 4)": curve(
            market.supply.fixed, supply, market.supply.quantity, marginal_cost - receipts
        ),
        "the price chain (eq. 5)": _price_chain(market, result, size, price),
        "the price floor": np.where(
            floor > 0, np.minimum(result.purchases / size, (producer - floor) / price), result.purchases / size
        ),
    }
    found = []
    for condition, values in violations.items():
        values = np.abs(values)
        cell = np.unravel_index(values.argmax(), values.shape)  # argmax stops at a NaN
        found.append((float(values[cell]), f"{condition} for {labels.name(*map(int, cell))}"))
    for quota, rent, cheaper in zip(market.quotas, result.rents, result.in_quota, strict=True):
        used = cheaper.sum() if quota.rates else np.take(x, market.covered(quota)).sum()
        room = (quota.limit - used) / max(quota.limit, size[quota.selection.goods].min())
        found.append((abs(float(np.minimum(rent / price[quota.selection.goods].mean(), room))), quota.name))
    return max(((np.inf if np.isnan(value) else value, where) for value, where in found), key=lambda pair: pair[0])


def _price_chain(market: Market, result: Equilibrium, size: Array, price: Array) -> Array:
    x = result.flows
    border = result.producer_price[:, :, None] * (
        (1 + compact(market.export_tax)) / (1 + compact(market.export_subsidy))
    )
    cost = market.transport + market.adjustment
    if compact(market.congestion).any():
        cost += market.congestion * (x - market.usual)
    route_size = np.minimum(size[:, :, None], size[:, None, :])
    rent = np.zeros(x.shape)
    for quota, unit_rent in zip(market.quotas, result.rents):
        if not quota.rates:
            rent.reshape(-1)[market.covered(quota)] += unit_rent

    def lane(flow: Array, advalorem: Array | float, specific: Array | float, lane_rent: Array) -> Array:
        delivered = (1 + advalorem) * (border + cost) if market.cif else (1 + advalorem) * border + cost
        delivered += specific + lane_rent
        delivered -= result.consumer_price[:, None, :]
        delivered /= price[:, :, None]
        return np.abs(np.minimum(flow / route_size, delivered, out=delivered), out=delivered)

    worst, ordinary = np.zeros(x.shape), x
    for quota, unit_rent, cheaper in zip(market.quotas, result.rents, result.in_quota):
        if quota.rates:
            flow, covered = np.zeros(x.shape), market.covered(quota)
            flow.reshape(-1)[covered] = cheaper
            ordinary = ordinary - flow
            violation = np.take(lane(flow, *quota.rates, rent + unit_rent), covered)
            worst.reshape(-1)[covered] = np.maximum(np.take(worst, covered), violation)
    np.maximum(worst, lane(ordinary, compact(market.advalorem), market.specific, rent), out=worst)
    return worst if market.open.all() else np.where(market.open, worst, x / route_size)
