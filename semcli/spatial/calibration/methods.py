"""Step 2 for one market: pick the method, then prove that the model returns its baseline."""

from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array, positive_sizes, ratio
from semcli.errors import InputError, NoEquilibriumError
from semcli.model.labels import Labels
from semcli.model.seam import certified
from semcli.model.settings import CalibrationSettings
from semcli.spatial.calibration import blpp, in_force, market_shares, pmp
from semcli.spatial.calibration.observation import Observation
from semcli.spatial.calibration.shapes import shaped
from semcli.spatial.market import Equilibrium, Market, at_rest
from semcli.spatial.solving import equilibrium
from semcli.spatial.solving.certificate import worst_violation
from semcli.spatial.solving.statement import state
from semcli.spatial.solving.tie_break import break_ties
from semcli.spatial.straight_curves import Curves

PROOF_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Calibrated:
    given: Market  # as it stood before calibration
    market: Market
    baseline: Equilibrium
    objective: float
    residual: float


def calibrate(
    seen: Observation, flows: Array, settings: CalibrationSettings, labels: Labels, solver: str | None
) -> Calibrated:
    if settings.method == "none":
        return _as_given(seen, flows, labels, solver)
    if settings.method == "blpp":
        market, point, objective = blpp.calibrate(seen, flows, settings, solver)
        consumer = seen.prices_at(seen.supply, seen.demand)[1]
        consumer = np.where(np.isnan(consumer), point.consumer_price, consumer)
        given = shaped(seen.fitted(seen.supply, seen.demand, seen.starting_price(), consumer), seen, labels)
        market = shaped(market, seen, labels)
    elif settings.method == "shares":
        given, market, point = _by_shares(seen, flows, settings, labels)
        objective = 0.0
    else:
        given, market, point, objective = _by_adjustments(seen, flows, settings, labels, solver)
    free = (market.demand.own_slope == 0) & ~market.demand.fixed & (point.consumer_price == 0) & (point.demand > 0)
    if free.any():
        raise InputError(
            f"The price in {labels.where(free)} is zero, so no demand curve can be fitted. Check Prodprice."
        )
    baseline, residual = _proved(market, point, labels, solver)
    return Calibrated(given, market, baseline, objective, residual)


def observed(seen: Observation, flows: Array) -> tuple[Market, Equilibrium]:
    """The flows of step 1 at the tables' prices, and the market with straight curves through that point."""
    supply, demand = seen.totals(flows)
    producer, consumer = (np.nan_to_num(price) for price in seen.prices_at(supply, demand))
    market = seen.fitted(supply, demand, producer, consumer)
    point = at_rest(
        market, flows, np.where(market.supply.fixed, market.supply.quantity, supply), demand, producer, consumer
    )
    return in_force.with_plant_slopes(market, seen, point), point


def _as_given(seen: Observation, flows: Array, labels: Labels, solver: str | None) -> Calibrated:
    given, point = observed(seen, flows)
    if not flows.any() and np.isnan([seen.supply_elasticity, seen.demand_elasticity]).all():
        given = _anchored_at_world_price(given)
    given = shaped(given, seen, labels).checked(labels)
    start = replace(point, producer_price=given.supply.price, consumer_price=given.demand.price)
    baseline, residual = equilibrium.solve(given, _nonnegative(start), labels, solver, warm=False)
    return Calibrated(given, given, baseline, 0.0, residual)


def _by_shares(
    seen: Observation, flows: Array, settings: CalibrationSettings, labels: Labels
) -> tuple[Market, Market, Equilibrium]:
    market, point = observed(seen, flows)
    market, point = in_force.with_quota_rents(market, point, seen.quota_rents, lambda _: market.transport, labels)
    known = ~np.isnan(seen.consumer_price) | ~seen.market.demand.fixed
    consumer = np.where(known, point.consumer_price, market_shares.mean_landed_price(market, point))
    priced = replace(seen, market=replace(seen.market, quotas=market.quotas), consumer_price=consumer)
    given, point = observed(priced, flows)[0], replace(point, consumer_price=consumer)
    pmp.check_prices(given, point, settings, labels)
    given = shaped(given, seen, labels)
    return given, in_force.with_plants_at_rest(market_shares.calibrate(given, point, settings, labels), point), point


