"""What the checkpoints of the spatial model hold."""

from dataclasses import dataclass
from functools import cached_property

from semcli.arrays import Array
from semcli.model.labels import Labels
from semcli.model.settings import CalibrationSettings
from semcli.model.study import Study
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.solving.revenue_range import revenue_range
from semcli.spatial.straight_curves import Curves


@dataclass(frozen=True)
class AfterStep1:
    study: Study
    flows: Array


@dataclass(frozen=True)
class Year:
    given: Market  # as it stood before calibration
    market: Market
    result: Equilibrium
    earlier: tuple[Curves, Curves]  # supply and demand before the last shocks, anchored at that equilibrium
    transit: Array | None = None  # what step 1 sends through each region beyond its observed supply
    known_doubt: float | None = None

    @cached_property
    def doubt(self) -> float:
        """How far the taxes on trade differ among this equilibrium's tied flows."""
        if self.known_doubt is not None:
            return self.known_doubt
        low, high = revenue_range(self.market, self.result, export_taxes=True)
        return float((high - low).sum())


@dataclass(frozen=True)
class Solved:
    """After step 2, or after a scenario."""

    labels: Labels
    settings: CalibrationSettings
    years: tuple[Year, ...]  # one for all, if stocks link them
    interest: float = 0.0
