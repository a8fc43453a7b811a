"""A market is its parts, and an equilibrium is their levels and prices. Arrays run good, region[, partner]."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semcli.arrays import Array, positive_sizes, ratio
from semcli.model.labels import Labels
from semcli.model.shocks import Shock, apply_shocks
from semcli.spatial import periods
from semcli.spatial.parts import bent_curves, curves, floors, market_power, plants, quotas, routes, shares

PARTS = {
    module.__name__.rpartition(".")[2]: module.PART
    for module in (curves, bent_curves, shares, routes, quotas, floors, plants, market_power)
}
INSTRUMENTS = {kind: instrument for part in PARTS.values() for kind, instrument in part.shocks.items()}


@dataclass(frozen=True, kw_only=True)
class Market(curves.Data, shares.Data, routes.Data, quotas.Data, floors.Data, plants.Data, market_power.Data):
    periods: int = 1  # that stocks link. The goods run period by period

    @cached_property
    def open(self) -> Array:
        """The routes that can carry goods."""
        allowed = self.exists & ~self.banned
        return allowed if self.shares is None else allowed & shares.can_carry(self)

    @property
    def shape(self) -> tuple[int, int]:
        """Goods, regions."""
        return self.exists.shape[:2]

    def typical_price(self) -> Array:
        """A mean price for each good, to measure margins by."""
        prices = np.abs(np.concatenate([self.supply.price, self.demand.price], axis=1))
        mean = ratio(prices.sum(axis=1), (prices > 0).sum(axis=1))
        return (
            mean if mean.all() else np.where(mean > 0, mean, positive_sizes(np.abs(self.transport).mean(axis=(1, 2))))
        )

    def anchored(self, result: "Equilibrium") -> "Market":
        """The same market, with each curve's anchor moved to an equilibrium."""
        received, paid = self.curve_prices(result)
        supply, demand = self.supply.through(result.supply, received), self.demand.through(result.demand, paid)
        return replace(self, supply=supply, demand=demand)

    def straightened(self, received: Array, paid: Array) -> "Market":
        """With each bent curve replaced by its tangent, at the prices that producers receive and consumers pay."""
        if self.supply.bend is None and self.demand.bend is None:
            return self
        demand = self.demand.straightened(paid, with_cross=self.power is None)  # a markup needs the own slope alone
        return replace(self, supply=self.supply.straightened(received, with_cross=True), demand=demand)

    def shocked(self, shocks: tuple[Shock, ...], year: int, flows: Array, labels: Labels) -> "Market":
        """`flows` are the baseline's."""
        if self.periods > 1:
            shocks = periods.over_all(shocks, quotas.SHOCKS)
        shocks = tuple(quotas.in_quantities(shock, flows) for shock in shocks)
        return apply_shocks(self, shocks, year, INSTRUMENTS, "the spatial model").checked(labels)

    def checked(self, labels: Labels) -> "Market":
        for part in PARTS.values():
            part.refuse(self, labels)
        return self


@dataclass(frozen=True, kw_only=True)
class Equilibrium(curves.Levels, shares.Levels, routes.Levels, quotas.Levels, floors.Levels, plants.Levels):
    flows_unique: bool = True


def at_rest(
    market: Market, flows: Array, supply: Array, demand: Array, producer_price: Array, consumer_price: Array
) -> Equilibrium:
    """A point with no purchases and no rents, at which the plants run as observed."""
    throughput = np.zeros(0) if market.plants is None else market.plants.usual
    return Equilibrium(
        flows=flows,
        supply=supply,
        demand=demand,
        producer_price=producer_price,
        consumer_price=consumer_price,
        purchases=np.zeros_like(supply),
        throughput=throughput,
        capacity_rents=np.zeros_like(throughput),
    )
