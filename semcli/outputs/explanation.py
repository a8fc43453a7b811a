"""A result split among a scenario's shocks: the sentence, the tables and the workbook."""

from dataclasses import dataclass

import numpy as np

from semcli.arrays import Array, ratio
from semcli.errors import counted, figure
from semcli.model.labels import Labels
from semcli.outputs.tables import Table, Value, with_names


@dataclass(frozen=True)
class Explanation:
    name: str
    record: str
    unit: str
    labels: Labels
    shocks: list[str]
    start: float  # the record with no shock
    parts: Array  # by shock: the record, then its fellow in each region
    errors: Array | None  # standard errors, if orders were sampled
    orders: int
    warnings: tuple[str, ...]

    def sentences(self) -> list[str]:
        total = float(self.parts[:, 0].sum())
        size = self.labels.amount(total, self.unit)
        found = [
            f"Together the shocks move {self.record} by {'-' if total < 0 else '+'}{size}"
            + f", from {figure(self.start)}" * bool(self.start)
            + "."
        ]
        if self.errors is None:
            return [*found, "Each part is what that shock adds, on average over every order of the shocks."]
        return [
            *found,
            f"The parts are estimated from {counted(self.orders, 'order')} of the shocks, and add up exactly. Their "
            f"standard errors are at most {self.labels.with_unit(figure(float(self.errors.max())), self.unit)}; "
            "--samples narrows them.",
        ]

    def table(self) -> Table:
        parts, errors = self.parts[:, 0], [] if self.errors is None else [self.errors]
        columns = np.column_stack([parts, ratio(100 * parts, parts.sum(), np.nan), *errors]).tolist()
        rows: list[list[Value]] = [
            [f"{number}. {words}", *values] for number, (words, values) in enumerate(zip(self.shocks, columns), 1)
        ]
        rows.append(["All together", float(parts.sum()), 100.0 if parts.sum() else np.nan, *[np.nan] * len(errors)])
        headers, units = ["Shock", "Part", "Share", "Standard error"], ["", self.unit, "percent", self.unit]
        return Table("", headers[: len(rows[0])], rows, units[: len(rows[0])], 1, {len(parts)})

    def by_region(self) -> Table:
        parts = self.parts[:, 1:].T
        order = [index for index in np.argsort(-np.abs(parts).sum(axis=1), kind="stable") if parts[index].any()]
        rows: list[list[Value]] = [[self.labels.regions[i], *parts[i].tolist(), float(parts[i].sum())] for i in order]
        headers = ["Region", *(f"Shock {number + 1}" for number in range(len(self.shocks))), "All together"]
        return with_names(
            Table("The same in each region", headers, rows, ["", *[self.unit] * (len(headers) - 1)]), self.labels
        )

    def workbook(self) -> bytes:
        from semcli.outputs.sheets import GAIN, INK, LOSS, Book, value_axis

        book, table = Book(units=self.labels.units), self.table()
        sheet = book.sheet("Summary", f"{self.name}: which shock did what")
        sheet.section("", self.sentences())
        sheet.section("Warnings", self.warnings, "warning")
        first = sheet.table(table)
        last, parts = first + len(self.shocks), self.parts[:, 0]
        colours = [{"fill": {"color": colour}} for colour in (*(LOSS if part < 0 else GAIN for part in parts), INK)]
        chart = book.book.add_chart({"type": "bar"})
        chart.add_series(
            {
                "categories": ["Summary", first, 0, last, 0],
                "values": ["Summary", first, 1, last, 1],
                "points": colours,
                "gap": 50,
            }
        )
        chart.set_y_axis({"reverse": True, "label_position": "low", "interval_unit": 1})
        chart.set_x_axis(value_axis(parts.tolist()) | {"name": self.labels.units.get(self.unit, "")})
        sheet.chart(chart, f"The parts of {self.record}", 2 * len(parts) + 8)
        sheet.done()
        if (regions := self.by_region()).rows:
            book.sheet("Regions").tables([regions])
        return book.close()
