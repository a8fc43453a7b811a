"""The cells of a large table, as ready-made XML. xlsxwriter takes ten times as long to write them one by one."""

import re
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

# What a cell holds and its format: a text, a number, or None for a blank.
Drawn = tuple[str | float | None, Any]

_NEEDS_CARE = re.compile(r"[\x00-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_|^\s|\s$")
LONGEST_TEXT = 32_767
SPAN = 16  # rows, for which a sheet states its first and last column


class Page(Worksheet):
    """A worksheet in which one blank cell can stand in for a whole run of cells."""

    def __init__(self) -> None:
        super().__init__()
        self.runs: dict[tuple[int, int], str] = {}

    def write_columns(self, top: int, left: int, columns: Sequence[Sequence[str]], alone: bool, style: Any) -> None:
        """`columns` come from `as_xml`. `alone` says that nothing else will be in their rows. `style` is any format."""
        name, right = xl_col_to_name(left), left + len(columns) - 1
        runs = {row: f'<c r="{name}{row + 1}"{cells[2:]}' for row, cells in enumerate(map("".join, zip(*columns)), top)}
        if alone:  # then the first run can take in all the rows but the last
            middle = [f'</row><row r="{row + 1}">{runs.pop(row)}' for row in list(runs)[1:-1]]
            runs[top] += "".join(middle)
        for row, run in runs.items():
            self._stand_in(row, left, run, style)
            if right > left and (alone or row == top or not row % SPAN):
                self._stand_in(row, right, "", style)

    def _stand_in(self, row: int, column: int, run: str, style: Any) -> None:
        self.write_blank(row, column, None, style)
        self.runs[row, column] = run

    def _write_cell(self, row: int, col: int, cell: Any) -> None:
        if (run := self.runs.pop((row, col), None)) is None:
            super()._write_cell(row, col, cell)
        else:
            self.fh.write(run)


def as_xml(values: Sequence[Any], draw: Callable[[Any], Drawn]) -> list[str] | None:
    """A column's cells. None if a text has characters that only xlsxwriter should be trusted with."""
    cells = {}
    for value in dict.fromkeys(values):
        content, style = draw(value)
        start = f'<c s="{style._get_xf_index()}"'
        if isinstance(content, str):
            if _NEEDS_CARE.search(content) or len(content) > LONGEST_TEXT:
                return None
            cells[value] = f'{start} t="inlineStr"><is><t>{escape(content, quote=False)}</t></is></c>'
        else:
            cells[value] = f"{start}/>" if content is None else f"{start}><v>{content:.16G}</v></c>"
    return list(map(cells.__getitem__, values))
