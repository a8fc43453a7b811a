"""UN Comtrade's downloads: the web page's, the bulk files, and the older layout."""

from semcli.countries import country
from semcli.errors import InputError
from semcli.inputs.importers.download import Download
from semcli.inputs.importers.reports import Key, Reports, Request, amount
from semcli.model.labels import name_key

NAME = "UN Comtrade"
ITEM_COLUMNS = ("cmdCode", "Commodity Code")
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
    return download.column(*ITEM_COLUMNS) is not None and download.column("reporterCode", "reporterISO") is not None


def read(download: Download, request: Request, reports: Reports) -> int:
    commodity, period = download.needed(*ITEM_COLUMNS), download.needed("period", "refYear", "Year")
    frequency, flow = download.column("freqCode"), download.needed("flowCode", "Trade Flow", "flowDesc")
    ends = [
        download.columns(f"{end}Code", f"{end}ISO") or [download.needed(f"{end}Code")]
        for end in ("reporter", "partner")
    ]
    names = [download.column(f"{end}Desc", end, f"{end}ISO", f"{end}Code") or 0 for end in ("reporter", "partner")]
    breakdowns = [(index, totals) for name, totals in _BREAKDOWNS.items() for index in download.columns(name)]
    scheme, schemes, count = download.column("classificationCode", "Classification"), set[str](), 0
    for place, row in download.rows(request.codes, request.years, whole=False):
        family = "H" if scheme is None else row[scheme][:1].upper() or "H"  # only HS codes all have an even length
        item, year = request.heading_over(row[commodity], zeros_lost=family == "H"), row[period][:4]
        if item is None or not year.isdigit() or int(year) not in request.years:
            continue
        count += 1
        reports.codes.add(item[1])
        if len(schemes := schemes | {family}) > 1:
            raise InputError(
                f"{place}: the code {row[commodity]} stands in two classifications, for different goods. Download one "
                "of them."
            )
        found = [next(filter(None, (country(row[index]) for index in columns)), None) for columns in ends]
        direction, (value, unit) = name_key(row[flow]), _figure(download, row, request.measure, place)
        if len(row[period]) > 4 or (frequency is not None and row[frequency] == "M"):
            reports.drop("monthly data; download the annual data")
        elif any(row[index] not in totals for index, totals in breakdowns):
            reports.drop("parts of a flow, by second partner, customs procedure or transport")
        elif None in found:
            reports.drop('world totals, groups and "nes" areas', row[names[found.index(None)]])
        elif direction not in _FLOWS:
            included = "kinds of flow that imports and exports already include"
            reports.drop("re-imports and re-exports" if direction.startswith("r") else included, row[flow])
        elif not value:
            reports.drop("no weight; --measure value takes US dollars" if unit == "t" else "no value")
        else:
            codes, imports = tuple(end.code for end in found if end), _FLOWS[direction]
            key = Key("importer" if imports else "exporter", item[0], int(year), codes[::-1] if imports else codes)
            reports.add(key, item[1], value, unit, place)
    return count


def _figure(download: Download, row: list[str], measure: str, place: str) -> tuple[float | None, str]:
    """A weight may stand only among the quantities."""
    if measure == "value":
        return amount(row[download.needed("primaryValue", "Trade Value (US$)")], place, download.delimiter), "USD"
    columns = download.columns("netWgt", "Netweight (kg)")
    for name in ("qty", "altQty"):
        units = [row[index].lower() for index in download.columns(f"{name}UnitAbbr", f"{name} Unit", f"{name}UnitCode")]
        columns += download.columns(name) * any(unit in ("kg", "weight in kilograms", "8") for unit in units)
    if not columns:
        download.needed("netWgt", "qty")
    return next(filter(None, (amount(row[index], place, download.delimiter) for index in columns)), 0.0) / 1000, "t"
