"""The workbooks of a scenario and of a calibration."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path

import msgspec

from semcli.checkpoint import Checkpoint
from semcli.model.labels import Labels
from semcli.model.seam import Panel, Presentation
from semcli.outputs import story
from semcli.outputs.overview import group_tables, over_time, plant_table
from semcli.outputs.sheets import GAIN, LOSS, Book, Sheet, value_axis
from semcli.outputs.tables import Table, panel_tables, quota_table, region_table, variable_tables, with_names

CHARTED = 30  # past this many regions, the chart shows the two ends of the ranking
MOST_BINDING = 10  # capacities in the summary


def units_note(labels: Labels) -> str:
    units = [
        f"{what} in {labels.units[kind]}"
        for what, kind in (("Quantities are", "quantity"), ("Money is", "money"))
        if kind in labels.units
    ]
    stated = ". ".join(units) if len(units) == 2 else "Quantities and money are in the units of the input tables"
    return f"{stated}. World prices in the tables are simple means."


def scenario_workbook(checkpoint: Checkpoint, presentation: Presentation) -> bytes:
    records, before, book = (
        checkpoint.records,
        checkpoint.before,
        Book(checkpoint.checksum, checkpoint.records.labels.units),
    )
    assert before is not None
    sheet = book.sheet("Summary", checkpoint.name)
    sheet.section("", filter(None, [checkpoint.description]))
    sheet.section("", checkpoint.caveats, "caveat")
    sheet.section("The shock", checkpoint.shocks or ["None."])
    sheet.section("What happens", story.sentences(records, before))
    sheet.section("Warnings", checkpoint.lesser_warnings, "warning")
    for table in quota_table(records):
        sheet.table(table)
    for table in plant_table(records, before, binding=True):
        sheet.table(with_names(replace(table, rows=table.rows[:MOST_BINDING]), records.labels))
    ranking = story.ranking(records, presentation)
    _welfare_chart(sheet, ranking)
    sheet.table(ranking)
    if "trade_created" in records.variables:
        table = region_table("Trade created and diverted, by importer", records, ["trade_created", "trade_diverted"])
        rows = [row for number, row in enumerate(table.rows) if any(row[table.labels :]) and number not in table.totals]
        if rows:
            sheet.table(with_names(replace(table, rows=rows, totals=set()), records.labels))
    sheet.section("", [units_note(checkpoint.records.labels)])
    sheet.done()
    _add_sheets(book, checkpoint, presentation.results)
    _add_periods(book, checkpoint.name, over_time(records, before))
    if records.labels.groups:
        sheet = book.sheet("Groups", f"{checkpoint.name}: groups")
        for table in group_tables(records, before, presentation):
            sheet.table(table)
        sheet.done()
    add_about(book, checkpoint, presentation)
    return book.close()


def calibration_workbook(checkpoint: Checkpoint, presentation: Presentation) -> bytes:
    book = Book(checkpoint.checksum, checkpoint.records.labels.units)
    sheet = book.sheet("Summary", f"Calibration: {presentation.name}")
    sheet.section(
        "How far the data moved", checkpoint.notes or ["Nothing was calibrated: the model is solved as given."]
    )
    sheet.section("How the tables were read", checkpoint.readings)
    sheet.section("Warnings", checkpoint.warnings or ["None."], "warning" if checkpoint.warnings else "text")
    sheet.section("", [units_note(checkpoint.records.labels)])
    sheet.done()
    _add_sheets(book, checkpoint, presentation.calibration)
    slopes = [name for name in checkpoint.records.variables if name.endswith("_slope")]
    if slopes and len(checkpoint.records.labels.goods) > 1:
        book.sheet("Slopes", "Own and cross slopes").tables(variable_tables(checkpoint.records, slopes, 1))
    add_about(book, checkpoint, presentation)
    return book.close()


def _add_sheets(book: Book, checkpoint: Checkpoint, sheets: dict[str, tuple[Panel, ...]]) -> None:
    for name, panels in sheets.items():
        if tables := panel_tables(panels, checkpoint.records, checkpoint.before):
            book.sheet(name, f"{checkpoint.name}: {name.lower()}").tables(tables)
    if tables := plant_table(checkpoint.records, checkpoint.before):
        book.sheet("Plants", f"{checkpoint.name}: plants").tables(tables)


def _add_periods(book: Book, name: str, tables: list[Table]) -> None:
    if not tables:
        return
    sheet = book.sheet("Periods", f"{name}: over time")
    for table in tables:
        first = sheet.table(table)
        last = first + len(table.rows) - 1
        for column, title, kind in ((1, "Consumer price", "price"), (3, "Stocks", "quantity")):
            chart = book.book.add_chart({"type": "line"})
            for offset, (when, line) in enumerate(
                (("Before", {"color": "#6B7785", "dash_type": "dash"}), ("After", {"color": GAIN}))
            ):
                cells = {
                    "categories": [sheet.name, first, 0, last, 0],
                    "values": [sheet.name, first, column + offset, last, column + offset],
                }
                chart.add_series(cells | {"name": when, "line": line})
            chart.set_y_axis(value_axis(float(row[column]) for row in table.rows) | {"name": book.units.get(kind, "")})
            sheet.chart(chart, title, 13)
    sheet.section("", ["The price is the mean over the regions, weighted by their demand at the baseline."])
    sheet.done()


def _welfare_chart(sheet: Sheet, ranking: Table) -> None:
    """A chart of the table that is drawn next, below it."""
    count, column = len(ranking.rows) - len(ranking.totals), len(ranking.headers) - 1
    if not any(row[column] and row[column] == row[column] for row in ranking.rows):
        return
    spans = [(0, count)] if count < CHARTED else [(0, 10), (count - 10, count)]

    height = 22 if len(spans) > 1 else max(count + 5, 11)
    first = sheet.row + height + 3

    def cells(letter: str) -> str:
        parts = [f"{sheet.name}!${letter}${first + start + 1}:${letter}${first + stop}" for start, stop in spans]
        return f"={parts[0]}" if len(parts) == 1 else f"=({','.join(parts)})"

    chart = sheet.book.book.add_chart({"type": "bar"})
    colours = [
        {"fill": {"color": LOSS if float(row[column]) < 0 else GAIN}}
        for start, stop in spans
        for row in ranking.rows[start:stop]
    ]
    chart.add_series({"categories": cells("A"), "values": cells(chr(ord("A") + column)), "points": colours, "gap": 50})
    chart.set_y_axis({"reverse": True, "label_position": "low", "interval_unit": 1})
    chart.set_x_axis(value_axis(float(row[column]) for row in ranking.rows))
    title = (
        "Change in welfare"
        + f" ({sheet.book.units.get('money')})" * ("money" in sheet.book.units)
        + ": the ten greatest gains and losses" * (len(spans) > 1)
    )
    sheet.chart(chart, title, height)


def about(checkpoint: Checkpoint, presentation: Presentation) -> list[tuple[str, str]]:
    """What it takes to reproduce a result."""
    settings = msgspec.to_builtins(checkpoint.settings)
    flat = {key: value for key, value in settings.items() if not isinstance(value, dict)}
    flat |= {
        f"{section}.{key}": value
        for section, part in settings.items()
        if isinstance(part, dict)
        for key, value in part.items()
    }
    return [
        ("Made by", f"sem {checkpoint.written_by}"),
        ("Model", presentation.name),
        ("Solver", checkpoint.solver),
        ("Residual", f"{checkpoint.residual:.1e} (the worst violation of the model's conditions; the limit is 1e-7)"),
        *(("Restarted from", link.file) for link in checkpoint.lineage[-1:]),
        *(
            (f"Setting {key}", msgspec.json.encode(value).decode().strip('"'))
            for key, value in flat.items()
            if value is not None
        ),
        *(
            (f"SHA-256 of {file}", digest)
            for file, digest in (checkpoint.input_hashes | checkpoint.scenario_hashes).items()
        ),
    ]


def add_about(book: Book, checkpoint: Checkpoint, presentation: Presentation) -> None:
    table = Table("", ["Item", "Value"], [[*row] for row in about(checkpoint, presentation)], ["", ""], labels=2)
    book.sheet("About", "About these results").tables([table])


def made_from(path: Path) -> str | None:
    """The checksum of the checkpoint that a workbook shows."""
    try:
        with zipfile.ZipFile(path) as archive:
            found = re.search(rb"[0-9a-f]{64}", archive.read("docProps/custom.xml"))
    except (OSError, KeyError, zipfile.BadZipFile):
        return None
    return found[0].decode() if found else None
