"""Records arranged as tables for readers. The terminal, the workbooks and the report all draw these."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from semcli.arrays import Array, abroad, diagonal
from semcli.model.labels import Labels
from semcli.model.records import NEW, Records
from semcli.model.seam import Panel, Presentation
from semcli.model.variables import describe, heading

MATRIX_REGIONS = 250  # past this, routes are listed
MOST_MATRICES = 24
WORLD, ALL_GOODS, PRESENT_VALUE = "World", "All goods", "Present value"

Value = str | float
Key = tuple[str, str, str]  # region, good, year


@dataclass(frozen=True)
class Table:
    """The first `labels` columns name each row. `units` says how to show the others. NaN is an empty cell."""

    title: str
    headers: list[str]
    rows: Sequence[Sequence[Value]]
    units: list[str]
    labels: int = 1
    totals: set[int] = field(default_factory=set)
    is_matrix: bool = False

    @cached_property
    def columns(self) -> list[tuple[Value, ...]]:
        return list(zip(*self.rows)) or [() for _ in self.headers]

    @cached_property
    def contents(self) -> list[tuple[list[str], list[float]]]:
        """For each column, its different texts, and its least and greatest number if it has any."""
        found = []
        for values in map(set, self.columns):
            numbers = [v for v in values if not isinstance(v, str) and math.isfinite(v)]
            found.append(([v for v in values if isinstance(v, str)], [min(numbers), max(numbers)] if numbers else []))
        return found

    @cached_property
    def decimals(self) -> list[int]:
        """For each column, enough digits for the size of its numbers. A matrix has one choice for all."""
        sizes = [max(map(abs, extremes), default=0) for _, extremes in self.contents]
        shared = {unit: max(s for s, u in zip(sizes, self.units) if u == unit) for unit in set(self.units)}
        return [
            _decimals(unit, size if unit == "number" and not self.is_matrix else shared[unit])
            for unit, size in zip(self.units, sizes)
        ]


def _decimals(unit: str, size: float) -> int:
    if unit == "whole":
        return 0
    if unit == "percent":
        return 2 if size >= 0.05 or not size else 5
    digits = math.floor(math.log10(size)) + 1 if size else 7
    return min(max(7 - digits, 0), 4) if unit == "price" else 0 if digits > 5 else min(5 - digits, 10)


def as_text(value: Value, unit: str, decimals: int) -> str:
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "new" if value == NEW else ""
    return f"{round(value, decimals) + 0.0:,.{decimals}f}{'%' if unit == 'percent' else ''}"


def by_region(records: Records, variables: Sequence[str]) -> tuple[list[Key], Array]:
    """A row for each region and the world, by good and year, then the sums over goods. A column for each variable."""
    labels = records.labels
    goods = [*labels.shown_goods, *[ALL_GOODS] * (len(labels.goods) > 1)]
    years = [*labels.shown_years, *[PRESENT_VALUE] * labels.linked]
    everything = np.full((len(years), len(goods), len(labels.regions) + 1, len(variables)), np.nan)
    values, count = everything[: len(labels.years)], len(labels.goods)
    places: dict[str, tuple] = {
        "gr": np.s_[:, :count, :-1],
        "ygr": np.s_[:, :count, :-1],
        "yg": np.s_[:, :count, -1],
        "yr": np.s_[:, -1, :-1],
        "y": np.s_[:, -1, -1],
    }
    for column, variable in enumerate(variables):
        for axes, place in places.items():
            if (found := records.get(variable, axes)) is not None:
                values[(*place, column)] = found
                if labels.linked and axes[0] == "y" and describe(variable).unit == "money":
                    everything[-1:][(*place, column)] = records.get(variable, axes[1:])
        for axes in ("gro", "ygro"):
            if (slopes := records.get(variable, axes)) is not None:
                values[:, :count, :-1, column] = diagonal(slopes.swapaxes(-3, -2)).swapaxes(-1, -2)
    keys = [(region, good, year) for year in years for good in goods for region in (*labels.regions, "")]
    return keys, everything.reshape(len(keys), len(variables))


def keyed_table(title: str, keys: Sequence[Key], headers: list[str], units: Sequence[str], values: Array) -> Table:
    """Rows with no value are left out, and so are the columns for goods and years in a study without them."""
    shown = [0, *(part for part in (1, 2) if any(key[part] for key in keys))]
    kept = np.flatnonzero(~np.isnan(values).all(axis=1)).tolist()
    world = "All regions" if any(key[0].casefold() == WORLD.casefold() for key in keys) else WORLD
    rows = [
        [keys[i][0] or world, *(keys[i][part] for part in shown[1:]), *row]
        for i, row in zip(kept, values[kept].tolist())
    ]
    totals = {row for row, index in enumerate(kept) if not keys[index][0]}
    return Table(
        title,
        [*(("Region", "Good", "Year")[part] for part in shown), *headers],
        rows,
        [*[""] * len(shown), *units],
        len(shown),
        totals,
    )


def region_table(title: str, records: Records, variables: Sequence[str]) -> Table:
    """A heading says what kind of change a column is only if the table mixes kinds."""
    kinds = {name.rpartition("_")[2] if name.endswith(("_change", "_percent")) else "" for name in variables}
    headers = [
        heading(name) if name.endswith("_percent") and len(kinds) > 1 else describe(name).title for name in variables
    ]
    keys, values = by_region(records, variables)
    return keyed_table(title, keys, headers, [describe(name).unit for name in variables], values)


def matrices(title: str, records: Records, variable: str, margins: bool = True) -> list[Table]:
    """Exporters down and importers across, with the margins of the note's Table 18 where they mean something."""
    labels, about, tables = records.labels, describe(variable), []
    for year, good in np.ndindex(len(labels.years), len(labels.goods)):
        values = records.array(variable, "ygrp")[year, good]
        sellers, buyers = (np.flatnonzero(~np.isnan(values).all(axis=axis)) for axis in (1, 0))
        rows: list[list[Value]] = [
            [labels.regions[i], *row] for i, row in zip(sellers, values[np.ix_(sellers, buyers)].tolist())
        ]
        headers = ["From \\ To", *(labels.regions[j] for j in buyers)]
        if margins and (totals := _margins(records, variable, year, good)):
            exports, imports, corner = totals
            rows = [[*row, float(exports[i])] for i, row in zip(sellers, rows)]
            rows.append(["Imports", *imports[buyers].tolist(), corner[0]])
            rows += [
                [name, *[math.nan] * len(buyers), value]
                for name, value in zip(("Local sales", "Total trade"), corner[1:])
            ]
            headers.append("Exports")
        named = ", ".join([title, *labels.market(year, good)])
        tables.append(
            Table(
                named,
                headers,
                rows,
                ["", *[about.unit] * (len(headers) - 1)],
                1,
                set(range(len(sellers), len(rows))),
                True,
            )
        )
    return tables


