"""Handing a Pyomo model to a solver that the user names."""

import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csc_matrix

from semcli.errors import NotInstalledError
from semcli.solvers.program import UnsolvedError

BUNDLED = ("highs", "piqp")


def require(name: str) -> Any:
    """The solver, if Pyomo can drive it here."""
    if name == "piqp":
        return None
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # Pyomo logs a traceback for a name that it does not know
    try:
        solver = pyo.SolverFactory(name)
        if solver.available(exception_flag=False):
            return solver
    except Exception:
        pass
    finally:
        logger.setLevel(level)
    raise NotInstalledError(
        f"The solver '{name}' is not installed, or Pyomo cannot find it. Install it and put it on the PATH, "
        f"use one that comes with sem ({', '.join(BUNDLED)}), or leave out --solver."
    )


def solve(model: pyo.ConcreteModel, name: str) -> None:
    """Minimise, and load the values and `model.dual`."""
    solver = require(name)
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
            results = solver.solve(model, load_solutions=False, options=options)
        except Exception as error:  # each of Pyomo's interfaces has errors of its own
            raise UnsolvedError from error
        if pyo.check_optimal_termination(results):
            return model.solutions.load_from(results)
    raise UnsolvedError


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
    if solver.solve() not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):  # the finish judges how close it came
        raise UnsolvedError
    result = solver.result
    for variable, value in zip(variables, result.x):
        variable.set_value(float(value), skip_validation=True)
    model.dual.update(zip(equations + others, np.concatenate([-result.y, result.z_l - result.z_u]).tolist()))


def _bounds(items: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    lower = np.array([-np.inf if item.lb is None else item.lb for item in items], dtype=float)
    return lower, np.array([np.inf if item.ub is None else item.ub for item in items], dtype=float)
