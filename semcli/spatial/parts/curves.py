"""Supply, demand and each region's two balances (the note's eqs. 1 to 4).

pS ⊥ s − Σ x shipped                s ⊥ b + S s − (1 + production subsidy) pS
pD ⊥ Σ x received − d               d ⊥ (1 + consumption tax) pD − (a − D d)
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from semcli.arrays import Array, above_noise, positive_sizes, ratio
from semcli.errors import InputError
from semcli.model.shocks import Shock
from semcli.solvers.blocks import Activities, Triplets
from semcli.spatial.part import Assembly, Audit, Ledger, Part, Solution
from semcli.spatial.straight_curves import DEMAND, NEGLIGIBLE, SUPPLY, Curves

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market


@dataclass(frozen=True, kw_only=True)
class Data:
    supply: Curves
    demand: Curves
    production_subsidy: Array
    consumption_tax: Array = field(default_factory=lambda: np.zeros((1, 1)))

    def wedge(self, side: int) -> Array:
        """What producers receive, or consumers pay, for each unit of the market price."""
        rate = self.production_subsidy if side == SUPPLY else self.consumption_tax
        return 1 + np.broadcast_to(rate, self.production_subsidy.shape)

    def curve_prices(self, result: "Levels") -> tuple[Array, Array]:
        """The prices that the supply curves and the demand curves answer to."""
        return self.wedge(SUPPLY) * result.producer_price, self.wedge(DEMAND) * result.consumer_price


@dataclass(frozen=True, kw_only=True)
class Levels:
    supply: Array
    demand: Array
    producer_price: Array
    consumer_price: Array


# The statement


def state(market: "Market", program: Assembly) -> None:
    regions, typical = market.shape[1], market.typical_price()
    sizes = positive_sizes(np.concatenate([_size(market.supply, typical), _size(market.demand, typical)], axis=1))
    everyone, unit = np.arange(market.supply.fixed.size), np.repeat(typical, regions)
    program.sellers = program.markets("producer_price", everyone, sizes[:, :regions].ravel(), unit)
    program.buyers = program.markets("consumer_price", everyone, sizes[:, regions:].ravel(), unit)
    for name, curves, balances in (
        ("supply", market.supply, program.sellers),
        ("demand", market.demand, program.buyers),
    ):
        given, moving = np.where(curves.rigid, curves.quantity, 0.0), np.flatnonzero(~curves.fixed)
        program.stock[balances] += curves.side * given.ravel()
        program.others[name] = Activities(
            moving,
            balances[moving, None],
            use=-curves.side,
            pay=-curves.side * market.wedge(curves.side).flat[moving][:, None],
            cost=curves.side * curves.price_at(given).flat[moving],
            slope=curves.own_slope.flat[moving],
            cross=_cross_slopes(curves),
        )


def _size(curves: Curves, unit: Array) -> Array:
    response = np.where(curves.fixed, 0.0, ratio(unit[:, None], curves.own_slope))
    return np.where(curves.quantity > 0, curves.quantity, 0.01 * response)


def _cross_slopes(curves: Curves) -> Triplets | None:
    if (goods := len(curves.fixed)) == 1:
        return None
    moving = ~curves.fixed.T
    region, good, other = np.nonzero(curves.slope * (1 - np.eye(goods)) * moving[:, :, None] * moving[:, None, :])
    place = (np.cumsum(~curves.fixed) - 1).reshape(curves.fixed.shape)
    return place[good, region], place[other, region], curves.slope[region, good, other]


def read(market: "Market", solution: Solution) -> dict[str, Array]:
    found = {name: solution.spread(name, market.shape) for name in ("producer_price", "consumer_price")}
    for name, curves in (("supply", market.supply), ("demand", market.demand)):
        moving = solution.spread(name, market.shape) + solution.spread(f"bent {name}", market.shape)
        found[name] = np.where(curves.rigid, curves.quantity, moving)
    return found


# The certificate


def certify(market: "Market", result: "Equilibrium", audit: Audit) -> None:
    producer, consumer, size, price = result.producer_price, result.consumer_price, audit.size, audit.price
    audit.check("the seller's balance (eq. 1)", np.minimum(producer / price, (audit.unshipped + result.supply) / size))
    audit.check("the buyer's balance (eq. 2)", np.minimum(consumer / price, (audit.unbought - result.demand) / size))
    willingness = market.demand.intercept - np.einsum("nkl,ln->kn", market.demand.slope, result.demand)
    marginal_cost = market.supply.intercept + np.einsum("nkl,ln->kn", market.supply.slope, result.supply)
    receipts = (1 + market.production_subsidy) * producer
    for condition, curves, quantity, gap in (
        (
            "the demand curve (eq. 3)",
            market.demand,
            result.demand,
            (1 + market.consumption_tax) * consumer - willingness,
        ),
        ("the supply curve (eq. 4)", market.supply, result.supply, marginal_cost - receipts),
    ):
        off_curve = np.minimum(quantity / size, gap / price)
        audit.check(condition, np.where(curves.fixed, (quantity - curves.quantity) / size * curves.rigid, off_curve))


# The accounts


def account(market: "Market", result: "Equilibrium", ledger: Ledger) -> None:
    ledger.found |= {
        "supply": result.supply,
        "demand": result.demand,
        "producer_price": np.where(market.supply.present, result.producer_price, np.nan),
        "consumer_price": np.where(market.demand.present, result.consumer_price, np.nan),
        "consumer_surplus": consumer_surplus(market, result),
        "producer_surplus": producer_surplus(market, result),
    }
    ledger.book("public_revenue", -market.production_subsidy * result.producer_price * result.supply)
    ledger.book("public_revenue", market.consumption_tax * result.consumer_price * result.demand)
    flow, offered, wanted = ledger.shipments.flow, ledger.offered + result.supply, ledger.wanted + result.demand
    shipped, received = ledger.shipments.to_exporter(flow), ledger.shipments.to_importer(flow)
    unsold = np.where(result.producer_price == 0, above_noise(offered - shipped, offered), 0.0)
    unsold += np.where(result.consumer_price == 0, above_noise(received - wanted, received), 0.0)
    if unsold.any():
        ledger.book("unsold", unsold)


def consumer_surplus(market: "Market", result: "Equilibrium") -> Array:
    """(a − D d / 2 − price) d. A fixed demand has no such area, and nor has one of constant elasticity."""
    curves, demand = market.demand, result.demand
    surplus = (curves.intercept - curves.rise(demand) / 2 - market.curve_prices(result)[1]) * demand
    return np.where((curves.fixed & (demand > 0)) | curves.bent, np.nan, surplus)


def producer_surplus(market: "Market", result: "Equilibrium") -> Array:
    """Revenue less cost. Marginal cost is cut off at zero along the ray from nothing to the region's supplies."""
    curves, supply = market.supply, result.supply
    first, last = curves.intercept, curves.price_at(supply)
    triangle = ratio(np.maximum(np.maximum(first, last), 0) ** 2, 2 * np.abs(last - first))
    unit_cost = np.where(np.minimum(first, last) < 0, triangle, (first + last) / 2)
    price = market.curve_prices(result)[0]
    surplus = (price - np.where(curves.fixed, 0.0, unit_cost)) * supply
    if (bend := curves.bend) is None:
        return surplus
    return np.where(bend.cells, np.where(bend.crossed, np.nan, price * supply / (1 + bend.own)), surplus)


