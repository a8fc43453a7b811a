"""Reaching the equilibrium with a general solver, by a sequence of QPs."""

import numpy as np

from semcli.solvers.finish import finish
from semcli.solvers.program import Point, UnsolvedError
from semcli.spatial.market import Equilibrium
from semcli.spatial.pyomo.equilibrium import solve_once
from semcli.spatial.solving.statement import Statement

MOST_QPS = 60
AGREEMENT = 1e-4  # how closely the solver's own prices must match the finished ones


def solve_sequence(statement: Statement, last: Equilibrium, solver: str) -> Point:
    """Solve QPs until the finish only polishes the solver's answer. Each QP starts from the best point so far."""
    program = statement.program
    for _ in range(MOST_QPS):
        last = solve_once(statement.market, last, solver)
        rough = statement.point(last)
        if exact := finish(program.resized(rough.levels), rough, jumps=4, pivots=200 + len(program.stock)):
            value = program.turnover(exact.levels) * program.unit
            curves = slice(len(statement.route), None)
            repriced = (
                value
                @ (np.abs(exact.prices - rough.prices) / np.maximum(program.unit, exact.prices))
                / max(value.sum(), 1e-300)
            )
            moved = np.abs(exact.levels - rough.levels)[curves].sum() / max(exact.levels.sum(), program.size.min())
            if max(repriced, moved) <= AGREEMENT:
                return exact
            last = statement.equilibrium(exact, True)
    raise UnsolvedError
