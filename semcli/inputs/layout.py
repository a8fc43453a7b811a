"""Finding a table in a grid: its header, labels and values, among titles, notes and margins."""

import re
from dataclasses import dataclass

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, InputError, listing, nearest
from semcli.inputs.cells import Bad, Cell, Grid
from semcli.inputs.numbers import number_like
from semcli.inputs.tables import Table
from semcli.model.labels import label_key, name_key, tidy

HEADER_ROWS = 40  # how far down a header is looked for, not counting empty rows
_SYNONYMS = {
    "from": "from exporter exporters origin source exportingcountry fromregion exportateur origine de i",
    "to": "to importer importers destination dest importingcountry toregion importateur vers j",
    "region": "region regions country countries iso iso3 isocode code countrycode area pays région",
    "good": "good goods commodity product item crop produit",
    "year": "year années année annee period month quarter season",
    "value": "value values valeur",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "group": "group groups groupe",
    "name": "name nom",
    "labour_share": "labourshare laborshare",
    "downstream_labour_share": "downstreamlabourshare downstreamlaborshare",
}
_MEANING = {word: meaning for meaning, words in _SYNONYMS.items() for word in words.split()}
_MARGIN = re.compile(
    r"(grand|row|column)?(total|totals|totaux|sum|exports?|imports?|exportations|importations|average|mean|[/+]|avg)+"
)
_NOTE = re.compile(r"(sources?|notes?|units?|nb) ?:", re.IGNORECASE)
_REMARKS = re.compile(r"(remark|remarque|note|comment|commentaire|source|unit)s?:?")


@dataclass(frozen=True)
class Layout:
    """Where each entry's labels and values lie, as (rows, columns) that broadcast to one shape."""

    keys: dict[str, tuple[Array, Array]]  # from, to or region; good; year
    values: dict[str, tuple[Array, Array]]
    skipped: list[tuple[int, int]]  # cells taken for a title or header, which had better not be labels


def label_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell.shown if isinstance(cell, Bad) else tidy(cell)


def _heading(cell: Cell) -> str:
    key = name_key(re.sub(r"\s*[(\[].*", "", label_of(cell)))
    return _MEANING.get(key, key)


def _is_margin(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) > 2 and _MARGIN.fullmatch(name_key(cell)) is not None


def _is_note(cell: Cell) -> bool:
    text = label_of(cell)
    return bool(_NOTE.match(text) or len(text.split()) > 4 or text.startswith(("*", "†")) or _is_margin(cell))


def _is_remarks(column: Array, header: int) -> bool:
    return bool(_REMARKS.fullmatch(_heading(column[header]).replace("from", "source"))) and not any(
        map(number_like, column[header + 1 :])
    )


def find_layout(grid: Grid, table: Table, faults: Faults) -> Layout:
    filled = grid.cells != ""
    if not filled.any():
        raise InputError(f"{grid.place}: is empty. Fill it in, or delete it.")
    top = [[_heading(cell) for cell in row[:60]] for row in grid.cells[:HEADER_ROWS]]
    if table.by == "route":
        header = next((r for r, row in enumerate(top) if {"from", "to"} <= set(row) and filled[r].sum() > 2), None)
        return _matrix(grid, filled, faults) if header is None else _list(grid, filled, table, header, faults)
    known = {"region", "good", "year", *map(name_key, table.keys), *map(name_key, table.columns), *table.columns}
    wide = [r for r in range(len(top)) if filled[r].sum() > 1]
    scores = [len(known & set(row)) * (r in wide or not wide or "value" in row) for r, row in enumerate(top)]
    if max(scores):
        return _list(grid, filled, table, scores.index(max(scores)), faults)
    if table.columns != ("value",) or table.keys:
        raise InputError(f"{grid.place}: has no header. Start it with the row: {table.layout}.")
    return _bare(grid, filled, faults)


def _body(grid: Grid, filled: Array, start: int, label: int) -> Array:
    """The rows of data from `start` on: not margins, and not the notes beneath."""
    end = len(filled)
    while end > start:
        first = label_of(grid.cells[end - 1, filled[end - 1].argmax()])
        numbers = any(number_like(cell) for cell in grid.cells[end - 1, filled[end - 1]][:5])
        # A lone label has no values to lose. A lone number is kept, to be reported.
        wordy = len(first.split()) > 3 or first.startswith(("*", "†")) or _REMARKS.fullmatch(name_key(first))
        if not (_NOTE.match(first) or (not numbers and (filled[end - 1].sum() == 1 or wordy))):
            break
        end -= 1
    labels = grid.cells[start:end, label].tolist()
    odd = {cell for cell in set(labels) if _is_margin(cell) or (isinstance(cell, str) and _NOTE.match(cell))}
    keep = np.array([cell not in odd for cell in labels], dtype=bool)
    below_margin = np.arange(len(keep)) > np.flatnonzero(keep & filled[start:end, label]).max(initial=-1)
    keep &= ~(below_margin & (np.cumsum(~keep * below_margin) > 0))
    return start + np.flatnonzero(keep)


