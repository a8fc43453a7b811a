"""Solve a market: by the engine or through Pyomo, then the same tie-break and the same certificate."""

from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from semcli.errors import NoEquilibriumError
from semcli.model.labels import Labels
from semcli.model.seam import certified
from semcli.solvers import engine
from semcli.solvers.program import Point, Program, UnsolvedError, singles
from semcli.spatial import diagnosis
from semcli.spatial.certificate import worst_violation
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.settle import settle
from semcli.spatial.statement import Statement, state, without_dead_ends

RESCUE_PRICES = (1e2, 1e5, 1e8)  # in typical prices


def solve(
    market: Market, baseline: Equilibrium, labels: Labels, solver: str | None = None, warm: bool = True
) -> tuple[Equilibrium, float]:
    """The equilibrium closest to `baseline`, and its residual. If `warm`, its active set is tried first."""
    try:
        if diagnosis.endless_trade(market, labels):
            raise UnsolvedError
        statement = state(market)
        if solver is None:
            point = _by_engine(statement, statement.point(baseline), labels, warm)
        else:
            from semcli.spatial.pyomo_equilibrium import solve_sequence

            point = solve_sequence(statement, baseline, solver)
        result = settle(statement, point, baseline)
    except UnsolvedError as error:
        if reason := diagnosis.cause(market, labels):
            raise NoEquilibriumError(f"There is no equilibrium: {reason}.") from error
        raise gave_up("an equilibrium", solver) from error
    return result, certified(*worst_violation(market, result, labels))


def gave_up(what: str, solver: str | None) -> NoEquilibriumError:
    who, other = (f"The solver {solver}", "leave out --solver") if solver else ("The engine", "try --solver piqp")
    return NoEquilibriumError(f"{who} did not find {what}. Look for extreme values with `sem check`, or {other}.")


def _by_engine(statement: Statement, start: Point, labels: Labels, warm: bool) -> Point:
    program, alive = without_dead_ends(statement.program)
    start = start if alive is None else Point(start.levels[alive], start.prices)
    count = len(program.cost)
    for rescue_price in RESCUE_PRICES:
        rescued = _with_rescue(program, rescue_price)
        point = engine.solve(rescued, Point(np.pad(start.levels, (0, len(rescued.cost) - count)), start.prices), warm)
        if not point.levels[count:].any():
            if alive is None:
                return Point(point.levels[:count], point.prices)
            levels = np.zeros(len(statement.program.cost))
            levels[alive] = point.levels[:count]
            return Point(levels, point.prices)
        if diagnosis.cause(statement.market, labels):
            break
    raise UnsolvedError


def _with_rescue(program: Program, price: float) -> Program:
    """Let each fixed demand be met from outside at a very high price, so that any few routes have a solution."""
    needy = np.flatnonzero(program.stock < 0)
    if not len(needy):
        return program
    rows, total = singles(needy, -1.0, len(program.stock)), len(program.cost) + len(needy)
    cross = None if program.cross is None else program.cross.copy()
    if cross is not None:
        cross.resize((total, total))
    return replace(
        program,
        use=vstack([program.use, rows], format="csr"),
        pay=vstack([program.pay, rows], format="csr"),
        cost=np.concatenate([program.cost, price * program.unit[needy]]),
        slope=np.pad(program.slope, (0, len(needy))),
        free_levels=np.pad(program.free_levels, (0, len(needy))),
        cross=cross,
    )
