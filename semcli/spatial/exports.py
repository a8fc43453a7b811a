"""Each step's problem as one Pyomo model with readable names, for `sem export`."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import pyomo.environ as pyo

from semcli.errors import InputError
from semcli.model.labels import Labels
from semcli.model.seam import Problem, Step
from semcli.spatial import periods
from semcli.spatial.calibration.blpp import price_problems
from semcli.spatial.calibration.least_cost_flows import flow_problems
from semcli.spatial.calibration.observation import observe, table_names
from semcli.spatial.calibration.requirements import flow_rule
from semcli.spatial.pyomo.calibration import define_flows, define_prices
from semcli.spatial.pyomo.equilibrium import define_conditions, define_optimum, has_optimum
from semcli.spatial.pyomo.symbols import Symbols
from semcli.spatial.states import AfterStep1, Solved, Year


def problem_of(step: Step, state: AfterStep1 | Solved, as_conditions: bool) -> Problem:
    if isinstance(state, AfterStep1):
        if as_conditions:
            raise InputError("Step 1 has no equilibrium yet, so --form mcp does not apply. Export a later checkpoint.")
        return _flows(state)
    if step == "calibrate2" and state.settings.method == "blpp" and not as_conditions:
        return _prices(state)
    labels = periods.of_market(state.labels)
    goods, regions = _plain(labels.goods), _plain(labels.regions)
    optimum = not as_conditions and all(has_optimum(year.market) for year in state.years)

    def define(block: pyo.Block, year: Year) -> None:
        symbols = Symbols(block, year.market, goods, regions)
        define_optimum(symbols, year.result) if optimum else define_conditions(symbols, year.result)

    m, blocks = _assembled([partial(define, year=year) for year in state.years], _plain(labels.years))
    if not optimum:
        return Problem(m, "complementarity")
    m.Eq_QSW = pyo.Objective(expr=-sum(block.QSW for block in blocks))
    return Problem(m, "quadratic")


def _flows(state: AfterStep1) -> Problem:
    study, regions = state.study, _plain(state.study.labels.regions)
    rule = flow_rule(study.settings, table_names(study))
    if rule == "observed":
        raise InputError("Step 1 keeps the observed flows, so it has no problem to export. Export a later checkpoint.")
    problems = [p for seen in observe(study) for p in flow_problems(seen, rule, study.settings.calibration.method)]
    m, blocks = _assembled([partial(define_flows, problem=p, names=regions) for p in problems], _markets(study.labels))
    m.Eq_TTC = pyo.Objective(expr=sum(block.TTC for block in blocks))
    return Problem(m, "linear")


def _prices(state: Solved) -> Problem:
    problems = [
        problem
        for year in state.years
        for problem in price_problems(
            year.given, year.result.flows, year.given.supply.price / (1 + year.given.production_subsidy), state.settings
        )
    ]
    regions = _plain(state.labels.regions)
    m, blocks = _assembled([partial(define_prices, problem=p, names=regions) for p in problems], _markets(state.labels))
    m.Eq_Obj = pyo.Objective(expr=sum(block.z for block in blocks))
    return Problem(m, "quadratic")


def _assembled(
    parts: Sequence[Callable[[pyo.Block], None]], names: list[str]
) -> tuple[pyo.ConcreteModel, list[pyo.Block]]:
    """One model, with a block for each part if there are several."""
    m = pyo.ConcreteModel()
    if len(parts) > 1:
        m.part = pyo.Block(names)
    blocks = [m.part[name] for name in names] if len(parts) > 1 else [m]
    for block, define in zip(blocks, parts):
        define(block)
    return m, blocks


def _markets(labels: Labels) -> list[str]:
    return _plain([year + good for year in labels.shown_years for good in labels.shown_goods])


def _plain(labels: Sequence[str]) -> list[str]:
    """Labels that every file format takes: a few letters and digits, numbered if that makes two alike."""
    names = [re.sub("[^A-Za-z0-9]", "", label)[:12] for label in labels]
    if all(names) and len({name.lower() for name in names}) == len(names):
        return names
    return [f"{name[:7]}x{number}" for number, name in enumerate(names, 1)]
