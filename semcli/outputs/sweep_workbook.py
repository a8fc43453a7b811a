"""The workbook of a sweep: the values tried, the statistics, and charts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semcli.arrays import Array
from semcli.checkpoint import Checkpoint
from semcli.model.seam import Presentation
from semcli.model.sweep import STATISTICS, Sweep
from semcli.model.variables import describe, heading
from semcli.outputs import story
from semcli.outputs.sheets import GAIN, INK, LOSS, Book, Sheet, value_axis
from semcli.outputs.tables import PRESENT_VALUE, Table, keyed_table
from semcli.outputs.workbook import add_about, units_note

CHARTED_REGIONS, CHARTED_RUNS = 20, 5000


def statistics_table(sweep: Sweep, variable: str) -> Table:
    units = [*[describe(variable).unit] * (len(STATISTICS) - 1), "percent"]
    headers = [*STATISTICS[:-1], "Runs with a gain" if describe(variable).unit == "money" else "Runs with a rise"]
    return keyed_table(
        heading(variable), sweep.keys, headers, units, sweep.statistics[:, sweep.variables.index(variable)]
    )


def welfare_table(sweep: Sweep) -> Table:
    """Welfare over all goods, the regions with the most at stake first."""
    rows = np.array(
        [
            index
            for index, key in enumerate(sweep.keys)
            if key[1] == sweep.keys[-1][1] and (key[2] == PRESENT_VALUE or sweep.keys[-1][2] != PRESENT_VALUE)
        ]
    )
    stake = np.maximum(*(np.abs(sweep.statistic("welfare_change", name)[rows]) for name in ("5%", "95%")))
    rows = rows[np.lexsort((-stake, [not sweep.keys[row][0] for row in rows]))]
    keys = tuple((sweep.keys[row][0], "", sweep.keys[row][2]) for row in rows)
    return statistics_table(replace(sweep, keys=keys, statistics=sweep.statistics[rows]), "welfare_change")


def sweep_workbook(
    checkpoint: Checkpoint,
    presentation: Presentation,
    titles: list[str],
    tried: Array,
    welfare: Array,
    failures: dict[int, str],
    warnings: Sequence[str],
) -> bytes:
    """`tried` and `welfare`, the world's, have a row for each run."""
    sweep, book = checkpoint.sweep, Book(checkpoint.checksum, checkpoint.records.labels.units)
    assert sweep is not None
    sheet = book.sheet("Summary", f"{checkpoint.name}: a sweep")
    sheet.section("", filter(None, [checkpoint.description]))
    sheet.section("", checkpoint.caveats, "caveat")
    sheet.section("The shock", checkpoint.shocks)
    sheet.section(
        "What happens",
        story.sweep_sentences(sweep, checkpoint.records.labels)
        + [f"The draws have the seed {sweep.seed}."] * (sweep.seed is not None),
    )
    sheet.section(
        "Warnings", [*(f"Run {run + 1} failed: {why}" for run, why in list(failures.items())[:5]), *warnings], "warning"
    )
    table, charts = welfare_table(sweep), book.sheet("Charts", f"{checkpoint.name}: charts")
    _range_chart(charts, table, sheet.table(table))
    sheet.section("", [units_note(checkpoint.records.labels)])
    sheet.done()

    shown = [name for name in sweep.variables if np.nan_to_num(sweep.statistics[:, sweep.variables.index(name)]).any()]
    book.sheet("Statistics", f"{checkpoint.name}: statistics").tables(
        [statistics_table(sweep, name) for name in shown or sweep.variables[:1]]
    )
    rows = [
        [float(run + 1), *values, change, failures.get(run, "")]
        for run, (values, change) in enumerate(zip(tried.tolist(), welfare.tolist()))
    ]
    runs = Table(
        "",
        ["Run", *titles, "World welfare, change", "Why it failed"],
        rows,
        ["whole", *["number"] * len(titles), "money", ""],
        0,
    )
    book.sheet("Runs").tables([runs])
    for column, title in enumerate(titles[:4], 1):
        _scatter_chart(charts, title, column, len(titles) + 1, welfare[:CHARTED_RUNS].tolist())
    charts.done()
    add_about(book, checkpoint, presentation)
    return book.close()


def _range_chart(sheet: Sheet, table: Table, first: int) -> None:
    count = min(max(len(table.rows) - len(table.totals), 1), CHARTED_REGIONS)
    chart = sheet.book.book.add_chart({"type": "column"})
    for name, colour in (("5%", LOSS), ("Mean", INK), ("95%", GAIN)):
        column, last = table.headers.index(name), first + count - 1
        cells = {"categories": ["Summary", first, 0, last, 0], "values": ["Summary", first, column, last, column]}
        chart.add_series(cells | {"name": name, "fill": {"color": colour}})
    chart.set_x_axis({"label_position": "low"})
    chart.set_y_axis(value_axis(float(row[table.headers.index("Highest")]) for row in table.rows))
    sheet.chart(chart, "Change in welfare: a bad run, the mean and a good run", 16)


def _scatter_chart(sheet: Sheet, title: str, column: int, result: int, welfare: list[float]) -> None:
    runs = len(welfare)
    chart = sheet.book.book.add_chart({"type": "scatter"})
    marker = {"type": "circle", "size": 4, "fill": {"color": GAIN}, "border": {"none": True}}
    chart.add_series(
        {"categories": ["Runs", 1, column, runs, column], "values": ["Runs", 1, result, runs, result], "marker": marker}
    )
    chart.set_x_axis({"name": title, "label_position": "low"})
    chart.set_y_axis(value_axis(welfare) | {"label_position": "low"})
    sheet.chart(chart, f"Change in world welfare, against {title}", 16)
