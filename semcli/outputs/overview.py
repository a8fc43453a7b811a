"""Which tables stand for a checkpoint, for its groups and for its plants."""

from dataclasses import replace

import numpy as np

from semcli.model.groups import grouped
from semcli.model.records import Records
from semcli.model.seam import Presentation
from semcli.outputs.tables import Table, Value, matrices, panel_tables, quota_table, region_table, variable_tables

_PLANTS = {"processing": "processing", "transit": "hub", "stock": "storage"}  # by the record of their level
_GROUP_MARKETS = ("consumer_price_percent", "producer_price_percent", "supply_percent", "demand_percent")
_GROUP_TRADE = ("exports", "imports", "trade_within")


def overview(records: Records, before: Records | None, presentation: Presentation, step: str) -> list[Table]:
    """A checkpoint's main tables, for the terminal."""
    if step == "calibrate1":
        main = ("trade", "exports", "imports", "local_sales", "total_trade_cost", "observed_total_trade_cost")
        return variable_tables(records, [name for name in main if name in records.variables], 6)
    sheets = presentation.results if step == "run" else presentation.calibration
    narrow = len(records.labels.regions) <= 12
    tables = [table for panels in sheets.values() for table in panel_tables(panels, records, before, narrow)]
    return [*tables, *quota_table(records), *plant_table(records, before)]


def group_tables(records: Records, before: Records | None, presentation: Presentation) -> list[Table]:
    groups = grouped(records, before)
    panels: dict[str, tuple[str, ...]] = {
        "Groups: markets": ("supply", "demand", "producer_price", "consumer_price", *_GROUP_TRADE)
    }
    if before is not None:
        panels = {
            "Groups: changes in welfare": (*presentation.welfare_parts, "welfare_change"),
            "Groups: changes in markets, with prices weighted by baseline quantities": _GROUP_MARKETS,
            "Groups: trade across their borders and within them": tuple(
                n + s for n in _GROUP_TRADE for s in ("", "_percent")
            ),
        }
    tables = [
        region_table(title, groups, [n for n in names if n in groups.variables]) for title, names in panels.items()
    ]
    tables = [replace(table, headers=["Group", *table.headers[1:]]) for table in tables]
    if len(groups.labels.goods) * len(groups.labels.years) <= 4 and len(groups.labels.regions) <= 12:
        title, variable = ("Trade", "trade") if before is None else ("Change in trade", "trade_change")
        tables += matrices(f"{title} between groups, and on the diagonal within them", groups, variable, margins=False)
    return tables


def plant_table(records: Records, before: Records | None, binding: bool = False) -> list[Table]:
    """Every plant that has run or has a capacity. If `binding`, only the capacities that earn a rent."""
    labels = records.labels
    rows: list[list[Value]] = []
    for level, kind in _PLANTS.items():
        axes = "yrc" if level == "processing" else "ygr"
        if (now := records.get(level, axes)) is None:
            continue
        was, capacity, rent = (
            np.full(now.shape, np.nan) if source is None or (found := source.get(name, axes)) is None else found
            for source, name in ((before, level), (records, f"{kind}_capacity"), (records, f"{kind}_rent"))
        )
        for cell in map(tuple, np.argwhere(rent > 1e-9 if binding else (now > 0) | (was > 0) | (capacity >= 0))):
            at = {axis: records.axis(axis)[index] for axis, index in zip(axes, cell)}
            name = at.get("c") or ", ".join(filter(None, (kind.title(), at["g"])))
            rows.append([name, at["r"], at["y"], *(float(values[cell]) for values in (was, now, capacity, rent))])
    if binding:
        rows.sort(key=lambda row: -float(row[-1]) * float(row[-2]))
    headers = ["Plant", "Region", "Period", "Before", "Throughput or stock", "Capacity", "Rent per unit"]
    units = ["", "", "", "quantity", "quantity", "quantity", "price"]
    kept = [c for c in range(len(headers)) if any(row[c] != "" and row[c] == row[c] for row in rows)]
    title, rows = "Capacities that bind" if binding else "Plants", [[row[c] for c in kept] for row in rows]
    keys = 2 + (labels.shown_years != ("",))
    return [Table(title, [headers[c] for c in kept], rows, [units[c] for c in kept], keys)] if rows else []


def over_time(records: Records, before: Records) -> list[Table]:
    """For each good, the world's stocks and the price that its buyers pay, weighted by the baseline's demand."""
    labels, tables = records.labels, []
    for good, name in enumerate(labels.shown_goods if labels.linked else ()):
        weight = before.array("demand")[:, good]
        with np.errstate(invalid="ignore"):
            prices = [
                np.nansum(r.array("consumer_price")[:, good] * weight, axis=1) / weight.sum(axis=1)
                for r in (before, records)
            ]
        stocks = [source.array("stock", "yg")[:, good] for source in (before, records)]
        rows: list[list[Value]] = [
            [year, *values] for year, values in zip(labels.years, np.transpose([*prices, *stocks]).tolist())
        ]
        headers = ["Period", "Price, before", "Price, after", "Stocks, before", "Stocks, after"]
        title = ", ".join(filter(None, ("Consumer prices and stocks over time", name)))
        tables.append(Table(title, headers, rows, ["", "price", "price", "quantity", "quantity"]))
    return tables
