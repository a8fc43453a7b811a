"""Splitting a result among a scenario's shocks by Shapley values: what each adds, on average over all orders."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from semcli.arrays import Array
from semcli.checkpoint import Checkpoint
from semcli.errors import InputError, SemError
from semcli.inputs.goals import Record, record_named
from semcli.inputs.scenarios import find_scenario, read_scenario
from semcli.model.shocks import Scenario
from semcli.model.variables import describe
from semcli.outputs.explanation import Explanation
from semcli.workflow import goals, steps
from semcli.workflow.pool import in_order, raising
from semcli.workflow.project import Project

MOST_EXACT = 10  # shocks
PLACE = "The result to explain"


@dataclass(frozen=True)
class _Task:
    scenario: Scenario
    chosen: int  # a bit for each shock
    record: Record
    solver: str | None


def _work(baseline: Checkpoint, task: _Task) -> tuple[Array, tuple[str, ...]]:
    """The record, then its fellows in every region; and the caveats."""
    numbers = [number for number in range(len(task.scenario.shocks)) if task.chosen >> number & 1]
    try:
        some = replace(task.scenario, shocks=tuple(task.scenario.shocks[number] for number in numbers))
        done = steps.run(baseline, some, task.solver).checkpoint
    except SemError as error:
        which = ", ".join(str(number + 1) for number in numbers) or "none"
        raise type(error)(
            f"Every set of the shocks must have a result, and this one has none ({which}): {error}"
        ) from error
    rows = goals.by_labels(done.records, task.record.variable)
    fellows = (rows.get((region, *task.record.labels[1:]), 0.0) for region in done.records.labels.regions)
    return np.array([goals.value_of(task.record, done.records, PLACE), *fellows]), done.caveats


def shapley(worth: Mapping[int, Array], count: int) -> Array:
    """From the worth of every set of `count` players."""
    parts = np.zeros((count, len(worth[0])))
    for chosen in range(2**count - 1):
        weight = 1 / (count * math.comb(count - 1, chosen.bit_count()))
        for player in (player for player in range(count) if not chosen >> player & 1):
            parts[player] += weight * (worth[chosen | 1 << player] - worth[chosen])
    return parts


def _growing(order: list[int]) -> list[int]:
    return list(accumulate((1 << player for player in order), initial=0))


def sampled(worth: Mapping[int, Array], orders: list[list[int]]) -> tuple[Array, Array]:
    """Estimates from orders that come in pairs, each the other reversed, and their standard errors."""
    gains = np.zeros((len(orders), len(orders[0]), len(worth[0])))
    for own, order in zip(gains, orders):
        own[order] = [worth[after] - worth[before] for before, after in pairwise(_growing(order))]
    pairs = (gains[::2] + gains[1::2]) / 2
    return pairs.mean(axis=0), pairs.std(axis=0, ddof=1) / math.sqrt(len(pairs))


class ExplainJob:
    def __init__(
        self,
        project: Project,
        name: str,
        restart: str | None,
        solver: str | None,
        samples: int,
        seed: int,
        **record: Any,
    ) -> None:
        steps.require_solver(solver)
        self.start, self.solver = project.restart(restart, steps.CALIBRATION2), solver
        baseline = self.start.checkpoint
        steps.check_restart(baseline)
        file = read_scenario(
            find_scenario(project.root, name), project.root, baseline.records.labels, baseline.settings
        )
        if file.variations or not file.scenario.shocks:
            raise InputError(
                f"{file.scenario.name} {'is a sweep' if file.variations else 'has no shocks'}. Name a scenario with "
                "one value for each shock."
            )
        self.record = record_named(record, baseline.records.labels, PLACE)
        self.scenario = goals.settled(baseline, file.scenario, file.goal, solver)[0] if file.goal else file.scenario
        count, rng = len(self.scenario.shocks), np.random.default_rng(seed)
        drawn = [rng.permutation(count).tolist() for _ in range(max(samples // 2, 2) if count > MOST_EXACT else 0)]
        self.orders = [either for order in drawn for either in (order, order[::-1])]
        self.sets = sorted({own for order in self.orders for own in _growing(order)} or range(2**count), reverse=True)

    def run(self, advance: Callable[[], None], jobs: int, scheduler: str | None) -> Explanation:
        baseline, count, worth, caveats = self.start.checkpoint, len(self.scenario.shocks), {}, dict[str, None]()
        tasks = (_Task(self.scenario, chosen, self.record, self.solver) for chosen in self.sets)
        for chosen, (values, own) in zip(
            self.sets, in_order(_work, raising, baseline, tasks, jobs, scheduler), strict=True
        ):
            if not math.isfinite(values[0]):
                raise InputError(
                    f"{PLACE}, {self.record}, is blank under some of the shocks. Explain its change instead."
                )
            worth[chosen], caveats = values, caveats | dict.fromkeys(own)
            advance()
        parts, errors = sampled(worth, self.orders) if self.orders else (shapley(worth, count), None)
        return Explanation(
            name=self.scenario.name,
            record=str(self.record),
            unit=describe(self.record.variable).unit,
            labels=baseline.records.labels,
            shocks=[shock.words for shock in self.scenario.shocks],
            start=float(worth[0][0]),
            parts=parts,
            errors=None if errors is None else errors[:, 0],
            orders=len(self.orders),
            warnings=(*caveats, *self.start.warnings, *self.scenario.warnings),
        )
