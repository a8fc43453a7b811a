"""FAOSTAT's detailed trade matrix, production and producer prices, in English, French or Spanish.

Years run down the rows or across. A download with FAO's own area codes is read by the countries' names.
"""

import re
from collections.abc import Callable
from functools import cache

from semcli.countries import country
from semcli.inputs.importers.download import Download, heading_key
from semcli.inputs.importers.reports import Key, Reports, Request, amount, in_plain_unit

NAME = "FAOSTAT"
ITEM_COLUMNS = ("Item", "Produit", "Producto")
_ELEMENT, _YEAR = ("Element", "Elemento"), ("Year", "Année", "Año")
_REPORTER, _PARTNER, _AREA = "reporter|declarant|informante", "partner|partenaire|socio", "area|zone|pays|pais|country"
_CODE = re.compile("code|codigo")
FIRST_GROUP = 5000  # of FAO's area codes


def recognises(download: Download) -> bool:
    return download.column(*_ELEMENT) is not None and download.column(*ITEM_COLUMNS) is not None


@cache
def _kind(element: str, is_trade: bool, measure: str) -> str | None:
    """'worth' is an export's value beside its quantity, from which a price can be made."""
    key = heading_key(element)
    if not is_trade:
        if re.search("price|prix|precio", key):
            return "Prodprice" if "usd" in key and "ind" not in key else None
        return "Production" if key in ("production", "produccion", "productionquantity") else None
    end, is_value = {"import": "importer", "export": "exporter"}.get(key[:6]), bool(re.search("val(ue|eur|or)$", key))
    return end if is_value == (measure == "value") else "worth" if is_value and end == "exporter" else None


def read(download: Download, request: Request, reports: Reports) -> int:
    is_trade = any(re.search(_REPORTER, name) for name in download.header)
    ends = [_country(download, words) for words in ([_REPORTER, _PARTNER] if is_trade else [_AREA])]
    items = [index for index, name in enumerate(download.header) if re.search("item|produit|producto", name)]
    element, unit = download.needed(*_ELEMENT), download.column("Unit", "Unité", "Unidad")
    months, dated = download.column("Months", "Mois", "Meses"), download.column(*_YEAR)
    across = {year: column for year in request.years if (column := download.column(f"Y{year}")) is not None}
    value_column, count = 0 if dated is None else download.needed("Value", "Valeur", "Valor"), 0
    for place, row in download.rows(request.codes, () if dated is None else request.years):
        columns = across if dated is None else {year: value_column for year in request.years if row[dated] == str(year)}
        if not columns or (item := request.named(*(row[index] for index in items))) is None:
            continue
        count += 1
        reports.items.add(item[1])
        kind = _kind(row[element], is_trade, request.measure)
        if kind is None or (months is not None and not re.search("annual|annuel|anual", row[months].lower())):
            continue
        codes, names = zip(*(end(row) for end in ends))
        for year, column in columns.items():
            value = amount(row[column], place, download.delimiter)
            if not is_trade and request.measure == "value":
                reports.drop("production and prices, which do not go with --measure value")
            elif None in codes or value is None or (kind == "Prodprice" and not value):
                if kind != "worth" and None in codes:
                    reports.drop("totals, groups and areas that are no country", names[codes.index(None)])
                elif kind != "worth":
                    reports.drop("no value")
            else:
                figure = (
                    (value, "USD/t")
                    if kind == "Prodprice"
                    else in_plain_unit(value, "t" if unit is None else row[unit])
                )
                key = Key(kind, item[0], year, codes[::-1] if kind == "importer" else codes)
                reports.add(key, row[download.needed(*ITEM_COLUMNS)], *figure, place)
    return count


def _country(download: Download, words: str) -> Callable[[list[str]], tuple[str | None, str]]:
    own = {index: name for index, name in enumerate(download.header) if re.search(words, name)}
    name = next((index for index, heading in own.items() if not _CODE.search(heading)), None)
    name = download.needed("Area") if name is None else name
    standard = next((index for index, heading in own.items() if re.search("m49|iso", heading)), None)
    fao = next((index for index in own if index not in (name, standard)), None)

    def find(row: list[str]) -> tuple[str | None, str]:
        code = "" if standard is None else row[standard].lstrip("'")
        group = fao is not None and row[fao].isdigit() and int(row[fao]) >= FIRST_GROUP
        # FAOSTAT's "China" is the sum of the mainland, Taiwan, Hong Kong and Macao, whatever code it carries.
        if group or row[name] in ("China", "Chine") or re.fullmatch(r"[FX]\d{4}|X\d+", code):
            return None, row[name]
        # Among ISO's letters, a number is FAO's own code for an area that has none.
        has_code = code and not (re.fullmatch(r"F?\d+", code) and "iso" in own[standard or 0])
        found = country(code if has_code else row[name])
        return found.code if found else None, row[name]

    return find
