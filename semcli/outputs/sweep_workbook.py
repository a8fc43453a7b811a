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
from semcli.outputs.sheets import GAIN, INK, Book, Sheet
from semcli.outputs.tables import Table, keyed_table
from semcli.outputs.workbook import UNITS, add_about

CHARTED_REGIONS, CHARTED_RUNS = 20, 5000


def statistics_table(sweep: Sweep, variable: str) -> Table:
    units = [*[describe(variable).unit] * (len(STATISTICS) - 1), "percent"]
    headers = [*STATISTICS[:-1], "Runs with a gain" if describe(variable).unit == "money" else "Runs with a rise"]
    return keyed_table(
        heading(variable), sweep.keys, headers, units, sweep.statistics[:, sweep.variables.index(variable)]
    )


def welfare_table(sweep: Sweep) -> Table:
    """Welfare over all goods, the regions with the most at stake first."""
    rows = np.array([index for index, key in enumerate(sweep.keys) if key[1] == sweep.keys[-1][1]])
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
    sweep, book = checkpoint.sweep, Book(checkpoint.checksum)
    assert sweep is not None
    sheet = book.sheet("Summary", f"{checkpoint.name}: a sweep")
    sheet.section("", filter(None, [checkpoint.description]))
    sheet.section("The shock", checkpoint.shocks)
    sheet.section(
        "What happens",
        story.sweep_sentences(sweep) + [f"The draws have the seed {sweep.seed}."] * (sweep.seed is not None),
    )
    sheet.section(
        "Warnings", [*(f"Run {run + 1} failed: {why}" for run, why in list(failures.items())[:5]), *warnings], "warning"
    )
    table, charts = welfare_table(sweep), book.sheet("Charts", f"{checkpoint.name}: charts")
    _range_chart(charts, table, sheet.table(table))
    sheet.section("", [UNITS])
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
        _scatter_chart(charts, title, column, len(titles) + 1, min(len(rows), CHARTED_RUNS))
    charts.done()
    add_about(book, checkpoint, presentation)
    return book.close()


def _range_chart(sheet: Sheet, table: Table, first: int) -> None:
    count = min(max(len(table.rows) - len(table.totals), 1), CHARTED_REGIONS)
    chart = sheet.book.book.add_chart({"type": "line"})
    for name, marker in (("5%", "short_dash"), ("Mean", "circle"), ("95%", "short_dash")):
        column = table.headers.index(name)
        chart.add_series(
            {
                "name": name,
                "categories": ["Summary", first, 0, first + count - 1, 0],
                "values": ["Summary", first, column, first + count - 1, column],
                "line": {"none": True},
                "marker": {
                    "type": marker,
                    "size": 8,
                    "fill": {"color": GAIN if name == "Mean" else INK},
                    "border": {"color": INK},
                },
            }
        )
    chart.set_high_low_lines({"line": {"color": INK}})
    chart.set_x_axis({"label_position": "low"})
    chart.set_y_axis({"major_gridlines": {"visible": True, "line": {"color": "#E3E7EC"}}})
    chart.set_legend({"none": True})
    sheet.chart(chart, "Change in welfare: the mean, and from 5% to 95% of the runs", 16)


def _scatter_chart(sheet: Sheet, title: str, column: int, result: int, runs: int) -> None:
    chart = sheet.book.book.add_chart({"type": "scatter"})
    marker = {"type": "circle", "size": 4, "fill": {"color": GAIN}, "border": {"none": True}}
    chart.add_series(
        {"categories": ["Runs", 1, column, runs, column], "values": ["Runs", 1, result, runs, result], "marker": marker}
    )
    chart.set_x_axis({"name": title, "label_position": "low"})
    chart.set_y_axis({"label_position": "low", "major_gridlines": {"visible": True, "line": {"color": "#E3E7EC"}}})
    chart.set_legend({"none": True})
    sheet.chart(chart, f"Change in world welfare, against {title}", 16)
