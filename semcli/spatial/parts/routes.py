"""Routes:  x ⊥ delivered + rent − pD  (the note's eq. 5).

border    = pS (1 + export tax) / (1 + export subsidy)
delivered = (1 + avt)(border + c) + sdt, or with the fob base  (1 + avt) border + c + sdt
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from semcli.arrays import Array, above_noise, abroad, compact, diagonal
from semcli.model.shocks import Shock
from semcli.solvers.blocks import Activities
from semcli.spatial.part import Assembly, Audit, Ledger, Part, Rates, Solution

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market

ORDINARY = "ordinary lanes"


@dataclass(frozen=True)
class PriceChain:
    """delivered = gain × producer price + freight × transport cost + specific duty."""

    gain: Array
    freight: Array
    specific: Array

    def delivered(self, producer_price: Array, cost: Array) -> Array:
        return self.gain * producer_price[:, :, None] + self.freight * cost + self.specific

    def break_even_cost(self, producer_price: Array, consumer_price: Array) -> Array:
        return (consumer_price[:, None, :] - self.specific - self.gain * producer_price[:, :, None]) / self.freight


@dataclass(frozen=True, kw_only=True)
class Data:
    exists: Array  # the route has a transport cost, a seller and a buyer
    banned: Array
    transport: Array  # the cost that a shock acts on
    adjustment: Array  # the paper's λ, which stays
    congestion: Array  # κ: the cost rises by κ (x − usual)
    usual: Array
    advalorem: Array
    specific: Array
    export_tax: Array
    export_subsidy: Array
    cif: bool

    @property
    def cost(self) -> Array:
        return self.transport + self.adjustment

    def chain(self, rates: Rates | None = None) -> PriceChain:
        """The price chain at the ordinary tariffs, or at a tariff quota's."""
        advalorem, specific = (compact(self.advalorem), self.specific) if rates is None else rates
        gain = (1 + advalorem) * (1 + compact(self.export_tax)) / (1 + compact(self.export_subsidy))
        parts = (gain, 1 + advalorem if self.cif else 1.0, specific)
        return PriceChain(*(np.broadcast_to(part, self.exists.shape) for part in parts))


@dataclass(frozen=True, kw_only=True)
class Levels:
    flows: Array  # over all of a route's lanes


