"""One year's world market, and an equilibrium of it. Arrays run good, region[, partner]."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semcli.arrays import Array, compact, positive_sizes, ratio
from semcli.model.shocks import Selection
from semcli.spatial.curves import Curves


@dataclass(frozen=True)
class Quota:
    """A limit on the sum of some flows. With `rates` it is a tariff quota, and limits only a second, cheaper lane."""

    name: str
    selection: Selection
    limit: float
    rent_to_exporter: bool
    rates: tuple[float, float] | None = None  # ad valorem, specific


@dataclass(frozen=True)
class PriceChain:
    """The note's eq. 5:  delivered = gain × producer price + freight × transport cost + specific duty."""

    gain: Array
    freight: Array
    specific: Array

    def delivered(self, producer_price: Array, cost: Array) -> Array:
        return self.gain * producer_price[:, :, None] + self.freight * cost + self.specific

    def break_even_cost(self, producer_price: Array, consumer_price: Array) -> Array:
        return (consumer_price[:, None, :] - self.specific - self.gain * producer_price[:, :, None]) / self.freight


@dataclass(frozen=True)
class Market:
    supply: Curves
    demand: Curves
    exists: Array  # the route has a transport cost, a seller and a buyer
    banned: Array
    transport: Array  # the cost that a shock acts on
    adjustment: Array  # the paper's λ, which stays
    congestion: Array  # κ: the cost rises by κ (x − usual)
    usual: Array
    advalorem: Array
    specific: Array
    export_tax: Array
    export_subsidy: Array
    production_subsidy: Array
    floor: Array
    cif: bool
    quotas: tuple[Quota, ...] = ()

    @cached_property
    def open(self) -> Array:
        return self.exists & ~self.banned

    @property
    def cost(self) -> Array:
        return self.transport + self.adjustment

    def chain(self, rates: tuple[float, float] | None = None) -> PriceChain:
        """The price chain at the ordinary tariffs, or at a tariff quota's."""
        advalorem, specific = (compact(self.advalorem), self.specific) if rates is None else rates
        gain = (1 + advalorem) * (1 + compact(self.export_tax)) / (1 + compact(self.export_subsidy))
        parts = (gain, 1 + advalorem if self.cif else 1.0, specific)
        return PriceChain(*(np.broadcast_to(part, self.exists.shape) for part in parts))

    def covered(self, quota: Quota) -> Array:
        """The flat indices of the open routes that a quota selects."""
        return np.flatnonzero(quota.selection.routes() & self.open)

    def typical_price(self) -> Array:
        """A mean price for each good, to measure margins by."""
        prices = np.abs(np.concatenate([self.supply.price, self.demand.price], axis=1))
        mean = ratio(prices.sum(axis=1), (prices > 0).sum(axis=1))
        return (
            mean if mean.all() else np.where(mean > 0, mean, positive_sizes(np.abs(self.transport).mean(axis=(1, 2))))
        )


@dataclass(frozen=True)
class Equilibrium:
    flows: Array
    supply: Array
    demand: Array
    producer_price: Array
    consumer_price: Array
    purchases: Array
    rents: Array  # for each unit under each quota
    in_quota: tuple[Array, ...] = ()  # for each quota, its cheaper lane's flows on the routes it covers, if it has one
    flows_unique: bool = True


def at_rest(flows: Array, supply: Array, demand: Array, producer_price: Array, consumer_price: Array) -> Equilibrium:
    """A point with no quota and no public purchases."""
    return Equilibrium(flows, supply, demand, producer_price, consumer_price, np.zeros_like(supply), np.zeros(0))
