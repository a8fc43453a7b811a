"""The quick way for a market with shares that has only curves and routes, and in which no price or purchase is zero.

Producer prices then give everything else: the shares and consumer prices, the demand, the extra shipments y, and
b = demand − Σ y. So Newton's method needs only the sellers' balances (eq. 1). The symbols are those of `parts/shares`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import sgetrf, sgetrs
from scipy.sparse import coo_array

from semcli.arrays import Array, ratio
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts.routes import lane_terms, route_ends
from semcli.spatial.straight_curves import Curves

MOST_REGIONS = 400  # the Jacobian is dense
MOST_STEPS, BOLD_STEPS, TOLERANCE = 40, 4, 1e-12
LONGEST_STEP = 0.7  # in the log of a price
FAST = 0.01  # while a step cuts the squared excesses to this share, the last Jacobian will do


@dataclass(frozen=True)
class _Trade:
    """All that follows from some producer prices. Arrays by region are flat over the goods."""

    producer_price: Array
    consumer_price: Array
    supply: Array
    demand: Array
    slopes: tuple[Array, Array]  # of supply and demand, by the market's price
    taken: Array  # b
    share: Array  # of b, by usual route
    within: Array  # the same among the imports, and zero for local sales
    import_share: Array
    extra: Array  # y
    excess: Array  # what is not shipped, as a share of supply


class _Routes:
    """Open routes, each with  landed price = gain × producer price + cost."""

    def __init__(self, market: Market, route: Array) -> None:
        self.kept = np.flatnonzero(np.take(market.open, route))
        self.route = route[self.kept]
        self.seller, self.buyer = (end.astype(np.intp) for end in route_ends(self.route, market.shape[1]))
        self.gain, self.cost, _ = lane_terms(market, self.route)


class Balances:
    """The sellers' balances, as a function of the producer prices."""

    def __init__(self, market: Market) -> None:
        assert market.shares is not None
        shares, regions = market.shares, market.shape[1]
        self.market, self.price, self.cells = market, shares.price.ravel(), shares.price.size
        self.usual, self.more = usual, more = _Routes(market, shares.route), _Routes(market, market.extras.route)
        self.theta, self.home_theta = np.repeat(shares.theta, regions), np.repeat(shares.home_theta, regions)
        self.local, self.imported = usual.seller == usual.buyer, shares.imported.ravel()
        self.steepness = np.where(self.local, self.home_theta[usual.buyer], self.theta[usual.buyer])
        nest = np.where(self.local, shares.received.flat[usual.buyer], self.imported[usual.buyer])
        self.weight, self.offset = shares.flow[usual.kept] / nest, usual.cost - shares.landed[usual.kept]
        self.import_weight = ratio(self.imported, shares.received.ravel())
        self.nest = usual.buyer + self.cells * self.local
        self.barrier = more.cost + market.extras.barrier[more.kept]
        self.response = self.theta[more.buyer] * market.extras.room[more.kept]
        self.by_buyer = [routes.buyer * regions + routes.seller % regions for routes in (usual, more)]
        self.buys = np.bincount(usual.buyer, minlength=self.cells) > 0
        self.sells = np.bincount(np.append(usual.seller, more.seller), minlength=self.cells) > 0
        self.curves = [_along(curves, market.wedge(curves.side)) for curves in (market.supply, market.demand)]

    def at(self, price: Array, idle_price: Array) -> _Trade:
        """A region with no usual source has `idle_price`."""
        usual, more, cells = self.usual, self.more, self.cells
        appeal = self.weight * np.exp(-self.steepness * (usual.gain * price[usual.seller] + self.offset))
        imports, home = np.bincount(self.nest, appeal, 2 * cells).reshape(2, cells)
        foreign = self.import_weight * imports ** (self.home_theta / self.theta)
        both = np.where(self.buys, home + foreign, 1.0)
        consumer_price = np.where(self.buys, self.price - np.log(both) / self.home_theta, idle_price)
        share = appeal * np.append(foreign / both / imports, 1 / both)[self.nest]
        gains = consumer_price[more.buyer] - more.gain * price[more.seller] - self.barrier
        extra = self.response * np.maximum(gains, 0)
        (supply, rise), (demand, fall) = self.curves[0](price), self.curves[1](consumer_price)
        taken = demand - np.bincount(more.buyer, extra, cells)
        shipped = np.bincount(usual.seller, taken[usual.buyer] * share, cells) + np.bincount(more.seller, extra, cells)
        within = appeal * np.append(1 / imports, np.zeros(cells))[self.nest]
        sides = price, consumer_price, supply, demand, (rise, fall)
        excess = np.where(self.sells, 1 - shipped / supply, 0.0)
        return _Trade(*sides, taken, share, within, foreign / both, extra, excess)

    def newton(self, trade: _Trade) -> Callable[[Array], Array]:
        """From the sellers' excesses to a step in the logs of their prices.

        Single precision will do, since the excesses themselves are exact.
        """
        usual, more, (goods, regions), price = self.usual, self.more, self.market.shape, trade.producer_price
        on, size = np.flatnonzero(trade.extra), trade.supply
        response, seller, buyer = self.response[on], more.seller[on], more.buyer[on]
        per_size, per_log = 1 / size[usual.seller], usual.gain * price[usual.seller]
        extra_per_log = response * more.gain[on] * price[seller]
        pull = self.home_theta * trade.taken + trade.slopes[1] - np.bincount(buyer, response, self.cells)
        nested = (self.theta - self.home_theta) * trade.taken * trade.import_share
        # Shipments answer to another seller's price through three things of each buyer: A, M and Σ y.
        effects = np.zeros((3, goods * regions**2), dtype=np.float32)
        effects[0, self.by_buyer[0]] = trade.share * pull[usual.buyer] * per_size
        effects[0, self.by_buyer[1][on]] += response / size[seller]
        effects[1, self.by_buyer[0]] = trade.within * nested[usual.buyer] * per_size
        effects[2, self.by_buyer[0]] = trade.share * per_size
        causes = np.concatenate([trade.share * per_log, trade.within * per_log, extra_per_log], dtype=np.float32)
        rows = np.concatenate([usual.seller, usual.seller, seller])
        columns = np.concatenate([usual.buyer, usual.buyer + self.cells, buyer + 2 * self.cells])
        causing = coo_array((-causes, (rows, columns)), shape=(self.cells, 3 * self.cells))
        jacobian = (causing @ effects.reshape(-1, regions)).reshape(goods, regions, regions)  # transposed
        own = trade.slopes[0] * price + np.bincount(seller, extra_per_log, self.cells)
        own += np.bincount(usual.seller, self.steepness * trade.taken[usual.buyer] * trade.share * per_log, self.cells)
        jacobian.reshape(goods, -1)[:, :: regions + 1] += np.where(self.sells, own / size, 1).reshape(goods, regions)
        factors = [sgetrf(matrix.T, overwrite_a=True)[:2] for matrix in jacobian]
        return lambda excess: np.concatenate(
            [sgetrs(*own, -part)[0] for own, part in zip(factors, excess.reshape(goods, regions))], dtype=float
        )


