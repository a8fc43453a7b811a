"""Which labels in a study's tables are its regions, and what the table `Regions` says of them."""

import re
from collections import Counter, defaultdict

import numpy as np

from semcli import countries
from semcli.errors import Faults, listing, nearest, suggest
from semcli.inputs.entries import Entries, spellings
from semcli.model.labels import label_key

MOST_NAMED = 50


def _labels(entries: Entries) -> dict[str, tuple[str, str]]:
    """Each label and its first place, by key."""
    return {
        label_key(label): (label, at)
        for key in reversed(entries.region_keys.values())
        for label, at in zip(key.labels, key.places)
    }


def find_regions(
    tables: dict[str, Entries], every_year: dict[str, Entries], faults: Faults
) -> tuple[tuple[str, ...], dict[str, str], list[str]]:
    """The regions; those that one table alone knows, each with a fault for when its data are missing; and warnings.

    A label in one table only is most likely misspelt, unless that table is one that can bring in a port or a country.
    """
    order = sorted(
        tables, key=lambda name: (name != "Regions", tables[name].table.by == "route", tables[name].table.by == "row")
    )
    order = [name for name in order if name != "Corridors"]
    own = {name: _labels(tables[name]) for name in order}
    ever = {name: own[name] if tables[name] is every_year[name] else _labels(every_year[name]) for name in order}
    count = Counter(key for labels in ever.values() for key in labels)
    # History holds all that a region needs, and repeats each label for every year.
    sure = {key for key in count if count[key] > 1}.union(*(own[n] for n in order if tables[n].table.by == "year"))
    admitted = sure.union(*(own[name] for name in order if tables[name].table.admits_regions))
    defining = [name for name in order if tables[name].table.defines_goods]
    admitted -= set().union(*(ever[name] for name in defining)).difference(*(own[name] for name in defining))
    regions = tuple(
        r for r in spellings(k for name in order for k in tables[name].region_keys.values()) if label_key(r) in admitted
    )
    strangers, warnings = {}, []
    for name in (name for name in order if name != "Regions"):
        lonely = [found for key, found in own[name].items() if key not in sure]
        known = [region for region in regions if label_key(region) in sure]
        absent = [region for region in known if label_key(region) not in own[name]]
        for label, place in lonely[:MOST_NAMED]:
            fault = f"{place}: no other table knows '{label}'. {suggest(label, absent or known)}"
            if not tables[name].table.admits_regions:
                faults.append(f"{fault} Correct it, or add it to the others.")
                continue
            strangers[label] = f"{fault} Correct it, or add it to the others."
            if (close := nearest(label, known, cutoff=0.65)) and not countries.named(label):
                warnings.append(
                    f"{place}: no other table knows '{label}', so it is a region of its own. Is it '{close}'?"
                )
        if len(lonely) > MOST_NAMED and not tables[name].table.admits_regions:
            others = listing([label for label, _ in lonely[MOST_NAMED:]])
            faults.append(f"{tables[name].place}: no other table knows {others} either.")
    if not regions:
        faults.append("The tables have no region in common. Use the same labels in all of them.")
        faults.raise_any()
    return regions, strangers, warnings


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
