"""One table's entries: labels matched with numbers, and checked against the table's declaration."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, figure
from semcli.inputs.cells import Bad, Grid
from semcli.inputs.layout import Layout, find_layout, label_of
from semcli.inputs.numbers import MOST_FAULTS, Numbers, read_numbers
from semcli.inputs.tables import RATE_COLUMNS, TEXT_COLUMNS, Table
from semcli.model.labels import label_key
from semcli.model.settings import Settings

STAND_IN = 1.0  # takes a faulty cell's place, so that later checks can go on. The fault stops the step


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

    def only(self, axis: str, label: str) -> "Entries":
        """The entries that have this label in one of the keys."""
        wanted = [code for code, own in enumerate(self.keys[axis].labels) if label_key(own) == label_key(label)]
        shape = np.broadcast_shapes(*(key.codes.shape for key in self.keys.values()))
        chosen = np.isin(np.broadcast_to(self.keys[axis].codes, shape), wanted + [-1] * bool(self.table.keys))
        keys = {name: key.at(np.broadcast_to(key.codes, shape)[chosen]) for name, key in self.keys.items()}
        values = {name: values[chosen] for name, values in self.values.items()}
        return replace(self, keys=keys, values=values, places=None if self.places is None else self.places[chosen])


def read_entries(grid: Grid, table: Table, settings: Settings, faults: Faults) -> Entries:
    layout = find_layout(grid, table, faults)
    keys = {name: _key(grid, name, *cells, name in table.optional_keys, faults) for name, cells in layout.keys.items()}
    if table.name not in ("Regions", "Corridors"):  # a repeat does no harm there
        _check_repeats(grid, layout, keys, faults)
    values = {
        name: np.array([label_of(cell) for cell in grid.cells[cells]], dtype=object)
        for name, cells in layout.values.items()
        if name in TEXT_COLUMNS
    }
    warnings: list[str] = []
    if numeric := {
        name: np.broadcast_arrays(*cells) for name, cells in layout.values.items() if name not in TEXT_COLUMNS
    }:
        rows, columns = (np.stack(parts) for parts in zip(*numeric.values()))
        stacked = _numbers(grid, table, keys, rows, columns, settings, faults, warnings)
        values |= dict(zip(numeric, stacked.reshape(rows.shape)))
    skipped = {label_key(label_of(grid.cells[cell])): grid.at(*cell) for cell in layout.skipped}
    places = None
    if table.keys:
        rows = layout.keys[table.keys[0]][0]
        places = np.array([f"{grid.place}, row {number}" for number in grid.row_numbers[rows]], dtype=object)
    return Entries(table, grid.place, keys, values, skipped, warnings, places)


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
        if isinstance(cell, Bad) or not label:
            faults.append(
                f"{place}: holds {label or 'nothing'} where the label '{name}' should be. "
                "Type the label, or delete the row."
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
    is_matrix = next(iter(keys.values())).codes.ndim == 2
    for names in [[name] for name in keys] if is_matrix else [list(keys)]:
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


def _numbers(
    grid: Grid,
    table: Table,
    keys: dict[str, Key],
    rows: Array,
    columns: Array,
    settings: Settings,
    faults: Faults,
    warnings: list[str],
) -> Array:
    def at(index: int) -> str:
        return grid.at(rows.flat[index], columns.flat[index])

    def refuse(wrong: Array, cause: str) -> None:
        faults.extend(f"{at(i)}: {cause.format(figure(values[i]))}" for i in np.flatnonzero(wrong)[:MOST_FAULTS])
        faulty[wrong] = True

    rates = table.sign == "rate" or not set(RATE_COLUMNS).isdisjoint(table.columns)
    numbers = read_numbers(
        grid.cells[rows, columns].ravel(), at, settings.decimal, "." if grid.delimiter == "," else None, rates, faults
    )
    values, faulty = numbers.values, numbers.faulty
    if table.sign == "rate":
        values = _as_fractions(numbers, table, settings, grid.place, faults, warnings)
        refuse(values <= -1, "gives a rate of {} as a fraction, and a rate must stay above -100%. Correct it.")
    elif table.sign == "positive":
        refuse(values <= 0, "{} is not above zero. Correct it, or empty the cell if there is no value.")
    elif table.sign == "not negative":
        refuse(
            values < 0,
            "{} is negative. Correct it." + " A net import belongs in the partner's row." * (table.name == "Net_Trade"),
        )
    if (table.blank == "zero" and table.name != "Net_Trade" and not table.keys) or table.name in (
        "Production",
        "Consumption",
    ):
        values[numbers.dash] = 0.0
    if table.blank == "error" and settings.model.unlisted_routes == "error" and table.name not in settings.defaults:
        origins, destinations = (np.array([*map(label_key, keys[n].labels), ""])[keys[n].codes] for n in ("from", "to"))
        blank = np.isnan(values) & ~faulty & np.broadcast_to(origins != destinations, rows.shape).ravel()
        refuse(
            blank,
            'has no cost. Type one (0 if it is free), or set unlisted_routes = "closed" under [model] in sem.toml.',
        )
    if "intercept" in table.columns:
        by_column = np.isnan(values).reshape(rows.shape) & ~faulty.reshape(rows.shape)
        refuse(
            (by_column & ~by_column.all(axis=0)).ravel(),
            "is blank, in a row that has other values. Type a number (0 for none).",
        )
    if (
        (table.blank != "zero" or table.name == "Net_Trade")
        and table.required
        and np.isnan(values).all()
        and not faulty.any()
        and table.name not in settings.defaults
    ):
        faults.append(f"{grid.place}: holds no numbers. Fill it in, or delete it.")
    values[faulty] = STAND_IN
    return values


def _as_fractions(
    numbers: Numbers, table: Table, settings: Settings, place: str, faults: Faults, warnings: list[str]
) -> Array:
    values, unit = numbers.values, settings.model.tariff_unit if table.name == "TariffsAV" else None
    plain = values[~numbers.percent & (values > 0)]
    if unit is None and (plain >= 1).any():
        if (plain >= 1).mean() < 0.25:
            warnings.append(
                f"{place}: rates are read as fractions, so the largest, "
                f"{figure(plain.max())}, is {figure(100 * plain.max())}%."
            )
        elif table.name == "TariffsAV":
            looks = "powers (1 + tariff)" if plain.min() >= 1 and np.median(plain) < 2 else "percentages"
            faults.append(
                f"{place}: the tariffs look like {looks}: the largest is {figure(plain.max())}. "
                'Set tariff_unit = "percent", "power" or "fraction" under [model] in sem.toml.'
            )
        else:
            faults.append(
                f"{place}: the rates look like percentages: the largest is {figure(plain.max())}. "
                "Write 0.1 or 10% for ten percent."
            )
    if unit == "percent" and len(plain) and plain.max() < 1:
        warnings.append(
            f'{place}: tariff_unit = "percent", so the largest tariff is only {figure(plain.max())}%. '
            "Are they fractions?"
        )
    if unit == "percent":
        return np.where(numbers.percent, values, values / 100)
    return np.where(numbers.percent & (values < 1), values, values - 1) if unit == "power" else values


def spellings(keys: Iterable[Key]) -> tuple[str, ...]:
    """Each label once, in order of appearance and in its commonest spelling."""
    seen: dict[str, Counter[str]] = defaultdict(Counter)
    for key in keys:
        for label in key.labels:
            seen[label_key(label)][label] += 1
    return tuple(counts.most_common(1)[0][0] for counts in seen.values())
