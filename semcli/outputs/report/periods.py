"""One region's price and stocks over the periods that stocks link."""

import numpy as np

from semcli.model.records import Records
from semcli.outputs.report.flows import Market
from semcli.outputs.report.style import BLUE, GREY, SHORT_NUMBERS, WIDTH, Figure, Spec, field, rounded, styled, tips

LINE = {"symbolType": "stroke", "symbolSize": 500}


def period_figure(records: Records, before: Records, markets: list[Market], region: int) -> Figure:
    labels, rows = records.labels, []
    for when, source in (("Before", before), ("After", records)):
        consumer, producer, stock = (source.array(name) for name in ("consumer_price", "producer_price", "stock"))
        price = np.where(np.isnan(consumer), producer, consumer)
        for good in {good for _, good in markets}:
            rows += [
                {"good": good, "region": index, "when": when, "Period": list(labels.years)}
                | {
                    name: [None if v != v else rounded(v) for v in values[:, good, index]]
                    for name, values in (("price", price), ("stock", stock))
                }
                for index in range(len(labels.regions))
            ]
    chosen = [
        {"filter": "datum.good == goods[market] && datum.region == region"},
        {"flatten": ["Period", "price", "stock"]},
    ]
    order = {"domain": ["Before", "After"]}
    shared = {
        "x": {
            "field": "Period",
            "type": "ordinal",
            "sort": list(labels.years),
            "axis": {"labelAngle": 0, "labelOverlap": True},
        },
        "color": {"field": "when", "title": None, "scale": order | {"range": [GREY, BLUE]}, "legend": LINE},
        "strokeDash": {"field": "when", "title": None, "scale": order | {"range": [[5, 4], [1, 0]]}},
        "tooltip": tips("Period", price="Price", stock="Stock"),
    }

    def panel(name: str, title: str, unit: str) -> Spec:
        y = field(
            name,
            labels.units.get(unit),
            scale={"zero": name == "stock"},
            axis={"labelExpr": SHORT_NUMBERS, "tickCount": 6},
        )
        mark = {"type": "line", "point": True, "strokeWidth": 2.5}
        return {
            "title": title,
            "width": WIDTH // 2 - 80,
            "height": 220,
            "transform": chosen,
            "mark": mark,
            "encoding": shared | {"y": y},
        }

    spec = {
        "data": {"values": rows},
        "hconcat": [panel("price", "Price", "price"), panel("stock", "Stock", "quantity")],
        "spacing": 30,
    }
    caption = (
        "The consumer price, or the producer price where nothing is bought, and the stock carried out of each period."
    )
    return Figure(
        "periods", "Over time", caption, styled(spec, market=0, region=region, goods=[good for _, good in markets])
    )
