"""Results: arrays by variable, which read as one tidy table."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semcli.arrays import Array, ratio
from semcli.model.labels import Labels
from semcli.model.variables import describe

COLUMNS = ("variable", "region", "partner", "good", "value", "year")
NEW = np.inf  # the percentage change from zero to more
NOISE = 1e-13  # a change below this share of the level is rounding

Row = tuple[str, str, str, str, float, str]


@dataclass(frozen=True)
class Block:
    """One variable over some axes: y year, g good, r region, p partner, o other good, q quota, c process.

    NaN is no record. Where stocks link the years, money without the axis y is a present value.
    """

    variable: str
    axes: str
    values: Array


@dataclass(frozen=True)
class Records:
    labels: Labels
    blocks: tuple[Block, ...]
    quotas: tuple[str, ...] = ()

    @cached_property
    def _index(self) -> dict[tuple[str, str], Array]:
        return {(block.variable, block.axes): block.values for block in self.blocks}

    @cached_property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(block.variable for block in self.blocks))

    @property
    def columns(self) -> tuple[str, ...]:
        return COLUMNS if self.labels.shown_years != ("",) else COLUMNS[:-1]

    def get(self, variable: str, axes: str = "ygr") -> Array | None:
        return self._index.get((variable, axes))

    def array(self, variable: str, axes: str = "ygr") -> Array:
        return self._index[variable, axes]

    def over_goods(self, variable: str, axes: str) -> Array | None:
        """A money variable summed over the goods, by 'yr' or 'y'."""
        if len(self.labels.goods) > 1:
            return self.get(variable, axes)
        values = self.get(variable, "yg" + axes[1:])
        return None if values is None else values[:, 0]

    def only(self, variables: Collection[str]) -> "Records":
        return replace(self, blocks=tuple(block for block in self.blocks if block.variable in variables))

    def plus(self, blocks: Iterable[Block]) -> "Records":
        """With more blocks, which take the place of any with the same variable and axes."""
        merged = {(block.variable, block.axes): block for block in (*self.blocks, *blocks)}
        return replace(self, blocks=tuple(merged.values()))

    def axis(self, letter: str) -> tuple[str, ...]:
        labels = self.labels
        by_letter = {"y": labels.shown_years, "g": labels.shown_goods, "o": labels.shown_goods, "q": self.quotas}
        return labels.processes if letter == "c" else by_letter.get(letter, labels.regions)

    def rows(self) -> Iterator[Row]:
        """The tidy table, in the order of `COLUMNS`. Zeros by route are left out, but no variable ever is."""
        for block in self.blocks:
            shown = ~np.isnan(block.values)
            if "p" in block.axes and shown.any():
                first = shown.argmax()
                shown &= block.values != 0
                shown.flat[first] |= not shown.any()
            values = (block.values[shown] + 0.0).tolist()
            cells = dict(zip(block.axes, np.nonzero(shown))) if block.axes else {}
            names = {a: np.array(self.axis(a), dtype=object)[index].tolist() for a, index in cells.items()}
            blank = [""] * len(values)
            region, partner = (next((names[a] for a in letters if a in names), blank) for letters in ("rq", "poc"))
            variable = [block.variable] * len(values)
            yield from zip(variable, region, partner, names.get("g", blank), values, names.get("y", blank))


def blocks_from(years: Sequence[Mapping[str, Array]]) -> list[Block]:
    """Blocks, with their totals, from each year's arrays by good[, region[, partner]]. A missing year is zero."""
    blocks = []
    for variable in dict.fromkeys(name for year in years for name in year):
        given = next(year[variable] for year in years if variable in year)
        if len(years) == 1:
            values = np.asarray(given, dtype=float)[None]
        else:
            values = np.stack([year.get(variable, np.zeros_like(given)) for year in years]).astype(float)
        blocks += with_totals(variable, values)
    return blocks


def with_totals(variable: str, values: Array) -> list[Block]:
    """A block by year, good, region and partner (as far as it goes), the world's, and for money the sums over goods."""
    about, axes = describe(variable), "ygrp"[: values.ndim]
    if about.by_process:
        return [Block(variable, "yrc", values)]
    blocks = [Block(variable, axes, values)]
    if "r" in axes and about.world == "sum":
        blocks.append(Block(variable, "yg", values.sum(axis=tuple(range(2, values.ndim)))))
    elif "r" in axes and about.world == "mean":
        known = ~np.isnan(values)
        blocks.append(Block(variable, "yg", ratio(np.where(known, values, 0).sum(axis=2), known.sum(axis=2), np.nan)))
    if about.unit == "money" and "g" in axes and values.shape[1] > 1:
        blocks += [Block(variable, b.axes.replace("g", ""), b.values.sum(axis=1)) for b in blocks]
    return blocks


def present_values(records: Records, interest: float) -> list[Block]:
    """Every sum of money, discounted to the first year."""
    discount = (1 + interest) ** -np.arange(len(records.labels.years), dtype=float)
    return [
        Block(block.variable, block.axes[1:], np.asarray(np.tensordot(discount, block.values, 1)))
        for block in records.blocks
        if block.axes.startswith("y") and describe(block.variable).unit == "money"
    ]


def difference(after: Array, before: Array) -> Array:
    change = np.asarray(after - before)
    change[np.abs(change) <= NOISE * np.abs(before)] = 0.0
    return change


def percent(change: Array, before: Array) -> Array:
    """From zero to zero is 0, and from zero to anything else is NEW."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        result = np.divide(100 * change, np.abs(before), out=np.zeros(change.shape), where=change != 0)
    result[result == -np.inf] = NEW
    return result


def changes(after: Records, before: Records, variables: Collection[str]) -> list[Block]:
    """`<variable>_change` and `<variable>_percent`. What is missing on one side is zero there."""
    blocks = []
    for variable, axes in dict.fromkeys((b.variable, b.axes) for b in (*after.blocks, *before.blocks)):
        if variable in variables and axes.startswith("y"):
            new, old = after.get(variable, axes), before.get(variable, axes)
            old = np.zeros_like(new) if old is None else old
            change = difference(np.zeros_like(old) if new is None else new, old)
            blocks += [
                Block(f"{variable}_change", axes, change),
                Block(f"{variable}_percent", axes, percent(change, old)),
            ]
    return blocks
