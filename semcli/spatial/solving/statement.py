"""A market's parts assembled into one program for the solvers, and the way back."""

from dataclasses import dataclass, fields

import numpy as np

from semcli.arrays import Array
from semcli.solvers.blocks import Block
from semcli.solvers.program import Point, Program
from semcli.solvers.rules import Rule
from semcli.spatial.market import PARTS, Equilibrium, Market
from semcli.spatial.part import Assembly, Solution


@dataclass(frozen=True)
class Statement:
    market: Market
    program: Program
    activities: dict[str, Block]
    markets: dict[str, Block]
    route: Array  # the flat index of each lane's route; the lanes are the first activities
    rules: list[Rule]  # for the activities that follow one

    @property
    def nodes(self) -> int:
        """How many markets are the ends of lanes. The others, which follow, are limits such as quotas."""
        return self.markets["consumer_price"].span.stop

    def mask(self, name: str) -> Array:
        """A block of markets, as a mask over all of them."""
        mask = np.zeros(len(self.program.stock), dtype=bool)
        mask[self.markets[name].span] = True
        return mask

    def anchors(self, baseline: Equilibrium) -> Array:
        """For the activities after the lanes, the levels that the tie-break stays close to. NaN if it has none."""
        anchors = np.full(len(self.program.cost), np.nan)
        if plants := self.activities.get("throughput"):
            anchors[plants.span] = baseline.throughput[plants.cells]
        return anchors[len(self.route) :]

    def point(self, near: Equilibrium) -> Point:
        """An equilibrium, of this market or of one before a shock, as a starting point."""
        values = {field.name: getattr(near, field.name) for field in fields(near)}
        for part in PARTS.values():
            values |= part.start(self.market, near)
        point = Point(np.zeros(len(self.program.cost)), np.zeros(len(self.program.stock)))
        for blocks, target in ((self.activities, point.levels), (self.markets, point.prices)):
            for name, block in blocks.items():
                target[block.span] = np.take(values[name], block.cells)
        return point

    def equilibrium(self, point: Point, flows_unique: bool = True) -> Equilibrium:
        activities = self.activities | {"lanes": Block(slice(0, len(self.route)), self.route)}
        solution = Solution(
            {name: (block, point.levels) for name, block in activities.items()}
            | {name: (block, point.prices) for name, block in self.markets.items()}
        )
        found = {name: value for part in PARTS.values() for name, value in part.read(self.market, solution).items()}
        return Equilibrium(**found, flows_unique=flows_unique)


def state(market: Market) -> Statement:
    assembly = Assembly()
    for part in PARTS.values():
        part.state(market, assembly)
    program, activities = assembly.build()
    rules = [make(program, activities) for make in assembly.rules]
    return Statement(market, program, activities, assembly.market_blocks, assembly.lanes(), rules)
