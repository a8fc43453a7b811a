"""CEPII's BACI: year t, exporter i, importer j, product k, value v in thousands of dollars, quantity q in tonnes."""

from semcli.countries import country
from semcli.inputs.importers.download import Download
from semcli.inputs.importers.reports import Key, Reports, Request, amount

NAME = "BACI"
ITEM_COLUMNS = ("k",)


def recognises(download: Download) -> bool:
    return len(download.columns(*"tijkvq")) == 6


def read(download: Download, request: Request, reports: Reports) -> int:
    columns, count = download.columns(*"tijkvq"), 0
    for place, row in download.rows(request.codes, request.years, whole=False):
        year, exporter, importer, code, value, quantity = (row[index] for index in columns)
        if (item := request.heading_over(code.zfill(6))) is None or year not in map(str, request.years):
            continue
        count += 1
        reports.codes.add(item[1])
        ends, by_value = (country(exporter), country(importer)), request.measure == "value"
        if None in ends:
            reports.drop("areas that are no country", (exporter, importer)[ends.index(None)])
        elif not (figure := amount(value if by_value else quantity, place, download.delimiter)):
            reports.drop("no value" if by_value else "no weight; --measure value takes US dollars")
        else:
            key = Key("importer", item[0], int(year), tuple(end.code for end in ends if end))
            reports.add(key, item[1], *((1000 * figure, "USD") if by_value else (figure, "t")), place)
    return count
