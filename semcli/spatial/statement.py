"""A market stated as activities and markets, for the solvers, and the way back.

Markets: each seller's balance (eq. 1), each buyer's (eq. 2), each quota.
Activities: each lane (eq. 5), each supply (eq. 4), each demand (eq. 3), each price floor's purchases.
A lane is a route at its ordinary tariffs, or at the rates of one tariff quota.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from semcli.arrays import Array, compact, positive_sizes, ratio
from semcli.solvers.program import Point, Program, incidence, singles
from semcli.spatial.curves import Curves
from semcli.spatial.market import Equilibrium, Market


@dataclass(frozen=True)
class Statement:
    market: Market
    program: Program
    route: Array  # each lane's flat index
    lanes: tuple[slice, ...]  # the ordinary lanes, then each quota's own
    sellers: Array  # flat indices of the supplies that answer to prices
    buyers: Array
    floors: Array

    def point(self, near: Equilibrium) -> Point:
        """An equilibrium, of this market or of one before a shock, as a starting point."""
        levels, ordinary = np.zeros(len(self.route)), near.flows.ravel().copy()
        for lanes, flows in zip(self.lanes[1:], near.in_quota):
            if len(flows) == lanes.stop - lanes.start:
                levels[lanes] = flows
                ordinary[self.route[lanes]] -= flows
        levels[self.lanes[0]] = np.maximum(ordinary[self.route[self.lanes[0]]], 0)
        others = near.supply.flat[self.sellers], near.demand.flat[self.buyers], near.purchases.flat[self.floors]
        rents = np.zeros(len(self.market.quotas))
        rents[: len(near.rents)] = near.rents[: len(rents)]
        prices = np.concatenate([near.producer_price.ravel(), near.consumer_price.ravel(), rents])
        return Point(np.concatenate([levels, *others]), prices)

    def equilibrium(self, point: Point, flows_unique: bool) -> Equilibrium:
        market, shape = self.market, self.market.floor.shape
        lanes, *others = np.split(point.levels, np.cumsum([len(self.route), len(self.sellers), len(self.buyers)]))
        supply, demand, purchases = market.supply.quantity.copy(), market.demand.quantity.copy(), np.zeros(shape)
        supply.flat[self.sellers], demand.flat[self.buyers], purchases.flat[self.floors] = others
        busy = np.flatnonzero(lanes)
        flows = np.zeros(market.exists.shape)
        np.add.at(flows.reshape(-1), self.route[busy], lanes[busy])
        producer_price, consumer_price = point.prices[: 2 * supply.size].reshape(2, *shape)
        in_quota = tuple(lanes[own].copy() for own in self.lanes[1:])
        rents = point.prices[2 * supply.size :]
        return Equilibrium(
            flows, supply, demand, producer_price, consumer_price, purchases, rents, in_quota, flows_unique
        )


def route_ends(route: Array, regions: int) -> tuple[Array, Array]:
    """The flat good-and-region index of each route's exporter and of its importer."""
    route = route.astype(np.int32, copy=False)
    exporter = route // regions
    return exporter, route + (exporter // regions - exporter) * regions


def on_routes(values: Array, route: Array) -> Array:
    """An array by route at some flat indices."""
    small = compact(values)
    return np.full(len(route), small.item()) if small.size == 1 else np.take(values, route)


def state(market: Market) -> Statement:
    nodes, regions = market.floor.size, market.floor.shape[1]
    markets = 2 * nodes + len(market.quotas)
    covered = [market.covered(quota) for quota in market.quotas]
    routes = [np.flatnonzero(market.open), *(c if q.rates else c[:0] for q, c in zip(market.quotas, covered))]
    bounds = np.cumsum([0, *map(len, routes)])
    lanes = tuple(map(slice, bounds[:-1].tolist(), bounds[1:].tolist()))
    route = np.concatenate(routes)
    gain, cost, congestion = _lane_terms(market, routes)

    sellers, buyers = np.flatnonzero(~market.supply.fixed), np.flatnonzero(~market.demand.fixed)
    floors = np.flatnonzero((market.floor > 0) & market.supply.present)
    where = np.concatenate([sellers, nodes + buyers, floors])
    draws = np.concatenate([-np.ones(len(sellers)), np.ones(len(buyers) + len(floors))])
    pays = np.concatenate([-1 - market.production_subsidy.flat[sellers], draws[len(sellers) :]])
    exporter, importer = route_ends(route, regions)
    use = vstack([incidence(exporter, 1.0, nodes + importer, markets), singles(where, draws, markets)], format="csr")
    pay = csr_array((use.data.copy(), use.indices, use.indptr), shape=use.shape)
    pay.data[: 2 * len(route) : 2], pay.data[2 * len(route) :] = gain, pays
    if market.quotas:
        limited = _limited_lanes(market, covered, route, lanes, use.shape)
        use, pay = use + limited, pay + limited

    supply, demand = market.supply, market.demand
    stocks = [side.side * np.where(side.fixed, side.quantity, 0.0) for side in (supply, demand)]
    starts = [side.side * side.price_at(np.abs(stock)) for side, stock in zip((supply, demand), stocks)]
    unit = market.typical_price()
    sizes = positive_sizes(np.concatenate([_size(supply, unit), _size(demand, unit)], axis=1))
    limits = np.array([quota.limit for quota in market.quotas])
    program = Program(
        use=use,
        pay=pay,
        cost=np.concatenate([cost, starts[0].flat[sellers], starts[1].flat[buyers], -market.floor.flat[floors]]),
        slope=np.concatenate([congestion, supply.own_slope.flat[sellers], demand.own_slope.flat[buyers], 0.0 * floors]),
        cross=_cross_slopes(market, route, congestion, sellers, buyers, len(floors)),
        stock=np.concatenate([stocks[0].ravel(), stocks[1].ravel(), limits]),
        size=np.concatenate([sizes[:, :regions].ravel(), sizes[:, regions:].ravel(), np.where(limits > 0, limits, 1)]),
        unit=np.concatenate(
            [np.tile(np.repeat(unit, regions), 2), [unit[q.selection.goods].mean() for q in market.quotas]]
        ),
        free_levels=np.zeros(use.shape[0], dtype=bool),
        free_prices=np.zeros(markets, dtype=bool),
        optional=len(route),
    )
    return Statement(market, program, route, lanes, sellers, buyers, floors)


def _size(curves: Curves, unit: Array) -> Array:
    response = np.where(curves.fixed, 0.0, ratio(unit[:, None], curves.own_slope))
    return np.where(curves.quantity > 0, curves.quantity, 0.01 * response)


def _lane_terms(market: Market, routes: list[Array]) -> list[Array]:
    """Eq. 5 on each lane:  delivered = gain × producer price + cost + congestion × the route's flow."""
    terms: list[tuple[Array, Array, Array]] = []
    for route, rates in zip(routes, [None, *(quota.rates for quota in market.quotas)]):
        if len(route) or not terms:
            chain = market.chain(rates)
            freight, congestion = on_routes(chain.freight, route), on_routes(market.congestion, route)
            cost = on_routes(market.transport, route)
            if compact(market.adjustment).any() or congestion.any():
                cost += on_routes(market.adjustment, route) - congestion * on_routes(market.usual, route)
            cost = freight * cost + on_routes(chain.specific, route)
            terms.append((on_routes(chain.gain, route), cost, freight * congestion))
    return [np.concatenate(parts) if len(parts) > 1 else parts[0] for parts in zip(*terms)]


def _limited_lanes(
    market: Market, covered: list[Array], route: Array, lanes: tuple[slice, ...], shape: tuple[int, int]
) -> csr_array:
    """Which lanes count against each quota: a tariff quota's own, or every lane of a plain quota's routes."""
    ordinary, cheaper = route[lanes[0]], route[lanes[0].stop :]
    members = [
        np.arange(own.start, own.stop)
        if quota.rates
        else np.concatenate(
            [np.searchsorted(ordinary, routes), len(ordinary) + np.flatnonzero(np.isin(cheaper, routes))]
        )
        for quota, routes, own in zip(market.quotas, covered, lanes[1:])
    ]
    columns = np.repeat(np.arange(shape[1] - len(members), shape[1]), [len(m) for m in members])
    return csr_array((np.ones(len(columns)), (np.concatenate(members), columns)), shape=shape)


def _same_route(route: Array, weights: Array) -> csr_array:
    """For each lane, its weight in the column of every other lane of its route."""
    count = len(route)
    member = csr_array((np.ones(count), route, np.arange(count + 1)), shape=(count, route.max(initial=0) + 1))
    pairs = (member @ member.T).tocoo()
    keep = (pairs.row != pairs.col) & (weights[pairs.row] != 0)
    return csr_array((weights[pairs.row[keep]], (pairs.row[keep], pairs.col[keep])), shape=(count, count))


def _cross_slopes(
    market: Market, route: Array, congestion: Array, sellers: Array, buyers: Array, floors: int
) -> csr_array | None:
    """The slopes between goods, and between the lanes of a route whose cost rises with their sum."""
    shared = any(quota.rates for quota in market.quotas) and congestion.any()
    goods, regions = market.floor.shape
    if goods == 1 and not shared:
        return None
    blocks = [_same_route(route, congestion) if shared else csr_array((len(route), len(route)))]
    for curves, chosen in ((market.supply, sellers), (market.demand, buyers)):
        region, good, other = np.nonzero(curves.slope * (1 - np.eye(goods)))
        cells = (good * regions + region, other * regions + region)
        blocks.append(
            csr_array((curves.slope[region, good, other], cells), shape=(goods * regions,) * 2)[chosen][:, chosen]
        )
    cross = csr_array(block_diag([*blocks, csr_array((floors, floors))], format="csr"))
    return cross if cross.nnz else None


def without_dead_ends(program: Program) -> tuple[Program, Array | None]:
    """Drop the activities that draw on a market which nothing can fill, and return the index of the others.

    Such a market (a fixed supply of zero, a quota of zero) has no highest price, which an interior point would chase.
    """
    alive = None
    while True:
        filled = np.bincount(program.use.indices, program.use.data < 0, len(program.stock)) > 0
        dead = (program.stock == 0) & ~filled
        if not dead.any():
            return program, alive
        program = replace(program, stock=np.where(dead, program.size, program.stock))
        if len(doomed := program.touching(dead)):
            kept = np.delete(np.arange(len(program.cost)), doomed)
            program, alive = program.take(kept), kept if alive is None else alive[kept]
