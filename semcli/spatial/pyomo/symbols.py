"""What the twins of the parts share while they state one market."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

from semcli.arrays import Array
from semcli.spatial.market import Market

Cell = tuple[int, int]  # good, region
Route = tuple[int, int, int]


@dataclass(frozen=True)
class Lane:
    """delivered = gain × producer price + cost + congestion × (the route's flow − usual)."""

    route: Route
    name: str
    gain: float
    cost: float
    congestion: float
    usual: float


@dataclass
class Symbols:
    """Quantities are in multiples of `unit`."""

    m: pyo.Block
    market: Market
    goods: Sequence
    regions: Sequence
    unit: float = 1.0
    price_unit: float = 1.0  # that of a solver's duals
    lanes: dict[tuple, Lane] = field(default_factory=dict)
    on_route: dict[Route, list[Any]] = field(default_factory=lambda: defaultdict(list))  # the lanes' variables
    unshipped: dict[Cell, list[Any]] = field(default_factory=lambda: defaultdict(list))  # the terms of eq. 1
    unbought: dict[Cell, list[Any]] = field(default_factory=lambda: defaultdict(list))  # those of eq. 2
    # By the name of a constraint: the name of its price, and what must not be negative, by key.
    limits: dict[str, tuple[str, Callable[[], dict[tuple, Any]]]] = field(default_factory=dict)
    surcharges: dict[tuple, list[Any]] = field(default_factory=lambda: defaultdict(list))  # further terms of eq. 5
    landed: dict[Route, Any] = field(default_factory=dict)  # the price that a route's lanes get, if not the buyer's

    def key(self, good: int, region: int) -> tuple:
        return (self.goods[good], self.regions[region]) if len(self.goods) > 1 else (self.regions[region],)

    def nodes(self, mask: Array) -> dict[tuple, Cell]:
        return {self.key(k, i): (k, i) for k, i in np.argwhere(mask).tolist()}

    def pair(self, variable: pyo.Var, sides: dict) -> Complementarity:
        """variable ⊥ side, for each key."""
        live = [key for key, side in sides.items() if not variable[key].fixed and not pyo.is_fixed(side)]
        return Complementarity(live, rule=lambda m, *key: complements(variable[key] >= 0, sides[key] >= 0))

    def put(self, variable: pyo.Var, nodes: dict, values: Array) -> None:
        """Give a variable its values, where each key has its place in an array."""
        for key, place in nodes.items():
            if (key if len(key) > 1 else key[0]) in variable and not variable[key].fixed:
                variable[key].set_value(max(float(values[place]), 0.0))

    def level(self, variable: Any) -> float:
        return max(variable.value or 0.0, 0.0) * self.unit

    def dual(self, rows: pyo.Constraint, key: tuple) -> float:
        index = key if len(key) > 1 else key[0]
        return abs(self.m.dual[rows[index]]) * self.price_unit if index in rows else 0.0

    def by_region(self, mask: Array, value: Callable[[tuple], float]) -> Array:
        found = np.zeros(mask.shape)
        found[mask] = [value(key) for key in self.nodes(mask)]
        return found


def nonnegative(keys: Any) -> pyo.Var:
    return pyo.Var(list(keys), within=pyo.NonNegativeReals)
