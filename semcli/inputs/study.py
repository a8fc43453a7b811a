"""Tables to a study: one set of labels for all of them, and each table as an array over those labels."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, InputError, listing, suggest
from semcli.inputs import limits
from semcli.inputs.entries import Entries, Key, read_entries
from semcli.inputs.sources import Sources
from semcli.inputs.tables import TABLES
from semcli.model.labels import Labels, label_key
from semcli.model.settings import Settings
from semcli.model.study import Study

REGION_KEYS = ("region", "from", "to")


def read_study(
    sources: Sources, wanted: Collection[str], settings: Settings, faults: Faults
) -> tuple[Study, list[str]]:
    """The study and warnings. Faults in cells and labels are added to `faults`; one that loses a table is raised."""
    tables: dict[str, Entries] = {}
    names = [name for name in TABLES if name in sources.tables and name in wanted]
    for name in names:
        with faults.gathering():
            tables[name] = read_entries(sources.tables[name].read(), TABLES[name], settings, faults)
    if len(tables) < len(names):
        faults.raise_any()
    data = [entries for entries in tables.values() if entries.table.name != "Regions"]
    defining = [entries for entries in data if entries.table.defines_goods]
    regions = _regions(list(tables.values()), faults)
    goods = _spellings(e.keys["good"] for e in defining if "good" in e.keys) or ("",)
    years = _years(e for e in defining if e.table.by != "year")
    if len(regions) > limits.REGIONS or len(regions) ** 2 * len(goods) * len(years) > limits.ROUTES:
        raise InputError(
            f"{sources.place}: "
            f"{len(regions):,} regions, {len(goods):,} goods and {len(years):,} years pass the limits of "
            f"{limits.REGIONS:,} regions and {limits.ROUTES:,} routes in all. Merge regions, or split the study."
        )
    labels = Labels(regions, goods, years, *about_regions(tables.get("Regions"), regions, faults))
    history = _years(e for e in data if e.table.by == "year")
    arrays: dict[str, Array] = {}
    for entries in data:
        own_labels = Labels(regions, goods, history) if entries.table.by == "year" else labels
        arrays |= as_arrays(entries, own_labels, faults, quiet=True)
        faults += [
            f"{place}: '{key}' is a region, but its row is not read as data. Check the numbers in it, and the header."
            for key, place in entries.skipped.items()
            if key in set(map(label_key, regions))
        ]
    places = {name: entries.place for name, entries in tables.items()}
    study = Study(labels, settings, arrays, places, history if "History" in tables else ())
    return study, [warning for entries in data for warning in entries.warnings]


def _spellings(keys: Iterable[Key]) -> tuple[str, ...]:
    """Each label once, in order of appearance and in its commonest spelling."""
    seen: dict[str, Counter[str]] = defaultdict(Counter)
    for key in keys:
        for label in key.labels:
            seen[label_key(label)][label] += 1
    return tuple(counts.most_common(1)[0][0] for counts in seen.values())


def _years(tables: Iterable[Entries]) -> tuple[str, ...]:
    return tuple(sorted(_spellings(entries.keys["year"] for entries in tables if "year" in entries.keys))) or ("",)


def _regions(tables: list[Entries], faults: Faults) -> tuple[str, ...]:
    """The labels that at least two tables know. A label in one table only is most likely misspelt."""
    tables = sorted(tables, key=lambda e: (e.table.name != "Regions", e.table.by == "route"))
    keys = [[entries.keys[name] for name in REGION_KEYS if name in entries.keys] for entries in tables]
    own = [
        {label_key(label): (label, place) for key in ks[::-1] for label, place in zip(key.labels, key.places)}
        for ks in keys
    ]
    count = Counter(key for labels in own for key in labels)
    # History holds all that a region needs, and repeats each label for every year.
    trusted = {key for entries, labels in zip(tables, own) if entries.table.by == "year" for key in labels}
    regions = tuple(
        label
        for label in _spellings(k for ks in keys for k in ks)
        if count[label_key(label)] > 1 or label_key(label) in trusted
    )
    for entries, labels in zip(tables, own):
        lonely = [
            found
            for key, found in labels.items()
            if count[key] == 1 and key not in trusted and entries.table.name != "Regions"
        ]
        absent = [region for region in regions if label_key(region) not in labels]
        for label, place in lonely[:50]:
            faults.append(
                f"{place}: no other table knows '{label}'. "
                f"{suggest(label, absent or regions)} Correct it, or add it to the others."
            )
        if len(lonely) > 50:
            faults.append(
                f"{entries.place}: no other table knows {listing([label for label, _ in lonely[50:]])} either."
            )
    if not regions:
        faults.append("The tables have no region in common. Use the same labels in all of them.")
        faults.raise_any()
    return regions


def about_regions(entries: Entries | None, regions: tuple[str, ...], faults: Faults) -> tuple[dict, dict, dict]:
    """Names, coordinates and groups."""
    names: dict[str, str] = {}
    coordinates: dict[str, tuple[float, float]] = {}
    groups: dict[str, dict[str, None]] = defaultdict(dict)
    if entries is None:
        return names, coordinates, {}
    key, spelt = entries.keys["region"], {label_key(region): region for region in regions}
    group_spelling: dict[str, str] = {}
    for row, code in enumerate(key.codes):
        if code < 0 or (region := spelt.get(label_key(key.labels[code]))) is None:
            continue
        cells = {name: values[row] for name, values in entries.values.items()}
        if cells.get("name"):
            names[region] = cells["name"]
        place = float(cells.get("latitude", np.nan)), float(cells.get("longitude", np.nan))
        if abs(place[0]) > 90 or abs(place[1]) > 360:
            faults.append(
                f"{key.places[code]}: {region} lies at {place}, which is not on Earth. "
                "Give latitude, then longitude, in degrees."
            )
        elif not np.isnan(place).any() and coordinates.setdefault(region, place) != place:
            faults.append(f"{key.places[code]}: '{region}' is given twice, with different coordinates. Keep one.")
        for group in filter(None, map(str.strip, re.split("[;,|]", cells.get("group", "")))):
            groups[group_spelling.setdefault(label_key(group), group)][region] = None
    for group, members in groups.items():
        if label_key(group) in spelt and list(members) != [spelt[label_key(group)]]:
            faults.append(f"{entries.place}: '{group}' is both a region and a group. Rename the group.")
    return names, coordinates, {group: tuple(members) for group, members in groups.items()}


def as_arrays(entries: Entries, labels: Labels, faults: Faults, quiet: bool = False) -> dict[str, Array]:
    """A table's columns over the study's labels. If `quiet`, its unknown regions have been reported already."""
    name, axes = entries.table.name, {"year": labels.years, "good": labels.goods}
    axes |= dict.fromkeys(("from", "to") if entries.table.by == "route" else ("region",), labels.regions)
    index = []
    for axis, known in axes.items():
        key = entries.keys.get(axis)
        report = not (quiet and axis in REGION_KEYS)
        index.append(np.array(0) if key is None else _positions(key, known, axis, faults if report else Faults()))
    index = list(np.broadcast_arrays(*index))
    known_cells = np.all([part >= 0 for part in index], axis=0)
    chosen = ... if known_cells.all() else known_cells
    shape = [len(known) for known in axes.values()]

    def spread(values: Array) -> Array:
        array = np.full([size if axis in entries.keys else 1 for axis, size in zip(axes, shape)], np.nan)
        array[tuple(part[chosen] for part in index)] = values[chosen]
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
            suggest(label, known) if known != ("",) else f"Remove this column, or give Net_Trade a column '{axis}' too."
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
