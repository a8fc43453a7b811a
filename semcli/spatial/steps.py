"""The three steps of the spatial model, market by market."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, compact
from semcli.errors import NoEquilibriumError
from semcli.model.labels import Labels
from semcli.model.records import Records, blocks_from
from semcli.model.seam import Outcome
from semcli.model.shocks import Scenario
from semcli.model.study import Study
from semcli.spatial import periods, records
from semcli.spatial.accounts import creation_and_diversion
from semcli.spatial.calibration import requirements
from semcli.spatial.calibration.history import NO_INSTRUMENTS
from semcli.spatial.calibration.least_cost_flows import least_cost_flows, transit
from semcli.spatial.calibration.methods import calibrate
from semcli.spatial.calibration.observation import observe, table_names
from semcli.spatial.calibration.requirements import flow_rule
from semcli.spatial.market import Market
from semcli.spatial.parts.bent_curves import surplus_changes
from semcli.spatial.parts.plants import surprised
from semcli.spatial.solving import equilibrium, no_equilibrium
from semcli.spatial.solving.revenue_range import revenue_range
from semcli.spatial.states import AfterStep1, Solved, Year
from semcli.spatial.wording import calibration_notes, scenario_warnings


def calibrate1(study: Study, solver: str | None) -> Outcome:
    labels, rule = periods.of_market(study.labels), flow_rule(study.settings, table_names(study))
    requirements.check_solver(study.settings.calibration, solver)
    found, notes, warnings = [], [], []
    for year, seen in enumerate(observe(study)):
        flows, residual, unique = seen.flows, 0.0, True
        if rule != "observed":
            flows, residual, unique = least_cost_flows(seen, rule, study.settings.calibration.method, labels, solver)
        found.append(records.of_flows(seen, flows, residual, unique))
        said, warned = calibration_notes.on_flows(seen, flows, labels)
        if rule != "observed" and seen.flows.any():
            said.insert(0, calibration_notes.on_trade_cost(found[-1]))
        notes += [labels.dated(year, text) for text in said]
        warnings += [labels.dated(year, text) for text in warned]
    result = Records(study.labels, tuple(blocks_from(periods.by_year(found, study.labels))))
    return _outcome(AfterStep1(study, result.array("trade", "ygrp")), result, notes, warnings)


def calibrate2(start: AfterStep1, solver: str | None) -> Outcome:
    study, labels, settings = start.study, periods.of_market(start.study.labels), start.study.settings.calibration
    requirements.check_solver(settings, solver)
    years, found, notes, warnings = [], [], [], [NO_INSTRUMENTS] * study.has("History")
    for year, seen in enumerate(observe(study)):
        flows = periods.joined(start.flows, seen.years)
        done = calibrate(seen, flows, settings, labels, solver)
        market, baseline = done.market.anchored(done.baseline), done.baseline
        low, high = revenue_range(market, baseline)
        solved = Year(done.given, market, baseline, (market.supply, market.demand), transit(seen, flows))
        taxes_exports = compact(market.export_tax).any() or compact(market.export_subsidy).any()
        years.append(replace(solved, known_doubt=solved.doubt if taxes_exports else float((high - low).sum())))
        own = {"objective": done.objective / market.periods, "tariff_revenue_low": low, "tariff_revenue_high": high}
        if settings.method == "blpp":
            own |= {"cost_weight": settings.cost_weight, "price_weight": settings.price_weight}
        found.append(
            records.of_equilibrium(market, baseline, done.residual)
            | records.beside_the_data(seen, done.given, market, baseline)
            | {name: np.array(value) for name, value in own.items()}
        )
        said, warned = calibration_notes.on_prices(seen, done, labels) if settings.method != "none" else ([], [])
        moved = calibration_notes.on_flows(seen, flows, labels)
        notes += [labels.dated(year, text) for text in moved[0] + said]
        warnings += [labels.dated(year, text) for text in moved[1] + warned]
        warnings += scenario_warnings.on_equilibrium(market, baseline, labels)
    if settings.method != "none":
        notes.append("Solved afresh, the calibrated model returns this baseline.")
    state = Solved(study.labels, settings, tuple(years), study.settings.model.interest)
    result = records.gathered(state, found).plus(records.curve_blocks(study, [year.market for year in years]))
    return _outcome(state, records.discounted(result, state), notes, warnings)


def run(solved: Solved, before: Records, scenario: Scenario, solver: str | None) -> Outcome:
    labels, years, warnings = periods.of_market(solved.labels), [], scenario_warnings.on_scenario(scenario)
    requirements.check_solver(solved.settings, solver)
    requirements.check_scenario(solved.settings, scenario)
    found: list[dict[str, Array]] = []
    surpluses = []
    for year, old in enumerate(solved.years):
        start = old.given.anchored(old.result) if scenario.uncalibrated else old.market
        start = surprised(start, old.result, scenario.known_from)
        market = start.shocked(scenario.shocks, year, old.result.flows, labels)
        try:
            result, residual = equilibrium.solve(market, old.result, labels, solver)
        except NoEquilibriumError as error:
            culprit = _culprit(start, old.result.flows, scenario, year, labels)
            raise NoEquilibriumError(labels.dated(year, f"{error}{culprit}")) from error
        years.append(
            Year(old.given, market.anchored(result), result, (old.market.supply, old.market.demand), old.transit)
        )
        created = creation_and_diversion(start, old.result, market, result)
        found.append(records.of_equilibrium(market, result, residual) | created)
        surpluses.append(surplus_changes(old.market, old.result, market, result))
        change = scenario_warnings.Change(labels, start, old.result, market, result, old.transit, bool(created))
        warnings += [labels.dated(year, text) for text in scenario_warnings.on_change(change)]
        warnings += scenario_warnings.on_equilibrium(market, result, labels)
    state, before = replace(solved, years=tuple(years)), records.restated(before, solved)
    changed = records.discounted(records.with_changes(records.gathered(state, found), before, surpluses), state)
    caveats = scenario_warnings.on_ties(sum(old.doubt for old in solved.years), changed) if scenario.shocks else []
    return replace(_outcome(state, changed, [], warnings), before=before, caveats=tuple(caveats))


def check_scenario(study: Study, scenario: Scenario) -> None:
    requirements.check_scenario(study.settings.calibration, scenario)
    for year, seen in enumerate(observe(study)):
        prices = (np.nan_to_num(price, nan=1.0) for price in seen.prices_at(seen.supply, seen.demand))
        market = seen.fitted(seen.supply, seen.demand, *prices)
        market.shocked(scenario.shocks, year, seen.flows, periods.of_market(study.labels))


def _outcome(state: AfterStep1 | Solved, found: Records, notes: list[str], warnings: list[str]) -> Outcome:
    residual = float(found.array("residual", "y").max())
    return Outcome(state, found, residual, tuple(notes), tuple(dict.fromkeys(warnings)))


def _culprit(start: Market, flows: Array, scenario: Scenario, year: int, labels: Labels) -> str:
    """The shock from which on there is no equilibrium."""
    count = len(scenario.shocks)
    while count >= 0 and no_equilibrium.cause(start.shocked(scenario.shocks[:count], year, flows, labels), labels):
        count -= 1
    if not 0 <= count < len(scenario.shocks):
        return ""
    shock = scenario.shocks[count]
    return (
        f" The cause is {shock.place} ({shock.words.rstrip('.')}). Ease that shock, or let the curves answer to prices."
    )
