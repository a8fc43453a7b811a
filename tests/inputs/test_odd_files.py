"""Merged cells, and the formats that statistical sites hand out."""

import io
import re
import struct
import zipfile

import numpy as np
import pytest

import semcli
from tests.inputs.sheets import as_text, as_xls, as_xlsx, rows_of


def table(folder, name):
    return semcli.open_study(folder.path)._inputs.study.tables[name]


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_strict(rows):
    with zipfile.ZipFile(io.BytesIO(as_xlsx({"Sheet1": rows}))) as archive:
        usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
        return packed(
            {n: re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", archive.read(n)) for n in archive.namelist()}
        )


def as_xlsb(rows):
    """The fewest records of [MS-XLSB] that make a workbook. None is the error #DIV/0!."""

    def varying(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varying(number >> 7)

    def record(kind, content=b""):
        return varying(kind) + varying(len(content)) + content

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for number, row in enumerate(rows):
        sheet += record(0, struct.pack("<I21x", number))
        for column, cell in enumerate(row):
            kind, content = (
                (3, b"\7")
                if cell is None
                else (6, wide(cell))
                if isinstance(cell, str)
                else (5, struct.pack("<d", cell))
            )
            sheet += record(kind, struct.pack("<II", column, 0) + content)
    listed = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Sheet1"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    relation = f'<Relationship Id="rId1" Type="{kind}" Target="worksheets/sheet1.bin"/>'
    return packed(
        {
            "xl/workbook.bin": record(131) + record(143) + listed + record(144) + record(157) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{relation}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


def as_page(rows):
    body = "".join("<tr>" + "".join(f"<td><b>{cell}</b>&nbsp;" for cell in row) for row in rows)
    return f"<html><style>td {{ color: red }}</style><h2>Freight</h2><table>{body}</table>".encode()


@pytest.mark.parametrize(
    ("suffix", "write"),
    [("xlsx", as_strict), ("xlsb", as_xlsb), ("xls", as_page), ("xls", lambda rows: as_text(rows, "\t", "utf-16"))],
)
def test_each_format_gives_the_same_table(maize, suffix, write):
    expected = table(maize, "Transport_costs")
    maize.write(f"inputs_excel/Transport_costs.{suffix}", write(rows_of(maize, "Transport_costs")))
    np.testing.assert_array_equal(table(maize, "Transport_costs"), expected)


def test_an_error_in_a_binary_workbook_is_no_zero(maize):
    rows = rows_of(maize, "Net_Trade")
    rows[2][3] = None
    maize.write("inputs_excel/Net_Trade.xlsb", as_xlsb(rows))
    maize.fails(3, "check", saying=["D3", "#DIV/0!"])


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_a_merged_value_holds_in_every_cell_and_a_merged_heading_turns_the_matrix(maize, suffix):
    regions = rows_of(maize, "TariffsSD")[0][1:]
    rows = [["", "Exporter"], ["Importer", *regions], *([region] for region in regions)]
    merges = [(0, 1, 0, 5, "Exporter"), (2, 2, 3, 2, 0.0), (6, 1, 6, 4, 25.0)]

    def merge(book):
        for top, left, bottom, right, value in merges:
            if suffix == "xls":
                book.get_sheet(0).write_merge(top, bottom, left, right, value)
            else:
                book.worksheets()[0].merge_range(top, left, bottom, right, value)

    maize.write(f"inputs_excel/TariffsSD.{suffix}", (as_xls if suffix == "xls" else as_xlsx)({"Sheet1": rows}, merge))
    study = semcli.open_study(maize.path)
    duties = np.nan_to_num(table(maize, "TariffsSD")[0, 0])
    assert duties.sum() == duties[:, study.regions.index(regions[-1])].sum() == 100


@pytest.mark.parametrize(("style", "stored"), [("0.00_%", 25), ('0.00"%"', 25), ("0.00%", 0.25)])
def test_only_a_true_percent_format_makes_a_percentage(maize, style, stored):
    def restyle(book):
        book.worksheets()[0].write_number(1, 2, stored, book.add_format({"num_format": style}))

    (maize / "inputs_excel/TariffsAV.csv").unlink()
    maize.write("inputs_excel/TariffsAV.xlsx", as_xlsx({"Sheet1": [["from", "to", "value"], ["UGA", "KEN"]]}, restyle))
    maize.write("sem.toml", '[model]\ntariffs = "advalorem"\ntariff_unit = "percent"')
    assert np.nansum(table(maize, "TariffsAV")) == 0.25
