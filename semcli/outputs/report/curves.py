"""One region's supply and demand, and the surplus that changes hands when its prices move."""

import numpy as np

from semcli.arrays import Array
from semcli.model.labels import Labels
from semcli.model.seam import Diagram
from semcli.outputs.report.flows import Market
from semcli.outputs.report.style import (
    AMBER,
    BLUE,
    GREY,
    INK,
    ORANGE,
    SHORT_NUMBERS,
    SKY,
    WIDTH,
    Figure,
    Spec,
    field,
    rounded,
    styled,
)

CAPTION = (
    "Each shaded band lies between the old price and the new one, to the left of a curve: it is the surplus that the "
    "price change gives or takes. Where a shock moves a curve, the old one is dashed."
)


def curve_figure(diagrams: tuple[Diagram, Diagram], markets: list[Market], region: int, labels: Labels) -> Figure:
    rows = [
        {"market": number, "region": index, "side": side} | _side(diagrams, side, (*market, index))
        for number, market in enumerate(markets)
        for index in range(diagrams[0].prices.shape[2])
        for side in ("supply", "demand")
    ]
    chosen = {"filter": "datum.market == market && datum.region == region"}
    x, y = (
        field("q", labels.heading("Quantity", "quantity"), axis={"labelExpr": SHORT_NUMBERS, "tickCount": 5}),
        field(
            "p",
            labels.heading("Price", "price"),
            scale={"zero": False, "nice": False},
            axis={"tickCount": 6},
        ),
    )

    def part(name: str, mark: Spec, **encoding: Spec) -> Spec:
        flatten = {"flatten": [f"{name}_q", f"{name}_p"], "as": ["q", "p"]}
        return {"transform": [flatten], "mark": mark, "encoding": {"x": x, "y": y, **encoding}}

    def panel(side: str, title: str, line: str, band: str) -> Spec:
        order = field("p")
        point = {"type": "point", "size": 70, "opacity": 1, "stroke": INK}

        def text(name: str) -> Spec:
            """A label stands on the side of its point that the curve leaves free."""
            left = f"datum.{name}_dy {'<' if side == 'supply' else '>'} 0"
            place = {"dy": f"datum.{name}_dy", "dx": f"{left} ? -10 : 10", "align": f"{left} ? 'right' : 'left'"}
            mark = {"type": "text", "fontSize": 12, "fill": INK} | {key: {"expr": own} for key, own in place.items()}
            return part(name, mark, text={"field": f"{name}_label"})

        layers = [
            part("band", {"type": "area", "orient": "horizontal", "color": band, "opacity": 0.45}, x2={"datum": 0}),
            part("old", {"type": "line", "color": GREY, "strokeDash": [5, 4]}, order=order),
            part("new", {"type": "line", "color": line, "strokeWidth": 2.5}, order=order),
            part("before", point | {"fill": "white"}),
            part("after", point | {"fill": INK}),
            text("before"),
            text("after"),
            {
                "mark": {
                    "type": "text",
                    "align": "right",
                    "x": WIDTH // 2 - 90,
                    "y": -10,
                    "fontSize": 13,
                    "fill": INK,
                },
                "encoding": {"text": {"field": "verdict"}},
            },
        ]
        return {
            "title": {"text": title, "offset": -8},
            "width": WIDTH // 2 - 90,
            "height": 280,
            "transform": [chosen, {"filter": f"datum.side == '{side}'"}],
            "layer": layers,
        }

    panels = [panel("supply", "Supply", ORANGE, AMBER), panel("demand", "Demand", BLUE, SKY)]
    return Figure(
        "curves",
        "Supply and demand",
        CAPTION,
        styled({"data": {"values": rows}, "hconcat": panels, "spacing": 30}, market=0, region=region),
    )


def _side(diagrams: tuple[Diagram, Diagram], side: str, cell: tuple[int, int, int]) -> Spec:
    prices = diagrams[1].prices[cell]
    old, new = (np.maximum(getattr(diagram, side)[cell], 0) for diagram in diagrams)
    was, now = (float(getattr(diagram, f"{side}_price")[cell]) for diagram in diagrams)
    if not (old.any() or new.any()):
        empty: Spec = {f"{name}_{axis}": [] for name in ("band", "old", "new", "before", "after") for axis in "qp"}
        return empty | {"verdict": f"This region has no {side} here"}
    band = np.linspace(was, now, 7)
    moved = abs(now - was) > 1e-9 * abs(was) and np.interp(band, prices, new).any()
    verb = "gain" if (now > was) == (side == "supply") else "lose"
    apart = abs(now - was) > 0.06 * np.ptp(prices)
    lines: dict[str, tuple[Array | list[float], Array | list[float]]] = {
        "band": (np.interp(band, prices, new), band),
        "old": (old, prices),
        "new": (new, prices),
        "before": ([float(np.interp(was, prices, old))], [was]),
        "after": ([float(np.interp(now, prices, new))], [now]),
    }
    found: Spec = {
        f"{name}_{axis}": [rounded(v) for v in values]
        for name, pair in lines.items()
        for axis, values in zip("qp", pair)
    }
    floor = prices[0] + 0.08 * np.ptp(prices)
    who = "Producers" if side == "supply" else "Consumers"
    return found | {
        # The lower label hangs below its point, unless it would then sit on the axis.
        "before_dy": 9 if now >= was > floor else -9,
        "after_dy": 9 if floor < now < was else -9,
        "before_label": f"Before: {was:,.5g}" if apart else "",
        "after_label": f"After: {now:,.5g}" if apart else f"From {was:,.5g} to {now:,.5g}",
        "verdict": f"{who} {verb} the shaded band" if moved else "",
    }
