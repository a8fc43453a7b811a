"""A market with shares: flows are explicit in prices, so Newton's method applies, and few ties are left to break."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array
from semcli.model.labels import Labels
from semcli.solvers import newton
from semcli.solvers.program import Point, Program
from semcli.solvers.ties import BREAK_EVEN, closest_levels, fullest_lanes
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts.routes import ORDINARY
from semcli.spatial.solving import no_equilibrium
from semcli.spatial.solving.statement import Statement, state
from semcli.spatial.solving.tie_break import with_least_rents
from semcli.spatial.straight_curves import DEMAND, SUPPLY


def solve(market: Market, baseline: Equilibrium, labels: Labels) -> Equilibrium:
    statement = state(market)
    program, start = statement.program, statement.point(baseline)
    barred = program.barred(statement.nodes)
    point, fields = newton.solve(program, statement.rules, barred, start, lambda: no_equilibrium.cause(market, labels))
    untouched = (np.bincount(program.use.indices, minlength=len(program.stock)) == 0) & (program.stock == 0)
    point = Point(point.levels, np.where(untouched, start.prices, point.prices))
    if len(statement.route) > (ordinary := len(statement.activities[ORDINARY].cells)):
        statement = _with_cheapest_lanes_even(statement, point, barred)
        point = with_least_rents(statement, point)
        point = Point(fullest_lanes(statement.program, point, statement.route, ordinary, statement.nodes), point.prices)
    levels, unique = _with_closest_plants(statement, point, baseline)
    result = statement.equilibrium(with_least_rents(statement, Point(levels, point.prices)), unique)
    return _with_idle_prices(market, _without_dust(market, replace(result, **fields)), baseline)  # type: ignore[arg-type]


def _with_cheapest_lanes_even(statement: Statement, point: Point, barred: Array) -> Statement:
    """With costs such that each route's cheapest lane breaks even, as the tie-break of flat routes expects."""
    program, lanes = statement.program, len(statement.route)
    margins, cheapest = program.margins(point), np.full(statement.market.exists.size, np.inf)
    margins[barred] = np.inf
    np.minimum.at(cheapest, statement.route, margins[:lanes])
    cost = program.cost - np.pad(cheapest[statement.route], (0, len(margins) - lanes))
    return replace(statement, program=replace(program, cost=cost))


def _alone(program: Program, point: Point, chosen: Array) -> tuple[Program, Point]:
    """Some activities, with all the others held as they are."""
    others = point.levels.copy()
    others[chosen] = 0.0
    return replace(program.take(chosen), stock=program.excess(others)), Point(point.levels[chosen], point.prices)


def _with_closest_plants(statement: Statement, point: Point, baseline: Equilibrium) -> tuple[Array, bool]:
    program, plants = statement.program, statement.activities.get("throughput")
    if plants is None or not len(flat := plants.index[program.slope[plants.span] == 0]):
        return point.levels, True
    levels, (part, own) = point.levels.copy(), _alone(program, point, flat)
    loose = (point.prices <= BREAK_EVEN * program.unit) & ~statement.mask("consumer_price")
    anchors = statement.anchors(baseline)[flat - len(statement.route)]
    levels[flat], unique = closest_levels(part, own, flat[:0], anchors[:0], loose, statement.nodes, anchors)
    return levels, unique


def _without_dust(market: Market, result: Equilibrium) -> Equilibrium:
    """A bent curve that is choked off, with no route in use, has a quantity of exactly zero."""
    found = {}
    for name, axis in (("supply", 2), ("demand", 1)):
        quantity, bend = getattr(result, name), getattr(market, name).bend
        if bend is not None and (dust := (quantity > 0) & (quantity < 1e-11 * bend.quantity)).any():
            found[name] = np.where(dust & ~result.flows.any(axis=axis), 0.0, quantity)
    return replace(result, **found)  # type: ignore[arg-type]


def _with_idle_prices(market: Market, result: Equilibrium, baseline: Equilibrium) -> Equilibrium:
    """Where nothing is sold or bought, a price moves no further than it takes to choke its curve off."""
    idle_seller = (result.supply == 0) & (baseline.supply > 0) & ~market.supply.rigid
    idle_buyer = (result.demand == 0) & (baseline.demand > 0) & ~market.demand.rigid
    if market.plants is not None:
        selling, buying = market.plants.involved()
        idle_seller, idle_buyer = idle_seller & ~selling, idle_buyer & ~buying
    if not (idle_seller.any() or idle_buyer.any()):
        return result
    straight = market.straightened(*market.curve_prices(result))
    highest = np.minimum(straight.supply.price_at(result.supply) / market.wedge(SUPPLY), baseline.producer_price)
    lowest = np.maximum(straight.demand.price_at(result.demand) / market.wedge(DEMAND), baseline.consumer_price)
    return replace(
        result,
        producer_price=np.where(idle_seller, np.maximum(result.producer_price, highest), result.producer_price),
        consumer_price=np.where(idle_buyer, np.minimum(result.consumer_price, lowest), result.consumer_price),
    )
