"""Tables to a study: one set of labels for all of them, and each table as an array over those labels."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, InputError, listing, suggest
from semcli.inputs import agreeing, limits
from semcli.inputs.defaults import with_defaults
from semcli.inputs.entries import REGION_KEYS, Entries, Key, read_entries, spellings
from semcli.inputs.regions import about_regions, find_regions
from semcli.inputs.rows import as_rows, corridors, goods_of_recipes
from semcli.inputs.sources import Sources
from semcli.inputs.stated_units import in_common_units, unit_names
from semcli.inputs.tables import TABLES
from semcli.inputs.years import of_year, periods_in, years_in
from semcli.model.labels import Labels, label_key
from semcli.model.settings import Settings
from semcli.model.study import Study


@dataclass(frozen=True)
class Reading:
    study: Study
    warnings: list[str]
    strangers: dict[str, str]  # labels that one table alone knows, each with the fault that it is if data are missing


def read_study(sources: Sources, wanted: Collection[str], settings: Settings, faults: Faults) -> Reading:
    """Faults in cells and labels are added to `faults`; one that loses a table is raised."""
    return study_of(read_tables(sources, wanted, settings, faults), wanted, settings, sources.place, faults)


def read_tables(sources: Sources, wanted: Collection[str], settings: Settings, faults: Faults) -> dict[str, Entries]:
    tables: dict[str, Entries] = {}
    names = [name for name in TABLES if name in sources.tables and name in wanted]
    known: set[str] = set()
    for name in names:
        with faults.gathering():
            tables[name] = read_entries(sources.tables[name].read(), TABLES[name], settings, faults, known)
            known |= tables[name].regions
    if len(tables) < len(names):
        faults.raise_any()
    agreeing.check_goods_across(tables, faults)
    return in_common_units(
        agreeing.with_one_name_each(agreeing.without_world_margins(tables)), settings.model.kind, faults
    )


def study_of(
    every_year: dict[str, Entries], wanted: Collection[str], settings: Settings, place: str, faults: Faults
) -> Reading:
    tables = every_year if settings.year is None else of_year(every_year, str(settings.year))
    data = [entries for entries in tables.values() if entries.table.name not in ("Regions", "Corridors")]
    defining = [entries for entries in data if entries.table.defines_goods]
    regions, strangers, warnings = find_regions(tables, every_year, faults)
    goods = spellings(e.keys["good"] for e in defining if "good" in e.keys)
    goods += tuple(good for good in goods_of_recipes(tables) if label_key(good) not in map(label_key, goods))
    goods = goods or ("",)
    dated = [entries for entries in defining if entries.table.by != "year"]
    if settings.year is not None:
        years: tuple[str, ...] = (str(settings.year),)
    else:
        years = periods_in([tables["Stocks"], *dated], faults) if "Stocks" in tables else years_in(dated)
    if len(regions) > limits.REGIONS or len(regions) ** 2 * len(goods) * len(years) > limits.ROUTES:
        raise InputError(
            f"{place}: {len(regions):,} regions, {len(goods):,} goods and {len(years):,} years pass the limits of "
            f"{limits.REGIONS:,} regions and {limits.ROUTES:,} routes in all. Merge regions, or split the study."
        )
    units, on_units = unit_names(tables, settings)
    labels = replace(
        Labels(regions, goods, years, *about_regions(tables.get("Regions"), regions, faults)),
        corridors=corridors(tables.get("Corridors"), regions),
        processes=tuple(tables["Processes"].keys["process"].labels) if "Processes" in tables else (),
        linked="Stocks" in tables and len(years) > 1,
        units=units,
    )
    rows = {entries.table.name: as_rows(entries, labels, faults) for entries in data if entries.table.keys}
    history = years_in(e for e in data if e.table.by == "year")
    arrays: dict[str, Array] = {}
    for entries in data:
        own_labels = Labels(regions, goods, history) if entries.table.by == "year" else labels
        arrays |= {} if entries.table.keys else as_arrays(entries, own_labels, faults, quiet=True)
        faults += [
            f"{place}: '{key}' is a region, but its row is not read as data. Check the numbers in it, and the header."
            for key, place in entries.skipped.items()
            if key in set(map(label_key, regions))
        ]
    places = {name: entries.place for name, entries in tables.items()}
    readings = tuple(map(_reading, tables.values()))
    study = Study(
        labels, settings, arrays, places, history if "History" in tables else (), rows=rows, readings=readings
    )
    warnings += [*on_units, *(warning for entries in data for warning in entries.warnings)]
    return Reading(with_defaults(study, wanted), warnings, strangers)


def _reading(entries: Entries) -> str:
    """How a table was read, with one value in words: by route, the largest between two regions."""
    said = f"{entries.table.name}: {entries.place}, {entries.how}."
    values = entries.values.get("value")
    if values is None or entries.table.keys or np.isnan(values).all():
        return said
    codes = {name: np.broadcast_to(key.codes, values.shape) for name, key in entries.keys.items()}
    size = np.nan_to_num(np.abs(values), nan=-1.0)
    if {"from", "to"} <= set(codes):
        place = {label_key(label): code for code, label in enumerate(entries.keys["to"].labels)}
        size[
            np.array([*(place.get(label_key(label), -2) for label in entries.keys["from"].labels), -2])[
                entries.keys["from"].codes
            ]
            == codes["to"]
        ] = -0.5
    cell = np.unravel_index(size.argmax(), size.shape)
    if min(own[cell] for own in codes.values()) < 0 or np.isnan(values[cell]):
        return said
    at = {name: entries.keys[name].labels[own[cell]] for name, own in codes.items()}
    where = at.get("region") or f"{at.get('from', 'Every partner')} to {at.get('to', 'every partner')}"
    where += "".join(f", {at[name]}" for name in ("good", "year") if name in at)
    value = (
        f"{100 * values[cell]:,.10g}%"
        if entries.table.kind == "rate"
        else f"{values[cell]:,.10g} {entries.units.get('value', '')}"
    )
    return f"{said} {where}: {value.strip()}."


def as_arrays(entries: Entries, labels: Labels, faults: Faults, quiet: bool = False) -> dict[str, Array]:
    """A table's columns over the study's labels. If `quiet`, its unknown regions have been reported already."""
    name, axes = entries.table.name, {"year": labels.years, "good": labels.goods}
    axes |= dict.fromkeys(("from", "to") if entries.table.by == "route" else ("region",), labels.regions)
    index = []
    for axis, known in axes.items():
        key = entries.keys.get(axis)
        report = not (quiet and axis in REGION_KEYS)
        if key and axis in REGION_KEYS and not quiet:
            found = ((label, labels.members(label) or []) for label in key.labels)
            key = replace(
                key,
                labels=[
                    known[own[0]] if len(own) == 1 and label not in labels.groups else label for label, own in found
                ],
            )
        index.append(np.array(0) if key is None else _positions(key, known, axis, faults if report else Faults()))
    index = list(np.broadcast_arrays(*index))
    known_cells = np.all([part >= 0 for part in index], axis=0)
    chosen = ... if known_cells.all() else known_cells
    shape = [len(known) for known in axes.values()]

    def spread(values: Array) -> Array:
        array = np.full([size if axis in entries.keys else 1 for axis, size in zip(axes, shape)], np.nan)
        array[tuple(part[chosen] for part in index)] = values[chosen]
        if entries.table.by == "route" and not {"from", "to"} <= set(entries.keys):  # one rate for all partners
            array = np.where(np.eye(shape[-1], dtype=bool), np.nan, array)
        return np.broadcast_to(array, shape)

    arrays = {column: spread(values) for column, values in entries.values.items()}
    if "intercept" in arrays:
        arrays = {"intercept": arrays["intercept"], "slope": _slopes(entries, arrays, labels, faults)}
    return {name if column == "value" else f"{name}.{column}": array for column, array in arrays.items()}


def _positions(key: Key, known: tuple[str, ...], axis: str, faults: Faults) -> Array:
    position = {label_key(label): index for index, label in enumerate(known)}
    if axis == "year" and known == ("",) and len(key.labels) == 1:
        return np.minimum(key.codes, 0)  # one year's table in a study that names no year
    for label, place in [pair for pair in zip(key.labels, key.places) if label_key(pair[0]) not in position][:50]:
        what = "region" if axis in REGION_KEYS else axis
        remedy = (
            suggest(label, known)
            if known != ("",)
            else f"Remove this column, or give Net_Trade a column '{axis}' too"
            + ", or pick one with year in sem.toml" * (axis == "year")
            + "."
        )
        faults.append(f"{place}: the study has no {what} '{label}'. {remedy}")
    return np.array([*(position.get(label_key(label), -1) for label in key.labels), -1])[key.codes]


def _slopes(entries: Entries, columns: dict[str, Array], labels: Labels, faults: Faults) -> Array:
    """By year, good, region and other good, from one column `slope` or from one `slope_<good>` for each good."""
    crossed = {label_key(name[6:]): values for name, values in columns.items() if name.startswith("slope_")}
    if not crossed:
        return columns["slope"][..., None] * np.eye(len(labels.goods))[:, None, :]
    if "slope" in columns or "good" not in entries.keys or set(crossed) != set(map(label_key, labels.goods)):
        wanted = listing([f"slope_{good}" for good in labels.goods], 12) if labels.goods != ("",) else "slope_<good>"
        faults.append(f"{entries.place}: give either one column 'slope', or a column 'good' and all of {wanted}.")
    blank = np.zeros(columns["intercept"].shape)
    return np.stack([crossed.get(label_key(good), blank) for good in labels.goods], axis=-1)
