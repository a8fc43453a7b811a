"""Calibration, step 2, by the note's method: move costs and prices as little as it takes (eqs. 10 to 16).

The flows are known, so the note's penalty has an exact limit: a convex QP in the prices. A used route's cost is the one
that breaks even. An unused route's cost rises only if that is above the observed one.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from semcli.arrays import Array, abroad, diagonal
from semcli.model.settings import CalibrationSettings
from semcli.solvers.program import UnsolvedError, incidence
from semcli.solvers.projection import nearest_prices
from semcli.spatial.calibration.observation import Observation
from semcli.spatial.market import Equilibrium, Market, at_rest
from semcli.spatial.solving.no_equilibrium import gave_up
from semcli.spatial.step_problems import PriceProblem


def price_problems(market: Market, flows: Array, price: Array, settings: CalibrationSettings) -> list[PriceProblem]:
    chain, routes = market.chain(), market.exists & flows.any(axis=1, keepdims=True)
    parts = zip(
        chain.gain, chain.freight, chain.specific, market.transport, price, market.supply.present, routes, flows > 0
    )
    return [PriceProblem(settings.price_weight, settings.cost_weight, *part) for part in parts]


def calibrate(
    seen: Observation, flows: Array, settings: CalibrationSettings, solver: str | None
) -> tuple[Market, Equilibrium, float]:
    """The calibrated market, its baseline, and the note's z."""
    market, observed_price = seen.market, seen.starting_price()
    try:
        prices = np.stack([_prices(p, solver) for p in price_problems(market, flows, observed_price, settings)])
    except UnsolvedError as error:
        raise gave_up("prices and costs that fit the flows", solver, error) from error
    producer, consumer = prices[:, 0], prices[:, 1]
    chain, supply, demand = market.chain(), flows.sum(axis=2), flows.sum(axis=1)
    break_even = chain.break_even_cost(producer, consumer)
    break_even[np.abs(break_even) < 1e-12 * consumer[:, None, :]] = 0.0
    cost = np.where(flows > 0, break_even, np.maximum(break_even * (demand > 0)[:, None, :], market.transport))
    cost = abroad(np.maximum(cost, 0) * market.exists)
    if not demand.all():
        cheapest = np.where(market.exists, chain.delivered(producer, cost), np.inf).min(axis=1)
        consumer = np.where(
            demand > 0, consumer, np.where(np.isfinite(cheapest), np.maximum(cheapest, 0), observed_price)
        )
    objective = settings.cost_weight * (((cost - market.transport) * market.exists) ** 2).sum()
    objective += settings.price_weight * (((producer - observed_price) * market.supply.present) ** 2).sum()

    fitted = seen.fitted(supply, demand, producer, consumer)
    calibrated = replace(
        fitted,
        transport=cost,
        supply=fitted.supply.shifted_to(supply, (1 + market.production_subsidy) * producer),
        demand=fitted.demand.shifted_to(demand, (1 + market.consumption_tax) * consumer),
    )
    return calibrated, at_rest(market, flows, supply, demand, producer, consumer), float(objective)


def _prices(problem: PriceProblem, solver: str | None) -> Array:
    """Producer and consumer prices. Each row says: some cost less the one that breaks even is at least zero."""
    regions, route = len(problem.price), np.flatnonzero(problem.routes)
    exporter, importer = route // regions, route % regions
    freight, used, local = np.take(problem.freight, route), np.take(problem.used, route), exporter == importer
    rows = incidence(exporter, np.take(problem.gain, route), regions + importer, 2 * regions)
    rows.data /= np.repeat(freight, 2)
    duty = np.take(problem.specific, route) / freight
    positive = np.flatnonzero(used & ~local)  # c ≥ 0 binds only where the cost must break even
    delivered = np.where(
        problem.used, problem.gain * problem.price[:, None] + problem.freight * problem.cost + problem.specific, 0
    )
    likely = np.where(
        diagonal(problem.used), problem.price, delivered.sum(axis=0) / np.maximum(problem.used.sum(axis=0), 1)
    )
    start = np.concatenate([problem.price, likely])
    if solver is not None:
        from semcli.spatial.pyomo.calibration import solve_prices

        start = solve_prices(problem, solver)
    prices = nearest_prices(
        rows=vstack([rows, -rows[positive]], format="csr"),
        constant=np.concatenate([np.take(problem.cost, route) * ~local + duty, -duty[positive]]),
        equal=np.pad(used, (0, len(positive))),
        target=np.pad(problem.price, (0, regions)),
        unit=float(problem.price[problem.price > 0].mean()) if problem.price.any() else 1.0,
        weight=np.pad(np.full(regions, problem.price_weight / problem.cost_weight), (0, regions)),
        softness=np.pad(1.0 * ~local, (0, len(positive))),
        start=start,
    )
    matters = np.concatenate([problem.sellers, problem.used.any(axis=0)])
    if solver is not None and np.abs(prices - start)[matters].max(initial=0) > 1e-3 * prices.max():
        raise UnsolvedError  # the finish is there to polish the solver's answer, not to replace it
    return prices.reshape(2, regions)
