"""The three steps, from one checkpoint to the next. Nothing here touches a file."""

import time
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from semcli.checkpoint import Checkpoint
from semcli.errors import InputError
from semcli.model.groups import price_indices
from semcli.model.seam import Model, Outcome, Step
from semcli.model.settings import Settings
from semcli.model.shocks import Scenario
from semcli.model.study import Study

CALIBRATION1, CALIBRATION2 = "Calibration1", "Calibration2"
BUILT_IN = "built in"


def model_of(settings: Settings) -> Model:
    """Each kind of model is a package with a module `model` that defines `MODEL`."""
    return import_module(f"semcli.{settings.model.kind}.model").MODEL


@dataclass(frozen=True)
class Inputs:
    study: Study
    hashes: dict[str, str]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Solved:
    checkpoint: Checkpoint
    seconds: float


def calibrate1(inputs: Inputs, solver: str | None = None) -> Solved:
    settings = inputs.study.settings
    return _take("calibrate1", CALIBRATION1, settings, inputs.hashes, inputs.warnings, solver, inputs.study)


def again(start: Checkpoint, solver: str | None = None) -> Solved:
    """Step 1 on the tables that an earlier checkpoint of that step holds."""
    return calibrate1(Inputs(start.state.study, start.input_hashes, ()), solver)


def calibrate2(start: Checkpoint, solver: str | None = None) -> Solved:
    if start.step != "calibrate1":
        raise InputError(
            f"{start.name} was not saved by calibrate1, so calibrate2 cannot restart from it. Use r={CALIBRATION1}."
        )
    solved = _take("calibrate2", CALIBRATION2, start.settings, start.input_hashes, start.warnings, solver, start.state)
    notes = (*start.state.study.assumptions(), *solved.checkpoint.notes)
    return replace(solved, checkpoint=replace(solved.checkpoint, notes=notes, readings=start.state.study.readings))


def check_restart(start: Checkpoint) -> None:
    if start.state is None:
        raise InputError(f"{start.name} holds records only, so no scenario can restart from it. Use r={CALIBRATION2}.")
    if start.step == "calibrate1":
        raise InputError(
            f"{start.name} holds only step 1, so no scenario can restart from it. Run `sem calibrate2` first."
        )


def run(start: Checkpoint, scenario: Scenario, solver: str | None = None) -> Solved:
    check_restart(start)
    if scenario.uncalibrated and start.step == "run":
        raise InputError(
            f'{scenario.name}: start = "uncalibrated" would drop the shocks of {start.name}. '
            f"Restart from {CALIBRATION2}."
        )
    arguments = (start.state, start.records, scenario)
    solved = _take("run", scenario.name, start.settings, start.input_hashes, scenario.warnings, solver, *arguments)
    context = ["The model is solved as it was given, before any calibration."] * scenario.uncalibrated
    context += [f"This comes on top of {start.name}, and changes are measured from there."] * (start.step == "run")
    if scenario.known_from:
        labels = start.records.labels
        context.append(f"This comes as a surprise in {labels.period(labels.years[scenario.known_from])}.")
    changed = {name.removesuffix("_change") for name in solved.checkpoint.records.variables if name.endswith("_change")}
    records, before = solved.checkpoint.records, solved.checkpoint.before or start.records
    checkpoint = replace(
        solved.checkpoint,
        records=records.plus(price_indices(records, before)),
        description=scenario.description,
        shocks=(*context, *(shock.words for shock in scenario.shocks)),
        before=before.only(changed),
    )
    return replace(solved, checkpoint=checkpoint)


def require_solver(solver: str | None) -> None:
    if solver is not None:
        from semcli.solvers.external import require

        require(solver)


def _take(
    step: Step,
    name: str,
    settings: Settings,
    hashes: dict[str, str],
    warnings: tuple[str, ...],
    solver: str | None,
    *arguments: object,
) -> Solved:
    model = model_of(settings)
    require_solver(solver)
    if solver and not model.takes_solver:
        solver, warnings = (
            None,
            (*warnings, "--solver has no effect: this kind of model has no optimum for a solver to find."),
        )
    started = time.perf_counter()
    # A method may overflow on its way to failing. The certificate is the judge, so numpy need not speak.
    with np.errstate(all="ignore"):
        outcome: Outcome = getattr(model, step)(*arguments, solver)
    seconds, warnings = (
        time.perf_counter() - started,
        tuple(dict.fromkeys((*outcome.caveats, *warnings, *outcome.warnings))),
    )
    parts = (outcome.records, outcome.state, outcome.residual, solver or BUILT_IN, outcome.notes, warnings)
    return Solved(
        Checkpoint(name, step, settings, hashes, *parts, caveats=outcome.caveats, before=outcome.before), seconds
    )
