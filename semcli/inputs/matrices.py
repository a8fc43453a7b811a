"""A table by route as a matrix. Its rows are exporters, unless it says otherwise."""

import re

import numpy as np

from semcli.arrays import Array
from semcli.errors import InputError
from semcli.inputs.cells import label_of
from semcli.inputs.headings import meaning, words_of
from semcli.inputs.layout import HEADER_ROWS, Layout, Page, is_margin, is_remarks, who_imports
from semcli.inputs.numbers import has_digit, number_like
from semcli.model.labels import label_key

_ENDS = ("from", "to", "reporter", "partner")
_ROWS, _COLUMNS = (
    {"row", "rows", "ligne", "lignes", "fila", "filas"},
    {"column", "columns", "colonne", "colonnes", "columna", "columnas"},
)


def matrix(page: Page) -> Layout:
    grid, filled = page.grid, page.filled
    cells, wide = grid.cells, filled.sum(axis=1) > 1
    no_table = InputError(
        f"{grid.place}: holds no table. Give a matrix with exporters in rows, or a list from,to,value."
    )
    if not wide.any():
        raise no_table
    header, label = _corner(page, wide)
    rows, notes = page.body(header + 1, label)
    # Up to two rows under the header may hold names, or a heading for the row labels.
    sides = [row for row in rows[:2].tolist() if row < rows[-1] and _is_heading_row(page, row, label)]
    rows = rows[~np.isin(rows, sides)]
    about = {
        column: meaning(cells[header, column]) for column in range(min(label + 4, cells.shape[1])) if column != label
    }
    keys = {name: (rows[:, None], np.array(column)) for column, name in about.items() if name in ("good", "year")}
    aside = [
        c
        for c, name in about.items()
        if name in ("good", "year", "unit") or (name in ("region", "name") and not page.holds_figures(rows, c))
    ]
    right = [c for c in range(label + 1, cells.shape[1]) if c not in aside]
    columns = [
        c
        for c in right
        if filled[header, c]
        and not is_margin(cells[header, c])
        and not (is_remarks(cells[header, c]) and not any(map(number_like, cells[rows, c])))
    ]
    kept = filled[rows, label] | filled[:, columns][rows].any(axis=1)
    rows, keys = rows[kept], {name: (down[kept], column) for name, (down, column) in keys.items()}
    if not len(rows) or not columns:
        raise no_table
    page.refuse_strays(rows, [c for c in right if not filled[header, c]])
    if grid.lengths is not None:
        for row in rows[(grid.lengths[rows] <= columns[-1]) & (grid.lengths[rows] > label + 1)][:20]:
            page.faults.append(f"{grid.at(row, grid.lengths[row])}: the line ends before the header does. Complete it.")
    down, across, in_rows = rows[:, None], np.array(columns)[None, :], _end_in_rows(page, header, label, sides, rows)
    keys = {in_rows: (down, np.array(label)), "to" if in_rows == "from" else "from": (np.array(header), across), **keys}
    return Layout(
        keys={name: keys[name] for name in ("from", "to", "good", "year") if name in keys},
        values={"value": (down, across)},
        skipped=[(row, label) for row in (*range(header), *notes) if wide[row]],
        how=f"{'exporters' if in_rows == 'from' else 'importers'} in rows",
        titles=[*page.texts([*range(header), *notes]), *(label_of(cells[row, label]) for row in (header, *sides))],
        unit_column=next((column for column, name in about.items() if name == "unit"), None),
    )