def route_ends(route: Array, regions: int) -> tuple[Array, Array]:
    """The flat good-and-region index of each route's exporter and of its importer."""
    route = route.astype(np.int32, copy=False)
    exporter = route // regions
    return exporter, route + (exporter // regions - exporter) * regions


def on_routes(values: Array, route: Array) -> Array:
    """An array by route at some flat indices."""
    small = compact(values)
    return np.full(len(route), small.item()) if small.size == 1 else np.take(values, route)


# The statement


def lane_terms(market: "Market", route: Array, rates: Rates | None = None) -> tuple[Array, Array, Array]:
    """Eq. 5 on some routes:  delivered = gain × producer price + cost + slope × the route's flow."""

    def own(values: Array) -> Array:
        small = compact(values)
        return small.reshape(1) if small.size == 1 else np.take(values, route)

    advalorem, specific = (own(market.advalorem), own(market.specific)) if rates is None else rates
    gain = (1 + advalorem) * (1 + own(market.export_tax)) / (1 + own(market.export_subsidy))
    freight, congestion = 1 + advalorem if market.cif else 1.0, own(market.congestion)
    cost = own(market.transport) + (own(market.adjustment) - congestion * own(market.usual))
    terms = gain, freight * cost + specific, freight * congestion
    gain, cost, slope = (term if term.shape == route.shape else np.full(len(route), term[0]) for term in terms)
    return gain, cost, slope


def lanes(market: "Market", program: Assembly, route: Array, rates: Rates | None = None) -> Activities:
    gain, cost, slope = lane_terms(market, route, rates)
    exporter, importer = route_ends(route, market.shape[1])
    ends, pay = np.empty((len(route), 2), dtype=np.int32), np.full((len(route), 2), -1.0)
    ends[:, 0], ends[:, 1], pay[:, 0] = program.sellers[exporter], program.buyers[importer], gain
    return Activities(route, ends, np.array([1.0, -1.0]), cost, pay, slope)


def state(market: "Market", program: Assembly) -> None:
    program.routes[ORDINARY] = lanes(market, program, np.flatnonzero(market.open))


def start(market: "Market", near: "Equilibrium") -> dict[str, Array]:
    return {ORDINARY: near.flows}


def read(market: "Market", solution: Solution) -> dict[str, Array]:
    (lanes, levels), flows = solution.blocks["lanes"], np.zeros(market.exists.shape)
    busy = np.flatnonzero(levels[lanes.span])
    np.add.at(flows.reshape(-1), lanes.cells[busy], levels[busy])
    return {"flows": flows}


# The certificate


def certify(market: "Market", result: "Equilibrium", audit: Audit) -> None:
    if market.shares is not None:  # its conditions take the place of eq. 5
        return
    x = result.flows
    border = result.producer_price[:, :, None] * (
        (1 + compact(market.export_tax)) / (1 + compact(market.export_subsidy))
    )
    cost = market.transport + market.adjustment
    if compact(market.congestion).any():
        cost += market.congestion * (x - market.usual)
    route_size = np.minimum(audit.size[:, :, None], audit.size[:, None, :])
    rent = np.zeros(x.shape)
    for routes, amount in audit.surcharges:
        rent.reshape(-1)[routes] += amount

    def lane(flow: Array, advalorem: Array | float, specific: Array | float, lane_rent: Array) -> Array:
        delivered = (1 + advalorem) * (border + cost) if market.cif else (1 + advalorem) * border + cost
        delivered += specific + lane_rent
        delivered -= result.consumer_price[:, None, :]
        delivered /= audit.price[:, :, None]
        return np.abs(np.minimum(flow / route_size, delivered, out=delivered), out=delivered)

    worst, ordinary = np.zeros(x.shape), x
    for cheaper in audit.cheaper_lanes:
        flow = np.zeros(x.shape)
        flow.reshape(-1)[cheaper.routes] = cheaper.flows
        ordinary = ordinary - flow
        violation = np.take(lane(flow, *cheaper.rates, rent + cheaper.rent), cheaper.routes)
        worst.reshape(-1)[cheaper.routes] = np.maximum(np.take(worst, cheaper.routes), violation)
    np.maximum(worst, lane(ordinary, compact(market.advalorem), market.specific, rent), out=worst)
    audit.check("the price chain (eq. 5)", worst if market.open.all() else np.where(market.open, worst, x / route_size))


# The accounts


class Shipments:
    """The routes in use, and the prices along them."""

    def __init__(self, market: "Market", result: "Equilibrium") -> None:
        self.shape = market.shape
        self.route = route = np.flatnonzero(result.flows)
        self.flow = np.take(result.flows, route)
        self.ordinary = self.flow.copy()  # the part that pays the ordinary duties
        self.exporter, self.importer = route_ends(route, market.shape[1])
        self.producer_price = np.take(result.producer_price, self.exporter)
        wedge = (1 + on_routes(market.export_tax, route)) / (1 + on_routes(market.export_subsidy, route))
        self.border = self.producer_price * wedge
        self.congestion = on_routes(market.congestion, route)
        self.cost = on_routes(market.transport, route) + on_routes(market.adjustment, route)
        self.cost += self.congestion * (self.flow - on_routes(market.usual, route))
        self.dutiable = self.border + self.cost if market.cif else self.border

    def among(self, routes: Array, flows: Array) -> Array:
        """Flows on some routes, as a part of each shipment."""
        part = np.zeros(len(self.route))
        part[np.searchsorted(self.route, routes[flows > 0])] = flows[flows > 0]
        return part

    def to_exporter(self, amounts: Array) -> Array:
        return self._total(self.exporter, amounts)

    def to_importer(self, amounts: Array) -> Array:
        return self._total(self.importer, amounts)

    def to_both_ends(self, amounts: Array) -> Array:
        return (self.to_exporter(amounts) + self.to_importer(amounts)) / 2

    def _total(self, region: Array, amounts: Array) -> Array:
        return np.bincount(region, amounts, self.shape[0] * self.shape[1]).reshape(self.shape).astype(float)


def quantities(flows: Array) -> dict[str, Array]:
    between = abroad(flows)
    return {
        "trade": flows,
        "exports": between.sum(axis=2),
        "imports": between.sum(axis=1),
        "local_sales": diagonal(flows),
    }


def account(market: "Market", result: "Equilibrium", ledger: Ledger) -> None:
    shipped = ledger.shipments
    ledger.found |= quantities(result.flows)
    duty = on_routes(market.advalorem, shipped.route) * shipped.dutiable + on_routes(market.specific, shipped.route)
    ledger.book("tariff_revenue", shipped.to_importer(duty * above_noise(shipped.ordinary, shipped.flow)))
    export_taxes = shipped.to_exporter((shipped.border - shipped.producer_price) * shipped.flow)
    ledger.book("public_revenue", ledger.found["tariff_revenue"] + export_taxes)
    surplus = shipped.congestion * shipped.flow**2 / 2
    if compact(market.congestion).any():
        ledger.book("trader_surplus", shipped.to_both_ends(surplus))
    ledger.book("total_transport_cost", shipped.to_exporter(shipped.cost * shipped.flow - surplus).sum(axis=1))


# The shocks


def change_rate(name: str, market: "Market", shock: Shock) -> "Market":
    return replace(market, **{name: shock.applied_to_rate(getattr(market, name), market.exists)})  # type: ignore[arg-type]


def specific_tariff(market: "Market", shock: Shock) -> "Market":
    return replace(market, specific=shock.applied(market.specific, market.exists))


def tariffs(market: "Market", shock: Shock) -> "Market":
    return specific_tariff(change_rate("advalorem", market, shock), shock)


def transport(market: "Market", shock: Shock) -> "Market":
    """Giving a cost to a closed route that is named, by both its ends or in a table, builds it."""
    exists = market.exists
    if shock.change == "table" or (shock.change == "set" and shock.names_routes):
        exists = exists | shock.selected(market.supply.present[:, :, None] & market.demand.present[:, None, :])
    return replace(market, exists=exists, transport=shock.applied(market.transport, exists))


def ban(market: "Market", shock: Shock) -> "Market":
    return replace(market, banned=market.banned | shock.selected(market.exists))


SHOCKS = {
    "tariffs": tariffs,
    "advalorem_tariff": partial(change_rate, "advalorem"),
    "specific_tariff": specific_tariff,
    "transport": transport,
    "export_tax": partial(change_rate, "export_tax"),
    "export_subsidy": partial(change_rate, "export_subsidy"),
    "ban": ban,
}
PART = Part(state, read, certify, account, SHOCKS, start)  # type: ignore[arg-type]
