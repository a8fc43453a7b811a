"""Calibration, step 1: the least-cost flows (the note's eqs. 7 to 9)."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, abroad, diagonal, positive_sizes
from semcli.errors import InputError, NoEquilibriumError, figure
from semcli.model.labels import Labels
from semcli.model.seam import certified
from semcli.solvers.finish import finish
from semcli.solvers.program import Point, Program, UnsolvedError, incidence
from semcli.solvers.ties import closest_levels
from semcli.spatial.calibration.observation import Observation
from semcli.spatial.solving.no_equilibrium import gave_up
from semcli.spatial.step_problems import FlowProblem


def trade_costs(seen: Observation) -> Array:
    """What a unit pays on its way at the observed prices: delivered − producer price."""
    price = seen.starting_price()
    return seen.market.chain().delivered(price, seen.market.transport) - price[:, :, None]


def flow_problems(seen: Observation, rule: str, method: str) -> list[FlowProblem]:
    market, cost = seen.market, trade_costs(seen)
    if method == "pmp-totals":
        # The same ranking of flows as `trade_costs`, but in units of freight, which is what λ is added to.
        prices = (np.nan_to_num(price) for price in seen.prices_at(seen.supply, seen.demand))
        cost = market.transport - market.chain().break_even_cost(*prices)
    capacity = bool(market.supply.quantity.any() and np.isnan(seen.supply_elasticity).all()) and rule == "totals"
    supply = market.supply.quantity if capacity else seen.supply
    demand = (
        market.demand.quantity
        if market.demand.quantity.any() and np.isnan(seen.demand_elasticity).all() and rule == "totals"
        else seen.demand
    )
    routes = market.exists
    if rule == "net":
        between = abroad(seen.flows)
        routes, supply, demand = abroad(routes), between.sum(axis=2), between.sum(axis=1)
    return [FlowProblem(*parts, rule == "net", capacity) for parts in zip(cost, routes, supply, demand)]


def least_cost_flows(
    seen: Observation, rule: str, method: str, labels: Labels, solver: str | None
) -> tuple[Array, float, bool]:
    """The flows, their residual, and whether they are the only ones of least cost."""
    try:
        return _each_good(seen, rule, method, labels, solver)
    except (InputError, NoEquilibriumError):
        if method != "none" or np.isnan([seen.supply_elasticity, seen.demand_elasticity]).all():
            raise
    return seen.flows, 0.0, True  # the totals are only points on the curves, and need not fit together


def _each_good(
    seen: Observation, rule: str, method: str, labels: Labels, solver: str | None
) -> tuple[Array, float, bool]:
    flows, residual, unique = np.zeros(seen.flows.shape), 0.0, True
    for good, problem in enumerate(flow_problems(seen, rule, method)):
        supplied, wanted = problem.supply.sum(), problem.demand.sum()
        if not problem.capacity and abs(supplied - wanted) > 1e-12 * supplied:
            raise InputError(
                f"Production adds up to {supplied:,.10g} and Consumption to {wanted:,.10g}"
                f"{f' for {labels.goods[good]}' if labels.goods[good] else ''}. Make the two totals equal."
            )
        if problem.routes.any() or (wanted and not problem.net):
            solved = _solve(problem, seen.flows[good], replace(labels, goods=("",)), solver)
            flows[good], residual, unique = solved[0], max(residual, solved[1]), unique and solved[2]
    if rule == "net":
        regions = np.arange(len(labels.regions))
        flows[:, regions, regions] = diagonal(seen.flows)
    return flows, residual, unique


def transit(seen: Observation, flows: Array) -> Array | None:
    """What `flows` send through a region, which its curves then count as supply and demand. None if that is little."""
    if np.array_equal(flows, seen.flows) or not seen.flows.any():
        return None
    added = np.minimum(flows.sum(axis=2) - seen.supply, flows.sum(axis=1) - seen.demand)
    added = np.where((added > 0.05 * seen.supply) & (added > 1e-9 * seen.demand), added, 0.0)
    return added if added.any() else None


def as_program(problem: FlowProblem) -> tuple[Program, Array]:
    regions, route = len(problem.supply), np.flatnonzero(problem.routes)
    markets = regions if problem.net else 2 * regions
    use = incidence(route // regions, 1.0, route % regions + markets - regions, markets)
    cost = np.take(problem.cost, route)
    stock, size = np.concatenate([problem.supply, -problem.demand]), np.concatenate([problem.supply, problem.demand])
    if problem.net:
        stock, size = problem.supply - problem.demand, np.maximum(problem.supply, problem.demand)
    program = Program(
        use=use,
        pay=use,
        cost=cost,
        slope=np.zeros(len(route)),
        stock=stock,
        size=positive_sizes(size),
        unit=np.full(markets, (np.median(np.abs(cost[cost != 0])) if cost.any() else 1.0)),
        free_levels=np.zeros(len(route), dtype=bool),
        free_prices=np.arange(markets) >= (regions if problem.capacity else 0),
        optional=len(route),
    )
    return program, route


def _solve(problem: FlowProblem, observed: Array, labels: Labels, solver: str | None) -> tuple[Array, float, bool]:
    from semcli.solvers.simplex import InfeasibleError, UnboundedError

    program, route = as_program(problem)
    regions, markets = len(observed), len(program.stock)
    try:
        rough = _rough_answer(problem, program, route, observed, solver)
        program = program.resized(rough.levels)
        point = finish(program, rough, jumps=1, pivots=200 + markets)
        if point is None:
            raise UnsolvedError
        loose = ~program.free_prices & (point.prices <= 1e-9 * program.unit)
        levels, unique = closest_levels(program, point, route, observed.ravel(), loose, markets)
    except InfeasibleError as error:
        short = (error.shortage != 0).reshape(-1, regions).any(axis=0)
        raise NoEquilibriumError(
            f"No flows fit the totals: those of {labels.where(short[None])} are out of reach by "
            f"{figure(np.abs(error.shortage[-regions:]).sum())}. Check Production and Consumption, or open more routes."
        ) from error
    except UnboundedError as error:
        circle = np.isin(np.arange(observed.size), route[error.activities]).reshape(1, regions, regions)
        raise NoEquilibriumError(
            f"There are no least-cost flows: subsidies pay to ship without end from {labels.where(circle)}. "
            'Set flows = "totals" or "observed" under [calibration] in sem.toml.'
        ) from error
    except UnsolvedError as error:
        raise gave_up("the least-cost flows", solver, error) from error
    flows = np.zeros(observed.shape)
    flows.flat[route] = levels
    return flows, certified(_residual(problem, flows, point.prices, program), "the conditions of step 1"), unique


def _rough_answer(problem: FlowProblem, program: Program, route: Array, observed: Array, solver: str | None) -> Point:
    from semcli.solvers.simplex import least_cost

    def own() -> Point:
        markets = len(program.stock)
        return least_cost(program, np.take(observed, route) > 0, np.arange(markets - len(observed), markets))

    if solver is None:
        return own()
    from semcli.spatial.pyomo.calibration import solve_flows

    try:
        flows, prices = solve_flows(problem, solver)
    except UnsolvedError:
        own()  # if the problem is at fault and not the solver, this raises an error that names the cause
        raise
    return Point(np.take(flows, route), prices)


def _residual(problem: FlowProblem, flows: Array, prices: Array, program: Program) -> float:
    """Feasibility and complementary slackness, which together prove that no flows cost less."""
    regions, unit = len(flows), program.unit[0]
    shipped, received = flows.sum(axis=1), flows.sum(axis=0)
    size = positive_sizes(np.max([shipped, received, problem.supply, problem.demand], axis=0))
    left, extra = (problem.supply - shipped) / size, (received - problem.demand) / size
    if problem.capacity:
        left = np.minimum(left, prices[:regions] / unit)
    balances = left + extra if problem.net else np.concatenate([left, extra])
    margins = (problem.cost + prices[:regions, None] - prices[-regions:]) / unit
    slackness = np.minimum(flows / np.minimum.outer(size, size), margins)[problem.routes]
    return float(max(np.abs(balances).max(), np.abs(slackness).max(initial=0)))
