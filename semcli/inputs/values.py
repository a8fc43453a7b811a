"""A table's numbers: read from their cells, brought to one unit, and checked against the table's declaration."""

from typing import TYPE_CHECKING

import numpy as np

from semcli import countries
from semcli.arrays import Array
from semcli.errors import Faults, counted, figure
from semcli.inputs.cells import label_of
from semcli.inputs.layout import Layout, Page
from semcli.inputs.numbers import MOST_FAULTS, Numbers, read_numbers
from semcli.inputs.stated_units import in_column, in_one_unit, stated
from semcli.inputs.tables import TEXT_COLUMNS, Table
from semcli.inputs.units import Unit
from semcli.model.labels import label_key
from semcli.model.settings import Settings

if TYPE_CHECKING:
    from semcli.inputs.entries import Key

STAND_IN = 1.0  # takes a faulty cell's place, so that later checks can go on. The fault stops the step


class Values:
    def __init__(self, page: Page, layout: Layout, keys: dict[str, "Key"], settings: Settings) -> None:
        self.page, self.layout, self.settings = page, layout, settings
        self.columns: dict[str, Array] = {}
        self.units: dict[str, Unit] = {}
        self.warnings = page.warnings
        self.remarks: list[str] = []
        grid, table = page.grid, page.table
        numeric = {
            name: np.broadcast_arrays(*cells) for name, cells in layout.values.items() if name not in TEXT_COLUMNS
        }
        if not numeric:
            return
        self.rows, self.cell_columns = (np.stack(parts) for parts in zip(*numeric.values()))
        rates, likely = (
            any(table.kind_of(name, "") == "rate" for name in numeric),
            "." if grid.delimiter == "," else None,
        )
        cells = grid.cells[self.rows, self.cell_columns].ravel()
        numbers = read_numbers(
            cells, self._at, settings.decimal, likely, rates, page.faults, table.name.startswith("Tariffs")
        )
        count = self.rows[0].size
        values = np.concatenate(
            [self._in_unit(name, numbers, number * count, count) for number, name in enumerate(numeric)]
        )
        self._check(values, numbers, keys)
        self.columns = dict(zip(numeric, values.reshape(self.rows.shape)))
        self.remarks += [f"{counted(numbers.marked, 'mark')} or unit{'s' * (numbers.marked > 1)} read past"] * bool(
            numbers.marked
        )
        self.remarks += [f"{counted(numbers.missing, 'cell')} with no data"] * bool(numbers.missing)

    def _at(self, index: int) -> str:
        return self.page.grid.at(self.rows.flat[index], self.cell_columns.flat[index])

    def _stated_by_cell(self, name: str, kind: str, numbers: Numbers, first: int, count: int) -> dict[int, Unit]:
        """From the cell itself, else from its row, else from its column if those differ."""
        grid, own, headings = self.page.grid, dict[int, Unit](), self.layout.headings.get(name, [])
        by_column = [stated([heading], kind, grid.place, self.page.faults) for heading in headings]
        if len(set(by_column)) > 1:
            own |= {index: unit for index in range(count) if (unit := by_column[index % len(by_column)])}
        if self.layout.unit_column is not None:
            texts = grid.cells[self.rows.flat[first : first + count], self.layout.unit_column].tolist()
            units = {text: in_column(label_of(text), kind) for text in set(texts)}
            own |= {index: unit for index, text in enumerate(texts) if (unit := units[text])}
        return own | {index - first: unit for index, unit in numbers.units.items() if first <= index < first + count}

    def _in_unit(self, name: str, numbers: Numbers, first: int, count: int) -> Array:
        page, layout, span = self.page, self.layout, slice(first, first + count)
        kind, values, place = page.table.kind_of(name, self.settings.model.kind), numbers.values[span], page.grid.place
        general = stated(layout.headings.get(name, [])[:1], kind, place, page.faults)
        own = self._stated_by_cell(name, kind, numbers, first, count)
        if general is None and not own and (name == "value" or kind != "rate"):
            general = stated(layout.titles, kind, place, page.faults if name == "value" else Faults())
        if kind == "rate":
            percent = np.full(count, general is not None)
            percent[[index for index, unit in own.items() if unit.kind == "rate"]] = True
            own = {index: unit for index, unit in own.items() if unit.kind != "rate"}
            values = self._as_rates(name, values, numbers.percent[span], percent)
        if own:
            values, general = in_one_unit(
                values, general, own, kind, lambda index: self._at(first + index), page.faults
            )
        if general and kind != "rate":
            self.units[name] = general
        if general and name == "value" and kind != "rate":
            self.remarks.append(f"in {general}")
        return values

    def _as_rates(self, name: str, values: Array, shown_as_percent: Array, said_to_be: Array) -> Array:
        table, place = self.page.table, self.page.grid.place
        unit = self.settings.model.tariff_unit if table.name == "TariffsAV" else None
        if unit is None and said_to_be.any():
            values, shown_as_percent = (
                np.where(said_to_be & ~shown_as_percent, values / 100, values),
                shown_as_percent | said_to_be,
            )
            self.remarks += ["in percent"] * (name == "value")
        if name != "value":
            return values
        return _as_fractions(values, shown_as_percent, table, unit, place, self.page.faults, self.warnings)

    def _check(self, values: Array, numbers: Numbers, keys: dict[str, "Key"]) -> None:
        table, settings, faults, faulty, shape = (
            self.page.table,
            self.settings,
            self.page.faults,
            numbers.faulty,
            self.rows.shape,
        )

        def refuse(wrong: Array, cause: str) -> None:
            faults.extend(
                f"{self._at(i)}: {cause.format(figure(values[i]))}"
                for i in np.flatnonzero(wrong)[:MOST_FAULTS].tolist()
            )
            faulty[wrong] = True

        if table.sign == "rate":
            refuse(values <= -1, "gives a rate of {} as a fraction, and a rate must stay above -100%. Correct it.")
        elif table.sign == "positive":
            refuse(values <= 0, "{} is not above zero. Correct it, or empty the cell if there is no value.")
        elif table.sign == "not negative":
            hint = " A net import belongs in the partner's row." * (table.name == "Net_Trade")
            refuse(values < 0, "{} is negative. Correct it." + hint)
        if (table.blank == "zero" and table.name != "Net_Trade" and not table.keys) or table.name in (
            "Production",
            "Consumption",
        ):
            values[numbers.dash] = 0.0
        if table.blank == "error" and settings.model.unlisted_routes == "error" and table.name not in settings.defaults:
            origins, destinations = (
                np.array([*map(label_key, keys[n].labels), ""])[keys[n].codes] for n in ("from", "to")
            )
            blank = np.isnan(values) & ~faulty & np.broadcast_to(origins != destinations, shape).ravel()
            if blank.any():
                blank &= ~np.broadcast_to(one_country(origins, destinations), shape).ravel()
            refuse(
                blank,
                'has no cost. Type one (0 if it is free), or set unlisted_routes = "closed" under [model] in sem.toml.',
            )
        if "intercept" in table.columns:
            by_column = np.isnan(values).reshape(shape) & ~faulty.reshape(shape)
            refuse(
                (by_column & ~by_column.all(axis=0)).ravel(),
                "is blank, in a row that has other values. Type a number (0 for none).",
            )
        needs_numbers = (
            (table.blank != "zero" or table.name == "Net_Trade")
            and table.required
            and table.name not in settings.defaults
        )
        if needs_numbers and np.isnan(values).all() and not faulty.any():
            faults.append(f"{self.page.grid.place}: holds no numbers. Fill it in, or delete it.")
        values[faulty] = STAND_IN


def one_country(origins: Array, destinations: Array) -> Array:
    """Where a name and a code meet on the diagonal."""
    codes = {label: countries.code_of(label) or label for label in {*origins.flat, *destinations.flat}}
    return np.vectorize(codes.get)(origins) == np.vectorize(codes.get)(destinations)


def _as_fractions(
    values: Array, percent: Array, table: Table, unit: str | None, place: str, faults: Faults, warnings: list[str]
) -> Array:
    plain = values[~percent & (values > 0)]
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
        return np.where(percent, values, values / 100)
    return np.where(percent & (values < 1), values, values - 1) if unit == "power" else values