def _margins(records: Records, variable: str, year: int, good: int) -> tuple[Array, Array, list[float]] | None:
    if variable == "trade_percent" and {"exports_percent", "imports_percent", "local_sales_percent"} <= set(
        records.variables
    ):
        world = [
            float(records.array(f"{name}_percent", "yg")[year, good]) for name in ("exports", "local_sales", "trade")
        ]
        return records.array("exports_percent")[year, good], records.array("imports_percent")[year, good], world
    if describe(variable).world != "sum":
        return None
    values = records.array(variable, "ygrp")[year, good]
    between = abroad(values)
    return (
        between.sum(axis=1),
        between.sum(axis=0),
        [float(between.sum()), float(np.trace(values)), float(values.sum())],
    )


def route_list(title: str, records: Records, columns: Sequence[tuple[str, str, Array]], in_use: bool) -> Table:
    """A row for each route with a value. If `in_use`, only those where some quantity or sum of money is not zero."""
    labels = records.labels
    decisive = [values for _, unit, values in columns if unit in ("quantity", "money") and in_use] or [
        c[2] for c in columns
    ]
    cells = np.nonzero(np.any([np.nan_to_num(values) != 0 for values in decisive], axis=0))
    axes = [
        ("From", labels.regions, 2),
        ("To", labels.regions, 3),
        ("Good", labels.shown_goods, 1),
        ("Year", labels.shown_years, 0),
    ]
    axes = [axis for axis in axes if axis[1] != ("",)]
    parts = [np.array(names, dtype=object)[cells[axis]].tolist() for _, names, axis in axes]
    rows = list(map(list, zip(*parts, *(values[cells].tolist() for _, _, values in columns))))
    return Table(
        title, [name for name, *_ in (*axes, *columns)], rows, [""] * len(axes) + [c[1] for c in columns], len(axes)
    )


def fits_matrices(records: Records) -> bool:
    labels = records.labels
    count = len(labels.years) * len(labels.goods)
    return count <= MOST_MATRICES and count * len(labels.regions) ** 2 <= MATRIX_REGIONS**2


