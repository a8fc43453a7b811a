"""Countries: their codes, names, continents, positions, neighbours and outlines. Nothing here uses the network.

ISO's codes and names, with their French and Spanish forms, come from pycountry. `countries.csv` adds former countries,
Kosovo, and the other names and numbers that statistical offices use. Its positions and continents follow countryinfo
(MIT licence), mended where they were missing or off the land. Outlines and neighbours are from Natural Earth (public
domain), with Crimea in Ukraine, as in UN statistics. A former country that kept its name,
such as Sudan before 2011, has its successor's code.
"""

import csv
import gettext
import json
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

_FILLERS = frozenset("the of and de du d des del la le l les el los y et".split())  # noqa: SIM905
_SHORT = {
    "rep": "republic",
    "dem": "democratic",
    "st": "saint",
    "is": "islands",
    "isds": "islands",
    "fed": "federation",
}


@dataclass(frozen=True)
class Country:
    code: str  # ISO3
    own_name: str  # where ISO has none, or a long one
    continent: str
    position: tuple[float, float]  # latitude, longitude
    neighbours: tuple[str, ...]
    also: tuple[str, ...]  # other codes, numbers and names

    @property
    def name(self) -> str:
        import pycountry

        iso = pycountry.countries.get(alpha_3=self.code)
        return self.own_name or getattr(iso, "common_name", None) or getattr(iso, "name", self.code)


@cache
def every_country() -> dict[str, Country]:
    rows = list(csv.reader((files(__name__) / "countries.csv").read_text(encoding="utf-8").splitlines()))[1:]
    return {
        code: Country(
            code,
            name,
            continent,
            (float(north), float(east)),
            tuple(beside.split()),
            tuple(filter(None, also.split(";"))),
        )
        for code, name, continent, north, east, beside, also in rows
    }


def _key(name: str) -> str:
    """What the forms of one name have in common: 'Korea, Rep.' and 'Republic of Korea' have the same words."""
    plain = unicodedata.normalize("NFKD", name.casefold().replace("’", "'")).encode("ascii", "ignore").decode()
    if re.fullmatch(r"\w{2,3}", plain):
        return plain.lstrip("0")
    words = re.findall(r"[a-z0-9]+", plain.replace("'s ", "s "))
    key = " ".join(sorted(_SHORT.get(word, word) for word in words if word not in _FILLERS))
    return key if len(key) > 3 else plain  # a code must stand alone


@cache
def _index(language: str) -> dict[str, str | None]:
    """A name that two countries share stands for neither."""
    import pycountry

    names = [
        (c.alpha_3, getattr(c, kind, ""))
        for c in pycountry.countries
        for kind in ("name", "official_name", "common_name")
    ]
    if language == "en":
        names += [(c.alpha_3, code) for c in pycountry.countries for code in (c.alpha_2, c.numeric)]
        names += [(c.code, name) for c in every_country().values() for name in (c.code, c.own_name, *c.also)]
    else:
        translate = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language], fallback=True).gettext
        names = [(code, translate(name)) for code, name in names if name]
    index: dict[str, str | None] = {}
    for code, name in names:
        if key := _key(name):
            index[key] = code if index.get(key, code) == code else None
    return index


@lru_cache(maxsize=20_000)
def country(label: str) -> Country | None:
    """By a known code, M49 number or name, and never by likeness. None for a group, or for anything else."""
    countries, label = every_country(), label.strip()
    if label.upper() in countries:
        return countries[label.upper()]
    if not all(unicodedata.normalize("NFKD", letter)[0].isascii() for letter in label if letter.isalpha()):
        return None
    key = _key(label.zfill(3) if label.isdigit() else label)
    return next((countries.get(index[key] or "") for index in map(_index, ("en", "fr", "es")) if key in index), None)


def named(label: str) -> Country | None:
    """The country that a study's label stands for. A number there is more likely a zone than a country."""
    return None if label.isdigit() else country(label)


def code_of(label: str) -> str:
    """The code of the country that a study's label stands for, or '' if there is none."""
    return found.code if (found := named(label)) else ""


def outlines() -> dict[str, list[list[list[float]]]]:
    """Each country's outer rings, as [longitude, latitude] points. The smallest countries have none."""
    return json.loads((files(__name__) / "outlines.json").read_bytes())
