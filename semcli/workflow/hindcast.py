"""The hindcast: calibrate a past year, give it a later year's harvests and tariffs, and see what it predicts."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs

from semcli.arrays import Array, abroad, ratio
from semcli.checkpoint import Checkpoint
from semcli.errors import Faults, InputError, SemError, UsageError, counted, listing
from semcli.inputs import past_years
from semcli.inputs.scenarios import all_scenarios
from semcli.inputs.sources import with_columns
from semcli.inputs.study import read_tables
from semcli.model.labels import Labels, label_key, name_key
from semcli.model.records import Block, Records
from semcli.model.settings import CalibrationSettings, HindcastSettings
from semcli.model.shocks import Scenario, Selection, Shock
from semcli.model.study import Study
from semcli.workflow import steps
from semcli.workflow.pool import in_order, raising
from semcli.workflow.project import Project, read_inputs
from semcli.workflow.saving import Options, Report, check_tools, pack, save_path, store

NAME = "Hindcast"
LEAST_HARVEST = 0.05  # of the baseline's supply
ROUTE_ELASTICITIES = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 14.0, 20.0, 30.0, 50.0)
HOME_SHARES = (0.1, 0.25, 0.5, 1.0)  # of the route elasticity
TARIFF_SHOCKS = {"TariffsAV": "advalorem_tariff", "TariffsSD": "specific_tariff"}

Values = dict[str, float]  # settings under [calibration]


@dataclass(frozen=True)
class Case:
    """All that a prediction may know. The later year's flows are not here."""

    study: Study
    target: str
    harvest_change: Array
    tariffs: dict[str, Array]
    solver: str | None


@dataclass(frozen=True)
class Prediction:
    flows: Array
    residual: float


def predict(_: object, case: Case) -> Prediction:
    try:
        first = steps.calibrate1(steps.Inputs(case.study, {}, ()), case.solver).checkpoint
        baseline = steps.calibrate2(first, case.solver).checkpoint
        done = steps.run(baseline, _scenario(case, baseline.records), case.solver).checkpoint
    except SemError as error:
        raise type(error)(f"Predicting {case.target}: {error}") from error
    return Prediction(abroad(done.records.array("trade", "ygrp")[0]), done.residual)


def _scenario(case: Case, baseline: Records) -> Scenario:
    supply, demand = baseline.array("supply"), baseline.array("demand")
    later = np.where(
        np.isnan(case.harvest_change) | (supply == 0),
        supply,
        np.maximum(supply + case.harvest_change, LEAST_HARVEST * supply),
    )
    growth = 1 + ratio((later - supply).sum(axis=2, keepdims=True), demand.sum(axis=2, keepdims=True))
    goods, regions = (np.ones(count, dtype=bool) for count in supply.shape[1:])
    everywhere, always = Selection(goods, regions, regions, local=True), np.ones(1, dtype=bool)
    changes = {"supply": ("scale", ratio(later, supply, 1.0)), "demand": ("scale", np.maximum(growth, 0))}
    changes |= {TARIFF_SHOCKS[name]: ("set", rates) for name, rates in case.tariffs.items()}
    shocks = (
        Shock(kind, f"the {kind} of {case.target}", "", everywhere, always, *change) for kind, change in changes.items()
    )
    return Scenario(case.target, shocks=tuple(shocks))


def errors(predicted: Array, observed: Array) -> Array:
    """Of routes, exports and imports, by good."""
    miss, total = predicted - observed, observed.sum(axis=(1, 2))
    misses = np.abs(miss).sum(axis=(1, 2)), np.abs(miss.sum(axis=2)).sum(axis=1), np.abs(miss.sum(axis=1)).sum(axis=1)
    return ratio(np.array(misses), total, np.nan)


def _candidates(calibration: CalibrationSettings) -> list[Values]:
    if calibration.method == "shares":
        return [
            {"route_elasticity": route, "home_elasticity": round(share * route, 6)}
            for route in ROUTE_ELASTICITIES
            for share in HOME_SHARES
        ]
    if calibration.method.startswith("pmp"):
        return [{"route_elasticity": route} for route in ROUTE_ELASTICITIES]
    raise UsageError(
        f'method = "{calibration.method}" has no elasticity of routes to fit. Set method = "shares" in sem.toml.'
    )


