"""A scenario's results in sentences, and its table of who gains and who loses."""

from collections.abc import Iterator

import numpy as np

from semcli.arrays import Array, abroad
from semcli.errors import counted, listing
from semcli.model.labels import Labels
from semcli.model.records import NEW, Records
from semcli.model.seam import Presentation
from semcli.model.sweep import Sweep
from semcli.model.variables import describe
from semcli.outputs.overview import plant_table
from semcli.outputs.tables import Table, keyed_table, with_names

NEGLIGIBLE = 1e-9  # of the largest change
SLIGHT = 1e-3


def _percent(value: float) -> str:
    return (
        f"{abs(value):.1f}%"
        if abs(value) >= 1
        else np.format_float_positional(abs(value), 2, fractional=False, trim="-") + "%"
    )


def _moves(value: float, size: str) -> str:
    return "does not change" if not value else f"{'rises' if value > 0 else 'falls'} by {size}"


def money(records: Records, variable: str) -> Array:
    """By region, over all goods and years. Where stocks link the years, it is a present value."""
    if (
        records.labels.linked
        and (values := records.get(variable, "r" if len(records.labels.goods) > 1 else "gr")) is not None
    ):
        return values.ravel()
    values = records.over_goods(variable, "yr")
    return np.zeros(len(records.labels.regions)) if values is None else values.sum(axis=0)


def sentences(records: Records, before: Records) -> list[str]:
    return [*_goal(records), *_welfare(records), *_prices(records), *_routes(records, before), *_capacities(records)]


def _goal(records: Records) -> Iterator[str]:
    if (sought := records.get("sought", "")) is not None:
        yield f"The goal is met with the number {sought:,.6g}."


def _welfare(records: Records) -> Iterator[str]:
    labels, welfare = records.labels, money(records, "welfare_change")
    if not np.isnan(welfare).any():
        years = f" over the {len(labels.years)} years" if len(labels.years) > 1 else ""
        years = f", in present value over the {len(labels.years)} periods" if labels.linked else years
        yield f"World welfare {_moves(welfare.sum(), labels.amount(welfare.sum(), 'money'))}{years}."
    else:
        blank = listing([labels.shown(i) for i in np.flatnonzero(np.isnan(welfare)).tolist()])
        yield (
            f"The change in welfare cannot be computed for {blank}, and so not for the world: the shock changes a "
            "fixed demand, which has no curve to value the change by. Give that demand an elasticity above 0."
        )
    least = NEGLIGIBLE * np.nan_to_num(np.abs(welfare)).max()
    for sign, verb in ((1, "gain"), (-1, "lose")):
        if order := [i for i in np.argsort(-sign * welfare, kind="stable") if sign * welfare[i] > least]:
            most = listing([f"{labels.shown(i)} ({labels.amount(welfare[i], 'money')})" for i in order[:3]])
            yield (
                f"{counted(len(order), 'region')} {verb}{'s' * (len(order) == 1)}"
                f"{', most of all' if len(order) > 3 else ':'} {most}."
            )


def _prices(records: Records) -> Iterator[str]:
    labels, demand = records.labels, records.array("demand")
    if (index := records.get("consumer_price_index", "yg")) is not None and np.nan_to_num(
        np.abs(index - 100)
    ).max() > 1e-9:
        cells = np.argsort(-np.nan_to_num(np.abs(index - 100)), axis=None, kind="stable")[:3].tolist()
        moves = [
            " ".join(
                [
                    f"{_percent(move)} {'more' if move > 0 else 'less'}",
                    *(f"({', '.join(which)})" for which in [labels.market(*divmod(cell, index.shape[1]))] if which),
                ]
            )
            for cell in cells
            if abs(move := index.flat[cell] - 100) > 1e-9
        ]
        yield f"The world's buyers pay {listing(moves)}{', where prices move most' * (index.size > 3)}."
    prices = np.nan_to_num(
        records.array("consumer_price_percent") * (demand > SLIGHT * demand.mean(axis=2, keepdims=True)), posinf=0
    )
    extremes = []
    for sign, verb in ((1, "rises"), (-1, "falls")):
        year, good, region = map(int, np.unravel_index((sign * prices).argmax(), prices.shape))
        if sign * prices[year, good, region] > 1e-9:
            which = ", ".join([*labels.market(year, good), _percent(prices[year, good, region])])
            extremes.append(f"{verb} most in {labels.shown(region)} ({which})")
    if extremes:
        yield f"The consumer price {' and '.join(extremes)}."