def _by_adjustments(
    seen: Observation, flows: Array, settings: CalibrationSettings, labels: Labels, solver: str | None
) -> tuple[Market, Market, Equilibrium, float]:
    straight, point = observed(seen, flows)
    market = given = shaped(straight, seen, labels).checked(labels)
    producer, consumer = seen.prices_at(*seen.totals(flows))
    unknown = (np.isnan(producer) & given.supply.present, np.isnan(consumer) & given.demand.present)
    point = _with_classical_prices(given, point, unknown, labels, solver)
    if settings.method == "pmp-curves":
        market, point = pmp.close_price_gaps(straight, point, settings.symmetric, labels)
        market = shaped(market, seen, labels)
    market = in_force.with_plant_slopes(market, seen, point)
    market, point, objective = pmp.calibrate(market, point, seen.quota_rents, settings, labels)
    return given, in_force.with_plants_at_rest(market, point), point, objective


def _nonnegative(point: Equilibrium) -> Equilibrium:
    return replace(
        point, producer_price=np.maximum(point.producer_price, 0), consumer_price=np.maximum(point.consumer_price, 0)
    )


def _with_classical_prices(
    given: Market, point: Equilibrium, unknown: tuple[Array, Array], labels: Labels, solver: str | None
) -> Equilibrium:
    """Prices that no table gives are the plain problem's duals, and capacity that is not used up earns nothing."""
    producer, consumer = point.producer_price, point.consumer_price
    if unknown[0].any() or unknown[1].any():
        plain = equilibrium.solve(given, _nonnegative(point), labels, solver, warm=False)[0]
        producer, consumer = (
            np.where(unknown[0], plain.producer_price, producer),
            np.where(unknown[1], plain.consumer_price, consumer),
        )
    sold = 0.0 if given.plants is None else given.plants.traded(point.throughput)[0] + given.plants.opening
    spare = point.flows.sum(axis=2) < (point.supply + sold) * (1 - 1e-9)
    return replace(point, producer_price=np.where(spare, 0.0, producer), consumer_price=consumer)


def _anchored_at_world_price(market: Market) -> Market:
    """With no flows observed, sizes and prices to measure by come from one world price, own slopes only."""

    def quantity(curves: Curves, price: Array) -> Array:
        sloped = np.maximum(ratio(curves.side * (price - curves.intercept), curves.own_slope), 0)
        return np.where(curves.fixed, curves.quantity, sloped)

    high = 2 * np.abs(np.concatenate([market.supply.intercept, market.demand.intercept], axis=1)).max(
        axis=1, keepdims=True
    )
    low = np.zeros_like(high)
    for _ in range(30):
        middle = (low + high) / 2
        glut = (quantity(market.supply, middle) - quantity(market.demand, middle)).sum(axis=1, keepdims=True) > 0
        low, high = np.where(glut, low, middle), np.where(glut, middle, high)
    price = np.broadcast_to(high, market.shape)
    supply, demand = (
        replace(c, quantity=quantity(c, price), price=price * c.present) for c in (market.supply, market.demand)
    )
    return replace(market, supply=supply, demand=demand)


def _proved(market: Market, point: Equilibrium, labels: Labels, solver: str | None) -> tuple[Equilibrium, float]:
    """Solve the calibrated market afresh, and see `point` come back. The baseline keeps `point`'s exact flows."""
    found, residual = equilibrium.solve(market, point, labels, solver, warm=False)
    size = positive_sizes(
        np.max([point.supply, point.demand, point.flows.sum(axis=1), point.flows.sum(axis=2)], axis=0)
    )
    moved = np.abs(found.flows - point.flows) / np.minimum(size[:, :, None], size[:, None, :])
    repriced = (
        np.abs(found.consumer_price - point.consumer_price) * (point.demand > 0) / market.typical_price()[:, None]
    )
    worst = np.maximum(moved.max(axis=1), repriced)
    if not worst.max() <= PROOF_TOLERANCE:
        raise NoEquilibriumError(
            "The calibrated model does not return its own baseline: it differs in "
            f"{labels.where(worst > PROOF_TOLERANCE)}, by up to {worst.max():.1e} of the region's size. Look for "
            "extreme values with `sem check`."
        )
    if market.shares is None:
        statement = state(market.straightened(*market.curve_prices(point)))
        point = break_ties(statement, statement.point(point), point)
    return point, max(residual, certified(*worst_violation(market, point, labels)))
