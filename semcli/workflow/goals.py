"""Running a scenario, and first finding its sought number if it has a goal."""

import math
import time
from dataclasses import replace

import numpy as np

from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, NoEquilibriumError, figure, listing
from semcli.inputs.goals import Goal, Record
from semcli.inputs.shocks import amount_in_words
from semcli.inputs.variations import SOUGHT, with_values
from semcli.model.records import Block, Records
from semcli.model.shocks import Scenario
from semcli.model.variables import WHEN_IN_PLAY
from semcli.solvers.one_number import Search
from semcli.workflow import steps


def by_labels(records: Records, variable: str) -> dict[tuple[str, ...], float]:
    """One variable's values, by region, partner, good and year."""
    return {(*row[1:4], row[5]): row[4] for row in records.only([variable]).rows()}


def value_of(record: Record, records: Records, place: str) -> float:
    """A zero by route has no record, and nor has an account that is not in play."""
    labels, wanted = records.labels, record.labels
    rows = by_labels(records, record.variable)
    if wanted in rows:
        return rows[wanted]
    in_market = wanted[2] in (*labels.shown_goods, "") and wanted[3] in (*labels.shown_years, "")
    by_route = (
        records.get(record.variable, "ygrp") is not None
        and wanted[2] in labels.shown_goods
        and wanted[3] in labels.shown_years
    )
    idle = not rows and record.variable.removesuffix("_change") in WHEN_IN_PLAY and wanted[0] in (*labels.regions, "")
    if (by_route and {*wanted[:2]} <= {*labels.regions}) or (idle and in_market):
        return 0.0
    some = listing([str(Record(record.variable, key)) for key in list(rows)[:3]])
    remedy = (
        f"Name one as the records do, such as {some}." if rows else "It is blank, or this model has no such variable."
    )
    raise InputError(f"{place}: there is no record {record}. {remedy}")


def run(start: Checkpoint, scenario: Scenario, goal: Goal | None, solver: str | None) -> steps.Solved:
    if goal is None:
        return steps.run(start, scenario, solver)
    started = time.perf_counter()
    scenario, number, remarks = settled(start, scenario, goal, solver)
    done = steps.run(start, scenario, solver).checkpoint
    aim = (
        f"equal {goal.value:,.10g}" if goal.value is not None else f"as {'high' if goal.best > 0 else 'low'} as can be"
    )
    ends = " and ".join(map(figure, goal.number.numbers))
    checkpoint = replace(
        done,
        records=done.records.plus([Block("sought", "", np.array(number))]),
        shocks=(*done.shocks, f"That number was sought between {ends}, to make {goal.record} {aim}."),
        warnings=(*remarks, *done.warnings),
    )
    return steps.Solved(checkpoint, time.perf_counter() - started)


def settled(start: Checkpoint, scenario: Scenario, goal: Goal, solver: str | None) -> tuple[Scenario, float, list[str]]:
    """The scenario with the number that meets its goal, that number, and warnings."""
    failures: dict[float, NoEquilibriumError] = {}

    def result(number: float) -> float:
        try:
            records = steps.run(start, with_values(scenario, (goal.number,), (number,)), solver).checkpoint.records
        except NoEquilibriumError as error:
            failures[number] = error
            return math.nan
        return value if math.isfinite(value := value_of(goal.record, records, goal.place)) else math.nan

    search = Search(result, *goal.number.numbers)
    if np.isnan(search.points[1]).all():
        raise NoEquilibriumError(
            f"{goal.place}: no number in the range gives a result. {next(iter(failures.values()), '')}"
        )
    number, remarks = _best(search, goal) if goal.value is None else _reaching(search, goal, goal.value)
    if failures:
        remarks.append(
            f"Some numbers from {figure(min(failures))} to {figure(max(failures))} have no equilibrium, and were "
            "passed over."
        )
    shocks = list(with_values(scenario, (goal.number,), (number,)).shocks)
    shock = shocks[goal.number.shock]
    words = amount_in_words(shock.kind, goal.number.key, float(f"{number:.6g}"))
    shocks[goal.number.shock] = replace(shock, words=shock.words.replace(SOUGHT, words))
    return replace(scenario, shocks=tuple(shocks)), number, remarks


def _mildest(goal: Goal, numbers: list[float]) -> float:
    return min(numbers, key=lambda number: abs(number - (goal.number.key == "scale")))


def _best(search: Search, goal: Goal) -> tuple[float, list[str]]:
    first, last = search.best(goal.best)
    number, remarks = _mildest(goal, [first, last]), []
    if first < last:
        remarks.append(
            f"Every number from {figure(first)} to {figure(last)} meets the goal as well. The mildest is shown."
        )
    if min(number - search.low, search.high - number) <= 1e-6 * (search.high - search.low):
        remarks.append(
            f"The best number, {figure(number)}, lies at an end of the range. A better one may lie beyond it."
        )
    return number, remarks


def _reaching(search: Search, goal: Goal, target: float) -> tuple[float, list[str]]:
    if not (roots := search.roots(target)):
        search.best(1 if target > np.nanmax(search.points[1]) else -1)  # a peak between two points may yet reach it
        roots = search.roots(target)
    if not roots:
        lowest, highest = (search.at(search.best(sign)[0]) for sign in (-1, 1))
        why = "It jumps over that value" if lowest < target < highest else "Widen the range, or aim within those values"
        raise NoEquilibriumError(
            f"{goal.place}: {goal.record} cannot reach {target:,.10g}. With a number from {figure(search.low)} to "
            f"{figure(search.high)} it runs from {lowest:,.6g} to {highest:,.6g}. {why}."
        )
    number = _mildest(goal, roots)
    others = [figure(root) for root in roots if root != number]
    return number, [f"Other numbers meet the goal too: {listing(others)}. The mildest is shown."] * bool(others)
