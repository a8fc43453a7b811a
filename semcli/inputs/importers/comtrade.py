"""UN Comtrade's downloads: the web page's, the bulk files, and the older layout."""

from semcli.geography import iso3
from semcli.inputs.importers.download import Download
from semcli.inputs.importers.reports import Reports, amount
from semcli.model.labels import name_key

# Comtrade's own numbers for some customs territories. It files Taiwan under 490, "Other Asia, nes".
_OWN_CODES = {
    "490": "TWN",
    "S19": "TWN",
    "251": "FRA",
    "381": "ITA",
    "579": "NOR",
    "699": "IND",
    "757": "CHE",
    "842": "USA",
}
_FLOWS = {"m": True, "import": True, "imports": True, "x": False, "export": False, "exports": False}
# A flow is also broken down by these. The values here mark the row that holds the total.
_BREAKDOWNS = {
    "partner2Code": ("0", ""),
    "2nd Partner Code": ("0", ""),
    "customsCode": ("C00", ""),
    "Customs Proc. Code": ("C00", ""),
    "motCode": ("0", ""),
    "Mode of Transport Code": ("0", ""),
    "mosCode": ("0", ""),
}


def recognises(download: Download) -> bool:
    return (
        download.column("cmdCode", "Commodity Code") is not None
        and download.column("reporterCode", "reporterISO") is not None
    )


def item_column(download: Download) -> int:
    return download.needed("cmdCode", "Commodity Code")


def _code(item: str) -> str:
    """Excel drops the leading zero of 0101."""
    return item.zfill(len(item) + len(item) % 2) if item.isdigit() else item.upper()


def read(download: Download, item: str, year: int, measure: str, reports: Reports) -> int:
    """Add the file's reports, and return how many rows had this item and year."""
    commodity, period = item_column(download), download.needed("period", "refYear", "Year")
    frequency, flow = download.column("freqCode"), download.needed("flowCode", "Trade Flow", "flowDesc")
    ends = [
        [index for name in (f"{end}Code", f"{end}ISO") if (index := download.column(name)) is not None]
        or [download.needed(f"{end}Code")]
        for end in ("reporter", "partner")
    ]
    names = [download.column(f"{end}Desc", end, f"{end}ISO", f"{end}Code") or 0 for end in ("reporter", "partner")]
    breakdowns = [
        (index, totals) for name, totals in _BREAKDOWNS.items() if (index := download.column(name)) is not None
    ]
    column = (
        download.needed("netWgt", "Netweight (kg)")
        if measure == "quantity"
        else download.needed("primaryValue", "Trade Value (US$)")
    )
    count = 0
    for place, row in download.rows(item, str(year)):
        if _code(row[commodity]) != _code(item) or not row[period].startswith(str(year)):
            continue
        count += 1
        countries = [
            next(filter(None, (_OWN_CODES.get(row[i]) or iso3(row[i]) for i in columns)), None) for columns in ends
        ]
        direction, value = name_key(row[flow]), amount(row[column], place, download.delimiter)
        if len(row[period]) > 4 or (frequency is not None and row[frequency] == "M"):
            reports.drop("monthly data; download the annual data")
        elif any(row[index] not in totals for index, totals in breakdowns):
            reports.drop("parts of a flow, by second partner, customs procedure or transport")
        elif None in countries:
            reports.drop('world totals, groups and "nes" areas', row[names[countries.index(None)]])
        elif direction not in _FLOWS:
            is_re = direction.startswith("r")
            reports.drop(
                "re-imports and re-exports" if is_re else "kinds of flow that imports and exports already include",
                row[flow],
            )
        elif not value:
            reports.drop("no weight; --measure value takes US dollars" if measure == "quantity" else "no value")
        else:
            scaled, unit = (value / 1000, "t") if measure == "quantity" else (value, "USD")
            reports.add_flow(_FLOWS[direction], str(countries[0]), str(countries[1]), scaled, unit, place)
    return count
