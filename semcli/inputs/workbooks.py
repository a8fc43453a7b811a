"""The sheets of a workbook as grids.

calamine is fast, but gives an empty cell for an error or for a formula with no stored value, and knows no formats.
So it reads only the xlsx sheets that have none of these, and each format has a careful reader for the rest.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from semcli.errors import InputError, SemError
from semcli.inputs import limits
from semcli.inputs.cells import NO_VALUE, NOT_A_NUMBER, Bad, Cell, Grid, Percent, as_cell, error_cell, shows_percent
from semcli.inputs.merges import Merge, merged_grid
from semcli.inputs.text import decode

Rows = Iterator[tuple[int, Sequence[Cell]]]
ZIP_MARK, OLE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
STRICT = b"http://purl.oclc.org/ooxml/"


class Workbook:
    def __init__(self, data: bytes, place: str) -> None:
        self.place = place
        try:
            self._reader = _reader(data, place)
            self.sheets: list[str] = self._reader.sheets
        except SemError:
            raise
        except Exception as error:  # each library has its own errors for a broken file
            raise self._damaged() from error

    def grid(self, sheet: str) -> Grid:
        try:
            with warnings.catch_warnings(action="ignore"):
                merges: list[Merge] = []
                return merged_grid(f"{self.place}, sheet '{sheet}'", self._reader.rows(sheet, merges), merges)
        except SemError:
            raise
        except Exception as error:
            raise self._damaged() from error

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.place}: is damaged, or is not a workbook. Open it in Excel and save it again as .xlsx."
        )


def _reader(data: bytes, place: str) -> Any:
    encrypted = InputError(f"{place}: is encrypted. Save a copy without the password.")
    if data.startswith(OLE_MARK):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise encrypted
        return _Xls(data, encrypted)
    if not data.startswith(ZIP_MARK):
        from semcli.inputs.markup import Markup

        return Markup(decode(data, place))
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(
            f"{place}: unpacks to more than {limits.UNPACKED_BYTES:,} bytes. Save each table as a CSV file."
        )
    names = archive.namelist()
    if "encrypted-package" in names or (
        "content.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml")
    ):
        raise encrypted
    if "xl/workbook.bin" in names:
        from semcli.inputs.xlsb import Xlsb

        return Xlsb(data, archive)
    if "content.xml" in names:
        return _Ods(archive)
    if STRICT in archive.read("xl/workbook.xml"):
        archive = zipfile.ZipFile(io.BytesIO(data := _from_strict(archive)))
    return _Xlsx(data, archive)


def _from_strict(archive: zipfile.ZipFile) -> bytes:
    """A Strict workbook is an ordinary one under other namespaces."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as ordinary:
        for name in archive.namelist():
            content = re.sub(
                re.escape(STRICT) + rb"(\w+)/", rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)
            )
            ordinary.writestr(
                name,
                content.replace(b' conformance="strict"', b"").replace(b"extendedProperties", b"extended-properties"),
            )
    return file.getvalue()


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


