"""A `Program` without slopes is an LP. HiGHS solves it on a few routes, and others join as they price in."""

import highspy
import numpy as np

from semcli.arrays import Array
from semcli.solvers.pricing import promising
from semcli.solvers.program import Point, Program, UnsolvedError

LARGEST = 1e5  # HiGHS's tolerances are absolute, so the largest market is scaled to this size


class InfeasibleError(UnsolvedError):
    def __init__(self, shortage: Array) -> None:
        self.shortage = shortage  # by market


class UnboundedError(UnsolvedError):
    def __init__(self, activities: Array) -> None:
        self.activities = activities  # those that grow without end


def least_cost(program: Program, likely: Array, blame: Array | None = None, tolerant: bool = False) -> Point:
    """Minimise the cost, starting from the activities in `likely`. A shortage is put on the markets in `blame`.

    `tolerant` is for a program known to be feasible, where a shortage can only be rounding.
    """
    markets, size, unit = len(program.stock), program.size.max() / LARGEST, float(program.unit.mean())
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
    stock, nothing = program.stock / size, np.zeros(0, dtype=np.int32)
    highs.addRows(markets, np.where(program.free_prices, stock, -np.inf), stock, 0, nothing, nothing, np.zeros(0))
    # Each market can be topped up at a prohibitive cost, so that a few routes are always enough to start.
    prohibitive = (np.abs(program.cost).max(initial=0) / unit + 1) * (markets + 1)
    index = np.arange(markets, dtype=np.int32)
    penalty = np.full(markets, 2 * prohibitive)
    penalty[index if blame is None else blame] = prohibitive
    for sign in (-1.0, 1.0):
        _add(highs, penalty, index, index, np.full(markets, sign))

    working = likely.copy()
    working[program.optional :] = True
    working[promising(program, program.cost, np.flatnonzero(~working), each=3)] = True
    entering, order = np.flatnonzero(working), nothing
    while True:
        part = program.take(entering)
        _add(highs, part.cost / unit, part.use.indptr[:-1], part.use.indices, part.use.data)
        working[entering], order = True, np.concatenate([order, entering])
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnbounded:
            ray = np.asarray(highs.getPrimalRay()[2])  # type: ignore[attr-defined]
            raise UnboundedError(order[ray[2 * markets :] > 1e-9])
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise UnsolvedError
        solution = highs.getSolution()
        prices = -np.asarray(solution.row_dual) * unit
        margins = program.cost + program.use @ prices
        entering = promising(program, margins, np.flatnonzero((margins < -1e-10 * unit) & ~working), each=2)
        if not len(entering):
            break
    values = np.asarray(solution.col_value) * size
    shortage = values[:markets] - values[markets : 2 * markets]
    shortage[np.abs(shortage) <= 1e-11 * program.size.max()] = 0.0
    if shortage.any() and not tolerant:
        raise InfeasibleError(shortage)
    levels = np.zeros(len(working))
    levels[order] = np.maximum(values[2 * markets :], 0.0)
    return Point(levels, prices)


def _add(highs: highspy.Highs, cost: Array, starts: Array, rows: Array, values: Array) -> None:
    bounds = np.zeros(len(cost)), np.full(len(cost), np.inf)
    highs.addCols(len(cost), cost, *bounds, len(values), starts.astype(np.int32), rows.astype(np.int32), values)
