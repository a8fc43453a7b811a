"""Where a table lies in a grid, among titles, notes and margins: what matrices and lists have in common."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from semcli import countries
from semcli.arrays import Array
from semcli.errors import Faults, InputError
from semcli.inputs.cells import Cell, Grid, label_of
from semcli.inputs.headings import meaning
from semcli.inputs.numbers import has_digit, number_like
from semcli.inputs.tables import Table
from semcli.model.labels import label_key, name_key

HEADER_ROWS = 40  # how far down a header is looked for, not counting empty rows
_MARGIN = re.compile(
    r"(grand|row|column)?(total|totals|totaux|sum|exports?|imports?|exportations|importations|average|mean|[/+]|avg)+"
)
_NOTE = re.compile(r"(sources?|notes?|units?|nb|fuentes?|notas?) ?:", re.IGNORECASE)
_REMARKS = re.compile(r"(remark|remarque|note|comment|commentaire|source|unit)s?:?")

Cells = tuple[Array, Array]  # rows and columns, which broadcast to one shape


@dataclass(frozen=True)
class Layout:
    keys: dict[str, Cells]  # from, to or region; good; year
    values: dict[str, Cells]
    skipped: list[tuple[int, int]]  # cells taken for a title, a header or a note, which had better not be labels
    how: str  # in words: the direction, or the column
    titles: list[str]  # the text around the table, which may state its unit
    headings: dict[str, list[str]] = field(default_factory=dict)  # over each column of some values, with any unit
    unit_column: int | None = None
    across: dict[str, list[str]] = field(default_factory=dict)  # the years or goods of the columns, if they run across


@dataclass(frozen=True)
class Page:
    """A grid, and what is sought in it."""

    grid: Grid
    filled: Array
    table: Table
    kind: str  # of its values
    known: Collection[str]  # the keys of the regions in the tables read so far
    faults: Faults
    warnings: list[str] = field(default_factory=list)

    def meanings(self, row: int) -> list[str]:
        return [meaning(cell) for cell in self.grid.cells[row, :60]]

    def texts(self, rows: Collection[int]) -> list[str]:
        """What stands in some rows, if they are sparse enough to be titles or notes."""
        cells = (self.grid.cells[row, self.filled[row]] for row in rows)
        return [" ".join(map(label_of, own)) for own in cells if len(own) <= 3]

    def matches(self, cells: Array) -> int:
        """How many of some cells are known regions."""
        return len({label_key(label_of(cell)) for cell in cells[:200] if cell != ""} & set(self.known))

    def body(self, start: int, label: int) -> tuple[Array, list[int]]:
        """The rows of data from `start` on, without margins; and those of the notes beneath."""
        cells, filled, end = self.grid.cells, self.filled, len(self.filled)
        while end > start and self._is_note(end - 1, start, label):
            end -= 1
        labels = cells[start:end, label].tolist()
        odd = {cell for cell in set(labels) if is_margin(cell) or (isinstance(cell, str) and _NOTE.match(cell))}
        keep = np.array([cell not in odd for cell in labels], dtype=bool)
        below_margin = np.arange(len(keep)) > np.flatnonzero(keep & filled[start:end, label]).max(initial=-1)
        keep &= ~(below_margin & (np.cumsum(~keep * below_margin) > 0))
        return start + np.flatnonzero(keep), list(range(end, len(filled)))

    def _is_note(self, row: int, start: int, label: int) -> bool:
        own = self.grid.cells[row, self.filled[row]]
        first = label_of(own[0])
        if _NOTE.match(first):
            return True
        if any(map(number_like, own[:5])):
            return False
        wordy = len(first.split()) > 3 or first.startswith(("*", "†")) or _REMARKS.fullmatch(name_key(first))
        if len(own) == 1:  # a lone label has no values to lose, unless it is all that a row needs
            return bool(wordy) or len(self.table.keys) != 1
        known = label_key(first) in self.known or (self.grid.cells[start:row, label : label + 3] == own[0]).any()
        return bool(wordy) and not known and not countries.named(first)

    def refuse_strays(self, rows: Array, columns: list[int]) -> None:
        """A number beside the table is a sign that a row has slipped. Text there is a note."""
        grid = self.grid
        found = [(rows[r], columns[c]) for r, c in np.argwhere(self.filled[:, columns][rows])[:10_000]]
        for row, column in [cell for cell in found if number_like(grid.cells[cell])][:20]:
            commas = " If it is part of a number with a comma, put that number in quotes." * (grid.delimiter == ",")
            self.faults.append(
                f"{grid.at(row, column)}: '{label_of(grid.cells[row, column])}' stands under no heading. "
                f"Delete it, or head its column.{commas}"
            )

    def holds_figures(self, rows: Array, column: int) -> bool:
        """Whether a column has numbers, or text that was meant as such."""
        cells = self.grid.cells[rows[self.filled[rows, column]][:50], column]
        return any(map(number_like, cells)) or 2 * sum(map(has_digit, cells)) > len(cells)


def is_margin(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) > 2 and _MARGIN.fullmatch(name_key(cell)) is not None


def is_remarks(heading: Cell) -> bool:
    return _REMARKS.fullmatch(name_key(label_of(heading))) is not None


def who_imports(grid: Grid, row: int, column: int) -> InputError:
    return InputError(
        f"{grid.at(row, column)}: Reporter and Partner do not say who imports. The reporter may be the importer, as "
        "in a table of tariffs, or the exporter. Rename the two headings to Importer and Exporter, whichever way is "
        "right."
    )
