"""What a user should be told about a calibration or a result, in sentences."""

from collections.abc import Iterator

import numpy as np

from semcli.arrays import Array, abroad, compact, ratio
from semcli.errors import counted, figure
from semcli.model.labels import Labels
from semcli.spatial.calibration import Calibrated
from semcli.spatial.curves import asymmetric
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.observation import Observation


def _largest_move(what: str, before: Array, after: Array, labels: Labels) -> str:
    change = np.nan_to_num(after - before)
    cell = np.unravel_index(np.abs(change).argmax(), change.shape)
    if abs(change[cell]) <= 1e-9 * abs(before[cell]) or not change[cell]:
        return f"No {what} moved."
    return (
        f"Largest change in {what}: "
        f"{labels.name(*map(int, cell))}, from {figure(float(before[cell]))} to {figure(float(after[cell]))}."
    )


def on_flows(seen: Observation, flows: Array, labels: Labels) -> tuple[list[str], list[str]]:
    """Notes and warnings on how far step 1 moved the data."""
    before, after = abroad(seen.flows) > 0, abroad(flows) > 0
    if not seen.flows.any():
        return [f"No flows were observed; {counted(after.sum(), 'route')} between regions in use."] * bool(
            flows.any()
        ), []
    if np.array_equal(seen.flows, flows):
        return [f"All flows stay as observed, on {counted(before.sum(), 'route')} between regions."], []
    dropped, added = (before & ~after).sum(), (after & ~before).sum()
    notes = [
        "Routes between regions: "
        f"{before.sum():,} observed, {after.sum():,} in use ({dropped:,} dropped, {added:,} added).",
        _largest_move("supply", seen.supply, flows.sum(axis=2), labels),
    ]
    warning = (
        f"Step 1 keeps {counted(after.sum(), 'route')} where {before.sum():,} were observed. "
        'To keep them all, set method = "pmp" under [calibration] in sem.toml.'
    )
    return notes, [warning] * bool(dropped > before.sum() / 2)


def on_calibration(seen: Observation, done: Calibrated, labels: Labels) -> tuple[list[str], list[str]]:
    """Notes and warnings on how far step 2 moved the data."""
    market, cost, warnings = done.market, done.market.cost, []
    observed = np.where(
        np.isnan(seen.producer_price),
        ratio(done.given.supply.price, 1 + market.production_subsidy),
        seen.producer_price,
    )
    observed = np.where(market.supply.present & (done.baseline.supply > 0), observed, np.nan)
    notes = [
        _largest_move("transport cost", done.given.transport * market.exists, cost * market.exists, labels),
        _largest_move("producer price", observed, done.baseline.producer_price, labels),
    ]
    if (negative := market.exists & (cost < -1e-9 * market.typical_price()[:, None, None])).any():
        warnings.append(
            f"The calibrated cost is negative on {counted(negative.sum(), 'route')} ({labels.where(negative, 3)}): "
            "goods move there although the price gap does not cover the duties."
        )
    if (spare := (seen.producer_price > 0) & market.supply.fixed & (done.baseline.producer_price == 0)).any():
        warnings.append(f"{labels.where(spare)}: capacity is not used up, so the producer price is 0, not Prodprice.")
    return notes, warnings


def on_equilibrium(market: Market, result: Equilibrium, labels: Labels) -> Iterator[str]:
    if not result.flows_unique:
        yield "Other flows would be an equilibrium too. Those shown are the closest to the baseline."
    if (fixed := market.demand.fixed & (result.demand > 0)).any():
        yield (
            f"Demand is fixed in {labels.where(fixed)}, so consumer surplus and "
            "welfare have changes there but no levels."
        )
    if (asymmetric(market.supply) | asymmetric(market.demand)).any():
        yield "The cross slopes are not symmetric, so surplus depends on the path of prices. A straight path is used."


def on_shock(before: Market, old: Equilibrium, market: Market, result: Equilibrium, labels: Labels) -> Iterator[str]:
    far = "Straight curves mean little so far from the baseline."
    free = ((result.producer_price == 0) & (old.producer_price > 0) & (result.supply > 0)) | (
        (result.consumer_price == 0) & (old.consumer_price > 0) & (result.demand > 0)
    )
    if free.any():
        yield f"The price falls to zero in {labels.where(free)}. {far}"
    for side, was, now in (("Supply", old.supply, result.supply), ("Demand", old.demand, result.demand)):
        if (shut := (was > 0) & (now == 0)).any():
            yield f"{side} falls to zero in {labels.where(shut)}. {far}"
    received = result.flows.sum(axis=1)
    glut = (result.consumer_price == 0) & (received > result.demand * (1 + 1e-9))
    if glut.any():
        routes = glut[:, None, :] & (result.flows > 0)
        yield f"A negative cost pays to ship more than is wanted from {labels.where(routes)}. The excess is unsold."
    if market.transport is not before.transport and (below := (market.transport < 0) & (before.transport >= 0)).any():
        yield f"The shock takes the transport cost below zero from {labels.where(below)}."
    if market.supply.slope is not before.supply.slope or market.demand.slope is not before.demand.slope:
        yield "The changes in surplus include the moves of the curves themselves, not only those of prices."
    if compact(market.congestion).any():
        yield "Trader surplus rests on the assumed route_elasticity, and can turn the sign of a region's result."
