"""What a user should be told about an equilibrium, and about the change that a scenario makes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from semcli.arrays import Array, abroad, compact, diagonal
from semcli.errors import amount, counted, figure, listing
from semcli.model.labels import Labels
from semcli.model.records import Records
from semcli.model.shocks import Scenario
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts.plants import HUB
from semcli.spatial.parts.routes import on_routes
from semcli.spatial.straight_curves import SUPPLY, asymmetric

SMALL_DOUBT = 0.1  # of the change in world welfare
USE_SHARES = 'set method = "shares" under [calibration] in sem.toml'


@dataclass(frozen=True)
class Change:
    labels: Labels
    before: Market
    old: Equilibrium
    market: Market
    result: Equilibrium
    transit: Array | None
    duties_fell: bool


def on_scenario(scenario: Scenario) -> list[str]:
    return [
        f"{shock.place}: gives the same number to the ad valorem rate and to the specific duty. "
        "For one of them, use advalorem_tariff or specific_tariff."
        for shock in scenario.shocks
        if shock.kind == "tariffs" and shock.change != "scale" and np.nan_to_num(shock.value).any()
    ]


def on_ties(doubt: float, records: Records) -> list[str]:
    """A caveat, if the baseline's tied flows leave its revenue too open for this change in welfare to mean much."""
    change = abs(np.nansum(records.array("welfare_change")))
    turnover = np.nansum(records.array("consumer_price") * records.array("demand"))
    if doubt <= max(SMALL_DOUBT * change, 1e-9 * turnover):
        return []
    return [
        "The changes in welfare and revenue are not to be trusted. Routes with different duties are exactly tied at "
        f"the baseline, so a shock of one cent could move them by up to {amount(doubt)}. "
        f"For flows that respond smoothly, {USE_SHARES}."
    ]


def on_equilibrium(market: Market, result: Equilibrium, labels: Labels) -> Iterator[str]:
    if not result.flows_unique:
        yield "Other flows would be an equilibrium too. Those shown are the closest to the baseline."
    if (fixed := market.demand.fixed & ~market.demand.bent & (result.demand > 0)).any():
        yield (
            f"Demand is fixed in {labels.where(fixed)}, so consumer surplus and "
            "welfare have changes there but no levels."
        )
    if (asymmetric(market.supply) | asymmetric(market.demand)).any():
        yield "The cross slopes are not symmetric, so surplus depends on the path of prices. A straight path is used."
    for curves, price in zip((market.supply, market.demand), market.curve_prices(result)):
        if (
            curves.bend is not None
            and (beyond := curves.bend.moving & np.not_equal(*curves.bend.relative(price))).any()
        ):
            cause = "finds almost no buyer" if curves.side == SUPPLY else "finds almost no seller, or is flooded"
            yield (
                f"The price in {labels.where(beyond)} moves more than a thousandfold: that market {cause}. Its curve "
                "goes on along its tangent there, and its price and surplus mean little."
            )
    if (plants := market.plants) is not None:
        resold = np.minimum(diagonal(result.flows) - result.supply, plants.traded(result.throughput)[0]).flat[
            plants.home
        ]
        circling = (
            (plants.kind == HUB)
            & (plants.adjustment < 0)
            & (result.throughput > 0)
            & (resold > 1e-6 * result.throughput)
        )
        if circling.any():
            yield (
                f"Calibration gave {listing([plants.name(hub, labels) for hub in np.flatnonzero(circling).tolist()])} "
                "a negative cost, and goods circle through it. Give it an elasticity or a capacity, or check the "
                "prices there."
            )


