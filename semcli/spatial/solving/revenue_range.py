"""The least and the most revenue among the flows that are an equilibrium at the same prices.

Routes that break even are all the same to traders, but not to treasuries. So a shock of one cent that tips such a tie
can move welfare by the whole range.
"""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array
from semcli.solvers.program import Program
from semcli.solvers.ties import BREAK_EVEN
from semcli.spatial.accounts import accounts
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts.routes import on_routes, route_ends
from semcli.spatial.solving.statement import Statement, state


def revenue_range(market: Market, result: Equilibrium, export_taxes: bool = False) -> tuple[Array, Array]:
    """The world's tariff revenue by good. With `export_taxes`, those less export subsidies move with it."""
    revenue = accounts(market, result)["tariff_revenue"].sum(axis=1)
    if result.flows_unique or market.shares is not None:
        return revenue, revenue
    statement = state(market.straightened(*market.curve_prices(result)))
    program, point = statement.program, statement.point(result)
    breaks_even = (program.margins(point) <= BREAK_EVEN * program.level_unit) | (point.levels > 0)
    tied = np.flatnonzero(breaks_even & (program.slope == 0))
    lanes = tied[tied < len(statement.route)]
    taxes = np.pad(_taxes(statement, result, lanes, export_taxes), (0, len(tied) - len(lanes)))
    if not taxes.any():
        return revenue, revenue
    part, now = program.take(tied), point.levels[tied]
    # A seller at a price of zero, and a quota with no rent, may be left with more or less to spare.
    loose = (point.prices <= BREAK_EVEN * program.unit) & ~statement.mask("consumer_price")
    stock = part.users @ now + np.where(loose, np.maximum(program.excess(point.levels), 0), 0.0)
    part = replace(part, stock=stock, free_prices=~loose)
    good = statement.route[lanes] // market.exists[0].size
    low, high = (
        revenue + np.bincount(good, (taxes * (_cheapest(part, sign * taxes, now) - now))[: len(lanes)], len(revenue))
        for sign in (1, -1)
    )
    noise = 1e-9 * np.bincount(good, np.abs(taxes * now)[: len(lanes)], len(revenue))
    return np.where(np.abs(low) > noise, low, 0.0), high


def _cheapest(part: Program, cost: Array, now: Array) -> Array:
    from semcli.solvers.simplex import least_cost

    unit = np.full(len(part.unit), np.abs(cost).max())
    return least_cost(replace(part, cost=cost, unit=unit), now > 0, tolerant=True).levels


def _taxes(statement: Statement, result: Equilibrium, lanes: Array, export_taxes: bool) -> Array:
    """What one unit pays on each lane: the consumer price less rents, which is all but the goods and their freight."""
    market, route = statement.market, statement.route[lanes]
    producer = np.take(result.producer_price, route_ends(route, market.shape[1])[0])
    border = producer * (1 + on_routes(market.export_tax, route)) / (1 + on_routes(market.export_subsidy, route))
    cost = on_routes(market.transport, route) + on_routes(market.adjustment, route)
    gain = statement.program.pay.data[statement.program.pay.indptr[lanes]]
    taxes = gain * producer + statement.program.cost[lanes] - cost - (producer if export_taxes else border)
    return np.where(np.abs(taxes) > 1e-12 * statement.program.level_unit[lanes], taxes, 0.0)
