"""Countries: their codes, positions and outlines, and distances. Nothing here uses the network."""

from functools import cache
from typing import Any

import numpy as np

from semcli.arrays import Array

EARTH_RADIUS = 6371.0  # km


@cache
def iso3(code: str) -> str | None:
    """From an M49 number or an ISO code of two or three letters. None for a group, or for an unknown code."""
    import pycountry

    field = "numeric" if code.isdigit() else f"alpha_{len(code)}"
    if field not in ("numeric", "alpha_2", "alpha_3"):
        return None
    query: dict[str, Any] = {field: code.zfill(3) if code.isdigit() else code.upper()}
    country = pycountry.countries.get(**query) or pycountry.historic_countries.get(**query)
    return country.alpha_3 if country else None


def is_country(label: str) -> bool:
    return label.isalpha() and iso3(label) is not None


@cache
def _countries() -> dict[str, Any]:
    """By ISO3 code. Where parts of a country share its code, the largest entry is the country."""
    from countryinfo import all_countries

    return {
        country.iso(3): country for country in sorted(all_countries(), key=lambda c: c.area() or 0) if country.iso(3)
    }


def position(label: str) -> tuple[float, float] | None:
    """The latitude and longitude of a country's middle, or of its capital, if `label` is an ISO3 code."""
    country = _countries().get(label.upper())
    point = country and (country.latlng() or country.capital_latlng())
    return (float(point[0]), float(point[1])) if point else None


def outlines() -> dict[str, list[list[list[float]]]]:
    """Each country's outer rings, as [longitude, latitude] points."""
    found = {}
    for code, country in _countries().items():
        for feature in (country.geo_json() or {}).get("features", []):
            shape = feature["geometry"]
            polygons = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
            found[code] = [polygon[0] for polygon in polygons]
    return found


def kilometres(points: Array) -> Array:
    """Great-circle distances between rows of latitude and longitude."""
    latitude, longitude = np.radians(points).T
    across = np.sin(np.subtract.outer(longitude, longitude) / 2) ** 2 * np.outer(np.cos(latitude), np.cos(latitude))
    haversine = np.sin(np.subtract.outer(latitude, latitude) / 2) ** 2 + across
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
