"""FAOSTAT's detailed trade matrix, production and producer prices, with years down the rows or across."""

from collections.abc import Callable

from semcli.errors import InputError
from semcli.geography import iso3
from semcli.inputs.importers.download import Download
from semcli.inputs.importers.reports import Reports, amount
from semcli.model.labels import label_key, name_key

ITEM_COLUMNS = ("Item", "Item Code (CPC)", "Item Code", "Item Code (FAO)")
_UNITS = {
    "tonnes": (1, "t"),
    "1000 usd": (1000, "USD"),
    "1000 us$": (1000, "USD"),
    "head": (1, "An"),
    "1000 an": (1000, "An"),
    "1000 head": (1000, "An"),
}
# FAOSTAT's "China" is the sum of these four, whatever code it carries.
_CHINA = {
    "china": None,
    "china, mainland": "CHN",
    "china, taiwan province of": "TWN",
    "china, hong kong sar": "HKG",
    "china, macao sar": "MAC",
}


def recognises(download: Download) -> bool:
    return download.column("Element") is not None and download.column("Item") is not None


def item_column(download: Download) -> int:
    return download.needed("Item")


def read(download: Download, item: str, year: int, measure: str, reports: Reports) -> int:
    """Add the file's reports, and return how many rows had this item and year."""
    is_trade = download.column("Reporter Countries") is not None
    ends = [
        _country(download, *names)
        for names in (
            [("Reporter Countries", "Reporter Country"), ("Partner Countries", "Partner Country")]
            if is_trade
            else [("Area", "Area")]
        )
    ]
    items = [index for name in ITEM_COLUMNS if (index := download.column(name)) is not None]
    element, unit, months, dated = (
        download.needed("Element"),
        download.column("Unit"),
        download.column("Months"),
        download.column("Year"),
    )
    column = download.needed("Value") if dated is not None else download.column(f"Y{year}")
    kinds = (
        {f"import{measure}": "importer", f"export{measure}": "exporter"}
        if is_trade
        else {"production": "Production", "producerprice(usd/tonne)": "Prodprice"}
    )
    count = 0
    for place, row in download.rows(item, str(year) if dated is not None else "") if column is not None else ():
        if all(label_key(row[index].lstrip("'")) != label_key(item) for index in items) or (
            dated is not None and row[dated] != str(year)
        ):
            continue
        count += 1
        kind = kinds.get(name_key(row[element]))
        if kind is None or (months is not None and name_key(row[months]) != "annualvalue"):
            continue
        value, countries = amount(row[column or 0], place, download.delimiter), [end(row) for end in ends]
        named = row[unit] if unit is not None and kind != "Prodprice" else "USD/t"
        scale, named = _UNITS.get(named.lower(), (1, named))
        if not is_trade and measure == "value":
            reports.drop("production and prices, which do not go with --measure value")
        elif unknown := [name for code, name in countries if code is None]:
            reports.drop("totals, groups and areas that are no country", unknown[0])
        elif value is None or (kind == "Prodprice" and not value):
            reports.drop("no value")
        elif is_trade:
            reports.add_flow(
                kind == "importer", str(countries[0][0]), str(countries[1][0]), value * scale, named, place
            )
        else:
            reports.add(kind, str(countries[0][0]), value * scale, named, place)
    return count


def _country(download: Download, name_column: str, code_column: str) -> Callable[[list[str]], tuple[str | None, str]]:
    name, code = (
        download.needed(name_column),
        download.column(*(f"{code_column} Code ({kind})" for kind in ("M49", "ISO3", "ISO2"))),
    )
    if code is None:
        raise InputError(
            f"{download.place}: has no M49 or ISO codes for its countries. Download it again with M49 codes."
        )
    return lambda row: (_CHINA.get(label_key(row[name]), iso3(row[code].lstrip("'"))), row[name])
