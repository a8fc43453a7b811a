"""USDA's Production, Supply and Distribution. Its two-letter codes are not ISO's, so countries are found by name."""

from semcli.countries import country
from semcli.inputs.importers.download import Download
from semcli.inputs.importers.reports import Key, Reports, Request, amount, in_plain_unit

NAME = "USDA PSD"
ITEM_COLUMNS = ("Commodity_Description",)
_KINDS = {"production": "Production", "beginning stocks": "opening", "ending stocks": "stock"}
_COLUMNS = (
    *ITEM_COLUMNS,
    "Commodity_Code",
    "Country_Name",
    "Market_Year",
    "Attribute_Description",
    "Unit_Description",
    "Value",
)
UNION = "PSD gives the European Union as a whole, so it is the region EU, without its members."
CAUTION = (
    "PSD's years are marketing years: 2020 is 2020/21, and each country's starts with its own harvest. They do not "
    "match the calendar years of trade data. Its country codes are not ISO's, so the countries were found by name."
)


def recognises(download: Download) -> bool:
    return download.column("Attribute_Description") is not None and download.column("Market_Year") is not None


def read(download: Download, request: Request, reports: Reports) -> int:
    columns, count = [download.needed(name) for name in _COLUMNS], 0
    reports.notes[CAUTION] = None
    for place, row in download.rows(request.codes, request.years):
        name, code, area, year, attribute, unit, text = (row[index] for index in columns)
        item = request.named(name, code.zfill(7), code.lstrip("0"))
        if item is None or year not in map(str, request.years):
            continue
        count += 1
        reports.items.add(item[1])
        kind = _KINDS.get(attribute.lower())
        if kind is None or (value := amount(text, place, download.delimiter)) is None:
            continue
        if area.startswith(("European Union", "EU-")):
            region, reports.notes[UNION] = "EU", None
        elif found := country(area):
            region = found.code
        else:
            reports.drop("areas that are no country", area)
            continue
        reports.add(Key(kind, item[0], int(year), (region,)), name, *in_plain_unit(value, unit), place)
    return count