def _routes(records: Records, before: Records) -> Iterator[str]:
    """A route counts if it carries, before or after, more than a slight share of its good's trade."""
    labels = records.labels
    old, new = (abroad(source.array("trade", "ygrp")).sum(axis=0) for source in (before, records))
    if not (old.any() or new.any()):
        return
    if (trade := records.array("exports_percent", "yg")).size == 1:
        moves = "starts from nothing" if trade.item() == NEW else _moves(trade.item(), _percent(trade.item()))
        yield f"Trade between regions {moves}."
    least = SLIGHT * np.maximum(old.sum(axis=(1, 2), keepdims=True), new.sum(axis=(1, 2), keepdims=True))
    opened, closed = (now * (now > least) * (was <= 1e-6 * now) for now, was in ((new, old), (old, new)))
    shifted = (new - old) * (np.abs(new - old) > least) * (opened + closed == 0)
    for verb, flows in (("open", opened), ("close", closed)):
        if count := int(np.count_nonzero(flows)):
            yield f"{counted(count, 'route')} {verb}{'s' * (count == 1)}: {labels.largest(flows, 5)}."
    if not (opened.any() or closed.any()):
        yield "No route opens or closes" + ", small ones aside" * bool(((old == 0) != (new == 0)).any()) + "."
    if len(labels.regions) > 12 and shifted.any():
        cells = [cell for cell in np.argsort(-np.abs(shifted), axis=None)[:3] if shifted.flat[cell]]
        changes = [
            f"{labels.name(*map(int, np.unravel_index(cell, shifted.shape)))} "
            f"({'+' if shifted.flat[cell] > 0 else '-'}{labels.amount(shifted.flat[cell], 'quantity')})"
            for cell in cells
        ]
        yield f"Trade shifts most from {listing(changes)}.".replace(") (", ", ")


def _capacities(records: Records) -> Iterator[str]:
    for table in plant_table(records, None, binding=True):
        names = list(dict.fromkeys(f"{row[0]} in {row[1]}" for row in with_names(table, records.labels).rows))
        yield f"These capacities bind: {listing(names, 3)}."


def ranking(records: Records, presentation: Presentation) -> Table:
    """The change in welfare and its parts, from the greatest gain to the greatest loss."""
    variables = [name for name in (*presentation.welfare_parts, "welfare_change") if name in records.variables]
    values = np.column_stack([money(records, name) for name in variables])
    order = np.argsort(-values[:, -1], kind="stable")
    keys = [*((records.labels.regions[i], "", "") for i in order), ("", "", "")]
    values = np.vstack([values[order], values.sum(axis=0)])
    table = keyed_table(
        "Who gains and who loses: the changes" + ", in present value" * records.labels.linked,
        keys,
        [describe(name).title for name in variables],
        ["money"] * len(variables),
        values,
    )
    return with_names(table, records.labels)


def sweep_sentences(sweep: Sweep, labels: Labels) -> list[str]:
    found = [
        f"{counted(sweep.runs, 'run')}, of which {sweep.failed:,} failed."
        + " The statistics leave those out." * bool(sweep.failed)
    ]
    year = sweep.keys[-1][2]
    mean, low, high, gains = (
        sweep.statistic("welfare_change", name)[-1] for name in ("Mean", "5%", "95%", "Share above zero")
    )
    if np.isfinite(mean):
        signed = [f"{'-' if value < 0 else '+'}{labels.amount(value, 'money')}" for value in (mean, low, high)]
        found.append(
            f"World welfare{f' in {year.lower() if labels.linked else year}' if year else ''} changes by {signed[0]} "
            f"on average, and by {signed[1]} to {signed[2]} in the middle nine tenths of the runs. It rises in "
            f"{gains:.0f}% of them."
        )
    return found
