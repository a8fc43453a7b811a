"""What the figures share. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from dataclasses import dataclass
from typing import Any

Spec = dict[str, Any]

INK, GREY, LIGHT = "#1F2D3D", "#6B7785", "#E3E7EC"
BLUE, ORANGE, SKY, AMBER, GREEN, PINK = "#0072B2", "#D55E00", "#56B4E9", "#E69F00", "#009E73", "#CC79A7"
WIDTH = 860
# 1.2M rather than 1,200,000; and "B", which economists read more easily than "G".
SHORT_NUMBERS = "abs(datum.value) >= 1000 ? replace(format(datum.value, '~s'), 'G', 'B') : format(datum.value, '~g')"


@dataclass(frozen=True)
class Figure:
    """`spec` may have the parameters `market` and `region`, which the page's menus set."""

    name: str
    title: str
    caption: str
    spec: Spec


def styled(spec: Spec, **parameters: object) -> Spec:
    text = {
        "labelFontSize": 12,
        "titleFontSize": 12,
        "labelColor": INK,
        "titleColor": INK,
        "titleFontWeight": "normal",
        "labelLimit": 220,
    }
    config = {
        "font": "Arial, Helvetica, sans-serif",
        "view": {"stroke": None},
        "axis": {**text, "gridColor": LIGHT, "domainColor": GREY, "tickColor": GREY},
        "legend": {**text, "orient": "bottom", "titleLimit": 320, "layout": {"bottom": {"margin": 28}}},
        "title": {"fontSize": 14, "color": INK, "anchor": "start"},
    }
    params = [{"name": name, "value": value} for name, value in parameters.items()]
    return {"background": "white", "config": config, "params": params, **spec}


def rounded(value: float) -> float:
    """Enough digits for a picture, which keeps the file small."""
    return float(f"{value:.6g}")


def field(name: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": name, "type": "quantitative", "title": title, **more}


def tips(*texts: str, **numbers: str) -> list[Spec]:
    return [{"field": name, "type": "nominal"} for name in texts] + [
        field(name, title, format=",.6~r") for name, title in numbers.items()
    ]
