"""Flows before and after on a map, with the change in each region's price."""

import numpy as np

from semcli import countries
from semcli.arrays import Array
from semcli.errors import listing
from semcli.model.labels import Labels
from semcli.model.records import Records
from semcli.outputs.report.flows import IN_MARKET, Market, largest_routes, price_changes, price_colour
from semcli.outputs.report.style import (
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

MAP_ROUTES, NAMED_REGIONS = 60, 16


def positions(labels: Labels) -> dict[str, tuple[float, float]]:
    """Where the regions are, or nothing if too few can be placed. A label such as 'EUR' or 'NOR' may mean anything."""
    built_in = {region: found.position for region in labels.regions if (found := countries.named(region))}
    points, needed = built_in | labels.coordinates, 0.75 if labels.coordinates or len(labels.regions) > 20 else 1
    return points if len(points) >= max(needed * len(labels.regions), 2) else {}


def flow_map(
    records: Records, before: Records, markets: list[Market], points: dict[str, tuple[float, float]]
) -> Figure:
    labels, (routes, cut) = records.labels, largest_routes(records, before, markets, MAP_ROUTES)
    place = {i: points[region][::-1] for i, region in enumerate(labels.regions) if region in points}
    low, high = np.min(list(place.values()), axis=0), np.max(list(place.values()), axis=0)
    margin = max(0.22 * float((high - low).max()), 0.05)
    wide = high[0] - low[0] > 1.5 * (high[1] - low[1])
    low, high = np.maximum(low - margin, [-180, -58]).clip(max=low), np.minimum(high + margin, [180, 80]).clip(min=high)
    width = WIDTH if wide else WIDTH // 2 - 10
    height = int(np.clip(width * (high[1] - low[1]) / (high[0] - low[0]), 260, 520))
    # The projection is plain longitude and latitude, so arrows can be laid out here, in pixels.
    scale, centre = min(width / (high[0] - low[0]), height / (high[1] - low[1])), (low + high) / 2

    def pixel(point: Array) -> Array:
        return (np.asarray(point) - centre) * [scale, -scale] + [width / 2, height / 2]

    shapes = countries.outlines()
    codes = [countries.code_of(region) for region in labels.regions]
    land = [
        {
            "type": "Feature",
            "code": code,
            "geometry": {"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]},
        }
        for code, outline in shapes.items()
        if (
            rings := [
                pixel(np.array(ring)).round(1).tolist()
                for ring in outline
                if _overlaps(pixel(np.array(ring)), width, height)
            ]
        )
    ]
    few = len(place) <= NAMED_REGIONS
    regions = [
        {
            "market": number,
            "code": codes[i],
            "label": labels.shown(i)[:18],
            "Region": labels.shown(i),
            "price": rounded(prices[i]),
        }
        | dict(zip("xy", pixel(np.array(point)).round(1).tolist()))
        | {"dot": few or codes[i] not in shapes}
        for number, prices in enumerate(price_changes(records, market) for market in markets)
        for i, point in place.items()
    ]
    routes = [route for route in routes if route["i"] in place and route["j"] in place]
    arcs = [
        row
        for number, r in enumerate(routes)
        for row in _arc(r, number, pixel(np.array(place[r["i"]])), pixel(np.array(place[r["j"]])), 13 if few else 0)
    ]
    largest = max((max(route["before"], route["after"]) for route in routes), default=1.0)
    xy = {axis: field(axis, scale=None, axis=None) for axis in "xy"}
    colour, region_tips = price_colour(records, markets), tips("Region", price="Price change, %")

    def panel(when: str) -> Spec:
        shown = [IN_MARKET, {"filter": f"datum.{when} > 0"}]
        thickness = field(
            when,
            labels.heading("Flow", "quantity"),
            scale={"domain": [0, largest], "range": [0.5, 9]},
            legend={
                "symbolType": "stroke",
                "symbolStrokeColor": INK,
                "labelExpr": SHORT_NUMBERS,
                "values": [float(f"{largest / part:.1g}") for part in (20, 4, 1.2)],
            },
        )
        layers: list[Spec] = [
            {
                "data": {"name": "land"},
                "mark": {"type": "geoshape", "fill": "#E9ECEF", "stroke": "#C9CFD6", "strokeWidth": 0.6, "clip": True},
            }
        ]
        if when == "after":
            lookup = {"lookup": "code", "from": {"data": {"name": "land"}, "key": "code"}, "as": "shape"}
            layers.append(
                {
                    "data": {"name": "regions"},
                    "transform": [IN_MARKET, lookup, {"filter": "datum.shape"}],
                    "mark": {"type": "geoshape", "stroke": "#B8C0C9", "strokeWidth": 0.5, "clip": True},
                    "encoding": {
                        "shape": {"field": "shape", "type": "geojson"},
                        "fill": colour,
                        "tooltip": region_tips,
                    },
                }
            )
        layers += [
            {
                "data": {"name": "regions"},
                "transform": [IN_MARKET, {"filter": "datum.dot"}],
                "mark": {
                    "type": "point",
                    "size": 110 if few else 16,
                    "stroke": GREY,
                    "strokeWidth": 0.8,
                    "opacity": 1,
                    "fill": "white",
                },
                "encoding": {**xy, "tooltip": region_tips} | ({"fill": colour} if when == "after" else {}),
            },
            {
                "data": {"name": "arcs"},
                "transform": shown,
                "mark": {"type": "line", "interpolate": "basis", "stroke": INK, "opacity": 0.6, "clip": True},
                "encoding": {
                    **xy,
                    "detail": {"field": "arc"},
                    "order": field("step"),
                    "strokeWidth": thickness,
                    "tooltip": tips("Route", before="Before", after="After"),
                },
            },
            {
                "data": {"name": "arcs"},
                "transform": [*shown, {"filter": "datum.step == 2"}, {"calculate": f"datum.{when}", "as": "head"}],
                "mark": {"type": "point", "shape": "triangle", "fill": INK, "stroke": None, "opacity": 0.9},
                "encoding": {
                    **xy,
                    "angle": field("angle", scale=None),
                    "size": field("head", scale={"domain": [0, largest], "range": [30, 330]}, legend=None),
                },
            },
        ]
        for halo in (True, False) if few else ():
            text = {
                "type": "text",
                "align": "left",
                "dx": 12,
                "dy": 12,
                "fontSize": 12,
                "fontWeight": "bold",
                "fill": INK,
            } | ({"stroke": "white", "strokeWidth": 3} if halo else {})
            layers.append(
                {
                    "data": {"name": "regions"},
                    "transform": [IN_MARKET],
                    "mark": text,
                    "encoding": {**xy, "text": {"field": "label"}},
                }
            )
        projection = {"type": "identity", "scale": 1, "translate": [0, 0]}
        return {"title": when.title(), "width": width, "height": height, "projection": projection, "layer": layers}

    spec = {
        "datasets": {"land": land, "regions": regions, "arcs": arcs},
        "vconcat" if wide else "hconcat": [panel("before"), panel("after")],
    }
    caption = (
        "Arrows run from exporter to importer, and are as thick as the flow."
        + f" The {MAP_ROUTES} largest are drawn." * cut
    )
    if unplaced := [region for region in labels.regions if region not in points]:
        caption += f" {listing(unplaced)}: not shown, for want of coordinates."
    return Figure(
        "flows",
        "Flows and prices",
        f"{caption} Borders are approximate, and imply no position on any territory.",
        styled(spec, market=0),
    )


def _overlaps(ring: Array, width: int, height: int) -> bool:
    return bool((ring.max(axis=0) > 0).all() and (ring.min(axis=0) < [width, height]).all())


def _arc(route: Spec, number: int, start: Array, end: Array, gap: float) -> list[Spec]:
    """Three points of a bow to the right, so that the two directions of a route stay apart."""
    middle = (start + end) / 2 + 0.18 * (end - start)[::-1] * [-1, 1]
    heading = end - middle
    length = float(np.hypot(*heading))
    end = end - heading * min(gap / length, 0.4) if length else end
    angle = round(float(np.degrees(np.arctan2(heading[0], -heading[1]))))
    return [
        route | {"arc": number, "step": step, "x": round(float(x), 1), "y": round(float(y), 1), "angle": angle}
        for step, (x, y) in enumerate((start, middle, end))
    ]
