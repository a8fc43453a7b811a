"""A hindcast in sentences, tables and a workbook."""

import numpy as np

from semcli.checkpoint import Checkpoint
from semcli.errors import listing
from semcli.model.records import Records
from semcli.model.variables import heading
from semcli.outputs.tables import Table, Value

MEASURES = {"route_error": "Routes", "export_error": "Exports", "import_error": "Imports"}
FITTED = ("route_elasticity", "home_elasticity")
PLOTTED, MISSES, NAMED = 60, 5, 3  # in each year: the points of a plot, the misses listed, and those named in a plot
Move = tuple[str, float, float]


def sentences(records: Records) -> list[str]:
    found = []
    for good, name in enumerate(records.labels.shown_goods):
        for measure, title in MEASURES.items():
            ours, unchanged = (records.array(measure + suffix, "yg")[:, good] for suffix in ("", "_unchanged"))
            if np.isnan(ours).all():
                continue
            mean, other = np.nanmean(ours), np.nanmean(unchanged)
            verdict = "no better than" if abs(mean - other) < 5e-4 else "better than" if mean < other else "WORSE than"
            found.append(
                f"{', '.join(filter(None, (title, name)))}: the model does {verdict} assuming no change, with an "
                f"error of {mean:.1%} against {other:.1%}. It is ahead in {(ours < unchanged).sum()} of "
                f"{(ours == ours).sum()} years."
            )
    largest = sorted(largest_misses(records).rows, key=lambda row: -abs(float(row[-1])))[:3]
    misses = [
        f"{row[1]} in {row[0]} ({records.labels.amount(float(row[-1]), 'quantity')} too "
        f"{'high' if float(row[-1]) > 0 else 'low'})"
        for row in largest
    ]
    return found + [f"The largest misses: {listing(misses)}."] * bool(misses)


def error_table(records: Records) -> Table:
    labels, errors = records.labels, [measure + suffix for measure in MEASURES for suffix in ("", "_unchanged")]
    fitted, rows = [name for name in FITTED if name in records.variables], list[list[Value]]()
    for good, name in enumerate(labels.shown_goods):
        for year, label in enumerate(labels.years):
            values = [100 * records.array(e, "yg")[year, good] for e in errors] + [
                records.array(f, "y")[year] for f in fitted
            ]
            rows.append([label, *[name] * bool(name), *map(float, values)])
        rows.append(
            [
                "Mean",
                *[name] * bool(name),
                *(float(100 * records.array(e, "g")[good]) for e in errors),
                *[np.nan] * len(fitted),
            ]
        )
    keys = ["Year", *["Good"] * (len(labels.goods) > 1)]
    units = [*[""] * len(keys), *["percent"] * len(errors), *["number"] * len(fitted)]
    totals = {number for number, row in enumerate(rows) if row[0] == "Mean"}
    return Table(
        "Errors, as a share of the year's trade",
        [*keys, *map(heading, errors + fitted)],
        rows,
        units,
        len(keys),
        totals,
    )


def moves(records: Records, year: int, good: int, by_route: bool) -> list[Move]:
    """The name and the observed and predicted change of the routes, or the exporters, that move or miss most."""
    observed, predicted = (records.array(name, "ygrp")[year, good] for name in ("observed_move", "predicted_move"))
    if not by_route:
        observed, predicted = observed.sum(axis=1), predicted.sum(axis=1)
    size = np.max(np.abs([observed, predicted, observed - predicted]), axis=0)
    cells = np.flatnonzero(size)
    return [
        (
            records.labels.name(good, *map(int, np.unravel_index(cell, size.shape))),
            float(observed.flat[cell]),
            float(predicted.flat[cell]),
        )
        for cell in cells[np.argsort(-size.flat[cells], kind="stable")[:PLOTTED]]
    ]


def worst(points: list[Move], count: int) -> list[Move]:
    """Those whose prediction is furthest off."""
    return sorted(points, key=lambda point: -abs(point[2] - point[1]))[:count]


def largest_misses(records: Records) -> Table:
    rows: list[list[Value]] = []
    for year, label in enumerate(records.labels.years):
        points = [point for good in range(len(records.labels.goods)) for point in moves(records, year, good, True)]
        rows += [
            [label, name, observed, predicted, predicted - observed]
            for name, observed, predicted in worst(points, MISSES)
            if observed != predicted
        ]
    return Table(
        "The largest misses",
        ["Year", "Route", "Observed change", "Predicted change", "Miss"],
        rows,
        ["", "", *["quantity"] * 3],
        2,
    )


def workbook(checkpoint: Checkpoint, about: list[tuple[str, str]]) -> bytes:
    from semcli.outputs.sheets import GAIN, Book, value_axis

    records, labels = checkpoint.records, checkpoint.records.labels
    book = Book(checkpoint.checksum, labels.units)
    sheet = book.sheet("Summary", "Hindcast")
    sheet.section("How it did", sentences(records))
    sheet.section("The test", checkpoint.notes)
    sheet.section("Warnings", checkpoint.warnings, "warning")
    sheet.table(error_table(records))
    sheet.done()
    book.sheet("Misses").tables([largest_misses(records)])
    charts, rows = book.sheet("Charts", "Predicted against observed changes in exports"), list[list[Value]]()
    for year, label in enumerate(labels.years):
        points = [point for good in range(len(labels.goods)) for point in moves(records, year, good, False)]
        first, last, reach = (
            len(rows) + 1,
            len(rows) + len(points),
            max((abs(v) for point in points for v in point[1:]), default=0),
        )
        for name, observed, predicted in (*points, *(("A perfect prediction", end, end) for end in (-reach, reach))):
            rows.append([label, name, observed, predicted])
        misses = worst(points, NAMED)
        # xlsxwriter takes a label with "!" for a reference, so such a one does refer to its cell.
        names = [
            {"value": f"=Changes!$B${first + n + 1}" if "!" in point[0] else point[0]}
            if point in misses
            else {"delete": True}
            for n, point in enumerate(points)
        ]
        chart = book.book.add_chart({"type": "scatter"})
        marker = {"type": "circle", "size": 6, "fill": {"color": GAIN}, "border": {"none": True}}
        styles = (
            {
                "name": "Exporters",
                "marker": marker,
                "data_labels": {"value": True, "position": "above", "custom": names},
            },
            {
                "name": "A perfect prediction",
                "marker": {"type": "none"},
                "line": {"color": "#6B7785", "dash_type": "dash", "width": 1},
            },
        )
        for (top, bottom), style in zip(((first, max(first, last)), (last + 1, last + 2)), styles):
            chart.add_series(
                {"categories": ["Changes", top, 2, bottom, 2], "values": ["Changes", top, 3, bottom, 3], **style}
            )
        for set_axis, title in ((chart.set_x_axis, "Observed change"), (chart.set_y_axis, "Predicted change")):
            set_axis(value_axis([reach]) | {"name": labels.heading(title, "quantity"), "label_position": "low"})
        charts.chart(chart, f"Year {label}", 20)
    charts.done()
    headers = ["Year", "Exporter", "Observed change", "Predicted change"]
    book.sheet("Changes").tables([Table("", headers, rows, ["", "", "quantity", "quantity"], 2)])
    book.sheet("About", "About these results").tables([Table("", ["Item", "Value"], about, ["", ""], labels=2)])
    return book.close()
