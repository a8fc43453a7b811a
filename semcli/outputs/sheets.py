"""Drawing text and tables into a workbook. Text stays text, and the same content gives the same bytes."""

import io
import math
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any

import xlsxwriter

from semcli.errors import NotInstalledError
from semcli.model.records import NEW
from semcli.outputs.bulk_cells import Drawn, Page, as_xml
from semcli.outputs.tables import Table, Value, as_text, with_units

LAST_ROW = 1_048_575
BULK_CELLS = 5000  # from this size on, a table is written the quick way
ONE_SCREEN = 70  # rows; longer tables stand side by side, so that their headers can be frozen
PORTRAIT, LANDSCAPE = 130, 230  # the characters that a printed page takes
INK, GAIN, LOSS = "#1F3A5F", "#0072B2", "#D55E00"
_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "font_size": 15, "font_color": INK},
    "title": {"bold": True, "font_size": 12, "font_color": INK},
    "header": {"bold": True, "font_color": "#FFFFFF", "bg_color": INK, "text_wrap": True, "valign": "vcenter"},
    "text": {"text_wrap": True, "valign": "top"},
    "warning": {"text_wrap": True, "valign": "top", "font_color": "#9A4B00"},
    "caveat": {"text_wrap": True, "valign": "top", "font_color": "#9A4B00", "bg_color": "#FFF3E0"},
    "cell": {"bottom": 1, "bottom_color": "#E3E7EC"},
    "total": {"bold": True, "bg_color": "#EAF0F7"},
}


class Book:
    def __init__(self, checksum: str = "", units: Mapping[str, str] | None = None) -> None:
        self.units = units or {}
        self._file = io.BytesIO()
        options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
        self.book = xlsxwriter.Workbook(self._file, options)
        self.book.set_properties({"created": datetime(2000, 1, 1)})
        if checksum:
            self.book.set_custom_property("checkpoint", checksum)
        self._formats: dict[tuple, Any] = {}

    def style(self, name: str, **more: Any) -> Any:
        key = (name, *more.items())
        if key not in self._formats:
            self._formats[key] = self.book.add_format(_STYLES[name] | more)
        return self._formats[key]

    def sheet(self, name: str, heading: str = "") -> "Sheet":
        return Sheet(self, name, heading)

    def close(self) -> bytes:
        self.book.close()
        if any(page.runs for page in self.book.worksheets()):
            raise NotInstalledError('This version of xlsxwriter would lose cells. Run: pip install "xlsxwriter==3.2.*"')
        return self._file.getvalue()


