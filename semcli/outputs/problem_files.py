"""A step's problem in another solver's format. A format that cannot hold all of it is refused."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.mpec import Complementarity
from pyomo.repn import generate_standard_repn

from semcli.errors import InputError
from semcli.model.seam import Problem


def problem_file(problem: Problem, suffix: str) -> bytes:
    if suffix == ".gms":
        return "\n".join([*_gams(problem), ""]).encode()
    if problem.form == "complementarity":
        raise InputError(
            f"This is a complementarity problem, which a {suffix} file cannot hold: only straight, symmetric curves "
            "with specific duties and flat routes make a QP. Export it to .gms instead."
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"problem{suffix}")
        # Every problem is minimised, which is the default, and GLPK rejects the section OBJSENSE.
        options = {"skip_objective_sense": True} if suffix == ".mps" else {}
        problem.model.write(str(path), io_options={"symbolic_solver_labels": True} | options)
        return path.read_bytes()


def _gams(problem: Problem) -> Iterator[str]:
    """Written here, since Pyomo's own writer drops complementarity conditions."""
    model = problem.model
    variables = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
    equations, pairs = [], []
    if problem.form == "complementarity":
        for condition in model.component_data_objects(Complementarity):
            bound, side = (inequality.args[1] for inequality in condition._args)
            equations.append((_name(condition), f"{_sum(side)} =G= 0"))
            pairs.append(f"{_name(condition)}.{_name(bound)}")
    else:
        goal = next(model.component_data_objects(pyo.Objective))
        equations.append((_name(goal), f"{_sum(goal.expr)} =E= objective"))
        for row in model.component_data_objects(pyo.Constraint):
            relation = f"=E= {row.ub!r}" if row.equality else f"=G= {row.lb!r}" if row.ub is None else f"=L= {row.ub!r}"
            equations.append((_name(row), f"{_sum(row.body)} {relation}"))
    yield from ("* Written by sem.", "$offDigit", "Positive Variables", *(f"  {_name(v)}" for v in variables), ";")
    yield from ["Variable objective;"] * (not pairs)
    yield from (f"{_name(v)}.l = {float(v.value)!r};" for v in variables if pairs and v.value)
    yield from ("Equations", *(f"  {name}" for name, _ in equations), ";")
    yield from (f"{name}..{text};" for name, text in equations)
    yield "Model sem /\n  " + ",\n  ".join(pairs or ["all"]) + "\n/;"
    yield (
        "Solve sem using "
        f"{'MCP' if pairs else ('LP' if problem.form == 'linear' else 'QCP') + ' minimizing objective'};"
    )


def _name(component: Any) -> str:
    return re.sub(r"\W+", "_", component.name.replace("part[", "p")).rstrip("_")


def _sum(expression: Any) -> str:
    if expression.polynomial_degree() is None:
        return f"\n  {_nonlinear(expression)}"
    terms = generate_standard_repn(expression)
    parts = [(a, f"*{_name(v)}") for v, a in zip(terms.linear_vars, terms.linear_coefs)]
    parts += [(a, f"*{_name(v)}*{_name(w)}") for (v, w), a in zip(terms.quadratic_vars, terms.quadratic_coefs)]
    return "".join(
        f"\n  {'-' if a < 0 else '+'} {abs(float(a))!r}{name}"
        for a, name in [*parts, (terms.constant, "")]
        if a or not parts
    )


def _nonlinear(node: Any) -> str:
    if pyo.is_fixed(node):
        return f"({float(pyo.value(node))!r})"
    if node.is_variable_type():
        return _name(node)
    name, parts = node.getname(), [_nonlinear(part) for part in node.args]
    if sign := {"sum": "\n  + ", "prod": "*", "mon": "*", "div": "/", "pow": "**"}.get(name):
        return f"({sign.join(parts)})"
    return f"(-{parts[0]})" if name == "neg" else f"{name}({', '.join(parts)})"
