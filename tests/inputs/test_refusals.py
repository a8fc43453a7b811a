"""Bad input gets exit 3 with its place, cause and remedy, and nothing is written."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import xlwt
from odf import table

from semcli.inputs import limits
from tests.inputs.sheets import as_ods, as_xls, as_xlsx, rows_of


def refused(folder, *saying):
    before = folder.snapshot()
    for command in ("check", "calibrate1"):
        folder.fails(3, command, saying=saying)
    assert folder.snapshot() == before


@pytest.mark.parametrize(
    ("name", "old", "new", "saying"),
    [
        ("Net_Trade", "339711", "#N/A", ["Net_Trade.csv, cell E2", "#N/A"]),
        ("Net_Trade", "339711", "-5", ["cell E2", "negative"]),
        ("Net_Trade", "339711", "nan", ["cell E2", "not a number"]),
        ("Net_Trade", "339711", "1e400", ["cell E2", "beyond"]),
        ("Net_Trade", "339711", "12%", ["cell E2", "percentage"]),
        ("Net_Trade", "339711", "339,711", ["cell G2", "under no heading"]),
        ("Net_Trade", ",339711,252850", "", ["cell E2", "line ends"]),
        ("Net_Trade", "\nTZA", "\n ken", ["cell A3", "given twice", "A2"]),
        ("Net_Trade", ",TZA,", ",KEN,", ["cell C1", "given twice"]),
        ("Net_Trade", "\nTZA", "\n", ["cell A3", "label"]),
        ("Net_Trade", "\nZMB", "\n*ZMB", ["cell A5", "Did you mean 'ZMB'"]),
        ("Net_Trade", ",KEN", "Reporter\\Partner,KEN", ["cell A1", "who imports"]),
        ("Net_Trade", "\nTZA", '\n"TZA', ["quotation marks"]),
        ("Transport_costs", "0,4.428969", "0,", ["cell C2", "no cost", "unlisted_routes"]),
        ("Transport_costs", "0,4.428969", "0,-", ["cell C2", "no cost"]),
        ("Transport_costs", "0,4.428969", '0,"4,42"', ["cell C2", "decimal mark"]),
        ("Transport_costs", "\nZWE,13.91303,10.7874,14.56105,3.925581,0", "", ["no cost from ZWE to KEN"]),
        ("Prodprice", "KEN,", "KNE,", ["cell A2", "no other table knows 'KNE'", "Did you mean 'KEN'"]),
        ("Prodprice", "KEN,182.8227", "KEN,", ["Prodprice.csv", "no value for KEN"]),
        ("Prodprice", "KEN,182.8227", "KEN,0", ["cell B2", "not above zero"]),
        ("Prodprice", "KEN,182.8227", "KEN,182,8227", ["cell C2", "under no heading"]),
        ("Prodprice", "region,value\nKEN,182.8227", "KEN,unknown", ["cell A1", "not read as data"]),
        ("Supply_Elasticities", "1.7", "-1.7", ["cell B2", "negative"]),
        ("Demand_Elasticities", "\nZWE,0.001", "", ["no value for ZWE, which receives"]),
    ],
)
def test_a_bad_cell(maize, name, old, new, saying):
    maize.edit(f"inputs_excel/{name}.csv", old, new)
    refused(maize, *saying)


def test_all_faults_are_listed_at_once(maize):
    maize.edit("inputs_excel/Net_Trade.csv", "339711", "#REF!")
    maize.edit("inputs_excel/Transport_costs.csv", "0,4.428969", "0,")
    maize.edit("inputs_excel/Prodprice.csv", "UGA", "UGX")
    (maize / "inputs_excel/Demand_Elasticities.csv").unlink()
    maize.scenario("Typo", '[[ban]]\nfrom = "KNE"')
    refused(maize, "#REF!", "has no cost", "UGX", "Demand_Elasticities (or Demand_Curves, or a")
    maize.fails(3, "check", saying=["Typo.toml", "KNE"])


def by_openpyxl(rows, value):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.active["E2"] = value
    book.save(file)
    return file.getvalue()


def by_odf(rows, cell):
    rows[1][4] = cell
    return as_ods({"Sheet": rows})


def ods_error():
    cell = table.TableCell(valuetype="string", formula="of:=1/0")
    cell.setAttrNS("urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0", "value-type", "error")
    return cell


@pytest.mark.parametrize(
    ("suffix", "write", "saying"),
    [
        ("xlsx", lambda rows: by_openpyxl(rows, "#N/A"), "the error #N/A"),
        ("xlsx", lambda rows: by_openpyxl(rows, "=1+1"), "no stored value"),
        ("xlsx", lambda rows: by_openpyxl(rows, True), "truth value"),
        ("xlsx", lambda rows: by_openpyxl(rows, datetime.date(2022, 5, 1)), "date"),
        (
            "xlsx",
            lambda rows: as_xlsx({"Sheet": rows}, lambda b: b.worksheets()[0].write_formula("E2", "=1+1")),
            "no stored value",
        ),
        (
            "xls",
            lambda rows: as_xls({"Sheet": rows}, lambda b: b.get_sheet(0).row(1).set_cell_error(4, "#DIV/0!")),
            "#DIV/0!",
        ),
        (
            "xls",
            lambda rows: as_xls({"Sheet": rows}, lambda b: b.get_sheet(0).write(1, 4, xlwt.Formula("1+1"))),
            "no stored value",
        ),
        ("ods", lambda rows: by_odf(rows, ods_error()), "the error"),
        ("ods", lambda rows: by_odf(rows, table.TableCell(formula="of:=1+1")), "no stored value"),
    ],
)
def test_a_cell_that_holds_no_number_never_becomes_zero(maize, suffix, write, saying):
    maize.write(f"inputs_excel/Net_Trade.{suffix}", write(rows_of(maize, "Net_Trade")))
    refused(maize, f"Net_Trade.{suffix}, sheet 'Sheet', cell E2", saying)


@pytest.mark.parametrize("tariffs", ["25,5,0.5", "1.25,1.05,1"])
def test_tariffs_in_another_unit(maize, tariffs):
    maize.write("sem.toml", '[model]\ntariffs = "advalorem"')
    maize.write("inputs_excel/TariffsAV.csv", f",TZA,UGA,ZMB\nKEN,{tariffs}\n")
    refused(maize, "TariffsAV.csv", "tariff_unit")


def test_two_files_for_one_table(maize):
    maize.write("inputs_excel/trade.tsv", "from\tto\tvalue\nKEN\tKEN\t1\n")
    refused(maize, "Net_Trade.csv", "trade.tsv", "Keep one")


@pytest.mark.parametrize(
    ("spoil", "saying"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: b"", "damaged"),
        (lambda data: b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
    ],
)
def test_a_workbook_that_does_not_open(maize, spoil, saying):
    maize.write("inputs_excel/Prodprice.xlsx", spoil(as_xlsx({"S": rows_of(maize, "Prodprice")})))
    refused(maize, "Prodprice.xlsx", saying)


def test_two_sheets_that_could_be_the_table(maize):
    rows = rows_of(maize, "Prodprice")
    maize.write("inputs_excel/Prodprice.xlsx", as_xlsx({"2021": rows, "2022": rows}))
    refused(maize, "2021 and 2022")


def test_an_empty_table_of_flows(maize):
    maize.write("inputs_excel/Net_Trade.csv", "from,to,value\n")
    refused(maize, "holds no numbers")


@pytest.mark.parametrize(("limit", "value"), [("REGIONS", 4), ("ROUTES", 24), ("FILE_BYTES", 100), ("CELLS", 30)])
def test_past_a_limit(maize, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    refused(maize, f" {value} ")


def test_a_workbook_that_unpacks_past_the_limit(maize, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    rows_of(maize, "Prodprice")
    with zipfile.ZipFile(maize / "inputs_excel/Prodprice.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2 * 10**6))
    refused(maize, "unpacks to more than")


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ('[model]\ntarifs = "both"\ntariff_base = "cfi"', ["Did you mean 'tariffs'", "Did you mean 'cif'"]),
        ('method = "pmp"', ["belongs under [calibration]"]),
        ("[calibration]\nprice_weight = nan", ["price_weight", "above 0"]),
        ("[calibration]\nprice_weight = inf", ["price_weight"]),
        ("model = 3", ["[section]"]),
        ('encoding = "zip"', ["not an encoding"]),
        ("[model", ["not valid TOML"]),
    ],
)
def test_bad_settings(maize, text, saying):
    maize.write("sem.toml", text)
    refused(maize, "sem.toml", *saying)


def test_suspect_data_get_warnings(maize):
    maize.edit("inputs_excel/Prodprice.csv", "196.0263", "19602.63")
    maize.write("inputs_excel/Tarifs_AV.csv", "")
    warnings = maize.ok("check").stderr
    assert "price of ZWE is far" in warnings
    assert "Did you mean TariffsAV" in warnings


def test_a_transposed_table_gets_a_warning(maize):
    assert "transposed" not in maize.ok("check").stderr
    maize.write("inputs_excel/Net_Trade.xlsx", as_xlsx({"S": list(zip(*rows_of(maize, "Net_Trade")))}))
    assert "transposed" in maize.ok("check").stderr
