"""Figures of who gains and who loses: in one scenario, and over a sweep."""

import math

from semcli.errors import listing
from semcli.model.labels import Labels
from semcli.outputs.report.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    SHORT_NUMBERS,
    SKY,
    WIDTH,
    Figure,
    Spec,
    field,
    rounded,
    styled,
    tips,
)
from semcli.outputs.tables import Table

MOST_REGIONS = 24
_SIDES = {"Consumer surplus": SKY, "Producer surplus": AMBER}  # as in the figure of the curves
_AXIS = {"labelExpr": SHORT_NUMBERS, "tickCount": 8}


def _money(labels: Labels) -> str:
    return labels.units.get("money", "the study's money")


def _rows(table: Table) -> list[list]:
    return [list(row) for number, row in enumerate(table.rows) if number not in table.totals]


def _ranked(spec: Spec, rows: list[list], labels: int = 1) -> Spec:
    """A chart with a line for each row. Rows go by position, since two regions may share a name."""
    axis = {"labelExpr": "names[datum.value]", "ticks": False, "domain": False, "labelPadding": 8}
    y = {"field": "rank", "type": "ordinal", "title": None, "axis": axis}
    frame = {"width": WIDTH - 130, "height": {"step": 24 if len(rows) > 8 else 36}, "encoding": {"y": y}}
    return styled(frame | spec, names=[", ".join(row[:labels]) for row in rows])


def welfare_figure(ranking: Table, labels: Labels) -> Figure:
    rows, half = [row for row in _rows(ranking) if math.isfinite(row[-1])], MOST_REGIONS // 2
    cut = len(rows) > MOST_REGIONS
    rows = rows[:half] + rows[-half:] if cut else rows
    parts = [
        (column, name)
        for column, name in enumerate(ranking.headers[1:-1], 1)
        if name in _SIDES or any(row[column] for row in rows)
    ]
    bars = [
        {"rank": rank, "Region": row[0], "Part": name, "order": column, "value": rounded(row[column])}
        for rank, row in enumerate(rows)
        for column, name in parts
    ]
    net = [
        {"rank": rank, "Region": row[0], "value": rounded(row[-1]), "kind": "Net change in welfare"}
        for rank, row in enumerate(rows)
    ]
    others = iter((GREEN, PINK, GREY, BLUE, ORANGE, "#F0E442", "#8C6D31"))
    colours = {"domain": [name for _, name in parts], "range": [_SIDES.get(name) or next(others) for _, name in parts]}
    x, tooltip = (
        field(
            "value", f"{'Present value of the change' if labels.linked else 'Change'}, in {_money(labels)}", axis=_AXIS
        ),
        tips("Region", "Part", value="Change"),
    )
    layers = [
        {
            "data": {"values": bars},
            "mark": {"type": "bar", "stroke": "white", "strokeWidth": 1, "height": {"band": 0.75}},
            "encoding": {
                "x": x,
                "color": {"field": "Part", "title": None, "scale": colours},
                "order": field("order"),
                "tooltip": tooltip,
            },
        },
        {
            "data": {"values": net},
            "mark": {"type": "point", "fill": INK, "stroke": "white", "strokeWidth": 1, "size": 130, "opacity": 1},
            "encoding": {
                "x": x,
                "shape": {"field": "kind", "title": None, "scale": {"range": ["diamond"]}},
                "tooltip": tips("Region", value="Welfare"),
            },
        },
    ]
    caption = "Gains are to the right of zero and losses to the left. The diamond is their sum."
    caption += f" These are the {half} greatest gains and the {half} greatest losses." * cut
    if blank := [row[0] for row in _rows(ranking) if not math.isfinite(row[-1])]:
        caption += f" {listing(blank)}: not shown, since the change cannot be computed."
    return Figure("welfare", "Who gains and who loses", caption, _ranked({"layer": layers}, rows))


def range_figure(table: Table, labels: Labels) -> Figure:
    column = {name: index for index, name in enumerate(table.headers)}
    rows = sorted(_rows(table)[:MOST_REGIONS], key=lambda row: -row[column["Median"]])
    names = {
        "low": "5%",
        "lower": "25%",
        "median": "Median",
        "upper": "75%",
        "high": "95%",
        "gains": "Runs with a gain",
    }
    values = [
        {"rank": rank, "Region": row[0]} | {key: rounded(row[column[name]]) for key, name in names.items()}
        for rank, row in enumerate(rows)
    ]
    title, tooltip = f"Change in welfare, in {_money(labels)}", tips("Region", **names)
    layers = [
        {
            "mark": {"type": "rule", "color": INK},
            "encoding": {"x": field("low", title, axis=_AXIS, scale={"zero": True}), "x2": {"field": "high"}},
        },
        {
            "mark": {"type": "bar", "color": BLUE, "height": 13},
            "encoding": {"x": field("lower", title), "x2": {"field": "upper"}, "tooltip": tooltip},
        },
        {
            "mark": {"type": "tick", "color": INK, "thickness": 3, "size": 19, "opacity": 1},
            "encoding": {"x": field("median", title), "tooltip": tooltip},
        },
    ]
    caption = "The line spans nine tenths of the runs and the box half of them. The tick is the median."
    caption += f" These are the {MOST_REGIONS} regions with the most at stake." * (len(_rows(table)) > MOST_REGIONS)
    return Figure(
        "ranges",
        "The range of results",
        caption,
        _ranked({"data": {"values": values}, "layer": layers}, rows, table.labels),
    )