# The shocks


def production_subsidy(market: "Market", shock: Shock) -> "Market":
    return replace(market, production_subsidy=shock.applied_to_rate(market.production_subsidy, market.supply.present))


def consumption_tax(market: "Market", shock: Shock) -> "Market":
    return replace(market, consumption_tax=shock.applied_to_rate(market.consumption_tax, market.demand.present))


def scale_curves(side: str, market: "Market", shock: Shock) -> "Market":
    curves: Curves = getattr(market, side)
    return _with(market, curves.scaled(shock.applied(np.ones(curves.fixed.shape), curves.present)))


def turn_curves(side: str, market: "Market", shock: Shock) -> "Market":
    """A curve at a quantity of zero has no elasticity to set, and keeps its slope."""
    curves: Curves = getattr(market, side)
    chosen = shock.selected(curves.present)
    wanted = np.where(chosen, np.abs(shock.value), 1.0)
    wanted[wanted < NEGLIGIBLE] = 0.0
    if (bend := curves.bend) is not None:
        own = wanted * (curves.side if shock.change == "set" else bend.own)
        curves = replace(curves, bend=bend.turned(chosen & bend.cells, own, curves.quantity, curves.price))
        chosen, wanted = chosen & ~bend.cells, np.where(bend.cells, 1.0, wanted)
    if shock.change == "set":
        trading = chosen & (curves.quantity > 0) & (wanted > 0)
        curves = curves.loosened(trading & curves.fixed, wanted)
        now = curves.elasticity()
        if not (now[trading] > 0).all():
            raise InputError(
                f"{shock.place}: a selected curve is flat, or stands at a price of zero, so it has no elasticity "
                "to set. Leave that region out, or use 'scale'."
            )
        wanted = np.where(trading, ratio(wanted, now), np.where(wanted == 0, 0.0, 1.0))
    return _with(market, curves.turned(wanted))


def _with(market: "Market", curves: Curves) -> "Market":
    return replace(market, supply=curves) if curves.side == SUPPLY else replace(market, demand=curves)


SHOCKS = {
    "production_subsidy": production_subsidy,
    "consumption_tax": consumption_tax,
    "supply_elasticity": partial(turn_curves, "supply"),
    "demand_elasticity": partial(turn_curves, "demand"),
    "supply": partial(scale_curves, "supply"),
    "demand": partial(scale_curves, "demand"),
}
PART = Part(state, read, certify, account, SHOCKS)  # type: ignore[arg-type]