class HindcastJob:
    def __init__(
        self, project: Project, options: Options, fit: bool, jobs: int, scheduler: str | None, **overrides: Any
    ) -> None:
        self.project, self.options, self.workers, settings = project, options, (jobs, scheduler), project.settings
        if settings.model.kind != "spatial":
            raise InputError("A hindcast predicts quantities, so it needs the spatial model, and this study is GSIM's.")
        check_tools(options)
        self.path = save_path(project, options, NAME)
        if any(name_key(path.stem) == name_key(self.path.stem) for path in all_scenarios(project.root)):
            raise UsageError(
                f"A scenario is called {self.path.stem}, and its results would be overwritten. Give -s NAME."
            )
        self.settings: HindcastSettings = structs.replace(
            settings.hindcast, **{k: v for k, v in overrides.items() if v is not None}
        )
        self.candidates = _candidates(settings.calibration) if fit else []
        sources = self.sources = with_columns(project.sources)
        faults = Faults(sources.faults)
        wanted = steps.model_of(settings).wanted_tables(settings, {*sources.tables, *settings.defaults})[0]
        tables = read_tables(sources, wanted, settings, faults)
        faults.raise_any()
        spans = past_years.spans(tables, self.settings)
        if fit and len(spans) < 2:
            raise InputError(
                "--fit tests each year on values fitted to the others, and only one can be predicted. Add years."
            )
        self.cases, self.warnings = [], Counter[str]()
        for span in spans:
            try:
                inputs = read_inputs(sources, structs.replace(settings, year=span.start), tables)
            except InputError as error:
                raise InputError(*(f"{span.start}: {fault}" for fault in error.faults)) from error
            known = (
                past_years.harvest_change(tables, span, inputs.study.labels),
                past_years.later_tariffs(tables, span, inputs.study),
            )
            self.cases.append(Case(inputs.study, span.target, *known, options.solver))
            self.warnings.update(inputs.warnings)
        self.labels = replace(
            past_years.with_all_traders(tables, [case.study for case in self.cases]),
            years=tuple(s.target for s in spans),
        )
        self.flows = [past_years.flows_of_both(tables, span, self.labels) for span in spans]

    def __len__(self) -> int:
        return len(self.cases) * (len(self.candidates) + 1)

    def run(self, advance: Callable[[], None]) -> tuple[Report, Records, list[str]]:
        """With the records, and the lines for sem.toml if values were fitted."""
        started, chosen, best = time.perf_counter(), [Values() for _ in self.cases], Values()
        if self.candidates:
            tries = [(year, values) for year in range(len(self.cases)) for values in self.candidates]
            missed = [
                np.nanmean(errors(p.flows, self.flows[year][1])[0])
                for (year, _), p in zip(tries, self._predictions(tries, advance))
            ]
            table = np.nan_to_num(np.reshape(missed, (len(self.cases), -1)))
            chosen = [
                self.candidates[np.delete(table, year, axis=0).sum(axis=0).argmin()] for year in range(len(table))
            ]
            best = self.candidates[table.sum(axis=0).argmin()]
        predictions = list(self._predictions(list(enumerate(chosen)), advance))
        records, residual = self._records([p.flows for p in predictions], chosen), max(p.residual for p in predictions)
        lines = ["[calibration]", *(f"{name} = {value:g}" for name, value in best.items())] if best else []
        warnings = [warning for warning, count in self.warnings.items() if count == len(self.cases)]
        if best.get("route_elasticity") in (ROUTE_ELASTICITIES[0], ROUTE_ELASTICITIES[-1]):
            warnings.append(
                "The best route_elasticity lies at an end of the values tried, so these years do not pin it down."
            )
        parts = records, None, residual, self.options.solver or steps.BUILT_IN, self._notes(best), tuple(warnings)
        checkpoint = Checkpoint(NAME, "hindcast", self.project.settings, self.sources.hashes, *parts)
        packed = pack(steps.Solved(checkpoint, time.perf_counter() - started), self.path.stem, (), self.options)
        return store(self.project, packed, self.path, self.options), records, lines

    def _predictions(self, tries: list[tuple[int, Values]], advance: Callable[[], None]) -> Iterator[Prediction]:
        """Over the labels of all the years."""
        cases = (_with_values(self.cases[year], values) for year, values in tries)
        for (year, _), found in zip(tries, in_order(predict, raising, None, cases, *self.workers), strict=True):
            advance()
            yield replace(found, flows=_spread(found.flows, self.cases[year].study.labels, self.labels))

    def _records(self, predicted: list[Array], chosen: list[Values]) -> Records:
        earlier, later = (np.array(side) for side in zip(*self.flows))
        blocks = []
        for suffix, guess in (("", predicted), ("_unchanged", list(earlier))):
            for name, values in zip(
                ("route", "export", "import"), np.stack([errors(*pair) for pair in zip(guess, later)], axis=1)
            ):
                mean = ratio(np.nansum(values, axis=0), (values == values).sum(axis=0), np.nan)
                blocks += [Block(f"{name}_error{suffix}", "yg", values), Block(f"{name}_error{suffix}", "g", mean)]
        blocks += [Block(name, "y", np.array([values[name] for values in chosen])) for name in chosen[0]]
        blocks += [
            Block("predicted_move", "ygrp", np.array(predicted) - earlier),
            Block("observed_move", "ygrp", later - earlier),
        ]
        return Records(self.labels, tuple(blocks))

    def _notes(self, best: Values) -> tuple[str, ...]:
        notes = [
            f"Each of {counted(len(self.cases), 'year')} is predicted from "
            f"{counted(self.settings.horizon, 'year')} before, "
            f'with method = "{self.project.settings.calibration.method}". '
            f"The model is told the later harvests and tariffs, and nothing else.",
            *[f"A share of {self.settings.lag:g} of each harvest is traded in the next year."]
            * bool(self.settings.lag),
            "An error is the sum of all misses, as a share of that year's trade between regions.",
        ]
        if best:
            fitted = listing([f"{name} = {value:g}" for name, value in best.items()])
            notes.append(
                "Each year's errors are under the values that fit the other years' routes best. On all years, those "
                f"are {fitted}."
            )
        return tuple(notes)


def _with_values(case: Case, values: Values) -> Case:
    settings = case.study.settings
    settings = structs.replace(settings, calibration=structs.replace(settings.calibration, **values))
    return replace(case, study=replace(case.study, settings=settings))


def _spread(flows: Array, own: Labels, labels: Labels) -> Array:
    places = []
    for some, every in ((own.goods, labels.goods), (own.regions, labels.regions)):
        position = {label_key(label): index for index, label in enumerate(every)}
        places.append([position[label_key(label)] for label in some])
    spread = np.zeros((len(labels.goods), len(labels.regions), len(labels.regions)))
    spread[np.ix_(*places, places[1])] = flows
    return spread
