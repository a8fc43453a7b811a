"""Merged cells. A value holds in every cell that it covers, and so does a label merged down a column."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from semcli.errors import InputError
from semcli.inputs import limits
from semcli.inputs.cells import Cell, Grid, grid_of
from semcli.inputs.numbers import number_like

Merge = tuple[int, int, int, int]  # the first and last row, numbered from 1, and the first and last column, from 0


def merged_grid(place: str, rows: Iterable[tuple[int, Sequence[Cell]]], merges: Sequence[Merge]) -> Grid:
    """`merges` may fill up while the rows are read. Text merged across is a title or a heading, and stays one cell."""
    grid = grid_of(place, rows)
    if not merges or not grid.cells.size:
        return grid
    width, leftmost = grid.cells.shape[1], int((grid.cells != "").any(axis=0).argmax())
    widest = min(max(right + 1 for *_, right in merges), width + 1000)
    if len(grid.cells) * widest > limits.CELLS:
        raise InputError(f"{place}: its merged cells span more than {limits.CELLS:,} cells. Unmerge them.")
    cells, spanned = (
        np.pad(grid.cells, ((0, 0), (0, max(widest - width, 0))), constant_values=""),
        dict[tuple[int, int], str](),
    )
    for top, bottom, left, right in merges:
        first, last = np.searchsorted(grid.row_numbers, (top, bottom + 1)).tolist()
        if first == last or grid.row_numbers[first] != top or left >= width or (cell := cells[first, left]) == "":
            continue
        if left == right or (left > leftmost and number_like(cell)):
            cells[first:last, left : right + 1] = cell
        elif isinstance(cell, str) and left > leftmost:
            spanned |= {(first, column): cell for column in range(left, min(right + 1, cells.shape[1]))}
    return replace(grid, cells=cells, spanned=spanned)
