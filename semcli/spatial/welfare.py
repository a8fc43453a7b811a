"""The accounts of an equilibrium: who gains, who pays, and what the quotas do."""

from collections.abc import Iterator

import numpy as np

from semcli.arrays import Array, abroad, compact, diagonal, ratio
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.statement import on_routes, route_ends

WELFARE_PARTS = ("consumer_surplus", "producer_surplus", "public_revenue", "quota_rent", "trader_surplus")


def quantities(flows: Array) -> dict[str, Array]:
    between = abroad(flows)
    return {
        "trade": flows,
        "exports": between.sum(axis=2),
        "imports": between.sum(axis=1),
        "local_sales": diagonal(flows),
    }


def accounts(market: Market, result: Equilibrium) -> dict[str, Array]:
    """Every variable of an equilibrium. Those of an instrument appear only when it is in play."""
    found = quantities(result.flows) | {
        "supply": result.supply,
        "demand": result.demand,
        "producer_price": np.where(market.supply.present, result.producer_price, np.nan),
        "consumer_price": np.where(market.demand.present, result.consumer_price, np.nan),
        "consumer_surplus": _consumer_surplus(market, result),
        "producer_surplus": _producer_surplus(market, result),
    }
    routes = _Routes(market, result)
    subsidies = market.production_subsidy * result.producer_price * result.supply
    found["tariff_revenue"] = routes.to_importer(routes.duties())
    export_taxes = routes.to_exporter((routes.border - routes.producer_price) * routes.flow)
    found["public_revenue"] = found["tariff_revenue"] + export_taxes - subsidies - market.floor * result.purchases
    if market.quotas:
        found["quota_rent"] = routes.rents()
    surplus = routes.congestion * routes.flow**2 / 2
    if compact(market.congestion).any():
        found["trader_surplus"] = (routes.to_exporter(surplus) + routes.to_importer(surplus)) / 2
    found["welfare"] = np.sum([found[part] for part in WELFARE_PARTS if part in found], axis=0)
    if market.floor.any():
        found["public_purchases"] = result.purchases
    shipped, received = routes.to_exporter(routes.flow), routes.to_importer(routes.flow)
    unsold = np.where(result.producer_price == 0, _above_noise(result.supply - shipped, result.supply), 0.0)
    unsold += np.where(result.consumer_price == 0, _above_noise(received - result.demand, received), 0.0)
    if unsold.any():
        found["unsold"] = unsold
    found["total_transport_cost"] = routes.to_exporter(routes.cost * routes.flow - surplus).sum(axis=1)
    return found


def _above_noise(excess: Array, size: Array) -> Array:
    return np.where(excess > 1e-9 * size, excess, 0.0)


def _consumer_surplus(market: Market, result: Equilibrium) -> Array:
    """(a − D d / 2 − pD) d. A fixed demand has no such area."""
    curves, demand = market.demand, result.demand
    surplus = (curves.intercept - curves.rise(demand) / 2 - result.consumer_price) * demand
    return np.where(curves.fixed & (demand > 0), np.nan, surplus)


def _producer_surplus(market: Market, result: Equilibrium) -> Array:
    """((1 + g) pS − b − S s / 2) s, with marginal cost cut off at zero. A fixed supply has no cost."""
    curves, supply = market.supply, result.supply
    cost = (curves.intercept + curves.rise(supply) / 2) * supply
    alone = ~(curves.slope * (1 - np.eye(len(supply)))).any(axis=(1, 2))
    triangle = ratio(np.maximum(curves.price_at(supply), 0) ** 2, 2 * curves.own_slope)
    cost = np.where(alone & (curves.intercept < 0), triangle, cost)
    return (1 + market.production_subsidy) * result.producer_price * supply - np.where(curves.fixed, 0.0, cost)


