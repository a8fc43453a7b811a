"""Market shares: a buyer shifts among its usual sources as their landed prices move, in the place of eq. 5.

landed = delivered + rent, on the route's cheapest lane;  Δ = landed − landed°
M = −1/θ  log Σ w exp(−θ Δ)                           over the usual imports, with w their shares°
A = −1/θh log (h exp(−θh Δ_home) + (1 − h) exp(−θh M))    with h the share° of local sales
b ⊥ pD° + A − pD                                      all that the buyer takes from its usual sources
x = b ∂A/∂Δ + y,  with the extra shipments  y = θ q max(0, pD − landed − λ)
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semcli.arrays import Array, ratio
from semcli.solvers.blocks import Block
from semcli.solvers.program import Program
from semcli.solvers.rules import Response, Sloped
from semcli.solvers.sourcing import Nests, Routes
from semcli.spatial.part import Assembly, Audit, Ledger, Part
from semcli.spatial.parts import routes
from semcli.spatial.parts.routes import ORDINARY, on_routes, route_ends

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market

LEAST_SHARE = 0.01  # of the world's exports, for a region to make extra shipments


@dataclass(frozen=True)
class Extras:
    route: Array
    room: Array  # q
    barrier: Array  # λ


@dataclass(frozen=True)
class Shares:
    """The baseline. Routes are flat indices, and the other arrays run good[, region]."""

    route: Array  # the usual ones
    flow: Array
    landed: Array
    extras: Extras
    existed: Array  # a mask by route
    price: Array  # pD°
    received: Array
    shipped: Array
    export_share: Array
    theta: Array
    home_theta: Array

    @cached_property
    def imported(self) -> Array:
        seller, buyer = route_ends(self.route, self.price.shape[1])
        return np.bincount(buyer, self.flow * (seller != buyer), self.price.size).reshape(self.price.shape)


@dataclass(frozen=True, kw_only=True)
class Data:
    shares: Shares | None = None

    @cached_property
    def extras(self: Any) -> Extras:
        """The routes that take extra shipments, with any that a shock has built."""
        shares, known = self.shares, self.shares.extras
        if self.exists is shares.existed or not len(built := np.flatnonzero(self.exists & ~shares.existed)):
            return known
        seller, buyer = route_ends(built, self.shape[1])
        share = np.maximum(shares.export_share.flat[seller], LEAST_SHARE)
        room = np.minimum(share * shares.received.flat[buyer], shares.shipped.flat[seller])
        built, room = built[room > 0], room[room > 0]
        return Extras(
            np.append(known.route, built), np.append(known.room, room), np.pad(known.barrier, (0, len(built)))
        )


@dataclass(frozen=True, kw_only=True)
class Levels:
    taken: Array | None = None  # b
    extra: Array | None = None  # y


def can_carry(market: "Market") -> Array:
    """A quota of zero is a ban, and so is a seller that has nothing to sell at any price."""
    assert market.shares is not None
    carries = np.zeros(market.exists.shape, dtype=bool)
    carries.flat[market.shares.route] = carries.flat[market.extras.route] = True
    for quota in market.quotas:
        if not quota.limit and not quota.rates:
            carries &= ~quota.selection.routes()
    sells = ~market.supply.rigid | (market.supply.quantity > 0)
    return carries & (sells if market.plants is None else sells | market.plants.can_sell())[:, :, None]


def landed_prices(market: "Market", result: "Equilibrium", route: Array) -> Array:
    producer = result.producer_price.flat[route_ends(route, market.shape[1])[0]]

    def delivered(rates: tuple[float, float] | None = None) -> Array:
        gain, cost, _ = routes.lane_terms(market, route, rates)
        return gain * producer + cost

    cheapest, surcharge = delivered(), np.zeros(len(route))
    for quota, rent in zip(market.quotas, np.pad(result.rents, (0, len(market.quotas)))):
        inside = np.take(quota.selection.routes(), route)
        if quota.rates:
            cheapest = np.where(inside, np.minimum(cheapest, delivered(quota.rates) + rent), cheapest)
        else:
            surcharge += rent * inside
    return cheapest + surcharge


# The statement


class _Sourcing(Routes):
    """A usual route's margin, with its offset, is Δ − (pD − pD°)."""

    def __init__(self, market: "Market", lanes: Array, program: Program, blocks: Mapping[str, Block]) -> None:
        shares, extras, regions = market.shares, market.extras, market.shape[1]
        assert shares is not None
        self.shape, self.open = market.exists.shape, blocks[ORDINARY].cells
        seller, buyer = route_ends(shares.route, regions)
        received, imports = shares.received.ravel(), shares.imported.ravel()
        weight = shares.flow / np.where(seller == buyer, received[buyer], imports[buyer])
        by_buyer = ratio(imports, received), np.repeat(shares.theta, regions), np.repeat(shares.home_theta, regions)
        kept, also = np.take(market.open, shares.route), np.take(market.open, extras.route)
        usual, extra = np.searchsorted(self.open, shares.route[kept]), np.searchsorted(self.open, extras.route[also])
        nests = Nests(usual, program.level_unit[usual], buyer[kept], (seller == buyer)[kept], weight[kept], by_buyer)
        slope = 1 / (shares.theta[extras.route // regions**2] * extras.room)[also]
        more = Sloped(extra, slope, (program.level_unit[extra] * extras.room[also]))
        inner = (nests, (shares.price.flat[buyer] - shares.landed)[kept]), (more, extras.barrier[also])
        shut = program.barred(2 * shares.price.size)
        members = np.delete(np.arange(len(lanes)), shut[shut < len(lanes)])
        super().__init__(program, members, np.searchsorted(self.open, lanes[members[len(self.open) :]]), inner)

    def fields(self, response: Response) -> dict[str, Array]:
        (usual, more), extra = (self.open[rule.members] for rule, _ in self.inner), np.zeros(self.shape)
        extra.flat[more] = response.inner[1].levels
        taken = np.bincount(
            route_ends(usual, self.shape[1])[1], response.inner[0].levels, self.shape[0] * self.shape[1]
        )
        return {"taken": taken.reshape(self.shape[:2]).astype(float), "extra": extra}


def state(market: "Market", program: Assembly) -> None:
    """The lanes are those of eq. 5, and follow this rule in its place."""
    if market.shares is not None:
        program.rules.append(lambda built, blocks: _Sourcing(market, program.lanes(), built, blocks))


# The certificate


def certify(market: "Market", result: "Equilibrium", audit: Audit) -> None:
    if (shares := market.shares) is None:
        return
    regions, extras, route = market.shape[1], market.extras, np.flatnonzero(market.open)
    good, (seller, buyer) = route // regions**2, route_ends(route, regions)
    size, price = np.minimum(audit.size.flat[seller], audit.size.flat[buyer]), audit.price[good, 0]
    flows, violations = np.take(result.flows, route), np.zeros(result.flows.shape)
    landed = _checked_lanes(market, result, audit, route, size, price)
    taken = shares.received if result.taken is None else result.taken

    def on_open(own_routes: Array, values: Array) -> Array:
        found = np.zeros(len(route))
        still_open = np.take(market.open, own_routes)
        found[np.searchsorted(route, own_routes[still_open])] = values[still_open]
        return found

    gain = result.consumer_price.flat[buyer] - landed - on_open(extras.route, extras.barrier)
    extra = shares.theta[good] * on_open(extras.route, extras.room) * np.maximum(gain, 0)
    usual, local = on_open(shares.route, shares.flow), seller == buyer
    rise = np.where(usual > 0, landed - on_open(shares.route, shares.landed), np.inf)
    theta, home_theta = np.repeat(shares.theta, regions), np.repeat(shares.home_theta, regions)
    abroad = np.not_equal(*route_ends(shares.route, regions))
    imported = np.bincount(route_ends(shares.route, regions)[1], shares.flow * abroad, taken.size)
    with np.errstate(divide="ignore", invalid="ignore"):
        imports, home = np.full((2, taken.size), -np.inf)
        pull = np.where((usual > 0) & ~local, np.log(usual / imported[buyer]) - theta[buyer] * rise, -np.inf)
        np.maximum.at(imports, buyer, pull)
        imports += np.log(np.bincount(buyer, np.exp(pull - np.maximum(imports, -1e300)[buyer]), taken.size))
        home[buyer[local]] = (np.log(ratio(usual, shares.received.flat[buyer])) - home_theta[buyer] * rise)[local]
        foreign = np.log(ratio(imported, shares.received.ravel())) + home_theta / theta * imports
        index = np.logaddexp(home, foreign)
        share = np.exp(np.where(local, home[buyer], foreign[buyer] + pull - imports[buyer]) - index[buyer])
    if np.count_nonzero(flows) != np.count_nonzero(result.flows):  # some closed route is in use
        violations = ratio(result.flows, audit.size[:, :, None])
    violations.flat[route] = (flows - np.where(usual > 0, taken.flat[buyer] * share, 0.0) - extra) / size
    audit.check("the market share", violations)
    margin = (shares.price - (index / home_theta).reshape(taken.shape) - result.consumer_price) / audit.price
    audit.check("the price of the usual sources", np.minimum(taken / audit.size, margin))


def _checked_lanes(
    market: "Market", result: "Equilibrium", audit: Audit, route: Array, size: Array, price: Array
) -> Array:
    """Each route's landed price. Goods may take only the lanes that have that price."""
    border = result.producer_price.flat[route // market.shape[1]]
    border = border * (1 + on_routes(market.export_tax, route)) / (1 + on_routes(market.export_subsidy, route))
    cost = on_routes(market.transport, route)

    def delivered(advalorem: Array | float, specific: Array | float) -> Array:
        return border + cost + advalorem * (border + cost * market.cif) + specific

    ordinary = np.take(result.flows, route)
    lanes = [(ordinary, delivered(on_routes(market.advalorem, route), on_routes(market.specific, route)))]
    for cheaper in audit.cheaper_lanes:
        place, flows, charged = (
            np.searchsorted(route, cheaper.routes),
            np.zeros(len(route)),
            np.full(len(route), np.inf),
        )
        flows[place], charged[place] = cheaper.flows, delivered(*cheaper.rates)[place] + cheaper.rent
        ordinary -= flows
        lanes.append((flows, charged))
    landed = np.min([charged for _, charged in lanes], axis=0)
    for flows, charged in lanes if audit.cheaper_lanes else ():
        violations = np.zeros(result.flows.shape)
        violations.flat[route] = np.minimum(flows / size, (charged - landed) / price)
        audit.check("the choice of a tariff quota's lane", violations)
    for surcharged, amount in audit.surcharges:
        landed[np.searchsorted(route, surcharged)] += amount
    return landed


# The accounts


def account(market: "Market", result: "Equilibrium", ledger: Ledger) -> None:
    if (shares := market.shares) is None:
        return
    shipped, extras, regions = ledger.shipments, market.extras, market.shape[1]
    if result.extra is None or result.taken is None:  # the baseline
        ledger.found |= {"trader_surplus": np.zeros(market.shape), "switching_cost": np.zeros(market.shape)}
        return
    extra = np.take(result.extra, extras.route)
    surplus = extra**2 / (2 * shares.theta[extras.route // regions**2] * extras.room)
    ledger.book(
        "trader_surplus",
        shipped.to_both_ends(shipped.among(extras.route, surplus * (np.take(result.flows, extras.route) > 0))),
    )
    usual = np.take(result.flows, shares.route) - np.take(result.extra, shares.route)
    rise, buyer = landed_prices(market, result, shares.route) - shares.landed, route_ends(shares.route, regions)[1]
    paid_more = np.bincount(buyer, usual * rise, result.taken.size).reshape(market.shape)
    cost = result.taken * (result.consumer_price - shares.price) - paid_more
    ledger.book("switching_cost", np.where(cost > 1e-11 * result.taken * shares.price, cost, 0.0))


PART = Part(state, lambda market, solution: {}, certify, account)
