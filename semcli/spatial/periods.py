"""Periods that stocks link are solved as one market, in which each period's goods are goods of their own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from semcli.arrays import Array, compact, constant
from semcli.model.labels import Labels
from semcli.model.shocks import Shock
from semcli.model.variables import describe
from semcli.spatial.straight_curves import Curves


def spans(labels: Labels) -> list[range]:
    """The years of each market."""
    count = len(labels.years)
    return [range(count)] if labels.linked else [range(year, year + 1) for year in range(count)]


def of_market(labels: Labels) -> Labels:
    """The labels along the axes of a market."""
    if not labels.linked:
        return labels
    goods = tuple(", ".join(filter(None, (good, year))) for year in labels.years for good in labels.shown_goods)
    return replace(labels, goods=goods, years=("",))


def joined(values: Array, years: range) -> Array:
    """An array by year and good, as one by the market's goods."""
    if len(years) == 1:
        return values[years[0]]
    shape = (len(values) * values.shape[1], *values.shape[2:])
    return constant(compact(values).item(), shape) if compact(values).size == 1 else values.reshape(shape)


def joined_curves(years: Sequence[Curves]) -> Curves:
    if len(years) == 1:
        return years[0]
    regions, goods, _ = years[0].slope.shape
    slope = np.zeros((regions, len(years), goods, len(years), goods))
    for period, curves in enumerate(years):
        slope[:, period, :, period] = curves.slope
    names = ("intercept", "present", "fixed", "quantity", "price")
    arrays = {name: np.concatenate([getattr(curves, name) for curves in years]) for name in names}
    return replace(years[0], slope=slope.reshape(regions, len(years) * goods, -1), **arrays)  # type: ignore[arg-type]


def slopes_by_period(slope: Array, periods: int) -> Array:
    """By period, good, region and other good."""
    goods = slope.shape[1] // periods
    return np.einsum("ntktl->tknl", slope.reshape(len(slope), periods, goods, periods, goods))


def over_all(shocks: tuple[Shock, ...], each_period: Collection[str]) -> tuple[Shock, ...]:
    """Shocks by year and good, as shocks on the market's goods. Some kinds act on each period by itself."""
    found = []
    for shock in shocks:
        count, goods, value = len(shock.years), shock.selection.goods, shock.value
        if isinstance(value, np.ndarray):
            value = np.broadcast_to(value, (count, len(goods), *value.shape[-2 + (value.ndim == 3) :]))
            value = value.reshape(1, count * len(goods), *value.shape[2:])
        apart = [(period, np.arange(count) == period) for period in np.flatnonzero(shock.years).tolist()]
        for period, years in apart if shock.kind in each_period else [(0, shock.years)]:
            selection = replace(shock.selection, goods=np.outer(years, goods).ravel())
            found.append(replace(shock, selection=selection, years=np.ones(1, dtype=bool), value=value, period=period))
    return tuple(found)


def by_year(found: Sequence[Mapping[str, Array]], labels: Labels) -> list[dict[str, Array]]:
    """Each market's variables, as each year's. Those by process lose the good under which they were booked."""
    periods, years = len(labels.years) if labels.linked else 1, []
    for variables in found:
        for period in range(periods):
            year = {}
            for name, values in variables.items():
                own = np.split(values, periods)[period] if periods > 1 and np.ndim(values) else values
                year[name] = np.fmax.reduce(own) if describe(name).by_process else own
            years.append(year)
    return years