class _Routes:
    """The money that moves along the routes in use."""

    def __init__(self, market: Market, result: Equilibrium) -> None:
        self.market, self.result = market, result
        self.used = used = np.flatnonzero(result.flows)
        self.flow = np.take(result.flows, used)
        self.exporter, self.importer = route_ends(used, result.flows.shape[1])
        self.producer_price = np.take(result.producer_price, self.exporter)
        wedge = (1 + on_routes(market.export_tax, used)) / (1 + on_routes(market.export_subsidy, used))
        self.border = self.producer_price * wedge
        self.congestion = on_routes(market.congestion, used)
        self.cost = on_routes(market.transport, used) + on_routes(market.adjustment, used)
        self.cost += self.congestion * (self.flow - on_routes(market.usual, used))

    def to_exporter(self, amounts: Array) -> Array:
        return self._total(self.exporter, amounts)

    def to_importer(self, amounts: Array) -> Array:
        return self._total(self.importer, amounts)

    def _total(self, region: Array, amounts: Array) -> Array:
        return np.bincount(region, amounts, self.result.supply.size).reshape(self.result.supply.shape).astype(float)

    def _under_quotas(self) -> Iterator[Array]:
        for quota, cheaper in zip(self.market.quotas, self.result.in_quota):
            covered = self.market.covered(quota)
            flows, under = cheaper if quota.rates else np.take(self.result.flows, covered), np.zeros(len(self.used))
            under[np.searchsorted(self.used, covered[flows > 0])] = flows[flows > 0]
            yield under

    def duties(self) -> Array:
        base = self.border + self.cost if self.market.cif else self.border
        ordinary = on_routes(self.market.advalorem, self.used) * base + on_routes(self.market.specific, self.used)
        duties, over_quota = np.zeros(len(base)), self.flow
        for quota, under in zip(self.market.quotas, self._under_quotas()):
            if quota.rates:
                duties += (quota.rates[0] * base + quota.rates[1]) * under
                over_quota = over_quota - under
        return duties + ordinary * _above_noise(over_quota, self.flow)

    def rents(self) -> Array:
        rents = np.zeros(self.result.supply.shape)
        for quota, rent, under in zip(self.market.quotas, self.result.rents, self._under_quotas()):
            rents += rent * (self.to_exporter(under) if quota.rent_to_exporter else self.to_importer(under))
        return rents


def quota_accounts(market: Market, result: Equilibrium) -> dict[str, dict[str, float]]:
    """Each quota's variables, by its name."""
    found = {}
    for quota, rent, cheaper in zip(market.quotas, result.rents, result.in_quota):
        used = float(cheaper.sum() if quota.rates else np.take(result.flows, market.covered(quota)).sum())
        found[quota.name] = {
            "quota_limit": quota.limit,
            "quota_use": used,
            "quota_fill": 100 * used / quota.limit if quota.limit else 100.0,
            "quota_unit_rent": float(rent),
            "quota_binds": float(rent > 1e-9 * market.typical_price()[quota.selection.goods].mean()),
        }
    return found


def creation_and_diversion(before: Market, old: Equilibrium, after: Market, new: Equilibrium) -> dict[str, Array]:
    """By importer: the rise in imports whose duty fell either displaces other imports, or is new trade."""
    unchanged = after.advalorem is before.advalorem and after.specific is before.specific
    if unchanged and len(after.quotas) == len(before.quotas):
        return {}
    base = old.producer_price[:, :, None] + (before.cost if before.cif else 0.0)
    duty = before.advalorem * base + before.specific
    preferred = after.advalorem * base + after.specific < duty
    for quota in after.quotas[len(before.quotas) :]:
        if quota.rates:
            preferred |= quota.selection.routes() & (quota.rates[0] * base + quota.rates[1] < duty)
    if not abroad(preferred & after.open).any():
        return {}
    change = abroad(new.flows - old.flows)
    gained = np.maximum((change * preferred).sum(axis=1), 0)
    diverted = np.minimum(gained, np.maximum(-(change * ~preferred).sum(axis=1), 0))
    return {"trade_created": gained - diverted, "trade_diverted": diverted}
