"""Handing a Pyomo model to a solver that the user names."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csc_matrix

from semcli.errors import NotInstalledError
from semcli.solvers.program import SolverError

BUNDLED = ("highs", "piqp")
NO_DUALS = "through this interface it gives no dual values, and those are the prices"


@contextmanager
def _quietly() -> Iterator[None]:
    """Pyomo logs a traceback for a name that it does not know, and for a solver that fails."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def require(name: str) -> Any:
    """The solver, if Pyomo can drive it here."""
    if name == "piqp":
        return None
    with _quietly(), suppress(Exception):
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    raise NotInstalledError(
        f"The solver '{name}' is not installed, or Pyomo cannot find it. Install it and put it on the PATH, "
        f"use one that comes with sem ({', '.join(BUNDLED)}), or leave out --solver."
    )


def solve(model: pyo.ConcreteModel, name: str, duals: bool = True) -> None:
    """Minimise, and load the values and `model.dual`."""
    try:
        _solve(model, name, duals)
    except SolverError as error:
        quadratic = next(model.component_data_objects(pyo.Objective, active=True)).polynomial_degree() == 2
        raise SolverError(_lacking(name, quadratic, duals) or str(error)) from error


def _solve(model: pyo.ConcreteModel, name: str, duals: bool) -> None:
    solver = require(name)
    if duals or solver is None:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if solver is None:
        return _by_piqp(model)
    # HiGHS's QP method can circle for ever on a degenerate problem. Another regularisation takes it another way.
    limit = {"qp_iteration_limit": 2000 + 5 * model.nvariables()}
    tries = (
        [limit | {"qp_regularization_value": value} for value in (1e-7, 0.0, 1e-5, 1e-4)] if name == "highs" else [{}]
    )
    for options in tries:
        try:
            with _quietly():
                results = solver.solve(model, load_solutions=False, options=options)
                if solved := pyo.check_optimal_termination(results):
                    model.solutions.load_from(results)
        except Exception as error:  # each of Pyomo's interfaces has errors of its own
            raise SolverError(f'it failed with "{" ".join(str(error).split())[:200]}"') from error
        if solved and duals and model.nconstraints() and not model.dual:
            raise SolverError(NO_DUALS)
        if solved:
            return None
    raise SolverError(f"it stopped with the status '{results.solver.termination_condition}'")


def _lacking(name: str, quadratic: bool, duals: bool) -> str | None:
    """What a solver cannot do at all. Interfaces tell that in many ways or not at all, so it gets tiny problems."""

    def solves(power: int, with_duals: bool) -> bool:
        m = pyo.ConcreteModel()
        m.x = pyo.Var(within=pyo.NonNegativeReals)
        m.least, m.goal = pyo.Constraint(expr=m.x >= 1), pyo.Objective(expr=m.x**power)
        try:
            _solve(m, name, with_duals)
        except SolverError:
            return False
        return True

    if not solves(1, False):
        return None
    if quadratic and not solves(2, False):
        return "through this interface it solves only linear programs, and this step is a quadratic one"
    return NO_DUALS if duals and not solves(1 + quadratic, True) else None


def _by_piqp(model: pyo.ConcreteModel) -> None:
    """Pyomo has no interface to PIQP, so the model goes there as matrices."""
    import piqp

    variables = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
    column = {id(variable): index for index, variable in enumerate(variables)}

    def matrix(cells: list[tuple[int, int, float]], height: int) -> csc_matrix:
        rows, columns, values = zip(*cells) if cells else ((), (), ())
        return csc_matrix((values, (rows, columns)), shape=(height, len(variables)), dtype=float)

    def linear(constraints: list[Any]) -> tuple[csc_matrix, np.ndarray, np.ndarray]:
        terms = [generate_standard_repn(constraint.body) for constraint in constraints]
        cells = [(row, column[id(v)], a) for row, t in enumerate(terms) for v, a in zip(t.linear_vars, t.linear_coefs)]
        constants = np.array([t.constant for t in terms], dtype=float)
        return matrix(cells, len(terms)), *(side - constants for side in _bounds(constraints))

    goal = generate_standard_repn(next(model.component_data_objects(pyo.Objective, active=True)).expr)
    cells = [(column[id(v)], column[id(w)], a) for (v, w), a in zip(goal.quadratic_vars, goal.quadratic_coefs)]
    half, cost = matrix(cells, len(variables)), np.zeros(len(variables))
    cost[[column[id(v)] for v in goal.linear_vars]] = goal.linear_coefs
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    equations, others = [c for c in constraints if c.equality], [c for c in constraints if not c.equality]
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-11
    solver.setup(half + half.T, cost, *linear(equations)[:2], *linear(others), *_bounds(variables))
    if (status := solver.solve()) not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):  # the finish judges the latter
        raise SolverError(f"it stopped with the status '{status.name}'")
    result = solver.result
    for variable, value in zip(variables, result.x):
        variable.set_value(float(value), skip_validation=True)
    model.dual.update(zip(equations + others, np.concatenate([-result.y, result.z_l - result.z_u]).tolist()))


def _bounds(items: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    lower = np.array([-np.inf if item.lb is None else item.lb for item in items], dtype=float)
    return lower, np.array([np.inf if item.ub is None else item.ub for item in items], dtype=float)
