"""What is in force at the baseline besides curves and routes: the rents of quotas, and the plants' slopes and λ."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from semcli.arrays import Array, ratio
from semcli.errors import InputError, figure
from semcli.model.labels import Labels
from semcli.spatial.calibration.observation import Observation
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts.quotas import Quota
from semcli.spatial.parts.routes import on_routes, route_ends

AT_THE_LIMIT = 0.01


def with_quota_rents(
    market: Market, point: Equilibrium, stated: Array, cost: Callable[[Array], Array], labels: Labels
) -> tuple[Market, Equilibrium]:
    """`cost` gives the calibrated costs by route, from what plain quotas charge there."""
    if not market.quotas:
        return market, point
    quotas, rents, in_quota = list(market.quotas), np.zeros(len(stated)), [np.zeros(0)] * len(stated)
    surcharge, left = np.zeros(point.flows.shape), point.flows.copy()
    for number in sorted(range(len(quotas)), key=lambda number: quotas[number].rates is not None):
        quota, covered = quotas[number], market.covered[number]
        flows, saving = np.take(point.flows, covered), np.full(len(covered), np.inf)
        if quota.rates:
            saving = _saving(market, point, quota, covered, cost(surcharge))
            flows = np.take(left, covered) * (saving >= 0)
        total, name = (
            float(flows.sum()),
            f"Quotas: '{quota.name}'" + f" ({labels.goods[quota.selection.goods.argmax()]})" * (market.periods > 1),
        )
        if abs(total - quota.limit) <= AT_THE_LIMIT * quota.limit:
            quotas[number], rents[number] = replace(quota, limit=total), stated[number]
            if stated[number] > (most := saving[flows > 0].min(initial=np.inf)) * (1 + 1e-9):
                raise InputError(
                    f"{name} has a rent of {figure(stated[number])}, but saves a duty of only {figure(most)}. Lower "
                    "the rent."
                )
        elif total > quota.limit and not quota.rates:
            raise InputError(
                f"{name} has a limit of {figure(quota.limit)}, but the observed flows are {figure(total)}. Correct the "
                "limit, or make it a tariff quota with an in-quota rate, under advalorem or specific."
            )
        elif total > quota.limit:
            rents[number], flows = _filled(flows, saving, quota.limit)
        if quota.rates:
            in_quota[number] = flows
            left.flat[covered] -= flows
        else:
            surcharge.flat[covered] += rents[number]
    return replace(market, quotas=tuple(quotas)), replace(point, rents=rents, in_quota=tuple(in_quota))


def _saving(market: Market, point: Equilibrium, quota: Quota, covered: Array, cost: Array) -> Array:
    """The duty that a unit saves inside a tariff quota."""
    price, cost = point.producer_price.flat[route_ends(covered, market.shape[1])[0]], np.take(cost, covered)
    ordinary, inside = (
        on_routes(chain.gain, covered) * price
        + on_routes(chain.freight, covered) * cost
        + on_routes(chain.specific, covered)
        for chain in (market.chain(), market.chain(quota.rates))
    )
    return ordinary - inside


def _filled(flows: Array, saving: Array, limit: float) -> tuple[float, Array]:
    """The routes that save most come first, and the last ones share what is left. Their saving is the rent."""
    order = np.argsort(-saving, kind="stable")
    rent = float(saving[order][np.searchsorted(np.cumsum(flows[order]), limit, "right")])
    last = np.abs(saving - rent) <= 1e-10 * rent
    first = (saving > rent) & ~last
    return rent, flows * np.where(last, (limit - flows[first].sum()) / flows[last].sum(), first)


def with_plant_slopes(market: Market, seen: Observation, point: Equilibrium) -> Market:
    if (plants := market.plants) is None:
        return market
    bill = plants.bill_and_revenue(point.producer_price, point.consumer_price)[0]
    slope = np.where(seen.plant_elasticity > 0, ratio(bill, seen.plant_elasticity * plants.usual), plants.slope)
    return replace(market, plants=replace(plants, slope=slope))


def with_plants_at_rest(market: Market, point: Equilibrium) -> Market:
    """λ makes a plant in use break even at its observed level, and keeps an idle one from paying."""
    if (plants := market.plants) is None:
        return market
    bill, revenue = plants.bill_and_revenue(point.producer_price, point.consumer_price)
    gap = revenue - bill - plants.cost - plants.slope * plants.usual
    return replace(market, plants=replace(plants, adjustment=np.where(plants.usual > 0, gap, np.maximum(gap, 0))))
