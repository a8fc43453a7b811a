"""A sheet as a grid of cells that remember where they came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from semcli.arrays import Array
from semcli.errors import InputError
from semcli.inputs import limits
from semcli.model.labels import tidy


@dataclass(frozen=True)
class Bad:
    """A cell that must never become a number."""

    shown: str
    remedy: str
    date: str = ""  # a date can still be the label of a period


class Percent(float):
    """A number shown as a percentage, which is a fraction whatever unit its table has."""


Cell = str | float | Bad

NO_VALUE = Bad(
    "a formula with no stored value", "Open the workbook in Excel or LibreOffice, recalculate it and save it."
)
NOT_A_NUMBER = "Type the number, with the cell formatted as a number."


def shows_percent(number_format: str) -> bool:
    """A % in quotes, after a backslash, or after _ or * (a space of its width, a filler) multiplies nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def error_cell(shown: str) -> Bad:
    return Bad(f"the error {shown}", "Mend the formula, or type the value.")


def as_cell(value: object) -> Cell:
    """A cell from a library's value."""
    if value is None:
        return ""
    if isinstance(value, str | Bad | Percent):
        return value
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date):
        return Bad(f"'{value}', which is a date or time", NOT_A_NUMBER, value.isoformat()[:10])
    return Bad(f"'{value}', which is {'a truth value' if isinstance(value, bool) else 'a date or time'}", NOT_A_NUMBER)


def label_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell.date or cell.shown if isinstance(cell, Bad) else tidy(cell)


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. An empty cell is ''."""

    place: str  # the file, and the sheet
    cells: Array  # of objects
    row_numbers: Array
    delimiter: str = ""  # of a text file
    lengths: Array | None = None  # how many fields each line of a text file had
    spanned: dict[tuple[int, int], str] = field(default_factory=dict)  # the cells under a heading merged across

    def address(self, row: int, column: int) -> str:
        letters, column = "", int(column) + 1
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.row_numbers[row]}"

    def at(self, row: int, column: int) -> str:
        return f"{self.place}, cell {self.address(row, column)}"


def grid_of(place: str, rows: Iterable[tuple[int, Sequence[Cell]]], delimiter: str = "") -> Grid:
    """A grid from numbered rows, with text stripped of spaces at its ends."""
    kept, numbers, lengths, width = [], [], [], 0
    for number, row in rows:
        cells = list(map(str.strip, row)) if delimiter else [c.strip() if type(c) is str else c for c in row]  # type: ignore[arg-type]
        if cells.count("") == len(cells):
            continue
        lengths.append(len(cells))
        while cells[-1] == "":
            cells.pop()
        kept.append(cells)
        numbers.append(number)
        width = max(width, len(cells))
        if width * len(kept) > limits.CELLS:
            raise InputError(f"{place}: spans more than {limits.CELLS:,} cells. Delete stray cells far from the table.")
    grid = np.full((len(kept), width), "", dtype=object)
    for index, cells in enumerate(kept):
        grid[index, : len(cells)] = cells
    return Grid(place, grid, np.array(numbers), delimiter, np.array(lengths) if delimiter else None)