class _Xlsx:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        self.data, self.archive = data, archive
        book = archive.read("xl/workbook.xml")
        # A program that writes formulas without computing them stores 0, and asks Excel to recalculate.
        self.uncomputed = re.search(rb'fullCalcOnLoad="(1|true)"', book) is not None
        relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {r.attrib["Id"]: r.attrib["Target"] for r in relations if r.attrib["Type"].endswith("/worksheet")}
        self.parts = {}
        for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
            if target := next((targets.get(v) for k, v in sheet.attrib.items() if k.endswith("}id")), None):
                self.parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
        self.sheets = list(self.parts)

    @cached_property
    def _has_percentages(self) -> bool:
        styles = self.archive.read("xl/styles.xml") if "xl/styles.xml" in self.archive.namelist() else b""
        return re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*%', styles) is not None

    def rows(self, sheet: str, merges: list[Merge]) -> Rows:
        xml = self.archive.read(self.parts[sheet])
        ranges = re.findall(rb"mergeCell\s+ref=.([A-Z]+)(\d+):([A-Z]+)(\d+)", xml[max(xml.rfind(b"sheetData"), 0) :])
        merges += [
            (int(top), int(bottom), _column(left) - 1, _column(right) - 1) for left, top, right, bottom in ranges
        ]
        formulas = any(mark in xml for mark in (b"<f>", b"<f ", b"<f/", b":f>", b":f "))
        span = re.search(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"', xml[:2000])
        width = _column(span[1]) if span else 0
        # calamine holds the whole rectangle, so the declared one must be of a sane size.
        small = span is not None and width * int(span[2]) <= min(limits.CELLS, max(len(xml), 10**7))
        plain = small and not (formulas or b't="e"' in xml or b"t='e'" in xml or self._has_percentages)
        del xml
        return self._quickly(sheet) if plain else self._carefully(sheet, formulas)

    def _quickly(self, sheet: str) -> Rows:
        from python_calamine import CalamineWorkbook

        rows: list[Any] = (
            CalamineWorkbook.from_filelike(io.BytesIO(self.data))
            .get_sheet_by_name(sheet)
            .to_python(skip_empty_area=False)
        )
        for number, row in enumerate(rows, 1):
            yield number, row if set(map(type, row)) <= {float, str} else list(map(as_cell, row))

    def _carefully(self, sheet: str, formulas: bool) -> Rows:
        from openpyxl import load_workbook

        def cells(data_only: bool) -> Iterator[tuple[Any, ...]]:
            page = load_workbook(io.BytesIO(self.data), read_only=True, data_only=data_only)[sheet]
            page.reset_dimensions()
            return page.iter_rows()

        sources = cells(data_only=False) if formulas else None
        for number, row in enumerate(cells(data_only=True), 1):
            written = next(sources) if sources else row
            if row:
                yield number, [self._cell(cell, source.data_type == "f") for cell, source in zip(row, written)]

    def _cell(self, cell: Any, formula: bool) -> Cell:
        if cell.data_type == "e":
            return error_cell(str(cell.value))
        if formula and ((cell.value is None and cell.data_type == "n") or (self.uncomputed and cell.value == 0)):
            return NO_VALUE
        value = as_cell(cell.value)
        return Percent(value) if isinstance(value, float) and shows_percent(cell.number_format) else value


class _Xls:
    def __init__(self, data: bytes, encrypted: InputError) -> None:
        import xlrd

        try:
            self.book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except xlrd.XLRDError as error:
            raise (encrypted if "encrypted" in str(error) else error) from None
        self.sheets = self.book.sheet_names()

    def rows(self, sheet: str, merges: list[Merge]) -> Rows:
        page = self.book.sheet_by_name(sheet)
        merges += [(top + 1, bottom, left, right - 1) for top, bottom, left, right in page.merged_cells]
        for number, row in enumerate(page.get_rows(), 1):
            yield number, list(map(self._cell, row))

    def _cell(self, cell: Any) -> Cell:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_cell(xlrd.xldate_as_datetime(cell.value, self.book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return as_cell(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = self.book.format_map.get(self.book.xf_list[cell.xf_index].format_key)
            return Percent(cell.value) if style and shows_percent(style.format_str or "") else float(cell.value)
        return NO_VALUE if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value else cell.value


class _Ods:
    """Read here, since the libraries for this format show an error cell as an empty one."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        tables = ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}spreadsheet/{*}table")
        self.tables = {_attributes(table)["name"]: table for table in tables}
        self.sheets = list(self.tables)

    def rows(self, sheet: str, merges: list[Merge]) -> Rows:
        number = 0
        for row in self.tables[sheet].iterfind(".//{*}table-row"):
            cells: list[Cell] = []
            column = 0
            for element in row:
                attributes = _attributes(element)
                repeats, cell = int(attributes.get("number-columns-repeated", 1)), self._cell(element)
                down, across = (int(attributes.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
                if down * across > 1:
                    merges.append((number + 1, number + down, column, column + across - 1))
                if cell != "":
                    if column + repeats > 2**14:
                        raise ValueError("more columns than a sheet can have")
                    cells += [""] * (column - len(cells)) + [cell] * repeats
                column += repeats
            repeats = min(int(_attributes(row).get("number-rows-repeated", 1)), 2**24)
            yield from ((number + repeat + 1, cells) for repeat in range(repeats if cells else 0))
            number += repeats

    def _cell(self, element: ElementTree.Element) -> Cell:
        attributes = _attributes(element)
        for space in element.iterfind(".//{*}s"):
            space.text = " "
        text = " ".join("".join(paragraph.itertext()) for paragraph in element.iterfind("{*}p"))
        kind = attributes.get("value-type")
        if "error" in (value for key, value in element.attrib.items() if key.endswith("}value-type")):
            return error_cell(text)
        if kind in ("float", "currency", "percentage") and "value" in attributes:
            return (Percent if kind == "percentage" else float)(attributes["value"])
        if kind in ("date", "time", "boolean"):
            return Bad(f"'{text}', which is a {kind}", NOT_A_NUMBER, attributes.get("date-value", "")[:10])
        computed = kind == "string" or element.find("{*}p") is not None
        return NO_VALUE if "formula" in attributes and not computed else text or attributes.get("string-value", "")


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
