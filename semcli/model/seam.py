"""The seam between the workflow and a kind of model. Nothing outside a model's own package knows which kind it is."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal

from semcli.arrays import Array
from semcli.errors import NoEquilibriumError
from semcli.model.records import Records
from semcli.model.settings import Settings
from semcli.model.shocks import Scenario
from semcli.model.study import Study

Step = Literal["calibrate1", "calibrate2", "run"]
RESIDUAL_LIMIT = 1e-7


@dataclass(frozen=True)
class Outcome:
    state: Any  # all that the next step needs: frozen dataclasses of arrays
    records: Records
    residual: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()  # warnings so grave that a summary starts with them
    before: Records | None = None  # what the changes are measured from, if not the records that the step was given


@dataclass(frozen=True)
class Panel:
    """One table of a sheet: some variables by region, or one by route. Those not in the records are left out."""

    title: str
    variables: tuple[str, ...]
    baseline: bool = False  # from the records that changes are measured from
    needs: tuple[str, ...] = ()  # shown only if the records have one of these


@dataclass(frozen=True)
class Presentation:
    """How a kind of model wants its results laid out."""

    name: str
    results: dict[str, tuple[Panel, ...]]  # by sheet
    calibration: dict[str, tuple[Panel, ...]]
    welfare_parts: tuple[str, ...]  # these add up to `welfare_change`
    rare_parts: tuple[str, ...] = ()  # those of them that a summary leaves out where they are zero


@dataclass(frozen=True)
class Diagram:
    """Supply and demand for drawing, by year, good and region: each curve's quantity at some prices (last axis)."""

    prices: Array
    supply: Array
    demand: Array
    supply_price: Array  # what producers receive, with any subsidy
    demand_price: Array


@dataclass(frozen=True)
class Problem:
    """A step's problem as a Pyomo model, for another solver."""

    model: Any
    form: Literal["linear", "quadratic", "complementarity"]


@dataclass(frozen=True)
class Model:
    presentation: Presentation
    states: dict[Step, type]  # that of calibrate1 keeps the study, as `study`
    wanted_tables: Callable[[Settings, Collection[str]], tuple[set[str], list[str]]]  # those it reads; what is missing
    check: Callable[[Study], list[str]]  # raises for faults, and returns warnings
    check_scenario: Callable[[Study, Scenario], object]  # raises for faults
    calibrate1: Callable[[Study, str | None], Outcome]
    calibrate2: Callable[[Any, str | None], Outcome]
    run: Callable[[Any, Records, Scenario, str | None], Outcome]
    diagrams: Callable[[Any, bool], Diagram]  # of a scenario's state, before or after its shocks
    problem: Callable[[Step, Any, bool], Problem]  # if true, as a complementarity problem
    takes_solver: bool = True  # if not, --solver is noted and has no effect


def certified(residual: float, condition: str) -> float:
    if not residual <= RESIDUAL_LIMIT:
        raise NoEquilibriumError(
            f"No equilibrium was found: the best answer breaks {condition} by {residual:.1e}, and the limit is "
            f"{RESIDUAL_LIMIT:.0e}. Look for extreme values with `sem check`, or try a smaller shock."
        )
    return residual
