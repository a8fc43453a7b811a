"""The data of one year. Arrays run good, origin[, buyer]; `good` cuts one good out, since goods are independent."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

from semcli.arrays import Array, ratio


@dataclass(frozen=True)
class Policy:
    """Rates are fractions. The scales multiply a region's supply or demand at every price."""

    tariff: Array
    export_subsidy: Array
    undertaking: Array
    production_subsidy: Array
    supply_scale: Array
    demand_scale: Array


@dataclass(frozen=True)
class World:
    trade: Array  # M, at world prices
    demand_elasticity: Array  # Em, taken positive
    supply_elasticity: Array  # Ex
    substitution_elasticity: Array  # Es
    baseline: Policy
    policy: Policy

    def good(self, index: int) -> "World":
        return _cut(self, index)

    @cached_property
    def spending(self) -> Array:
        """M T0."""
        return self.trade * (1 + self.baseline.tariff)

    @cached_property
    def receipts(self) -> Array:
        """M S0."""
        return self.trade * (1 + self.baseline.export_subsidy)

    @cached_property
    def sells(self) -> Array:
        return self.trade.sum(axis=-1) > 0

    @cached_property
    def buys(self) -> Array:
        return self.trade.sum(axis=-2) > 0

    @cached_property
    def import_share(self) -> Array:
        """θ."""
        return self.spending * ratio(1.0, self.spending.sum(axis=-2, keepdims=True))

    @cached_property
    def export_share(self) -> Array:
        """φ."""
        return self.trade * ratio(1.0, self.trade.sum(axis=-1, keepdims=True))

    @property
    def cross_price_elasticity(self) -> Array:
        return self.import_share * (self.substitution_elasticity - self.demand_elasticity)[..., None, :]

    @property
    def own_price_elasticity(self) -> Array:
        return self.cross_price_elasticity - self.substitution_elasticity[..., None, :]

    @cached_property
    def border_wedge(self) -> Array:
        """S0 / S1."""
        return (1 + self.baseline.export_subsidy) / (1 + self.policy.export_subsidy)

    @cached_property
    def tariff_wedge(self) -> Array:
        """T1 / T0."""
        return (1 + self.policy.tariff) / (1 + self.baseline.tariff)

    @cached_property
    def producer_wedge(self) -> Array:
        """G1 / G0, and 1 for a region that sells nothing."""
        return ((1 + self.policy.production_subsidy) / (1 + self.baseline.production_subsidy)) ** self.sells


@dataclass(frozen=True)
class Response:
    """One good's equilibrium. Prices and quantities are indices, 1 at the baseline."""

    market_price: Array
    producer_price: Array
    consumer_price: Array
    supply: Array
    demand: Array
    volume: Array  # by route


Part = TypeVar("Part", World, Policy)


def _cut(part: Part, index: int) -> Part:
    values = {field.name: getattr(part, field.name) for field in fields(part)}
    cut: dict[str, Any] = {k: _cut(v, index) if isinstance(v, Policy) else v[index] for k, v in values.items()}
    return replace(part, **cut)
