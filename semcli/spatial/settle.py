"""Where the equilibrium is not unique, pick one that depends neither on the solver nor on the order of the regions."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, ratio
from semcli.solvers.program import Point, Program, row_entries
from semcli.solvers.projection import nearest_prices
from semcli.solvers.ties import BREAK_EVEN, closest_levels, fullest_lanes
from semcli.spatial.market import Equilibrium
from semcli.spatial.statement import Statement


def settle(statement: Statement, point: Point, baseline: Equilibrium) -> Equilibrium:
    """The flows closest to the baseline's, and then the prices that the conditions leave open."""
    program, network = statement.program, 2 * statement.market.floor.size
    shut = np.zeros(len(program.stock), dtype=bool)
    shut[network:] = program.stock[network:] == 0
    # A quota of zero is a ban: its lanes take no part, and its rent is worked out last.
    barred = program.touching(shut) if shut.any() else np.zeros(0, dtype=int)
    if len(barred):
        cost = program.cost.copy()
        cost[barred] = np.inf
        program = replace(program, cost=cost)

    target = np.concatenate([baseline.producer_price.ravel(), baseline.consumer_price.ravel()])
    target = np.pad(target, (0, len(program.stock) - network))
    point = Point(point.levels, _open_prices(program, point, target, network))
    levels, unique = _flows(statement, program, point, baseline.flows.ravel(), network)
    prices = point.prices
    if not np.array_equal(levels > 0, point.levels > 0):
        prices = _open_prices(program, Point(levels, prices), target, network)
    for quota in np.flatnonzero(shut):
        prices[quota] = 0.0
        prices[quota] = _bounds(statement.program, Point(levels, prices), np.arange(len(shut)) == quota)[0][quota]
    return statement.equilibrium(Point(levels, prices), unique)


def _flows(statement: Statement, program: Program, point: Point, baseline: Array, network: int) -> tuple[Array, bool]:
    loose = point.prices <= BREAK_EVEN * program.unit
    glutted = np.zeros(len(loose), dtype=bool)
    glutted[network // 2 : network] = (loose & (program.turnover(point.levels) > 0))[network // 2 : network]
    loose[network // 2 : network] = False
    if glutted.any():
        # At a price of zero a buyer takes no more than it wants, unless a negative cost pays someone to dump there.
        lanes = program.touching(glutted)
        lanes = lanes[(lanes < program.optional) & (program.slope[lanes] == 0)]
        lanes = lanes[program.margins(point)[lanes] <= BREAK_EVEN * program.level_unit[lanes]]
        gifts = (program.use[lanes] @ np.where(loose | glutted, 0.0, 1.0)) == 0
        loose[program.ends[1][lanes[~gifts]]] = True
        point = Point(_without_gifts(program, point.levels, lanes[gifts], network), point.prices)
    levels, unique = closest_levels(program, point, statement.route, baseline, loose, network)
    if glutted.any():
        levels = _without_gifts(program, levels, lanes[gifts], network)
    if len(statement.route) > statement.lanes[0].stop:
        levels = fullest_lanes(program, Point(levels, point.prices), statement.route, statement.lanes[0].stop, network)
    return levels, unique


def _without_gifts(program: Program, levels: Array, gifts: Array, network: int) -> Array:
    """Cut free deliveries back to each buyer's demand, local sales first. The rest stays unsold with the seller."""
    levels = levels.copy()
    exporter, importer = (end[gifts] for end in program.ends)
    local = exporter + network // 2 == importer
    for chosen in (local, ~local):
        lanes, buyer = gifts[chosen], importer[chosen]
        delivered = np.bincount(buyer, levels[lanes], len(program.stock))
        cut = np.clip(ratio(program.excess(levels), delivered), 0, 1)[buyer]
        levels[lanes] *= np.where(cut > 1 - 1e-12, 0.0, 1 - cut)
    return levels


def _open_prices(program: Program, point: Point, target: Array, network: int) -> Array:
    """Set the prices that no curve pins down, in this order.

    1. Those of markets that trade fixed quantities, and rents: as near as can be to the baseline, or to zero.
    2. A region that supplies nothing keeps its baseline price, moved only as far as the conditions require.
    3. A region that buys nothing has the cheapest delivered price.
    """
    levels, prices = point.levels, point.prices.copy()
    side = np.minimum(np.arange(len(prices)) // (network // 2), 2)
    idle = (program.turnover(levels) == 0) & (program.stock == 0)
    idle_seller, idle_buyer = idle & (side == 0), idle & (side == 1)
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
        constant = constant - np.where(used, margins, np.minimum(margins, 0))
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
