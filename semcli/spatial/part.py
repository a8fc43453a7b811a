"""What a part of the market gives to the rest of the model, and the three things that the parts work on together.

Parts state themselves in the order of `market.PARTS`. They are certified and accounted in the opposite order, so that
the curves and routes, which close the balances and the price chain, come last.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from semcli.arrays import Array
from semcli.model.labels import Labels
from semcli.model.shocks import Instrument
from semcli.solvers.blocks import Block, Builder
from semcli.solvers.program import Program
from semcli.solvers.rules import Rule

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market
    from semcli.spatial.parts.routes import Shipments

Rates = tuple[float, float]  # ad valorem, specific


class Assembly(Builder):
    """The program being built. A lane is a route at one set of duties; its cell is the route's flat index."""

    sellers: Array  # the markets of eq. 1, by flat good and region
    buyers: Array  # those of eq. 2

    def __init__(self) -> None:
        super().__init__()
        self.rules: list[Callable[[Program, Mapping[str, Block]], Rule]] = []  # each is made once the program is built

    def lanes(self) -> Array:
        """The route of each lane so far."""
        routes = [lanes.cells for lanes in self.routes.values()]
        return routes[0] if len(routes) == 1 else np.concatenate(routes)


@dataclass(frozen=True)
class Solution:
    """A solved program, read by the names of its blocks. A block that was not stated is zero."""

    blocks: Mapping[str, tuple[Block, Array]]  # with all the levels or prices that it is a run of

    def __getitem__(self, name: str) -> Array:
        block, values = self.blocks[name]
        return values[block.span]

    def spread(self, name: str, shape: tuple[int, ...]) -> Array:
        spread = np.zeros(shape)
        if name in self.blocks:
            spread.reshape(-1)[self.blocks[name][0].cells] = self[name]
        return spread


@dataclass(frozen=True)
class CheaperLane:
    """A tariff quota's lane, as the certificate sees it."""

    routes: Array
    flows: Array
    rates: Rates
    rent: float


@dataclass
class Audit:
    """The certificate under way. Quantities are measured by `size`, and prices by `price`."""

    labels: Labels
    size: Array  # by good and region
    price: Array  # by good, as a column
    unshipped: Array  # what is left with each seller
    unbought: Array  # what each buyer has received and not used
    surcharges: list[tuple[Array, Array | float]] = field(default_factory=list)  # routes, and what a unit pays there
    cheaper_lanes: list[CheaperLane] = field(default_factory=list)
    found: list[tuple[float, str]] = field(default_factory=list)

    def check(self, condition: str, violations: Array) -> None:
        """By good and region, or by route."""
        violations = np.abs(violations)
        cell = np.unravel_index(violations.argmax(), violations.shape)  # argmax stops at a NaN
        self.note(float(violations[cell]), f"{condition} for {self.labels.name(*map(int, cell))}")

    def note(self, violation: float, where: str) -> None:
        self.found.append((np.inf if np.isnan(violation) else abs(violation), where))


@dataclass
class Ledger:
    """The accounts under way. What several parts book under one variable adds up."""

    shipments: "Shipments"
    offered: Array  # what each seller has to ship
    wanted: Array  # what each buyer uses
    found: dict[str, Array] = field(default_factory=dict)

    def book(self, variable: str, amounts: Array) -> None:
        self.found[variable] = self.found[variable] + amounts if variable in self.found else amounts


@dataclass(frozen=True)
class Part:
    state: Callable[["Market", Assembly], None]  # its activities and markets, as named blocks
    read: Callable[["Market", Solution], dict[str, Any]]  # its fields of an equilibrium
    certify: Callable[["Market", "Equilibrium", Audit], None]  # its conditions, written out anew
    account: Callable[["Market", "Equilibrium", Ledger], None]  # its records, and its part of welfare
    shocks: Mapping[str, Instrument] = field(default_factory=dict)
    # Starting values by block, each laid out as the block's cells index it. A block that has the name of a field of
    # the equilibrium starts from that field.
    start: Callable[["Market", "Equilibrium"], dict[str, Array]] = lambda market, near: {}
    refuse: Callable[["Market", Labels], None] = lambda market, labels: None  # raises for what cannot be solved
