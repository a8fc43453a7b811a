"""How far each calibration step moved the data, as notes and warnings."""

import numpy as np

from semcli.arrays import Array, abroad, ratio
from semcli.errors import counted, figure, listing
from semcli.model.labels import Labels
from semcli.spatial.calibration.least_cost_flows import transit
from semcli.spatial.calibration.methods import Calibrated
from semcli.spatial.calibration.observation import Observation
from semcli.spatial.wording.scenario_warnings import on_negative_costs


def _largest_move(what: str, before: Array, after: Array, labels: Labels) -> str:
    change = np.nan_to_num(after - before)
    cell = np.unravel_index(np.abs(change).argmax(), change.shape)
    if abs(change[cell]) <= 1e-9 * abs(before[cell]) or not change[cell]:
        return f"No {what} moved."
    return (
        f"Largest change in {what}: {labels.name(*map(int, cell))}, from {figure(float(before[cell]))} to "
        f"{figure(float(after[cell]))}."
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
        f"Routes between regions: {before.sum():,} observed, {after.sum():,} in use ({dropped:,} dropped, {added:,} "
        "added).",
        _largest_move("supply", seen.supply, flows.sum(axis=2), labels),
    ]
    warnings = []
    if dropped > before.sum() / 2:
        warnings.append(
            f"Step 1 keeps {counted(after.sum(), 'route')} where {before.sum():,} were observed. "
            'To keep them all, set method = "shares" or "pmp" under [calibration] in sem.toml.'
        )
    if (passing := transit(seen, flows)) is not None:
        cells = np.argsort(-passing, axis=None, kind="stable")[: min(5, np.count_nonzero(passing))]
        supplies = [
            f"{labels.name(*divmod(int(cell), passing.shape[1]))} from {figure(seen.supply.flat[cell])} "
            f"to {figure(seen.supply.flat[cell] + passing.flat[cell])}"
            for cell in cells
        ]
        warnings.append(
            "Step 1 counts goods in transit as supply and demand. That raises the supply of "
            f"{listing(supplies, 5, int(np.count_nonzero(passing)))}, and a shock to such a curve scales "
            "the transit too. "
            'To avoid it, set flows = "totals" or method = "shares" under [calibration] in sem.toml.'
        )
    return notes, warnings


def on_trade_cost(found: dict[str, Array]) -> str:
    before, after = (figure(found[name].sum()) for name in ("observed_total_trade_cost", "total_trade_cost"))
    return f"Total trade cost: {before} observed, {after} now."


def on_prices(seen: Observation, done: Calibrated, labels: Labels) -> tuple[list[str], list[str]]:
    """Notes and warnings on how far step 2 moved the data."""
    market, cost = done.market, done.market.cost
    if market.shares is not None:
        guessed = seen.guessed & (seen.flows.sum(axis=2) > 0)
        return [
            "Flows, transport costs and producer prices stay as given.",
            *[
                f"The producer price of {counted(guessed.sum(), 'seller')} is blank, and is taken as the "
                "export-weighted mean."
            ]
            * bool(guessed.any()),
        ], []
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
    warnings = list(on_negative_costs(market, done.baseline.flows, labels))
    if (spare := (seen.producer_price > 0) & market.supply.fixed & (done.baseline.producer_price == 0)).any():
        warnings.append(f"{labels.where(spare)}: capacity is not used up, so the producer price is 0, not Prodprice.")
    return notes, warnings
