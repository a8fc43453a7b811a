"""A market that follows eq. 5, by the engine or through Pyomo. Bent curves are met by a sequence of their tangents."""

import numpy as np

from semcli.arrays import Array, positive_sizes, ratio
from semcli.model.labels import Labels
from semcli.solvers import guards
from semcli.solvers.program import Point, UnsolvedError
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.solving import no_equilibrium
from semcli.spatial.solving.price_level import at_baseline_level
from semcli.spatial.solving.statement import Statement, state
from semcli.spatial.solving.tie_break import break_ties

MOST_TANGENTS = 500
EXACT, GOOD_ENOUGH = 1e-11, 1e-8
LONGEST_MOVE = 1.5  # in the log of a price, from one tangent to the next


def solve(market: Market, baseline: Equilibrium, labels: Labels, solver: str | None, warm: bool) -> Equilibrium:
    prices, near, error = np.array(market.curve_prices(baseline)), baseline, np.inf
    reach, move = np.full(prices.shape, LONGEST_MOVE), np.zeros(prices.shape)
    for count in range(MOST_TANGENTS):
        statement = state(straight := market.straightened(*prices))
        point = _solved(statement, near, labels, solver, warm or count > 0)
        if straight is market:
            break
        near = statement.equilibrium(point)
        found = _curve_prices(straight, near)
        before, error = error, _off_curves(market, straight, near, found)
        if error <= EXACT or (error <= GOOD_ENOUGH and error > 0.98 * before):
            break
        least = 1e-4 * market.typical_price()[:, None]
        wanted = np.log((found + least) / (prices + least))
        # A price that swings to and fro gets ever shorter steps.
        swings = (wanted * move < 0) & (np.abs(wanted) > 0.7 * np.abs(move)) & (np.abs(move) > 1e-9)
        reach = np.where(swings, np.abs(move) / 2, np.minimum(1.5 * reach, LONGEST_MOVE))
        move = np.clip(wanted, -reach, reach)
        prices = np.where(move == wanted, found, (prices + least) * np.exp(move) - least)
    else:
        raise UnsolvedError
    return break_ties(statement, at_baseline_level(statement, point, baseline), baseline)


def _solved(statement: Statement, near: Equilibrium, labels: Labels, solver: str | None, warm: bool) -> Point:
    if solver is None:
        return guards.solve(
            statement.program, statement.point(near), warm, lambda: no_equilibrium.cause(statement.market, labels)
        )
    from semcli.spatial.solving.by_pyomo import solve_sequence

    return solve_sequence(statement, near, solver)


def _curve_prices(straight: Market, result: Equilibrium) -> Array:
    """Where a curve is choked off, the market's price is open, and the price that chokes it off stands in."""
    sides = zip((straight.supply, straight.demand), (result.supply, result.demand), straight.curve_prices(result))
    return np.maximum([np.where((q > 0) | curves.fixed, price, curves.price_at(q)) for curves, q, price in sides], 0)


def _off_curves(market: Market, straight: Market, result: Equilibrium, prices: Array) -> float:
    """How far the answer lies from the true curves, and a markup's slope from the true one."""
    errors = [0.0]
    for curves, quantity, price in zip((market.supply, market.demand), (result.supply, result.demand), prices):
        if (bend := curves.bend) is not None:
            size = positive_sizes(np.maximum(curves.quantity, quantity))
            errors.append((np.abs(bend.at(price) - quantity) * bend.moving / size).max())
    if market.power is not None and (bend := market.demand.bend) is not None:
        turn = ratio(-1.0, bend.tangent(prices[1])[1] * straight.demand.own_slope, 1.0) - 1
        errors.append(np.abs(turn * (result.demand > 0)).max())
    return float(max(errors))
