"""The names along the axes of a study's arrays."""

import unicodedata
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from semcli import countries
from semcli.arrays import Array
from semcli.errors import amount, listing

SCALES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))


@lru_cache(maxsize=2**16)
def tidy(label: str) -> str:
    """A label without stray spaces or invisible characters."""
    return " ".join(unicodedata.normalize("NFC", label).translate(_INVISIBLE).split())


@lru_cache(maxsize=2**16)
def label_key(label: str) -> str:
    """What two spellings of one label have in common."""
    return (
        unicodedata.normalize("NFKC", tidy(label))
        .casefold()
        .replace("’", "'")
        .replace("\u200c", "")
        .replace("\u200d", "")
    )


def name_key(name: str) -> str:
    """What two spellings of a table, column or scenario have in common: case, spaces and underscores aside."""
    return "".join(c for c in label_key(name) if c not in " _-")


@dataclass(frozen=True)
class Labels:
    """Arrays run [year,] good, region[, partner]. A study without goods or years has one of each, labelled ''."""

    regions: tuple[str, ...]
    goods: tuple[str, ...] = ("",)
    years: tuple[str, ...] = ("",)
    names: dict[str, str] = field(default_factory=dict)
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)  # latitude, longitude
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    corridors: dict[str, tuple[int, ...]] = field(default_factory=dict)  # each route as origin × regions + destination
    processes: tuple[str, ...] = ()
    linked: bool = False  # stocks join the years, which are then solved together
    units: dict[str, str] = field(default_factory=dict)  # of a quantity, of money and of a price, where known
    always_dated: bool = False  # even a single year is shown

    @property
    def shown_goods(self) -> tuple[str, ...]:
        return self.goods if len(self.goods) > 1 else ("",)

    @property
    def shown_years(self) -> tuple[str, ...]:
        return self.years if len(self.years) > 1 or self.always_dated else ("",)

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        own = {label_key(region): [index] for index, region in enumerate(self.regions)}
        return own | {
            label_key(group): [own[label_key(m)][0] for m in members] for group, members in self.groups.items()
        }

    def members(self, name: str) -> list[int] | None:
        """The regions that a label or a group stands for. A country is found by any of its names."""
        if (found := self._positions.get(label_key(name))) is not None or (wanted := countries.country(name)) is None:
            return found
        same = [index for index, region in enumerate(self.regions) if countries.named(region) is wanted]
        return same if len(same) == 1 and not name.isdigit() else None

    def shown(self, region: int) -> str:
        """A region's name in the table Regions, or else its label."""
        return self.names.get(self.regions[region], self.regions[region])

    def name(self, good: int, *regions: int) -> str:
        """'KEN', 'UGA to KEN' or 'KEN (maize)', by the names in the table Regions if it has any."""
        where = " to ".join(map(self.shown, regions))
        return f"{where} ({self.goods[good]})" if len(self.goods) > 1 else where

    def with_unit(self, number: str, kind: str) -> str:
        return f"{number} {self.units[kind]}" if kind in self.units else number

    def heading(self, title: str, kind: str) -> str:
        return f"{title} ({self.units[kind]})" if kind in self.units else title

    def amount(self, value: float, kind: str) -> str:
        """A size for a sentence, with its unit: 1,200 in 'thousand t' is '1.2 million t'."""
        scale, _, plain = self.units.get(kind, "").partition(" ")
        if plain and scale in SCALES:
            return f"{amount(value * SCALES[scale])} {plain}"
        return self.with_unit(amount(value), kind)

    def where(self, mask: Array | np.bool_, most: int = 6) -> str:
        """The regions or routes in a mask by good, for a sentence."""
        found = np.flatnonzero(mask)
        names = [self.name(*map(int, np.unravel_index(cell, mask.shape))) for cell in found[:most]]
        return listing(names, most, len(found))

    def largest(self, sizes: Array, most: int = 6) -> str:
        """The regions or routes whose size is not zero, the largest first."""
        found = np.flatnonzero(sizes)
        cells = found[np.argsort(-np.abs(sizes.flat[found]), kind="stable")[:most]]
        return listing([self.name(*map(int, np.unravel_index(cell, sizes.shape))) for cell in cells], most, len(found))

    def period(self, label: str) -> str:
        """A short label, such as 3, needs a word before it."""
        return f"period {label}" if label and self.linked and len(label) < 3 else label

    def market(self, year: int, good: int) -> list[str]:
        """The good and the year, where a study has several."""
        return list(filter(None, (self.shown_goods[good], self.period(self.shown_years[year]))))

    def dated(self, year: int, sentence: str) -> str:
        return f"{self.years[year]}: {sentence}" if len(self.years) > 1 else sentence
