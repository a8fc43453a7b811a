"""Excel's binary workbooks. calamine gives the values, and a scan adds errors, percentages and merges."""

import io
import struct
import zipfile
from collections.abc import Iterator, Sequence
from functools import cached_property
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from semcli.inputs import limits
from semcli.inputs.cells import Cell, Percent, as_cell, error_cell, shows_percent
from semcli.inputs.merges import Merge

# The numbers of the records in [MS-XLSB]
ROW, FORMAT, STYLE, SHEET, MERGE, CELL_STYLES = 0, 44, 47, 156, 176, 617
ERRORS, NUMBERS, TEXTS = (3, 11), (2, 5, 9), (4, 6, 7, 8, 10)
_ERROR_NAMES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its kind and its length, seven bits to a byte."""
    position = 0
    while position < len(data):
        numbers = [0, 0]
        for index in range(2):
            for shift in range(0, 28, 7):
                byte, position = data[position], position + 1
                numbers[index] |= (byte & 127) << shift
                if byte < 128:
                    break
        yield numbers[0], data[position : (position := position + numbers[1])]


def _text(record: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * max(struct.unpack_from("<i", record, start)[0], 0)
    return record[start + 4 : end].decode("utf-16-le"), end


class Xlsb:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        self.data, self.archive, self.parts = data, archive, {}
        relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
        targets = {r.attrib["Id"]: r.attrib["Target"] for r in relations if r.attrib["Type"].endswith("/worksheet")}
        for record in (record for kind, record in _records(archive.read("xl/workbook.bin")) if kind == SHEET):
            relation, end = _text(record, 8)
            if target := targets.get(relation):
                self.parts[_text(record, end)[0]] = target[1:] if target.startswith("/") else f"xl/{target}"
        self.sheets = list(self.parts)

    @cached_property
    def _percent_styles(self) -> list[bool]:
        formats, styles, of_cells = {9, 10}, [], False
        for kind, record in _records(
            self.archive.read("xl/styles.bin") if "xl/styles.bin" in self.archive.namelist() else b""
        ):
            of_cells |= kind == CELL_STYLES
            if kind == FORMAT and shows_percent(_text(record, 2)[0]):
                formats.add(struct.unpack_from("<H", record)[0])
            elif kind == STYLE and of_cells:
                styles.append(struct.unpack_from("<H", record, 2)[0] in formats)
        return styles

    def rows(self, sheet: str, merges: list[Merge]) -> Iterator[tuple[int, Sequence[Cell]]]:
        row, width, errors, percentages = 0, 0, {}, set()
        for kind, record in _records(self.archive.read(self.parts[sheet])):
            if kind == ROW:
                row = struct.unpack_from("<I", record)[0]
            elif kind == MERGE:
                top, bottom, left, right = struct.unpack_from("<4I", record)
                merges.append((top + 1, bottom + 1, left, right))
            elif kind in (*ERRORS, *NUMBERS, *TEXTS):
                column, style = struct.unpack_from("<II", record)
                if (row + 1) * (width := max(width, column + 1)) > limits.CELLS:
                    raise ValueError("calamine would hold the whole rectangle")
                if kind in ERRORS:
                    errors[row, column] = error_cell(_ERROR_NAMES.get(record[8], "#N/A"))
                elif kind in NUMBERS and any(self._percent_styles[style & 0xFFFFFF :][:1]):
                    percentages.add((row, column))
        values = (
            CalamineWorkbook.from_filelike(io.BytesIO(self.data))
            .get_sheet_by_name(sheet)
            .to_python(skip_empty_area=False)
        )
        cells = {number: [*map(as_cell, own), *[""] * (width - len(own))] for number, own in enumerate(values)}
        for (row, column), error in errors.items():
            cells.setdefault(row, [""] * width)[column] = error
        for row, column in percentages:
            if isinstance(value := cells[row][column], float):
                cells[row][column] = Percent(value)
        return ((number + 1, own) for number, own in sorted(cells.items()))