def _corner(page: Page, wide: Array) -> tuple[int, int]:
    """The header repeats the rows' labels. If sellers and buyers differ, it is the first row of full width."""
    cells, filled = page.grid.cells, page.filled
    counts, top = filled[wide].sum(axis=0), range(min(HEADER_ROWS, len(cells) - 1))
    first = int(np.argmax(counts >= min(counts.max(), (wide.sum() + 1) // 2)))
    widths = filled[: len(top), first + 1 :].sum(axis=1).tolist()
    full = [row for row in top if 2 * widths[row] > max(widths)]
    headings = {}
    for label in range(first, min(first + 4, cells.shape[1] - 1)):
        labels = {label_key(label_of(cell)) for cell in cells[filled[:, label], label][:5000]}
        for row in full:
            if row not in headings:
                headings[row] = [(c, label_key(label_of(cells[row, c]))) for c in np.flatnonzero(filled[row])[:200]]
            own = [heading for column, heading in headings[row] if column > label]
            same = {heading for heading in own if heading in labels and (label == first or not number_like(heading))}
            if len(same) > sum(meaning(heading) not in ("region", "name", "unit") for heading in own) / 2:
                return row, label
            if any(map(number_like, cells[row, first + 2 :][:20])) and label > first:
                break
    full = [row for row in top if widths[row] >= 0.8 * max(widths)]
    texts = [r for r in full if not any(map(number_like, cells[r, first + 1 :][filled[r, first + 1 :]][:20]))]
    header = max(
        (r for r in texts if all(earlier in texts for earlier in full if earlier < r)), default=min(full, default=0)
    )
    while first + 2 < cells.shape[1] and meaning(cells[header, first]) in ("good", "year"):
        first += 1
    return header, first


def _is_heading_row(page: Page, row: int, label: int) -> bool:
    cells = page.grid.cells[row]
    names = [cell for cell in cells[label + 1 : label + 40] if cell != ""]
    has_label = cells[label] != "" and (
        meaning(cells[label]) not in (*_ENDS, "region", "name") or len(label_of(cells[label])) < 3
    )
    return (
        not has_label
        and not any(has_digit(cell) or number_like(cell) for cell in names)
        and bool(names or cells[label] != "")
    )


def _said(text: str, otherwise: str) -> list[tuple[str, str]]:
    """What a heading says of the rows or the columns, as pairs such as ('rows', 'to')."""
    said = []
    parts = re.split(r"[\\/,;|]|\b(?:and|et|y)\b|(?<=[)↓→])", text)
    parts = [part for part in parts if part.strip()]
    for number, part in enumerate(parts):
        words = set(words_of(part))
        way = "rows" if words & _ROWS or "↓" in part else "columns" if words & _COLUMNS or "→" in part else None
        ends = {meaning(word) for word in words if len(word) > 4} & set(_ENDS) if way else set()
        end = meaning(part) if meaning(part) in _ENDS else ends.pop() if len(ends) == 1 else None
        way = way or (
            otherwise
            if len(parts) == 1
            else ("rows", "columns")[number]
            if len(parts) == 2 and otherwise == "rows"
            else None
        )
        if end and way:
            said.append((way, end))
    return said


def _end_in_rows(page: Page, header: int, label: int, sides: list[int], rows: Array) -> str:
    cells, filled = page.grid.cells, page.filled
    stepped = any(meaning(cells[row, label]) in _ENDS for row in sides)  # then the corner heads the columns beside it
    places = {(row, label): "rows" for row in sides} | {(header, label): "columns" if stepped else "rows"}
    for row in range(header):
        for column in np.flatnonzero(filled[row])[:3].tolist():
            over = "columns" if column > label else "rows" if cells[header, label] in ("", cells[row, column]) else ""
            places[row, column] = over if row == header - 1 else ""
    places |= {(int(row), label - 1): "rows" for row in rows[:50] if label and filled[row, label - 1]}
    regions, said = {label_key(label_of(cell)) for cell in cells[rows[:5000], label]}, {}
    for place, otherwise in places.items():
        if (
            isinstance(text := cells[place], str)
            and label_key(text) not in regions
            and (len(text) > 2 or place[0] <= header)
        ):
            for way, end in _said(text, otherwise) if len(text) > 1 else ():
                other = {"from": "to", "to": "from"}.get(end, "reporter")
                said[(end if end in ("from", "to") else other) if way == "rows" else other] = place
    if "from" in said and "to" in said:
        raise InputError(
            f"{page.grid.at(*said['from'])}: says that the rows are exporters, and cell "
            f"{page.grid.address(*said['to'])} that they are importers. Correct one of the two."
        )
    if set(said) == {"reporter"}:
        raise who_imports(page.grid, *said["reporter"])
    return "to" if "to" in said else "from"
