"""A scenario's results in sentences, and its table of who gains and who loses."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, abroad
from semcli.errors import amount, counted, listing
from semcli.model.records import NEW, Records
from semcli.model.seam import Presentation
from semcli.model.sweep import Sweep
from semcli.model.variables import describe
from semcli.outputs.tables import Table, keyed_table

NEGLIGIBLE = 1e-9  # of the largest change


def _percent(value: float) -> str:
    return f"{abs(value):.1f}%" if abs(value) >= 1 else f"{abs(value):.2g}%"


def _moves(value: float, size: str) -> str:
    return "does not change" if not value else f"{'rises' if value > 0 else 'falls'} by {size}"


def money(records: Records, variable: str) -> Array:
    """By region, over all goods and years."""
    values = records.over_goods(variable, "yr")
    return np.zeros(len(records.labels.regions)) if values is None else values.sum(axis=0)


def sentences(records: Records, before: Records) -> list[str]:
    labels, welfare = records.labels, money(records, "welfare_change")
    names = [labels.names.get(region, region) for region in labels.regions]
    found = []
    if not np.isnan(welfare).any():
        years = f" over the {len(labels.years)} years" if len(labels.years) > 1 else ""
        found.append(f"World welfare {_moves(welfare.sum(), amount(welfare.sum()))}{years}.")
    else:
        blank = listing([names[i] for i in np.flatnonzero(np.isnan(welfare))])
        found.append(
            f"The change in welfare cannot be computed for {blank}, "
            "and so not for the world: the shock changes a fixed demand, which has no curve to value the change by. "
            "Give that demand an elasticity above 0."
        )
    for sign, verb in ((1, "gain"), (-1, "lose")):
        order = [
            i
            for i in np.argsort(-sign * welfare, kind="stable")
            if sign * welfare[i] > NEGLIGIBLE * np.nanmax(np.abs(welfare))
        ]
        most = listing([f"{names[i]} ({amount(welfare[i])})" for i in order[:3]])
        if order:
            found.append(
                f"{counted(len(order), 'region')} "
                f"{verb}{'s' * (len(order) == 1)}{', most of all' if len(order) > 3 else ':'} {most}."
            )
    prices = np.nan_to_num(records.array("consumer_price_percent") * (records.array("demand") > 0), posinf=0)
    extremes = []
    for sign, verb in ((1, "rises"), (-1, "falls")):
        year, good, region = np.unravel_index((sign * prices).argmax(), prices.shape)
        if sign * prices[year, good, region] > 1e-9:
            which = "".join(f"{label}, " for label in (labels.shown_goods[good], labels.shown_years[year]) if label)
            extremes.append(f"{verb} most in {names[region]} ({which}{_percent(prices[year, good, region])})")
    if extremes:
        found.append(f"The consumer price {' and '.join(extremes)}.")
    trade = records.array("exports_percent", "yg")
    if trade.size == 1:
        found.append(
            "Trade between regions "
            f"{'starts from nothing' if trade.item() == NEW else _moves(trade.item(), _percent(trade.item()))}."
        )
    return found + _routes(records, before)


def _routes(records: Records, before: Records) -> list[str]:
    old, new = (abroad(source.array("trade", "ygrp")).max(axis=0) for source in (before, records))
    found = []
    for verb, flows in (("open", new * (old == 0)), ("close", old * (new == 0))):
        cells = np.flatnonzero(flows > 0)
        largest = cells[np.argsort(-flows.flat[cells], kind="stable")[:5]]
        names = [records.labels.name(*map(int, np.unravel_index(cell, flows.shape))) for cell in largest]
        if names:
            found.append(
                f"{counted(len(cells), 'route')} {verb}{'s' * (len(cells) == 1)}: {listing(names, 5, len(cells))}."
            )
    return found or ["No route opens or closes."]


def ranking(records: Records, presentation: Presentation) -> Table:
    """The change in welfare and its parts, from the greatest gain to the greatest loss."""
    variables = [name for name in (*presentation.welfare_parts, "welfare_change") if name in records.variables]
    values = np.column_stack([money(records, name) for name in variables])
    order = np.argsort(-values[:, -1], kind="stable")
    keys = [*((records.labels.regions[i], "", "") for i in order), ("", "", "")]
    values = np.vstack([values[order], values.sum(axis=0)])
    table = keyed_table(
        "Who gains and who loses: the changes",
        keys,
        [describe(name).title for name in variables],
        ["money"] * len(variables),
        values,
    )
    return replace(table, rows=[[records.labels.names.get(str(row[0]), row[0]), *row[1:]] for row in table.rows])


def sweep_sentences(sweep: Sweep) -> list[str]:
    found = [
        f"{counted(sweep.runs, 'run')}, of which {sweep.failed:,} failed."
        + " The statistics leave those out." * bool(sweep.failed)
    ]
    year = sweep.keys[-1][2]
    mean, low, high, gains = (
        sweep.statistic("welfare_change", name)[-1] for name in ("Mean", "5%", "95%", "Share above zero")
    )
    if np.isfinite(mean):
        signed = [f"{'-' if value < 0 else '+'}{amount(value)}" for value in (mean, low, high)]
        found.append(
            f"World welfare{f' in {year}' if year else ''} changes by {signed[0]} "
            f"on average, and by {signed[1]} to {signed[2]} "
            f"in the middle nine tenths of the runs. It rises in {gains:.0f}% of them."
        )
    return found
