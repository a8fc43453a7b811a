"""The equilibrium as Pyomo models, assembled from the twins of the parts.

`define_conditions` states eqs. 1 to 5 as they are. `define_optimum` states the QP whose optimality conditions they
are, which exists only with specific tariffs and symmetric slopes. Otherwise the parts that spoil it are held at the
last answer, and a sequence of such QPs reaches the equilibrium.

A twin has whichever of these functions it needs:

    declare(s)             its variables, their terms in the balances, and its limits
    conditions(s)          its complementarity conditions
    costs(s, last)         its terms in the QP's objective, which is minimised
    has_optimum(market)    whether those terms are exact
    put(s, result)         an equilibrium's values, for the variables of its conditions
    read(s)                its fields of an equilibrium, from a solved QP
"""

from collections.abc import Callable
from importlib import import_module

import pyomo.environ as pyo

from semcli.solvers import external
from semcli.spatial.market import PARTS, Equilibrium, Market
from semcli.spatial.pyomo.symbols import Symbols, nonnegative


def _each(function: str) -> list[Callable]:
    twins = (import_module(f"{__package__}.{name}") for name in PARTS)
    return [getattr(twin, function) for twin in twins if hasattr(twin, function)]


def has_optimum(market: Market) -> bool:
    """Whether the conditions are those of a QP."""
    return all(exact(market) for exact in _each("has_optimum"))


def define_conditions(s: Symbols, result: Equilibrium) -> None:
    """Each condition, complementary to its variable, which starts from `result`."""
    for declare in _each("declare"):
        declare(s)
    for name, (price, sides) in s.limits.items():
        s.m.add_component(price, nonnegative(slack := sides()))
        s.m.add_component(name, s.pair(s.m.component(price), slack))
    for conditions in reversed(_each("conditions")):
        conditions(s)
    for put in _each("put"):
        put(s, result)


def define_optimum(s: Symbols, last: Equilibrium) -> None:
    """The paper's eq. 17: `m.QSW`, quasi-welfare, is to be maximised. What is not a gradient is held at `last`."""
    for declare in _each("declare"):
        declare(s)
    s.m.QSW = pyo.Expression(expr=-pyo.quicksum(term for costs in _each("costs") for term in costs(s, last)))
    for name, (_, sides) in s.limits.items():
        s.m.add_component(name, _at_least_zero(sides()))


def _at_least_zero(sides: dict) -> pyo.Constraint:
    live = [key for key, side in sides.items() if not pyo.is_fixed(side)]
    return pyo.Constraint(live, rule=lambda m, *key: sides[key] >= 0)


def solve_once(market: Market, last: Equilibrium, solver: str) -> Equilibrium:
    """The solver's own answer to one QP, neither finished nor checked."""
    unit = float(max(market.supply.quantity.max(), market.demand.quantity.max())) / 100 or 1.0
    price = float(market.typical_price().mean()) / 100
    s = Symbols(pyo.ConcreteModel(), market, range(market.shape[0]), range(market.shape[1]), unit, price)
    define_optimum(s, last)
    s.m.Eq_QSW = pyo.Objective(expr=-s.m.QSW / price)
    external.solve(s.m, solver)
    return Equilibrium(**{name: value for read in _each("read") for name, value in read(s).items()})
