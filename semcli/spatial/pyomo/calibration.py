"""The two calibration steps as Pyomo models, under the note's GAMS names. Each states one good."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from semcli.arrays import Array
from semcli.solvers import external
from semcli.spatial.step_problems import FlowProblem, PriceProblem


def _routes(m: pyo.Block, names: Sequence, mask: Array) -> dict:
    """Declare the sets I and ROUTES, and return each route's place in the arrays."""
    place = {(names[i], names[j]): (i, j) for i, j in np.argwhere(mask).tolist()}
    m.I, m.ROUTES = pyo.Set(initialize=list(names)), pyo.Set(initialize=list(place), dimen=2)
    return place


def define_flows(m: pyo.Block, problem: FlowProblem, names: Sequence, unit: float = 1.0) -> None:
    """Step 1, with quantities in multiples of `unit`. `m.TTC` is to be minimised."""
    place = _routes(m, names, problem.routes)
    supply, demand = (dict(zip(names, (total / unit).tolist())) for total in (problem.supply, problem.demand))
    m.trade1 = pyo.Var(m.ROUTES, within=pyo.NonNegativeReals)  # eq. 9
    m.TTC = pyo.Expression(expr=pyo.quicksum(float(problem.cost[place[r]]) * m.trade1[r] for r in m.ROUTES))  # eq. 7
    out = {i: [m.trade1[i, j] for j in names if (i, j) in place] for i in names}
    into = {j: [m.trade1[i, j] for i in names if (i, j) in place] for j in names}
    if problem.net:
        trading = [i for i in names if out[i] or into[i]]
        m.Eq_Mkt = pyo.Constraint(
            trading, rule=lambda m, i: sum(out[i]) - sum(into[i]) == supply[i] - demand[i]
        )  # eq. 8
        return
    m.Eq_PROD = pyo.Constraint(
        [i for i in names if out[i]],
        rule=lambda m, i: sum(out[i]) <= supply[i] if problem.capacity else sum(out[i]) == supply[i],
    )
    m.Eq_DEM = pyo.Constraint([j for j in names if into[j]], rule=lambda m, j: sum(into[j]) == demand[j])


def solve_flows(problem: FlowProblem, solver: str) -> tuple[Array, Array]:
    """The flows, and the duals as prices."""
    regions, m = range(len(problem.supply)), pyo.ConcreteModel()
    unit = float(problem.supply.max()) / 1e4 or 1.0
    define_flows(m, problem, regions, unit)
    m.Eq_TTC = pyo.Objective(expr=m.TTC)
    external.solve(m, solver)
    flows = np.zeros(problem.cost.shape)
    flows[problem.routes] = [max(m.trade1[route].value or 0.0, 0.0) * unit for route in m.ROUTES]
    sides = [(m.Eq_Mkt, -1)] if problem.net else [(m.Eq_PROD, -1), (m.Eq_DEM, 1)]
    return flows, np.array([sign * m.dual[rows[i]] if i in rows else 0.0 for rows, sign in sides for i in regions])


def define_prices(m: pyo.Block, problem: PriceProblem, names: Sequence, unit: float = 1.0) -> None:
    """Step 2, with prices in multiples of `unit`. `m.z` is to be minimised."""
    place = _routes(m, names, problem.routes)
    m.transportcost2 = pyo.Var(m.ROUTES, within=pyo.NonNegativeReals)
    m.prodprice2 = pyo.Var(m.I, within=pyo.NonNegativeReals)
    m.consprice2 = pyo.Var([j for j, buys in zip(names, problem.used.sum(axis=0)) if buys], within=pyo.NonNegativeReals)

    def price_chain(m: pyo.Block, i: object, j: object) -> object:
        """Eqs. 12 and 15. The residual π is zero on a used route, which is where the penalty of eq. 13 drives it."""
        gain, freight, specific = (
            float(part[place[i, j]]) for part in (problem.gain, problem.freight, problem.specific)
        )
        pi = gain * m.prodprice2[i] + freight * m.transportcost2[i, j] + specific / unit - m.consprice2[j]
        return pi == 0 if problem.used[place[i, j]] else pi >= 0

    m.Eq_PRLINK1 = pyo.Constraint(m.ROUTES, rule=price_chain)
    m.Eq_tc = pyo.Constraint(
        [i for i in names if (i, i) in place], rule=lambda m, i: m.transportcost2[i, i] == 0
    )  # eq. 16
    costs = pyo.quicksum((m.transportcost2[r] - float(problem.cost[place[r]]) / unit) ** 2 for r in m.ROUTES)
    prices = pyo.quicksum((m.prodprice2[i] - price / unit) ** 2 for i, price in zip(names, problem.price.tolist()))
    m.z = pyo.Expression(expr=problem.cost_weight * costs + problem.price_weight * prices)  # eq. 10


def solve_prices(problem: PriceProblem, solver: str) -> Array:
    """Producer prices, then consumer prices."""
    regions, m = range(len(problem.price)), pyo.ConcreteModel()
    unit = float(problem.price.max()) / 10 or 1.0
    define_prices(m, problem, regions, unit)
    m.Eq_Obj = pyo.Objective(expr=m.z)
    external.solve(m, solver, duals=False)
    return unit * np.array([p[i].value if i in p else 0.0 for p in (m.prodprice2, m.consprice2) for i in regions])
