"""Where the equilibrium is not unique, pick one that depends neither on the solver nor on the order of the regions."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, ratio
from semcli.solvers.program import Point, Program, row_entries
from semcli.solvers.projection import nearest_prices
from semcli.solvers.ties import BREAK_EVEN, closest_levels, fullest_lanes
from semcli.spatial.market import Equilibrium
from semcli.spatial.parts.plants import HUB
from semcli.spatial.parts.routes import ORDINARY, route_ends
from semcli.spatial.solving.statement import Statement


def break_ties(statement: Statement, point: Point, baseline: Equilibrium) -> Equilibrium:
    """The flows closest to the baseline's, and then the prices that the conditions leave open."""
    program = statement.program
    limits = np.arange(len(program.stock)) >= statement.nodes
    shut = limits & (program.stock == 0)
    # A quota of zero is a ban: its lanes take no part, and its rent is worked out last.
    barred = program.touching(shut) if shut.any() else np.zeros(0, dtype=int)
    if len(barred):
        cost = program.cost.copy()
        cost[barred] = np.inf
        program = replace(program, cost=cost)

    target = np.zeros(len(program.stock))
    target[statement.mask("producer_price")] = baseline.producer_price.ravel()
    target[statement.mask("consumer_price")] = baseline.consumer_price.ravel()
    point = Point(point.levels, _open_prices(statement, program, point, target))
    levels, unique = _flows(statement, program, point, baseline)
    prices = point.prices
    if not np.array_equal(levels > 0, point.levels > 0):
        prices = _open_prices(statement, program, Point(levels, prices), target)
    return statement.equilibrium(with_least_rents(statement, Point(levels, prices)), unique)


def with_least_rents(statement: Statement, point: Point) -> Point:
    """A limit of zero has the least rent that keeps all its users out."""
    program, prices = statement.program, point.prices.copy()
    for limit in statement.nodes + np.flatnonzero(program.stock[statement.nodes :] == 0):
        prices[limit] = 0.0
        prices[limit] = _bounds(program, Point(point.levels, prices), np.arange(len(prices)) == limit)[0][limit]
    return Point(point.levels, prices)


def _flows(statement: Statement, program: Program, point: Point, baseline: Equilibrium) -> tuple[Array, bool]:
    buyers, free = statement.mask("consumer_price"), point.prices <= BREAK_EVEN * program.unit
    loose, glutted = free & ~buyers, free & buyers & (program.turnover(point.levels) > 0)
    if glutted.any():
        # At a price of zero a buyer takes no more than it wants, unless a negative cost pays someone to dump there.
        lanes = program.touching(glutted)
        lanes = lanes[(lanes < program.optional) & (program.slope[lanes] == 0)]
        lanes = lanes[program.margins(point)[lanes] <= BREAK_EVEN * program.level_unit[lanes]]
        costs_nothing = (program.use[lanes] @ np.where(loose | glutted, 0.0, 1.0)) == 0
        loose[program.ends[1][lanes[~costs_nothing]]] = True
        point = Point(_trim_free_deliveries(statement, point.levels, lanes[costs_nothing]), point.prices)
    levels, unique = closest_levels(
        program, point, statement.route, baseline.flows.ravel(), loose, statement.nodes, statement.anchors(baseline)
    )
    if glutted.any():
        levels = _trim_free_deliveries(statement, levels, lanes[costs_nothing])
    levels = _without_circles(statement, Point(levels, point.prices), baseline)
    ordinary = statement.activities[ORDINARY].span.stop
    if len(statement.route) > ordinary:
        levels = fullest_lanes(program, Point(levels, point.prices), statement.route, ordinary, statement.nodes)
    return levels, unique


def _without_circles(statement: Statement, point: Point, baseline: Equilibrium) -> Array:
    """Least squares would send local goods round through a free, idle hub, to keep local sales near the baseline."""
    if (plants := statement.market.plants) is None:
        return point.levels
    program, levels, block = statement.program, point.levels.copy(), statement.activities["throughput"]
    regions, ordinary = statement.market.shape[1], statement.activities[ORDINARY].cells
    lossless = np.bincount(plants.plant, plants.amount) == 0
    hubs = ((plants.kind == HUB) & lossless & (baseline.throughput == 0) & (plants.slope == 0))[block.cells]
    for hub, home in zip(block.index[hubs], plants.home[block.cells[hubs]]):
        local = np.flatnonzero(ordinary == home * regions + home % regions)
        rent = point.prices[statement.nodes :] @ program.use[[hub]].toarray()[0, statement.nodes :]
        if len(local) and not (rent or program.slope[local[0]]):
            levels[[hub, local[0]]] -= min(levels[hub], levels[local[0]])
    return levels


