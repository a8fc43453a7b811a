"""A market is its parts, and an equilibrium is their levels and prices. Arrays run good, region[, partner]."""

from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array, positive_sizes, ratio
from semcli.model.shocks import Shock, apply_shocks
from semcli.spatial.parts import curves, floors, quotas, routes

PARTS = {"curves": curves.PART, "routes": routes.PART, "quotas": quotas.PART, "floors": floors.PART}
INSTRUMENTS = {kind: instrument for part in PARTS.values() for kind, instrument in part.shocks.items()}


@dataclass(frozen=True, kw_only=True)
class Market(curves.Data, routes.Data, quotas.Data, floors.Data):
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
        supply = self.supply.through(result.supply, (1 + self.production_subsidy) * result.producer_price)
        return replace(self, supply=supply, demand=self.demand.through(result.demand, result.consumer_price))

    def shocked(self, shocks: tuple[Shock, ...], year: int) -> "Market":
        return apply_shocks(self, shocks, year, INSTRUMENTS, "the spatial model")


@dataclass(frozen=True, kw_only=True)
class Equilibrium(curves.Levels, routes.Levels, quotas.Levels, floors.Levels):
    flows_unique: bool = True


def at_rest(flows: Array, supply: Array, demand: Array, producer_price: Array, consumer_price: Array) -> Equilibrium:
    """A point at which only the curves and routes are in play."""
    return Equilibrium(
        flows=flows,
        supply=supply,
        demand=demand,
        producer_price=producer_price,
        consumer_price=consumer_price,
        purchases=np.zeros_like(supply),
    )
