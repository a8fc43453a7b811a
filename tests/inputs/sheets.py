"""Writing rows of cells in each format, with other libraries than those that read them."""

import csv
import io

import xlsxwriter
import xlwt
from odf import opendocument, table, text


def as_text(rows, delimiter=",", encoding="utf-8", comma=False):
    def shown(cell):
        return repr(cell).replace(".", "," if comma else ".") if isinstance(cell, float) else cell

    file = io.StringIO()
    csv.writer(file, delimiter=delimiter).writerows([map(shown, row) for row in rows])
    return file.getvalue().encode(encoding)


def as_xlsx(sheets, touch=lambda book: None):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"strings_to_formulas": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        touch(book)
    return file.getvalue()


def as_xls(sheets, touch=lambda book: None):
    book, file = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
    touch(book)
    book.save(file)
    return file.getvalue()


def as_ods(sheets):
    book, file = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for cell in row:
                if not isinstance(cell, str | float):
                    line.addElement(cell)
                    continue
                kind = (
                    {"valuetype": "float", "value": repr(cell)} if isinstance(cell, float) else {"valuetype": "string"}
                )
                line.addElement(element := table.TableCell(**kind))
                element.addElement(text.P(text=str(cell)))
        sheet.addElement(line := table.TableRow(numberrowsrepeated=1_000_000))
        line.addElement(table.TableCell(numbercolumnsrepeated=1024))
    book.write(file)
    return file.getvalue()


WORKBOOKS = {"xlsx": as_xlsx, "xlsm": as_xlsx, "xls": as_xls, "ods": as_ods}


def rows_of(folder, name):
    """Take a shipped table out of a study, as rows with numbers."""
    path = folder / f"inputs_excel/{name}.csv"
    header, *body = csv.reader(path.read_text().splitlines())
    path.unlink()
    return [header, *([row[0], *map(float, row[1:])] for row in body)]
