"""The price level of regions that trade only fixed quantities.

No curve pins it down, and with ad valorem rates each level has other flows. The one taken is the limit as those
elasticities go to zero from above, which keeps the mean price, weighted by quantities, at the baseline's.
"""

from dataclasses import replace

import numpy as np

from semcli.solvers import guards
from semcli.solvers.program import Point, UnsolvedError
from semcli.spatial.market import Equilibrium
from semcli.spatial.solving.statement import Statement, state

FAINT_ELASTICITY = 1e-4


def at_baseline_level(statement: Statement, point: Point, baseline: Equilibrium) -> Point:
    market, program = statement.market, statement.program
    fixed = [curves.fixed & (curves.quantity > 0) & (curves.price > 0) for curves in (market.supply, market.demand)]
    if not (fixed[0].any() and fixed[1].any()) or np.array_equal(program.pay.data, program.use.data):
        return point
    faint = np.full(market.shape, FAINT_ELASTICITY)
    supply, demand = market.supply.loosened(fixed[0], faint), market.demand.loosened(fixed[1], faint)
    elastic = state(replace(market, supply=supply, demand=demand))
    try:
        near = elastic.equilibrium(guards.solve(elastic.program, elastic.point(baseline), False, lambda: True))
    except UnsolvedError:
        return point
    return guards.finished(program, statement.point(near)) or point