def _along(curves: Curves, wedge: Array) -> Callable[[Array], tuple[Array, Array]]:
    """From the market's prices to the quantities and their slopes."""
    response, bend = ratio(curves.side * ~curves.fixed, curves.own_slope), curves.bend
    given = np.where(curves.rigid, curves.quantity, 0.0) - response * curves.intercept

    def at(price: Array) -> tuple[Array, Array]:
        price = wedge * price.reshape(wedge.shape)
        quantity, slope = given + response * price, response
        if bend is not None:
            bent, steepness = bend.tangent(price)
            quantity, slope = quantity + bent * bend.moving, slope + steepness
        return np.maximum(quantity, 0).ravel(), (slope * wedge * (quantity > 0)).ravel()

    return at


def _is_plain(market: Market) -> bool:
    if market.quotas or market.plants is not None or market.floor.any() or market.shape[1] > MOST_REGIONS:
        return False
    return all(
        np.count_nonzero(curves.slope) == np.count_nonzero(curves.own_slope)
        and (curves.fixed | (curves.own_slope > 0)).all()
        and (curves.bend is None or curves.bend.cross is None)
        for curves in (market.supply, market.demand)
    )


def solve(market: Market, baseline: Equilibrium) -> Equilibrium | None:
    """None if the market is not of this kind, or if the answer is not close at hand."""
    if not _is_plain(market):
        return None
    with np.errstate(all="ignore"):
        balances = Balances(market)
        trade = _cleared(balances, baseline.producer_price.ravel(), baseline.consumer_price.ravel())
    if trade is None:
        return None
    buying = np.where(balances.buys, (trade.taken > 0) & (trade.consumer_price > 0), trade.demand + trade.taken == 0)
    if not (buying.all() and np.array_equal(trade.supply > 0, balances.sells)):
        return None
    extra = np.zeros(market.exists.shape)
    extra.flat[balances.more.route] = trade.extra
    flows = extra.copy()
    flows.flat[balances.usual.route] += trade.taken[balances.usual.buyer] * trade.share
    by_region = ("supply", "demand", "producer_price", "consumer_price", "taken")
    found = {name: getattr(trade, name).reshape(market.shape) for name in by_region}
    return Equilibrium(flows=flows, extra=extra, purchases=np.zeros(market.shape), **found)


def _cleared(balances: Balances, price: Array, idle_price: Array) -> _Trade | None:
    trade, towards, last_merit = balances.at(price, idle_price), None, np.inf
    for count in range(MOST_STEPS):
        if np.abs(trade.excess).max() <= TOLERANCE:
            return trade
        merit = trade.excess @ trade.excess
        if towards is None or merit > FAST * last_merit:
            towards = balances.newton(trade)
        step, last_merit = np.clip(towards(trade.excess), -LONGEST_STEP, LONGEST_STEP), merit
        for length in (1, 0.5, 0.2, 0.05):
            trial = balances.at(trade.producer_price * np.exp(length * step), idle_price)
            # The first steps overshoot where extra shipments set in, and the next ones come straight back.
            if trial.excess @ trial.excess < (np.inf if count < BOLD_STEPS else merit):
                break
        else:
            return None
        trade = trial
    return None