def _strays(grid: Grid, filled: Array, rows: Array, columns: list[int], faults: Faults) -> None:
    """A number beside the table is a sign that a row has slipped. Text there is a note."""
    found = [(rows[r], columns[c]) for r, c in np.argwhere(filled[:, columns][rows])[:10_000]]
    for row, column in [cell for cell in found if number_like(grid.cells[cell])][:20]:
        commas = " If it is part of a number with a comma, put that number in quotes." * (grid.delimiter == ",")
        faults.append(
            f"{grid.at(row, column)}: '{label_of(grid.cells[row, column])}' stands under no heading. "
            f"Delete it, or head its column.{commas}"
        )


def _matrix(grid: Grid, filled: Array, faults: Faults) -> Layout:
    cells, wide = grid.cells, filled.sum(axis=1) > 1
    if not wide.any():
        raise InputError(
            f"{grid.place}: holds no table. Give a matrix with exporters in rows, or a list from,to,value."
        )
    counts = filled[wide].sum(axis=0)
    label = int(np.argmax(counts >= min(counts.max(), (wide.sum() + 1) // 2)))
    row_labels = {label_key(label_of(cell)) for cell in cells[filled[:, label], label]}
    # The header repeats the rows' labels. If sellers and buyers differ, it is the first row of full width.
    top = range(min(HEADER_ROWS, len(cells) - 1))
    matches = [
        len({label_key(label_of(c)) for c in cells[r, label + 1 :][filled[r, label + 1 :]][:200]} & row_labels)
        for r in top
    ]
    widths = filled[: len(top), label + 1 :].sum(axis=1).tolist()
    header = next((r for r in top if matches[r] > min(widths[r], 200) / 2 and 2 * widths[r] > max(widths)), None)
    if header is None:
        full = [r for r in top if widths[r] >= 0.8 * max(widths)]
        texts = [r for r in full if not any(map(number_like, cells[r, label + 1 :][filled[r, label + 1 :]][:20]))]
        header = max(
            (r for r in texts if all(earlier in texts for earlier in full if earlier < r)), default=min(full, default=0)
        )
    corner = [_heading(part) for part in re.split(r"[\\/]", label_of(cells[header, label]))]
    if corner == ["to", "from"]:
        faults.append(
            f"{grid.at(header, label)}: says that the rows are importers. Transpose the table: rows must be exporters."
        )
    right = range(label + 1, cells.shape[1])
    columns = [
        c
        for c in right
        if filled[header, c] and not _is_margin(cells[header, c]) and not _is_remarks(cells[:, c], header)
    ]
    rows = _body(grid, filled, header + 1, label)
    rows = rows[filled[rows, label] | filled[:, columns][rows].any(axis=1)]
    if not len(rows) or not columns:
        raise InputError(
            f"{grid.place}: holds no table. Give a matrix with exporters in rows, or a list from,to,value."
        )
    _strays(grid, filled, rows, [c for c in right if not filled[header, c]], faults)
    if grid.lengths is not None:
        for row in rows[(grid.lengths[rows] <= columns[-1]) & (grid.lengths[rows] > label + 1)][:20]:
            faults.append(f"{grid.at(row, grid.lengths[row])}: the line ends before the header does. Complete it.")
    down, across = rows[:, None], np.array(columns)[None, :]
    keys = {"from": (down, np.array(label)), "to": (np.array(header), across)}
    return Layout(keys, {"value": (down, across)}, [(r, label) for r in range(header) if wide[r]])


def _list(grid: Grid, filled: Array, table: Table, header: int, faults: Faults) -> Layout:
    cells = grid.cells
    wanted = {name_key(name): name for name in table.columns} | {
        name: name for name in (*table.columns, "good", "year")
    }
    own_keys = table.keys or (("from", "to") if table.by == "route" else ("region",))
    key_names = tuple(dict.fromkeys((*own_keys, *table.optional_keys, "good", "year")))
    wanted |= {name_key(name): name for name in key_names}
    found: dict[str, int] = {}
    for column in np.flatnonzero(filled[header]).tolist():
        name = wanted.get(_heading(cells[header, column]))
        if slope := "intercept" in table.columns and re.fullmatch(
            r"slope[ _](.+)", label_of(cells[header, column]), re.IGNORECASE
        ):
            name = f"slope_{slope[1]}"
        if name == "region" and name in found:
            name = "name" if "name" in table.columns and "name" not in found else None  # a code, then a name
        if name in found:
            faults.append(f"{grid.at(header, column)}: a second column for '{name}'. Keep one.")
        elif name:
            found[name] = column
    below = filled[header + 1 :]
    others = [c for c in np.flatnonzero(below.any(axis=0)).tolist() if c not in found.values()]
    if own_keys == ("region",) and "region" not in found and others:
        found["region"] = max(others[:2], key=lambda c: below[:, c].sum() > len(below) / 2)
    keys: dict[str, int] = {name: found.pop(name) for name in key_names if name in found}
    first = keys.get(own_keys[0], 0)
    rows = _body(grid, filled, header + 1, min(keys.values(), default=0))
    if table.keys:  # a row of labels alone is data here
        after = np.arange(rows.max(initial=header) + 1, len(filled))
        named = filled[:, [keys[name] for name in own_keys if name in keys]][after].all(axis=1)
        rows = np.append(rows, [r for r in after[named] if not _is_note(cells[r, first])]).astype(int)
    others = [c for c in others if c not in keys.values() and (filled[header, c] or c > first)]
    if table.columns == ("value",) and "value" not in found:
        numeric = [c for c in others if any(map(number_like, cells[rows[filled[rows, c]][:20], c]))]
        numeric = [c for c in numeric if filled[header, c]] or numeric
        if len(numeric) > 1:
            names = listing([f"'{label_of(cells[header, c])}'" for c in numeric])
            raise InputError(f"{grid.place}: the columns {names} all hold numbers. Head the right one 'value'.")
        empty = [c for c in np.flatnonzero(filled[header]).tolist() if c not in keys.values()]
        if numeric or empty:
            found["value"] = (numeric or empty)[0]
    needed = [
        *own_keys,
        *(["year"] if table.by == "year" else []),
        *table.columns[: table.required],
    ]
    if missing := [
        name for name in needed if not any(have.startswith(f"{name}_") or have == name for have in {**keys, **found})
    ]:
        raise InputError(
            f"{grid.at(header, first)}: the header has no column {listing(missing)}. Add it, or correct its spelling."
        )
    if table.columns != ("value",):
        for column in (c for c in others if filled[header, c] and c not in found.values()):
            _check_unread(grid, header, column, [name for name in table.columns if name not in found], faults)
    rows = rows[filled[:, [*keys.values(), *found.values()]][rows].any(axis=1)]
    _strays(grid, filled, rows, [c for c in others if not filled[header, c] and c not in found.values()], faults)
    skipped = [(r, first) for r in range(header) if filled[r].sum() > 1]
    return Layout(
        {k: (rows, np.array(c)) for k, c in keys.items()}, {k: (rows, np.array(c)) for k, c in found.items()}, skipped
    )


def _check_unread(grid: Grid, header: int, column: int, absent: list[str], faults: Faults) -> None:
    """A column that is not read may be a misspelt one that should be."""
    if match := nearest(label_of(grid.cells[header, column]), absent, cutoff=0.75):
        faults.append(
            f"{grid.at(header, column)}: no column is called '{label_of(grid.cells[header, column])}'. "
            f"Did you mean '{match}'?"
        )


def _bare(grid: Grid, filled: Array, faults: Faults) -> Layout:
    """region[, good], value with no header that we know, or two rows with the regions across."""
    cells, wide = grid.cells, np.flatnonzero(filled.sum(axis=1) > 1).tolist()
    start = next((r for r in wide if any(map(number_like, cells[r, filled[r]][1:]))), None)
    if start is None:
        raise InputError(f"{grid.place}: holds no numbers beside labels. Give two columns: region and value.")
    if start == wide[-1] and len(wide) > 1 and filled[start].sum() > 2 and number_like(cells[start, filled[start]][1]):
        across = np.flatnonzero(filled[wide[-2]])
        return Layout({"region": (np.array(wide[-2]), across)}, {"value": (np.array(start), across)}, [])
    label = int(filled[start].argmax())
    rows = _body(grid, filled, start, label)
    used = [c for c in range(label + 1, cells.shape[1]) if filled[rows, c].any()]
    numeric = [c for c in used if any(map(number_like, cells[rows[filled[rows, c]][:20], c]))]
    # A middle column holds goods only if regions repeat. Otherwise it is a name, or a number split by a comma.
    by_good = len(used) > 1 and used[1] in numeric and len(set(cells[rows, label])) < len(rows)
    value = used[1] if by_good else numeric[0] if numeric else label + 1
    _strays(grid, filled, rows, [c for c in used if c > value], faults)
    keys = {"region": label} | ({"good": used[0]} if by_good else {})
    skipped = [(r, label) for r in wide if r < start]
    return Layout({k: (rows, np.array(c)) for k, c in keys.items()}, {"value": (rows, np.array(value))}, skipped)