def on_negative_costs(market: Market, flows: Array, labels: Labels) -> Iterator[str]:
    if not (compact(market.adjustment) < 0).any():
        return
    route = np.flatnonzero(flows)
    cost = on_routes(market.transport, route) + on_routes(market.adjustment, route)
    route = route[cost < -1e-9 * market.typical_price()[route // flows[0].size]]
    if len(route):
        carried = np.zeros(flows.shape)
        carried.flat[route] = flows.flat[route]
        yield (
            f"The calibrated cost is negative on {counted(len(route), 'route')} in use, with a flow of "
            f"{figure(carried.sum())} ({labels.largest(carried, 3)}): "
            "goods move there although the price gap does not cover the duties."
        )


def on_change(change: Change) -> Iterator[str]:
    for warnings in (_far_from_baseline, _gluts, _scaled_transit, _swaps, _assumptions):
        yield from warnings(change)
    yield from on_negative_costs(change.market, change.result.flows, change.labels)


def _far_from_baseline(change: Change) -> Iterator[str]:
    old, result, where = change.old, change.result, change.labels.where
    far = "Curves mean little so far from the baseline."
    free = ((result.producer_price == 0) & (old.producer_price > 0) & (result.supply > 0)) | (
        (result.consumer_price == 0) & (old.consumer_price > 0) & (result.demand > 0)
    )
    if free.any():
        yield f"The price falls to zero in {where(free)}. {far}"
    for side, was, now in (("Supply", old.supply, result.supply), ("Demand", old.demand, result.demand)):
        if (shut := (was > 0) & (now == 0)).any():
            yield f"{side} falls to zero in {where(shut)}. {far}"


def _gluts(change: Change) -> Iterator[str]:
    before, market, result, where = change.before, change.market, change.result, change.labels.where
    if not result.consumer_price.all():
        glut = (result.consumer_price == 0) & (result.flows.sum(axis=1) > result.demand * (1 + 1e-9))
        if glut.any():
            routes = glut[:, None, :] & (result.flows > 0)
            yield f"A negative cost pays to ship more than is wanted from {where(routes)}. The excess is unsold."
    if market.transport is not before.transport and (below := (market.transport < 0) & (before.transport >= 0)).any():
        yield f"The shock takes the transport cost below zero from {where(below)}."


def _scaled_transit(change: Change) -> Iterator[str]:
    if change.transit is None:
        return
    for side, own in (("supply", "harvest"), ("demand", "consumption")):
        was, now = (getattr(market, side).quantity for market in (change.before, change.market))
        if (scaled := change.transit * (was != now)).any():
            yield (
                f"The shock scales the {side} of {change.labels.largest(scaled)}, which counts {figure(scaled.sum())} "
                f"of goods in transit as {own}. So it is larger than a shock to the {own} alone. "
                f"To avoid that, {USE_SHARES}."
            )


def _swaps(change: Change) -> Iterator[str]:
    """A region that exports more of its own crop, and imports more to replace it."""
    if change.market.shares is not None and not change.duties_fell:
        return
    moved = change.result.flows - change.old.flows
    local = diagonal(moved)
    swapped = np.min([moved.sum(axis=2) - local, moved.sum(axis=1) - local, -local], axis=0)
    swapped = np.where(swapped > 0.02 * diagonal(change.old.flows), swapped, 0.0) * (local < 0)
    if swapped.any() and swapped.sum() > 0.01 * np.maximum(abroad(moved), 0).sum():
        shown = ", and trade created counts it too" * change.duties_fell
        yield (
            f"Crops are swapped: a quantity of {figure(swapped.sum())} that was sold at home is exported, and imports "
            f"replace it ({change.labels.largest(swapped, 3)}). That swells exports and imports{shown}. "
            "Rules of origin do not forbid it, but real markets seldom go so far."
        )


def _assumptions(change: Change) -> Iterator[str]:
    before, market = change.before, change.market
    moved = [
        (old.slope is not new.slope, new)
        for old, new in ((before.supply, market.supply), (before.demand, market.demand))
    ]
    if any(was_moved and (new.side == SUPPLY or new.bend is None) for was_moved, new in moved):
        yield "The changes in surplus include the moves of the curves themselves, not only those of prices."
    if moved[1][0] and market.demand.bend is not None:
        yield (
            "With constant elasticities, a shock to demand counts in consumer surplus only through the prices that "
            "it moves."
        )
    if compact(market.congestion).any():
        yield "Trader surplus rests on the assumed route_elasticity, and can turn the sign of a region's result."
