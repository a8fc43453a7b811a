"""Tariffs from the World Bank's WITS: a query of TRAINS, or a country's summary by partner. The reporter imports."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

from semcli.countries import country
from semcli.inputs.importers.download import Download
from semcli.inputs.importers.reports import Key, Place, Reports, Request, amount, widest

NAME = "WITS"
ITEM_COLUMNS = ("Product",)
WORLD, UNION = "World", "EU"
_KINDS = ("AHS", "MFN", "MFN, simple")  # the applied rate weighted by trade comes first
# The years in which countries joined the European Union's customs union. The United Kingdom left it after 2020.
_JOINED = {
    1958: "BEL DEU FRA ITA LUX NLD",
    1973: "DNK GBR IRL",
    1981: "GRC",
    1986: "ESP PRT",
    1995: "AUT FIN SWE",
    2004: "CYP CZE EST HUN LTU LVA MLT POL SVK SVN",
    2007: "BGR ROU",
    2013: "HRV",
}


def recognises(download: Download) -> bool:
    return (
        download.column("Reporter Name") is not None
        and download.column("DutyType", "AHS Weighted Average (%)") is not None
    )


def _area(name: str, code: str) -> str | None:
    if name == WORLD or name.startswith("European Union"):
        return WORLD if name == WORLD else UNION
    found = country(code) or country(name)
    return found.code if found else None


def read(download: Download, request: Request, reports: Reports) -> int:
    code_column, duty, dated = (
        download.column(*ITEM_COLUMNS),
        download.column("DutyType"),
        download.needed("Tariff Year", "Year"),
    )
    ends, count = [(download.needed(f"{end} Name"), download.column(end)) for end in ("Partner", "Reporter")], 0
    for place, row in download.rows(() if code_column is None else request.codes, whole=False):
        item = request.heading_over("TOTAL" if code_column is None else row[code_column])
        if item is None or not row[dated].isdigit() or int(row[dated]) > max(request.years):
            continue
        count += 1
        reports.codes.add(item[1])
        areas = [_area(row[name], "" if code is None else row[code]) for name, code in ends]
        if None in areas or areas[1] == WORLD:
            reports.drop(
                "groups and areas that are no country", row[ends[areas.index(None) if None in areas else 1][0]]
            )
            continue
        columns = {
            "AHS": "AHS Weighted Average (%)",
            "MFN": "MFN Weighted Average (%)",
            "MFN, simple": "MFN Simple Average (%)",
        }
        if duty is not None:
            columns = {
                kind: "Simple Average" if "simple" in kind else "Weighted Average"
                for kind in _KINDS
                if kind[:3] == row[duty]
            }
        for kind, column in (*columns.items(), ("imports", "Imports Value in 1000 USD")) if columns else ():
            index, key = download.column(column), Key(kind, item[0], int(row[dated]), tuple(map(str, areas)))
            known = kind == "imports" and (item[1], "") in reports.figures.get(key, ())
            if index is not None and not known and (value := amount(row[index], place, download.delimiter)) is not None:
                reports.add(key, item[1], value, "", place)
    return count


def _members(year: int) -> set[str]:
    return {code for since, codes in _JOINED.items() if since <= year for code in codes.split()} - {
        "GBR" if year > 2020 else ""
    }


def _mean_rate(reports: Reports, key: Key) -> float | None:
    """Over a good's items, weighted by imports. A partner's own rate for an item comes before the world's."""
    rates: dict[str, tuple[float, float]] = {}
    for place in ((WORLD, key.place[1]), key.place):
        weights = reports.figures.get(key._replace(kind="imports", place=(WORLD, key.place[1]))) or reports.figures.get(
            key._replace(kind="imports"), {}
        )
        for kind in _KINDS[::-1]:
            own = reports.figures.get(key._replace(kind=kind, place=place), {})
            rates |= {item[0]: (rate, weights.get(item, 0.0) + 1e-9) for item, rate in own.items()}
    kept = [rates[item] for item in widest(rates)]
    return sum(rate * weight for rate, weight in kept) / sum(weight for _, weight in kept) / 100 if kept else None


def _rate(reports: Reports, good: str, year: int, reporter: str, route: Place, union: set[str]) -> float | None:
    """Trade within the union is free. A member with no rate of its own pays the union's."""
    if set(route) <= union:
        return 0.0
    has_own = any(Key(kind, good, year, (route[0], reporter)) in reports.figures for kind in _KINDS)
    partner = UNION if route[0] in union and not has_own else route[0]
    return _mean_rate(reports, Key("", good, year, (partner, reporter)))


def tariffs(
    reports: Reports, request: Request, regions: Sequence[str], rest: str | None
) -> dict[tuple[str, int, Place], float]:
    """By good, year and route, from each reporter's latest year up to that one. The rest has the world's rate."""
    years, older = defaultdict[tuple[str, str], set[int]](set), dict[str, int]()
    found: dict[tuple[str, int, Place], float] = {}
    exporters = [*regions, rest] if rest else regions
    for key in (key for key in reports.figures if key.kind in _KINDS):
        years[key.good, key.place[1]].add(key.year)
    # The union comes first, so that a member's own report overrides it.
    for (good, reporter), reported in sorted(years.items(), key=lambda pair: pair[0][1] != UNION):
        for year in (year for year in request.years if min(reported) <= year):
            latest, union = max(past for past in reported if past <= year), _members(year)
            if latest < year:
                older[reporter] = latest
            importers = set(regions) & ({*union, UNION} if reporter == UNION else {reporter})
            for route in (route for route in product(exporters, importers) if route[0] != route[1]):
                if (rate := _rate(reports, good, latest, reporter, route, union)) is not None:
                    found[good, year, route] = round(rate, 10)
    if older:
        dated = ", ".join(f"{code} ({year})" for code, year in sorted(older.items()))
        reports.notes[f"From an earlier year: {dated}."] = None
    return found