def panel_tables(panels: Iterable[Panel], records: Records, before: Records | None, matrix: bool = True) -> list[Table]:
    """The tables of one sheet. Where matrices would be too large, all its panels by route make one list."""
    tables, listed = [], []
    for panel in panels:
        variables = [name for name in panel.variables if name in records.variables]
        source = _filled(before, records) if panel.baseline and before else records
        if not variables or (panel.needs and set(panel.needs).isdisjoint(records.variables)):
            continue
        if source.get(variables[0], "ygrp") is None:
            tables.append(_without_blank_columns(region_table(panel.title, source, variables)))
        elif len(variables) == 1 and matrix and fits_matrices(records):
            tables += matrices(panel.title, source, variables[0])
        else:
            titles = (
                [panel.title.partition(":")[0] if ": the" in panel.title else panel.title]
                if len(variables) == 1
                else map(heading, variables)
            )
            listed += [
                (title, describe(name).unit, source.array(name, "ygrp")) for title, name in zip(titles, variables)
            ]
    if listed:
        in_use = not (matrix and fits_matrices(records))
        tables.insert(0, route_list("Routes in use" if in_use else "Routes", records, listed, in_use))
    return tables


def _without_blank_columns(table: Table) -> Table:
    """Such as consumer surplus, which has no level with constant elasticities."""
    kept = [c for c in range(len(table.headers)) if any(row[c] == row[c] for row in table.rows) or not table.rows]
    rows = [[row[c] for c in kept] for row in table.rows]
    return replace(table, headers=[table.headers[c] for c in kept], units=[table.units[c] for c in kept], rows=rows)


def with_units(table: Table, units: Mapping[str, str]) -> Table:
    """A table of one kind of number says its unit in the title, and any other in the headings."""
    kinds = set(table.units[table.labels :])
    if table.title and len(kinds) == 1:
        return replace(table, title=f"{table.title} ({units[kind]})") if (kind := kinds.pop()) in units else table
    return replace(
        table, headers=[f"{h} ({units[u]})" if u in units else h for h, u in zip(table.headers, table.units)]
    )


def with_names(table: Table, labels: Labels) -> Table:
    """With the regions called as the sentences call them."""
    named = [c for c, header in enumerate(table.headers[: table.labels]) if header in ("Region", "From", "To")]
    if not labels.names:
        return table
    rows = [[labels.names.get(str(v), v) if c in named else v for c, v in enumerate(row)] for row in table.rows]
    return replace(table, rows=rows)


def _filled(before: Records, after: Records) -> Records:
    """What comes into play only with the scenario was zero at the baseline."""
    new = [
        b
        for b in after.blocks
        if b.variable not in before.variables and after.get(f"{b.variable}_change", b.axes) is not None
    ]
    return before.plus(replace(block, values=np.zeros(block.values.shape)) for block in new)


def quota_table(records: Records) -> list[Table]:
    variables = [block.variable for block in records.blocks if block.axes == "yq"]
    rows: list[list[Value]] = []
    for year, quota in np.ndindex(len(records.labels.years), len(records.quotas)):
        *values, binds = (float(records.array(name, "yq")[year, quota]) for name in variables)
        if not math.isnan(binds):
            rows.append([records.labels.dated(year, records.quotas[quota]), *values, "yes" if binds else "no"])
    return (
        [Table("Quotas", ["Quota", *map(heading, variables)], rows, ["", *(describe(v).unit for v in variables)])]
        if rows
        else []
    )


def headline_variables(presentation: Presentation) -> tuple[str, ...]:
    """What a batch or a sweep keeps of each run."""
    markets = (
        "producer_price_percent",
        "consumer_price_percent",
        "supply_percent",
        "demand_percent",
        "exports_change",
        "imports_change",
    )
    return ("welfare_change", *markets, *presentation.welfare_parts)


def variable_tables(records: Records, variables: Sequence[str], widest: int) -> list[Table]:
    """Any variables, each in the shape that suits it. Those by region share tables of at most `widest` columns."""
    axes = {name: {block.axes for block in records.blocks if block.variable == name} for name in variables}
    tables, regional = (
        [],
        [
            name
            for name in variables
            if axes[name] & {"ygr", "gr"} or (axes[name] & {"gro", "ygro"} and len(records.labels.goods) == 1)
        ],
    )
    for start in range(0, len(regional), widest):
        names = regional[start : start + widest]
        keys, values = by_region(records, names)
        tables.append(keyed_table("", keys, names, [describe(name).unit for name in names], values))
    for name in (name for name in variables if "ygrp" in axes[name]):
        if len(records.labels.regions) <= 12 and fits_matrices(records):
            tables += matrices(name, records, name)
        else:
            tables.append(route_list(name, records, [(name, describe(name).unit, records.array(name, "ygrp"))], False))
    rest = records.only([name for name in variables if name not in regional and "ygrp" not in axes[name]])
    if rows := [[*row[:4], row[5], f"{row[4]:,.10g}"] for row in rest.rows()]:
        used = [c for c in range(6) if any(row[c] for row in rows)]
        headers = [("Variable", "Region", "Other good or process", "Good", "Year", "Value")[c] for c in used]
        tables.append(Table("", headers, [[row[c] for c in used] for row in rows], [""] * len(used), len(used) - 1))
    return tables
