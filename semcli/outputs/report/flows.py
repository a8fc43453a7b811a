"""The flows and price changes that the map and the flow diagram both draw."""

import numpy as np

from semcli.arrays import Array, abroad
from semcli.model.records import Records
from semcli.outputs.report.style import (
    BLUE,
    ORANGE,
    Spec,
    field,
    rounded,
)

PRICE_COLOURS = [BLUE, "#F7F7F7", ORANGE]
IN_MARKET = {"filter": "datum.market == market"}

Market = tuple[int, int]  # year, good


def largest_routes(records: Records, before: Records, markets: list[Market], most: int) -> tuple[list[Spec], bool]:
    """The largest flows of each market, before and after, and whether some were left out."""
    rows, cut = [], False
    for number, market in enumerate(markets):
        old, new = (np.maximum(abroad(source.array("trade", "ygrp")[market]), 0) for source in (before, records))
        larger = np.maximum(old, new)
        used = np.flatnonzero(larger)
        cut |= len(used) > most
        for cell in used[np.argsort(-larger.flat[used], kind="stable")[:most]].tolist():
            i, j = divmod(cell, len(old))
            route = f"{records.labels.shown(i)} → {records.labels.shown(j)}"
            rows.append(
                {
                    "market": number,
                    "i": i,
                    "j": j,
                    "Route": route,
                    "before": rounded(old[i, j]),
                    "after": rounded(new[i, j]),
                }
            )
    return rows, cut


def price_changes(records: Records, market: Market) -> Array:
    consumer, producer = (records.array(f"{side}_price_percent")[market] for side in ("consumer", "producer"))
    return np.nan_to_num(np.where(np.isnan(consumer), producer, consumer), posinf=0)


def price_colour(records: Records, markets: list[Market]) -> Spec:
    reach = max(float(np.abs(price_changes(records, market)).max()) for market in markets) or 1.0
    scale = {"domain": [-reach, 0, reach], "range": PRICE_COLOURS, "interpolate": "lab"}
    return field(
        "price",
        "Change in the consumer price, %",
        scale=scale,
        legend={"labelExpr": "datum.value ? format(datum.value, '+.4~g') : '0'", "gradientLength": 240, "tickCount": 5},
    )