class Sheet:
    """Fills from the top down. `done` fits the columns."""

    def __init__(self, book: Book, name: str, heading: str) -> None:
        self.book, self.name, self.page = book, name, book.book.add_worksheet(name, Page)
        self.page.hide_gridlines(2)
        self.page.set_paper(9)
        self.page.set_footer("&L&A&R&P / &N")
        self.row, self.widths = 0, {0: 12.0}
        self._paragraphs: list[tuple[int, str, str]] = []
        if heading:
            self.page.write_string(0, 0, heading, book.style("heading"))
            self.page.set_row(0, 24)
            self.page.freeze_panes(1, 0)
            self.row = 2

    def section(self, title: str, lines: Iterable[str], style: str = "text") -> None:
        if lines := list(lines):
            if title:
                self.page.write_string(self.row, 0, title, self.book.style("title"))
                self.row += 1
            self._paragraphs += [(self.row + number, line, style) for number, line in enumerate(lines)]
            self.row += len(lines) + 1

    def table(self, table: Table, column: int = 0, alone: bool = True) -> int:
        """Draw a table below, and return the row of its first values. If `alone`, none stands beside it."""
        table = with_units(table, self.book.units)
        if table.title:
            self.page.write_string(self.row, column, table.title, self.book.style("title"))
            self.row += 1
        self._header(table, self.row, column)
        first = self.row + 1
        room = max(LAST_ROW - first - 1, 0)
        if not (BULK_CELLS / len(table.headers) <= len(table.rows) <= room and self._bulk(table, first, column, alone)):
            self._cells(table, range(min(len(table.rows), room)), first, column)
        if len(table.rows) > room:
            cut = f"{len(table.rows) - room:,} more rows do not fit in a sheet. Ask for CSV to get them all."
            self.page.write_string(LAST_ROW, column, cut, self.book.style("title"))
        self._fit(table, column)
        self.row = first + len(table.rows) + 1
        return first

    def tables(self, tables: list[Table]) -> None:
        """Fill the sheet with tables, arranged so that the right headers stay in view."""
        top, labels = self.row, tables[0].labels if tables else 1
        if len(tables) > 1 and sum(len(table.rows) + 3 for table in tables) <= ONE_SCREEN:
            self.page.freeze_panes(1, labels)
        elif len(tables) > 1 and tables[0].is_matrix:
            self._header(tables[0], top - 1, 0)
            self.page.freeze_panes(top, labels)
            self.page.repeat_columns(0)
        else:
            column, breaks = 0, []
            for table in tables:
                self.row = top
                first = self.table(table, column, alone=len(tables) == 1)
                self.page.freeze_panes(first, labels)
                self.page.repeat_rows(top, first - 1)
                column += len(table.headers) + 1
                self.widths[column - 1] = 3
                breaks.append(column)
            if len(tables) == 1 and len(tables[0].rows) > ONE_SCREEN:
                self.page.autofilter(first - 1, 0, min(first + len(tables[0].rows) - 1, LAST_ROW), column - 2)
            self.page.set_v_pagebreaks(breaks[:-1])
            return self.done()
        for table in tables:
            self.table(table)
        return self.done()

    def done(self) -> None:
        columns = max(len(self.widths), 2)
        if self._paragraphs and (lacking := 100 - sum(self.widths.values())) > 0:
            columns = len(self.widths) + 1
            self.widths[columns - 1] = lacking
        for column, width in self.widths.items():
            self.page.set_column(column, column, width)
        for row, line, style in self._paragraphs:
            self.page.merge_range(row, 0, row, columns - 1, "", self.book.style(style))
            self.page.write_string(row, 0, line, self.book.style(style))
            self.page.set_row(row, min(409, 15.5 * math.ceil(max(len(line), 1) / sum(self.widths.values()))))
        if (width := sum(self.widths.values())) > PORTRAIT:
            self.page.set_landscape()
        self.page.fit_to_pages(math.ceil(width / LANDSCAPE), 0)

    def chart(self, chart: Any, title: str, rows: int, column: int = 0) -> None:
        """Place a chart below what is there."""
        chart.set_title({"name": title, "name_font": {"size": 12, "color": INK}})
        chart.set_legend({"position": "bottom"} if len(chart.series) > 1 else {"none": True})
        chart.set_chartarea({"border": {"none": True}})
        chart.set_size({"width": 680, "height": 20 * rows})
        self.page.insert_chart(self.row, column, chart, {"description": title})
        self.row += rows + 1

    def _header(self, table: Table, row: int, column: int) -> None:
        for c, header in enumerate(table.headers):
            align = "left" if c < table.labels else "right"
            self.page.write_string(row, column + c, header, self.book.style("header", align=align))
        if (longest := max(map(len, table.headers))) > 18:
            self.page.set_row(row, 32 if longest <= 32 else 47)

    def _drawing(self, table: Table, column: int, kind: str) -> Callable[[Value], Drawn]:
        """From a value in this column to what its cell holds, and its format."""
        style, percent = self._cell_style(kind, table, column, table.decimals[column]), table.units[column] == "percent"

        def draw(value: Value) -> Drawn:
            if isinstance(value, str):
                return value, style
            if not math.isfinite(value):
                return "new" if value == NEW else None, style
            if percent and 0 < abs(value) < 0.005:  # it would show as 0.00%
                return value * 0.01, self._cell_style(kind, table, column, 5)
            return value * 0.01 if percent else value, style

        return draw

    def _cells(self, table: Table, rows: Iterable[int], first: int, left: int) -> None:
        drawings: dict[str, list[Callable[[Value], Drawn]]] = {}
        for row in rows:
            if (kind := "total" if row in table.totals else "cell") not in drawings:
                drawings[kind] = [self._drawing(table, c, kind) for c in range(len(table.headers))]
            for column, (value, draw) in enumerate(zip(table.rows[row], drawings[kind]), left):
                content, style = draw(value)
                if isinstance(content, str):
                    self.page.write_string(first + row, column, content, style)
                elif content is None:
                    self.page.write_blank(first + row, column, None, style)
                else:
                    self.page.write_number(first + row, column, content, style)

    def _bulk(self, table: Table, first: int, left: int, alone: bool) -> bool:
        """False if the table cannot be written the quick way."""
        columns, totals = [], sorted(table.totals)
        for c, values in enumerate(table.columns):
            cells = as_xml(values, self._drawing(table, c, "cell"))
            sums = as_xml([values[row] for row in totals], self._drawing(table, c, "total"))
            if cells is None or sums is None:
                return False
            for row, cell in zip(totals, sums):
                cells[row] = cell
            columns.append(cells)
        self.page.write_columns(first, left, columns, alone, self.book.style("cell"))
        return True

    def _cell_style(self, kind: str, table: Table, column: int, decimals: int) -> Any:
        if column < table.labels:
            return self.book.style(kind, align="left")
        if not table.units[column]:
            return self.book.style(kind, align="right")
        digits = f"#,##0{'.' * bool(decimals)}{'0' * decimals}{'%' * (table.units[column] == 'percent')}"
        return self.book.style(kind, align="right", num_format=f'{digits};-{digits};"–"' if table.is_matrix else digits)

    def _fit(self, table: Table, column: int) -> None:
        for c, (header, (labels, extremes)) in enumerate(zip(table.headers, table.contents)):
            texts = [*labels, *(as_text(value, table.units[c], table.decimals[c]) for value in extremes)]
            width = max(min(len(header), 18), 7, *map(len, texts), 0) + 3
            self.widths[column + c] = min(max(self.widths.get(column + c, 0), width), 90)


def value_axis(values: Iterable[float]) -> dict[str, Any]:
    """A chart's axis for these values."""
    digits = "#,##0" if any(abs(value) >= 1000 for value in values) else "General"
    return {"num_format": digits, "major_gridlines": {"visible": True, "line": {"color": "#E3E7EC"}}}


def plain_workbook(sheets: dict[str, Table]) -> bytes:
    """One table on each sheet, from cell A1."""
    book = Book()
    for name, table in sheets.items():
        book.sheet(name).tables([table])
    return book.close()