def _trim_free_deliveries(statement: Statement, levels: Array, free: Array) -> Array:
    """Cut free deliveries back to each buyer's demand, local sales first. The rest stays unsold with the seller."""
    program, levels = statement.program, levels.copy()
    local, importer = np.equal(*route_ends(statement.route[free], statement.market.shape[1])), program.ends[1][free]
    for chosen in (local, ~local):
        lanes, buyer = free[chosen], importer[chosen]
        delivered = np.bincount(buyer, levels[lanes], len(program.stock))
        cut = np.clip(ratio(program.excess(levels), delivered), 0, 1)[buyer]
        levels[lanes] *= np.where(cut > 1 - 1e-12, 0.0, 1 - cut)
    return levels


def _open_prices(statement: Statement, program: Program, point: Point, target: Array) -> Array:
    """Set the prices that no curve pins down, in this order.

    1. Those of markets that trade fixed quantities, and rents: as near as can be to the baseline, or to zero.
    2. A region that supplies nothing keeps its baseline price, moved only as far as the conditions require.
    3. A region that buys nothing has the cheapest delivered price.
    """
    levels, prices = point.levels, point.prices.copy()
    idle = (program.turnover(levels) == 0) & (program.stock == 0)
    if plants := statement.activities.get("throughput"):  # an idle plant ties its prices together, as in step 1
        idle[program.use.indices[row_entries(program.use, plants.index)[0]]] = False
    idle_seller, idle_buyer = idle & statement.mask("producer_price"), idle & statement.mask("consumer_price")
    loose = _unpinned(program, levels) & ~idle
    if not (idle.any() or loose.any()):
        return prices
    # Until its turn, an idle price stands where it least hinders the others.
    low, high = _bounds(program, point, idle, routes=False)
    prices[idle_seller], prices[idle_buyer] = high[idle_seller], low[idle_buyer]
    if loose.any():
        touching = program.touching(loose)
        constant = program.margins(Point(levels, np.where(loose, 0.0, prices)))[touching]
        touching, constant = touching[np.isfinite(constant)], constant[np.isfinite(constant)]
        rows, unit = program.pay[touching][:, np.flatnonzero(loose)], float(program.unit[loose].mean())
        # Rounding must not make the conditions contradict each other: the prices in hand meet them as they stand.
        margins, used = rows @ prices[loose] + constant, levels[touching] > 0
        constant = constant - np.where(used, margins, np.minimum(margins, 0) * (margins > -1e-6 * unit))
        prices[loose] = nearest_prices(rows, constant, used, target[loose], unit) if len(touching) else target[loose]
    prices[idle_seller] = 0.0
    low, high = _bounds(program, Point(levels, prices), idle_seller)
    prices[idle_seller] = np.maximum(np.minimum(target, high), low)[idle_seller]
    low, high = _bounds(program, Point(levels, prices), idle_buyer)
    prices[idle_buyer] = np.maximum(np.where(np.isfinite(high), high, target), low)[idle_buyer]
    return prices


def _unpinned(program: Program, levels: Array) -> Array:
    """An excess pins a price at zero, and an activity in use pins the last of its prices that is still open."""
    loose = program.excess(levels) <= 1e-10 * (program.size + program.turnover(levels))
    entries, owner = row_entries(program.use, np.flatnonzero(levels))
    market = program.use.indices[entries]
    while True:
        pinned = market[loose[market] & (np.bincount(owner, loose[market])[owner] == 1)]
        if not len(pinned):
            return loose
        loose[pinned] = False


def _bounds(program: Program, point: Point, markets: Array, routes: bool = True) -> tuple[Array, Array]:
    """How low and how high each of these prices can go, with all others held, before an idle activity pays."""
    low, high = np.zeros(len(markets)), np.full(len(markets), np.inf)
    if markets.any():
        touching = program.touching(markets)
        touching = touching if routes else touching[touching >= program.optional]
        entries, owner = row_entries(program.pay, touching)
        market, weight = program.pay.indices[entries], program.pay.data[entries]
        limit = -program.margins(Point(point.levels, np.where(markets, 0.0, point.prices)))[touching][owner] / weight
        np.maximum.at(low, market[weight > 0], limit[weight > 0])
        np.minimum.at(high, market[weight < 0], limit[weight < 0])
    return low, high
