"""Distances between regions: as the crow flies, or from CEPII's table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from semcli import countries
from semcli.arrays import Array
from semcli.errors import InputError
from semcli.inputs.importers.download import downloads
from semcli.inputs.importers.reports import amount

EARTH_RADIUS = 6371.0  # km
_WEIGHTED_FIRST = ("distw", "distw_arithmetic", "distw_harmonic", "dist", "distcap")
_ONCE_PART_OF = {"SRB": "YUG", "MNE": "YUG", "XKX": "YUG", "SCG": "YUG", "BLX": "BEL", "CUW": "ANT", "BES": "ANT"}


def kilometres(points: Array, others: Array | None = None) -> Array:
    """Great-circle distances between rows of latitude and longitude."""
    (north, east), (other_north, other_east) = np.radians(points).T, np.radians(points if others is None else others).T
    across = np.sin(np.subtract.outer(east, other_east) / 2) ** 2 * np.outer(np.cos(north), np.cos(other_north))
    haversine = np.sin(np.subtract.outer(north, other_north) / 2) ** 2 + across
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def read_cepii(path: Path, place: str) -> dict[tuple[str, str], float]:
    """By today's codes; the weighted distance where there is one. Of several years, the last counts."""
    found = {}
    for download in downloads(path, place):
        ends, columns = (
            download.columns("iso_o", "iso_d") or download.columns("iso3_o", "iso3_d"),
            download.columns(*_WEIGHTED_FIRST),
        )
        for line, row in download.rows() if len(ends) == 2 and columns else ():
            origin, destination = (countries.country(row[index]) for index in ends)
            if (
                origin
                and destination
                and (distance := next(filter(None, (amount(row[c], line, download.delimiter) for c in columns)), None))
            ):
                found[origin.code, destination.code] = distance
    if not found:
        raise InputError(
            f"{place}: is not CEPII's table of distances, with the columns iso_o, iso_d and dist or distw. Use it as "
            "it came."
        )
    return found


def from_cepii(table: dict[tuple[str, str], float], regions: Sequence[str]) -> Array:
    """NaN where it has none. A country that is newer than the table takes the distances of the one it was part of."""
    known = {origin for origin, _ in table}
    codes = [countries.code_of(region) for region in regions]
    codes = [code if code in known else _ONCE_PART_OF.get(code, code) for code in codes]
    return np.array([[table.get((one, other), table.get((other, one), np.nan)) for other in codes] for one in codes])
