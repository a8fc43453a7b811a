"""One table's entries: its labels, matched with its numbers."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, InputError
from semcli.inputs import lists, matrices
from semcli.inputs.cells import Bad, Grid, label_of
from semcli.inputs.layout import Layout, Page
from semcli.inputs.numbers import MOST_FAULTS
from semcli.inputs.tables import TEXT_COLUMNS, Table
from semcli.inputs.units import Unit
from semcli.inputs.values import Values
from semcli.model.labels import label_key
from semcli.model.settings import Settings

REGION_KEYS = ("region", "from", "to")


@dataclass(frozen=True)
class Key:
    """One label column: `codes` index `labels`, and are −1 where the label is missing."""

    codes: Array
    labels: list[str]
    places: list[str]  # where each label first appears

    def at(self, codes: Array) -> "Key":
        """The key of some entries, with only their labels."""
        kept = np.unique(codes[codes >= 0])
        renumbered = np.where(codes >= 0, np.searchsorted(kept, codes), -1)
        return Key(renumbered, [self.labels[code] for code in kept], [self.places[code] for code in kept])


@dataclass(frozen=True)
class Entries:
    table: Table
    place: str
    keys: dict[str, Key]
    values: dict[str, Array]  # NaN is blank; text columns hold strings
    skipped: dict[str, str]  # the places of labels in rows taken for titles
    warnings: list[str]
    places: Array | None = None  # of each entry, in a table by row
    units: dict[str, Unit] = field(default_factory=dict)  # by column
    how: str = ""  # it was read, in words
    goods_across: list[str] = field(default_factory=list)  # the headings that were taken for goods

    @property
    def region_keys(self) -> dict[str, Key]:
        return {name: self.keys[name] for name in REGION_KEYS if name in self.keys}

    @property
    def regions(self) -> set[str]:
        """Those that this table names, each as its `label_key`."""
        return {label_key(label) for key in self.region_keys.values() for label in key.labels}

    def only(self, axis: str, label: str) -> "Entries":
        """The entries that have this label in one of the keys."""
        wanted = [code for code, own in enumerate(self.keys[axis].labels) if label_key(own) == label_key(label)]
        return self.where(np.isin(self.keys[axis].codes, wanted + [-1] * bool(self.table.keys)))

    def where(self, chosen: Array) -> "Entries":
        shape = np.broadcast_shapes(*(key.codes.shape for key in self.keys.values()))
        chosen = np.broadcast_to(chosen, shape)
        keys = {name: key.at(np.broadcast_to(key.codes, shape)[chosen]) for name, key in self.keys.items()}
        values = {name: values[chosen] for name, values in self.values.items()}
        return replace(self, keys=keys, values=values, places=None if self.places is None else self.places[chosen])


def read_entries(grid: Grid, table: Table, settings: Settings, faults: Faults, known: Collection[str] = ()) -> Entries:
    """`known` has the keys of the regions that other tables name."""
    filled = grid.cells != ""
    if not filled.any():
        raise InputError(f"{grid.place}: is empty. Fill it in, or delete it.")
    page = Page(grid, filled, table, table.kind_of("value", settings.model.kind), known, faults)
    layout = (lists.route_list(page) or matrices.matrix(page)) if table.by == "route" else lists.other_list(page)
    keys = {
        name: Key(np.arange(len(labels))[None], labels, [grid.at(int(cells[0]), column) for column in cells[1].ravel()])
        if (labels := layout.across.get(name))
        else _key(grid, name, *cells, name in table.optional_keys, faults)
        for name, cells in layout.keys.items()
    }
    if table.name not in ("Regions", "Corridors"):  # a repeat does no harm there
        _check_repeats(grid, layout, keys, faults)
    texts = {name: grid.cells[cells] for name, cells in layout.values.items() if name in TEXT_COLUMNS}
    found = Values(page, layout, keys, settings)
    places = None
    if table.keys:
        rows = layout.keys[table.keys[0]][0]
        places = np.array([f"{grid.place}, row {number}" for number in grid.row_numbers[rows]], dtype=object)
    return Entries(
        table=table,
        place=grid.place,
        keys=keys,
        values={name: np.array(list(map(label_of, cells)), dtype=object) for name, cells in texts.items()}
        | found.columns,
        skipped={label_key(label_of(grid.cells[cell])): grid.at(*cell) for cell in layout.skipped},
        warnings=found.warnings,
        places=places,
        units=found.units,
        how=", ".join(filter(None, (_span(grid, layout), layout.how, *found.remarks))),
        goods_across=layout.headings["value"] if "good" in layout.across else [],
    )


def _span(grid: Grid, layout: Layout) -> str:
    rows, columns = (
        np.concatenate([cells[way].ravel() for cells in (layout.values or layout.keys).values()]) for way in (0, 1)
    )
    return f"{grid.address(rows.min(), columns.min())}:{grid.address(rows.max(), columns.max())}" if len(rows) else ""


def _key(grid: Grid, name: str, rows: Array, columns: Array, optional: bool, faults: Faults) -> Key:
    rows, columns = np.broadcast_arrays(rows, columns)
    cells = grid.cells[rows, columns].ravel().tolist()
    code_of: dict[object, int] = {}
    by_key: dict[str, int] = {}
    labels: list[str] = []
    places: list[str] = []
    for cell, first in sorted(dict(zip(cells[::-1], range(len(cells) - 1, -1, -1))).items(), key=lambda pair: pair[1]):
        label, place = label_of(cell), grid.at(rows.flat[first], columns.flat[first])
        if name in ("good", "year") and label.removesuffix(".0").isdigit():  # as pandas and Stata write them
            label = label.removesuffix(".0")
        if optional and not label:
            code_of[cell] = -1
            continue
        if (isinstance(cell, Bad) and not (name == "year" and cell.date)) or not label:
            faults.append(
                f"{place}: holds {cell.shown if isinstance(cell, Bad) else 'nothing'} where the label '{name}' should "
                "be. Type the label, or delete the row."
            )
            code_of[cell] = -1
            continue
        if label_key(label) not in by_key:
            by_key[label_key(label)] = len(labels)
            labels.append(label)
            places.append(place)
        code_of[cell] = by_key[label_key(label)]
    return Key(np.fromiter(map(code_of.__getitem__, cells), int, len(cells)).reshape(rows.shape), labels, places)


def _check_repeats(grid: Grid, layout: Layout, keys: dict[str, Key], faults: Faults) -> None:
    ways = defaultdict(list)  # the labels down the rows, and those across the columns
    for name, (rows, _) in layout.keys.items():
        ways[rows.ndim].append(name)
    for names in ways.values():
        codes = np.array([keys[name].codes.ravel() for name in names])
        combined = np.ravel_multi_index(tuple(codes + 1), [len(keys[name].labels) + 1 for name in names])
        _, first, group = np.unique(combined, return_index=True, return_inverse=True)
        rows, columns = (part.ravel() for part in np.broadcast_arrays(*layout.keys[names[0]]))
        for index in np.flatnonzero((first[group] != np.arange(len(group))) & (codes >= 0).all(axis=0))[:MOST_FAULTS]:
            label = ", ".join(keys[name].labels[code] for name, code in zip(names, codes[:, index]))
            other = grid.address(rows[first[group[index]]], columns[first[group[index]]])
            faults.append(
                f"{grid.at(rows[index], columns[index])}: '{label}' is given twice, here and in {other}. Keep one."
            )


def spellings(keys: Iterable[Key]) -> tuple[str, ...]:
    """Each label once, in order of appearance and in its commonest spelling."""
    seen: dict[str, Counter[str]] = defaultdict(Counter)
    for key in keys:
        for label in key.labels:
            seen[label_key(label)][label] += 1
    return tuple(counts.most_common(1)[0][0] for counts in seen.values())
