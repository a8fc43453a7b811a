"""Picking one year out of tables that have several."""

from collections.abc import Iterable
from dataclasses import replace

from semcli.errors import InputError, listing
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
        if label_key(year) in years:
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


def years_in(tables: Iterable[Entries]) -> tuple[str, ...]:
    return tuple(sorted(spellings(entries.keys["year"] for entries in tables if "year" in entries.keys))) or ("",)
