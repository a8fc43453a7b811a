"""Flows before and after, for regions that have no place on a map."""

from semcli.model.records import Records
from semcli.outputs.report.flows import IN_MARKET, Market, largest_routes, price_changes, price_colour
from semcli.outputs.report.style import GREY, INK, Figure, Spec, field, rounded, styled, tips

DIAGRAM_ROUTES = 30


def flow_diagram(records: Records, before: Records, markets: list[Market]) -> Figure:
    """Exporters on the left, importers on the right, and a band for each flow."""
    routes, cut = largest_routes(records, before, markets, DIAGRAM_ROUTES)
    height, bands, nodes = 420, [], []
    for number, market in enumerate(markets):
        own, prices = [route for route in routes if route["market"] == number], price_changes(records, market)
        most_ends = max(len({route[end] for route in own}) for end in "ij")
        height = max(height, 30 * most_ends)
        total = max(sum(route[when] for route in own) for when in ("before", "after"))
        for when in ("before", "after"):
            shown, tops = [route for route in own if route[when] > 0], {}
            per_unit = (max(420, 30 * most_ends) - 16 * most_ends) / total if total else 0.0
            for end, other, x in (("i", "j", 0.0), ("j", "i", 1.0)):
                y = 0.0
                for region in sorted({route[end] for route in shown}):
                    top = y
                    for route in sorted((route for route in shown if route[end] == region), key=lambda r: r[other]):
                        tops[end, route["i"], route["j"]], y = y, y + route[when] * per_unit
                    price = rounded(prices[region])
                    note = f" {price:+.{1 if abs(price) >= 0.1 else 2}f}%" if when == "after" and end == "j" else ""
                    name = records.labels.shown(region)
                    nodes.append(
                        {
                            "market": number,
                            "when": when,
                            "x": x,
                            "y": top,
                            "y2": max(y, top + 2),
                            "mid": (top + y) / 2,
                            "Region": name,
                            "label": name[:18] + note,
                            "price": price,
                        }
                    )
                    y += 16
            for route in shown:
                for x, end in ((0, "i"), (0.3, "i"), (0.7, "j"), (1, "j")):
                    y = tops[end, route["i"], route["j"]]
                    bands.append(
                        route
                        | {"when": when, "x": x, "y": rounded(y), "y2": rounded(y + max(route[when] * per_unit, 0.7))}
                    )
    place = {
        "x": field("x", axis=None, scale={"domain": [0, 1]}),
        "y": field("y", axis=None, scale={"domain": [height, 0], "nice": False}),
        "y2": {"field": "y2"},
    }

    def panel(when: str) -> Spec:
        shown = [IN_MARKET, {"filter": f"datum.when == '{when}'"}]
        ribbons = {
            **place,
            "detail": [{"field": "i"}, {"field": "j"}],
            "tooltip": tips("Route", before="Before", after="After"),
        }
        fill = {"fill": price_colour(records, markets)} if when == "after" else {}
        layers = [
            {
                "data": {"name": "bands"},
                "transform": shown,
                "mark": {
                    "type": "area",
                    "interpolate": "basis",
                    "fill": GREY,
                    "opacity": 0.35,
                    "stroke": "white",
                    "strokeWidth": 0.5,
                },
                "encoding": ribbons,
            },
            {
                "data": {"name": "nodes"},
                "transform": shown,
                "mark": {"type": "bar", "width": 14, "fill": INK, "stroke": INK, "strokeWidth": 0.6},
                "encoding": place | fill | {"tooltip": tips("Region", price="Price change, %")},
            },
        ]
        for x, align, dx in ((0, "right", -12), (1, "left", 12)):
            encoding = {"x": place["x"], "y": place["y"] | {"field": "mid"}, "text": {"field": "label"}}
            layers.append(
                {
                    "data": {"name": "nodes"},
                    "transform": [*shown, {"filter": f"datum.x == {x}"}],
                    "mark": {"type": "text", "align": align, "dx": dx, "fontSize": 12, "fill": INK},
                    "encoding": encoding,
                }
            )
        return {
            "title": {"text": when.title(), "anchor": "middle", "frame": "group"},
            "width": 260,
            "height": height,
            "layer": layers,
        }

    caption = (
        "Exporters are on the left and importers on the right, with the change in their consumer price. "
        "A band is as thick as the flow."
    )
    spec = {"datasets": {"bands": bands, "nodes": nodes}, "hconcat": [panel("before"), panel("after")], "spacing": 40}
    return Figure(
        "flows", "Flows and prices", caption + f" The {DIAGRAM_ROUTES} largest are drawn." * cut, styled(spec, market=0)
    )
