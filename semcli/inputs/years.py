"""The years or periods of a study: their order, and picking one out of tables that have several."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from semcli.errors import Faults, InputError, listing
from semcli.inputs.entries import Entries, spellings
from semcli.model.labels import label_key


def _dated(entries: Entries) -> bool:
    """`History` needs all its years, whichever is picked."""
    return "year" in entries.keys and entries.table.by != "year"


def of_year(tables: dict[str, Entries], year: str) -> dict[str, Entries]:
    """A table of a single year that the flows and totals do not have holds as it is, with a warning."""
    own = {name: list(map(label_key, e.keys["year"].labels)) for name, e in tables.items() if _dated(e)}
    defining = {label for name, years in own.items() if tables[name].table.defines_goods for label in years}
    picked = dict(tables)
    for name, years in own.items():
        entries = tables[name]
        if label_key(year) in years or not years:
            picked[name] = entries.only("year", year)
        elif entries.table.defines_goods and (len(years) > 1 or label_key(year) not in defining):
            raise InputError(
                f"{entries.place}: has no rows for the year {year}, only for "
                f"{listing(entries.keys['year'].labels, 15)}. Correct the setting year in sem.toml."
            )
        elif len(years) == 1 and (years[0] not in defining or entries.table.defines_goods):
            warning = f"{entries.place}: is for {entries.keys['year'].labels[0]}, and is used for {year} as it is."
            keys = {axis: key for axis, key in entries.keys.items() if axis != "year"}
            picked[name] = replace(entries, keys=keys, warnings=[*entries.warnings, warning])
        else:
            warning = f"{entries.place}: has no rows for {year}, so it counts as blank."
            picked[name] = replace(entries.only("year", year), warnings=[*entries.warnings, warning])
    return picked


def _moment(label: str) -> float | None:
    """A number as it is, and a date in months. A day counts as a small part of its month."""
    text = label_key(label)
    if found := re.fullmatch(r"(?:[a-z]+ ?)?(\d+(?:\.\d+)?)", text):
        return float(found[1])
    found = re.fullmatch(r"(\d{4})(?:/|-(?!0|1[0-2]))(\d\d|\d{4})", text)
    if found and int(found[2]) % 100 == (int(found[1]) + 1) % 100:
        return float(found[1])  # a marketing year
    if found := re.fullmatch(r"(?P<y>\d{4})[-/ ]?q(?P<q>[1-4])", text) or re.fullmatch(
        r"q(?P<q>[1-4])[-/ ]?(?P<y>\d{4})", text
    ):
        return 12 * int(found["y"]) + 3 * int(found["q"])
    for form in ("%Y-%m-%d", "%Y-%m", "%Y/%m", "%Ym%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%b-%Y", "%Y %b"):
        with suppress(ValueError):
            date = datetime.strptime(text, form)
            return 12 * date.year + date.month + date.day / 1000
    return None


def _in_natural_order(labels: tuple[str, ...]) -> tuple[str, ...] | None:
    moments = [moment for label in labels if (moment := _moment(label)) is not None]
    return tuple(label for _, label in sorted(zip(moments, labels))) if len(set(moments)) == len(labels) else None


def years_in(tables: Iterable[Entries]) -> tuple[str, ...]:
    labels = spellings(entries.keys["year"] for entries in tables if "year" in entries.keys)
    return _in_natural_order(labels) or tuple(sorted(labels)) or ("",)


def periods_in(tables: list[Entries], faults: Faults) -> tuple[str, ...]:
    """The periods that stocks link. Labels that are no numbers or dates run as in the first table that has them all."""
    dated = [entries for entries in tables if "year" in entries.keys]
    labels = spellings(entries.keys["year"] for entries in dated)
    if not labels:
        return ("",)
    if (ordered := _in_natural_order(labels)) is None:
        return spellings(entries.keys["year"] for entries in sorted(dated, key=lambda e: -len(e.keys["year"].labels)))
    steps = [round((_moment(later) or 0) - (_moment(earlier) or 0), 6) for earlier, later in pairwise(ordered)]
    daily = min(steps, default=1) < 0.1
    for (earlier, later), step in zip(pairwise(ordered), steps):
        if step > 1.4 * min(steps) and not daily:
            place = next(
                entries.place for entries in dated if label_key(later) in map(label_key, entries.keys["year"].labels)
            )
            faults.append(
                f"{place}: there is a gap in the periods between {earlier} and {later}, and stocks cannot be carried "
                "over it. Add the missing periods, or set year in sem.toml to take one."
            )
    return ordered
