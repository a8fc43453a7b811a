"""Why a market has no equilibrium: a fixed demand that cannot be met, or a trade that pays without end."""

from dataclasses import replace

import numpy as np

from semcli.arrays import compact, ratio
from semcli.errors import NoEquilibriumError, figure
from semcli.model.labels import Labels
from semcli.solvers.program import SolverError
from semcli.spatial.market import Market
from semcli.spatial.solving.statement import state


def cause(market: Market, labels: Labels) -> str | None:
    return endless_trade(market, labels) or _shortage(market, labels)


def endless_trade(market: Market, labels: Labels) -> str | None:
    """A flat supply curve sells any amount at one price, so every outlet that pays more takes an endless flow."""
    supply, demand = market.supply, market.demand
    flat = ~supply.fixed & ~supply.slope.any(axis=2).T
    if not flat.any():
        return None
    price = np.maximum(ratio(supply.intercept, 1 + market.production_subsidy), 0)
    if (glut := flat & ((supply.intercept < 0) | (market.floor > price))).any():
        return f"supply in {labels.where(glut)} is flat, and pays at any volume at the lowest price allowed there"
    endless_buyer = ~demand.fixed & ~demand.slope.any(axis=2).T
    lowest = np.where(endless_buyer, np.maximum(demand.intercept, 0), 0.0)[:, None, :]
    pays = market.open & flat[:, :, None] & (compact(market.congestion) == 0)
    pays &= market.chain().delivered(price, market.cost) < lowest - 1e-9 * market.typical_price()[:, None, None]
    for quota in market.quotas:
        if not quota.rates:
            pays &= ~quota.selection.routes()
    return f"shipping from {labels.where(pays)} pays at any volume, since supply there is flat" if pays.any() else None


def _shortage(market: Market, labels: Labels) -> str | None:
    if not (market.demand.fixed & (market.demand.quantity > 0)).any():
        return None
    from semcli.solvers.simplex import InfeasibleError, least_cost

    statement = state(market)
    program, buyers = statement.program, statement.markets["consumer_price"].index
    try:
        least_cost(replace(program, cost=np.zeros(len(program.cost))), np.zeros(len(program.cost), dtype=bool), buyers)
    except InfeasibleError as error:
        short = error.shortage[buyers].reshape(market.shape)
        return (
            f"the fixed demand of {labels.where(short > 0)} cannot be met: "
            f"what can be produced and shipped falls short by {figure(short.sum())}"
        )
    return None


def gave_up(what: str, solver: str | None, error: Exception | None = None) -> NoEquilibriumError:
    """For a problem in which no fault was found."""
    if solver is None:
        return NoEquilibriumError(
            f"The engine did not find {what}. Look for extreme values with `sem check`, or try --solver piqp."
        )
    why = error if isinstance(error, SolverError) else "its answer was not exact enough"
    other = "highs" if solver == "piqp" else "piqp"
    return NoEquilibriumError(
        f"The solver {solver} did not find {what}: {why}. Leave out --solver, or use --solver {other}."
    )
