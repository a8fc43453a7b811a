"""A study's tables as arrays."""

from dataclasses import dataclass, field

import numpy as np

from semcli.arrays import Array, compact, constant, diagonal
from semcli.errors import counted, figure
from semcli.model.labels import Labels
from semcli.model.settings import Settings


@dataclass(frozen=True)
class Row:
    """One row of a table that lists things, such as plants or quotas. A blank cell has no key."""

    place: str
    texts: dict[str, str]  # regions, goods and years are spelt as in the study's labels
    numbers: dict[str, float]

    def indices(self, column: str, labels: tuple[str, ...]) -> list[int]:
        """The label in a column, or all of them if it is blank."""
        return [labels.index(self.texts[column])] if column in self.texts else list(range(len(labels)))


@dataclass(frozen=True)
class Study:
    """`tables` holds each table that was given, under its name, or as 'Name.column' if it has several columns.

    Arrays run year, good, region[, partner], with NaN for a blank. Slopes have the other good last, and `History` runs
    over `history_years`.
    """

    labels: Labels
    settings: Settings
    tables: dict[str, Array]
    places: dict[str, str] = field(default_factory=dict)  # where each table was read, for messages
    history_years: tuple[str, ...] = ()
    filled: dict[str, int] = field(default_factory=dict)  # how many values each default gave
    rows: dict[str, tuple[Row, ...]] = field(default_factory=dict)  # the tables that list things
    readings: tuple[str, ...] = ()  # how each table was read, in sentences

    def has(self, table: str) -> bool:
        return table in self.rows or any(name.partition(".")[0] == table for name in self.tables)

    def place(self, table: str) -> str:
        return self.places.get(table, table)

    def assumptions(self) -> list[str]:
        """What the defaults stand in for, in sentences."""
        return [
            f"The default {figure(self.settings.defaults[name])} fills {counted(count, 'value')} of {name}."
            for name, count in self.filled.items()
        ]

    def by_region(self, name: str, blank: float = np.nan) -> Array:
        return self._filled(name, blank, 1)

    def by_route(self, name: str, blank: float = np.nan) -> Array:
        return self._filled(name, blank, 2)

    def _filled(self, name: str, blank: float, regions: int) -> Array:
        shape = (len(self.labels.years), len(self.labels.goods), *[len(self.labels.regions)] * regions)
        if name not in self.tables:
            return constant(blank, shape)
        values = compact(self.tables[name])
        return np.broadcast_to(values if np.isnan(blank) else np.where(np.isnan(values), blank, values), shape)

    def trade(self, prefer: str = "Production", beyond: dict[str, Array] | None = None) -> tuple[Array, list[str]]:
        """The observed flows, with empty local sales filled in from the totals, and warnings about doing so.

        `beyond` has what a region sells beyond its Production, or buys beyond its Consumption.
        """
        flows = self.by_route("Net_Trade", 0.0).copy()
        if not self.has("Net_Trade"):
            return flows, []
        local = diagonal(flows).copy()
        empty = np.isnan(diagonal(self.by_route("Net_Trade"))) | ~local.any(axis=-1, keepdims=True)
        totals = {name: self.by_region(name) for name in ("Production", "Consumption")}
        for name, more in (beyond or {}).items():
            if self.has(name):
                totals[name] = np.where(more > 0, np.nan_to_num(totals[name]) + more, totals[name])
        remainders = {
            "Production": totals["Production"] - flows.sum(axis=-1) + local,
            "Consumption": totals["Consumption"] - flows.sum(axis=-2) + local,
        }
        warnings = []
        for table in sorted(remainders, key=lambda name: name != prefer):
            remainder, noise = remainders[table], 1e-12 * np.nan_to_num(totals[table])
            filled = empty & ~np.isnan(remainder)
            if (short := filled & (remainder < -noise)).any():
                warnings.append(
                    f"{'Exports' if table == 'Production' else 'Imports'} exceed {table} in "
                    f"{self.labels.where(short.any(axis=0))}, so local sales there are taken as 0."
                )
            local[filled] = np.where(remainder > noise, remainder, 0.0)[filled]
            empty &= ~filled
        regions = np.arange(local.shape[-1])
        flows[..., regions, regions] = local
        return flows, warnings
