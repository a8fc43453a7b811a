"""Why a market has no equilibrium: a fixed demand that cannot be met, or a trade that pays without end."""

from dataclasses import replace

import numpy as np

from semcli.arrays import abroad, compact, ratio
from semcli.errors import NoEquilibriumError, figure, listing
from semcli.model.labels import Labels
from semcli.solvers.program import SolverError, UnsolvedError
from semcli.spatial.market import Market
from semcli.spatial.parts.plants import PROCESS
from semcli.spatial.solving.statement import state


def cause(market: Market, labels: Labels) -> str | None:
    return endless_trade(market, labels) or _shortage(market, labels) or _endless_plants(market, labels)


def endless_trade(market: Market, labels: Labels) -> str | None:
    """A flat supply curve sells any amount at one price, so every outlet that pays more takes an endless flow."""
    if reason := _something_from_nothing(market):
        return reason
    supply, demand = market.supply, market.demand
    flat = ~supply.fixed & ~supply.slope.any(axis=2).T
    if not flat.any():
        return None
    price = np.maximum(ratio(supply.intercept, 1 + market.production_subsidy), 0)
    if (glut := flat & ((supply.intercept < 0) | (market.floor > price))).any():
        return f"supply in {labels.where(glut)} is flat, and pays at any volume at the lowest price allowed there"
    endless_buyer = ~demand.fixed & ~demand.slope.any(axis=2).T
    lowest = np.where(endless_buyer, np.maximum(demand.intercept, 0), 0.0)[:, None, :]
    pays = market.open & flat[:, :, None] & (compact(market.congestion) == 0) & (market.shares is None)
    if market.power is not None:  # a markup rises with the flow, unless demand is flat too
        pays &= ~abroad((market.power.conduct > 0)[:, :, None] & ~(demand.fixed | endless_buyer)[:, None, :])
    pays &= market.chain().delivered(price, market.cost) < lowest - 1e-9 * market.typical_price()[:, None, None]
    for quota in market.quotas:
        if not quota.rates:
            pays &= ~quota.selection.routes()
    return f"shipping from {labels.where(pays)} pays at any volume, since supply there is flat" if pays.any() else None


def _shortage(market: Market, labels: Labels) -> str | None:
    fixed_plants = market.plants is not None and market.plants.held.any()
    if not ((market.demand.rigid & (market.demand.quantity > 0)).any() or fixed_plants):
        return None
    from semcli.solvers.simplex import InfeasibleError, least_cost

    statement = state(market)
    program, buyers = statement.program, statement.markets["consumer_price"].index
    try:
        least_cost(replace(program, cost=np.zeros(len(program.cost))), np.zeros(len(program.cost), dtype=bool), buyers)
    except InfeasibleError as error:
        short = error.shortage[buyers].reshape(market.shape)
        return (
            "the fixed demand of "
            f"{labels.where(short > 0)}{', with its fixed plants and stocks,' * bool(fixed_plants)} cannot be met: "
            f"what can be produced and shipped falls short by {figure(short.sum())}"
        )
    return None


def _something_from_nothing(market: Market) -> str | None:
    """Processes that together make more of some good and use up none, wherever they stand."""
    if (plants := market.plants) is None:
        return None
    recipes = np.zeros((len(plants.kind), market.shape[0]))
    np.add.at(recipes, (plants.plant, plants.cell // market.shape[1]), plants.amount)
    buying = np.bincount(plants.plant, plants.amount < 0, len(recipes)) > 0
    running = np.flatnonzero((plants.kind == PROCESS) & buying & ~plants.fixed & (plants.capacity > 0))
    recipes, first = np.unique(recipes[running], axis=0, return_index=True)
    if not (((recipes >= 0) | (recipes > 0).any(axis=0)).all(axis=1)).any():  # each needs a good that none makes
        return None
    from scipy.optimize import linprog

    best = linprog(-recipes.sum(axis=1), -recipes.T, np.zeros(market.shape[0]), bounds=(0, 1))
    if not -best.fun > 1e-7 * np.abs(recipes).max():
        return None
    names = list(dict.fromkeys(plants.processes[process] for process in plants.process[running[first[best.x > 1e-9]]]))
    return f"the cycle of {listing(names, 12)} makes something from nothing. Correct the amounts in Processes"


def _endless_plants(market: Market, labels: Labels) -> str | None:
    if market.plants is None:
        return None
    from semcli.solvers.simplex import UnboundedError, least_cost

    statement = state(market)
    program, block = statement.program, statement.activities["throughput"]
    ruled = np.concatenate([[], *(statement.activities[name].index for name in statement.activities if "bent" in name)])
    flat = np.setdiff1d(np.flatnonzero(program.slope == 0), ruled)
    try:
        least_cost(program.take(flat), np.ones(len(flat), dtype=bool), tolerant=True)
    except UnboundedError as error:
        if len(endless := block.cells[np.isin(block.index, flat[error.activities])]):
            names = listing([market.plants.name(plant, labels) for plant in endless])
            return (
                f"a negative cost pays to send goods through {names} without end. Give a capacity, a slope or a "
                "higher cost"
            )
    except UnsolvedError:
        pass
    return None


def gave_up(
    what: str, solver: str | None, error: Exception | None = None, takes_solver: bool = True
) -> NoEquilibriumError:
    """For a problem in which no fault was found."""
    if solver is None:
        return NoEquilibriumError(
            f"The engine did not find {what}. Look for extreme values with `sem check`, "
            f"or try {'--solver piqp' if takes_solver else 'a smaller shock'}."
        )
    why = error if isinstance(error, SolverError) else "its answer was not exact enough"
    other = "highs" if solver == "piqp" else "piqp"
    return NoEquilibriumError(
        f"The solver {solver} did not find {what}: {why}. Leave out --solver, or use --solver {other}."
    )
