"""What the report of a hindcast shows."""

from semcli.checkpoint import Checkpoint
from semcli.model.seam import Presentation
from semcli.outputs import hindcast
from semcli.outputs.report.document import Document, Menu
from semcli.outputs.report.style import (
    BLUE,
    GREY,
    INK,
    SHORT_NUMBERS,
    WIDTH,
    Figure,
    Spec,
    field,
    rounded,
    styled,
    tips,
)


def hindcast_page(checkpoint: Checkpoint, presentation: Presentation) -> Document:
    records, labels = checkpoint.records, checkpoint.records.labels
    markets = [(year, good) for year in range(len(labels.years)) for good in range(len(labels.goods))][::-1]
    names = [", ".join(filter(None, (labels.shown_goods[good], labels.years[year]))) for year, good in markets]
    summary = {"The test": checkpoint.notes, "How it did": hindcast.sentences(records)}
    figures = [_errors(checkpoint), _moves(checkpoint, markets)]
    tables = [hindcast.error_table(records), hindcast.largest_misses(records)]
    menus = {"market": Menu("Year", [(name, number) for number, name in enumerate(names)])}
    return Document(checkpoint, presentation, summary, figures, tables, menus)


def _errors(checkpoint: Checkpoint) -> Figure:
    records = checkpoint.records
    rows = [
        {"Year": year, "measure": title, "by": by, "error": rounded(values.mean())}
        for name, title in hindcast.MEASURES.items()
        for by, suffix in (("The model", ""), ("No change", "_unchanged"))
        for year, values in zip(records.labels.years, records.array(name + suffix, "yg"))
        if values.mean() == values.mean()
    ]
    encoding = {
        "x": {"field": "Year", "type": "ordinal", "title": None, "axis": {"labelAngle": 0, "labelOverlap": True}},
        "y": field("error", "Error, as a share of trade", axis={"format": "%", "tickCount": 5}),
        "color": {"field": "by", "title": None, "scale": {"domain": ["The model", "No change"], "range": [BLUE, GREY]}},
        "column": {
            "field": "measure",
            "title": None,
            "sort": list(hindcast.MEASURES.values()),
            "header": {"labelFontSize": 14},
        },
        "tooltip": tips("Year", "by", error="Error"),
    }
    spec = {
        "data": {"values": rows},
        "mark": {"type": "line", "point": True},
        "width": WIDTH // 3 - 40,
        "height": 200,
        "encoding": encoding,
    }
    return Figure(
        "errors",
        "The errors, year by year",
        "Lower is better. The model adds something where it lies below no change.",
        styled(spec),
    )


def _moves(checkpoint: Checkpoint, markets: list[tuple[int, int]]) -> Figure:
    records, rows = checkpoint.records, list[Spec]()
    for number, market in enumerate(markets):
        for kind in ("Exports", "Routes"):
            points = hindcast.moves(records, *market, by_route=kind == "Routes")
            reach = 1.08 * max((max(abs(observed), abs(predicted)) for _, observed, predicted in points), default=1.0)
            misses = hindcast.worst(points, hindcast.NAMED)
            common = {"market": number, "kind": kind}
            rows += [common | {"observed": end, "predicted": end} for end in (-reach, reach)]
            rows += [
                common
                | {
                    "Name": name,
                    "observed": rounded(x),
                    "predicted": rounded(y),
                    "label": name * ((name, x, y) in misses),
                }
                for name, x, y in points
            ]

    def panel(kind: str) -> Spec:
        axis, scale = {"labelExpr": SHORT_NUMBERS, "tickCount": 5}, {"nice": False}
        x, y = (
            field(name, records.labels.heading(f"{name.title()} change", "quantity"), axis=axis, scale=scale)
            for name in ("observed", "predicted")
        )
        text = {
            "type": "text",
            "dy": -10,
            "fontSize": 11,
            "fill": INK,
            "align": {"expr": "datum.observed > 0 ? 'right' : 'left'"},
            "limit": 190,
        }
        layers = [
            {
                "transform": [{"filter": "!datum.Name"}],
                "mark": {"type": "line", "color": GREY, "strokeDash": [5, 4], "strokeWidth": 1},
            },
            {
                "transform": [{"filter": "datum.Name"}],
                "mark": {"type": "circle", "size": 55, "color": BLUE, "opacity": 0.65},
                "encoding": {"tooltip": tips("Name", observed="Observed", predicted="Predicted")},
            },
            {"transform": [{"filter": "datum.label"}], "mark": text, "encoding": {"text": {"field": "label"}}},
        ]
        chosen = [{"filter": f"datum.market == market && datum.kind == '{kind}'"}]
        size = WIDTH // 2 - 80
        return {
            "title": kind,
            "width": size,
            "height": size,
            "transform": chosen,
            "encoding": {"x": x, "y": y},
            "layer": layers,
        }

    spec = {"data": {"values": rows}, "hconcat": [panel("Exports"), panel("Routes")], "spacing": 30}
    caption = (
        "A perfect prediction lies on the dashed line, and one of no change at a height of zero. "
        "The largest misses are named."
    )
    return Figure("changes", "Predicted against observed changes", caption, styled(spec, market=0))
