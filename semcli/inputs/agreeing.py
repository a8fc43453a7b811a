"""What only the tables together can tell: which names are one country, what `World` is, and what is a good."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from semcli import countries
from semcli.errors import Faults
from semcli.inputs.entries import Entries
from semcli.inputs.lists import two_readings
from semcli.model.labels import label_key

WORLD = ("world", "world total", "total world", "monde", "mundo", "all countries")


def with_one_name_each(tables: dict[str, Entries]) -> dict[str, Entries]:
    """A country takes Net_Trade's spelling, unless two of its spellings stand side by side in one table."""
    own = {name: entries.regions for name, entries in tables.items()}
    labels = set().union(*own.values())
    in_one_column = any(
        len(key.labels) == len(labels) for entries in tables.values() for key in entries.region_keys.values()
    )
    all_shared = all(sum(label in known for known in own.values()) > 1 for label in labels)
    if (in_one_column and all_shared) or all(label.upper() in countries.every_country() for label in labels):
        return tables
    count, spelt = Counter(label for known in own.values() for label in known), defaultdict[str, dict[str, str]](dict)
    for entries in sorted(
        tables.values(), key=lambda entries: (entries.table.name != "Net_Trade", entries.table.name == "Regions")
    ):
        for label in (label for key in entries.region_keys.values() for label in key.labels):
            if (found := countries.country(label)) and (not label.isdigit() or len(label) == 3):
                spelt[found.code].setdefault(label_key(label), label)
    renamed, tables = dict[str, str](), dict(tables)
    for names in (names for names in spelt.values() if len(names) > 1):
        shared = {label for label in names if count[label] > 1}
        beside = [
            name
            for name, entries in tables.items()
            if len(own[name] & shared) > 1
            or any(len(names.keys() & set(map(label_key, key.labels))) > 1 for key in entries.region_keys.values())
        ]
        if not beside:
            renamed |= dict.fromkeys(names, next(iter(names.values())))
        elif len(shared) < len(names):
            both, entries = " and ".join(map(repr, names.values())), tables[beside[0]]
            warning = (
                f"{entries.place}: {both} name one country, and are kept as separate regions. Use one name if you "
                "mean one."
            )
            tables[beside[0]] = replace(entries, warnings=[*entries.warnings, warning])
    return {name: _renamed(entries, renamed) for name, entries in tables.items()}


def _renamed(entries: Entries, names: dict[str, str]) -> Entries:
    keys = {
        name: replace(key, labels=[names.get(label_key(label), label) for label in key.labels])
        for name, key in entries.region_keys.items()
    }
    changed = [
        (old, new)
        for name, key in keys.items()
        for old, new in zip(entries.keys[name].labels, key.labels)
        if label_key(old) != label_key(new)
    ]
    how = entries.how + (
        f", '{changed[0][0]}' taken as {changed[0][1]}" + " and so on" * (len(set(changed)) > 1) if changed else ""
    )
    return replace(entries, keys=entries.keys | keys, how=how)


def without_world_margins(tables: dict[str, Entries]) -> dict[str, Entries]:
    """`World` is a margin, unless another table gives it a price, a cost or a curve, or lists it as a region."""
    tables = dict(tables)
    for world in WORLD:
        having = [name for name, entries in tables.items() if world in entries.regions]
        if len(having) > 1 and any(tables[name].table.kind != "quantity" for name in having):
            continue
        for name in having:
            entries = tables[name]
            if (
                entries.table.keys
                or name == "Regions"
                or (entries.table.by == "route" and entries.table.blank == "zero" and name != "Net_Trade")
            ):
                continue  # there it would mean all partners, and dropping it would lose a rate
            margin = np.zeros((), dtype=bool)
            for key in entries.region_keys.values():
                margin = margin | np.isin(
                    key.codes, [code for code, label in enumerate(key.labels) if label_key(label) == world]
                )
            tables[name] = replace(entries.where(~margin), how=f"{entries.how}, without the margin '{world.title()}'")
    return tables


def check_goods_across(tables: dict[str, Entries], faults: Faults) -> None:
    """Columns are goods only if another table names them all as goods."""
    for entries in (entries for entries in tables.values() if entries.goods_across):
        others = [
            other.keys["good"].labels for other in tables.values() if "good" in other.keys and other is not entries
        ]
        if not set(map(label_key, entries.keys["good"].labels)) <= {
            label_key(label) for labels in others for label in labels
        }:
            faults += two_readings(entries.place, entries.goods_across).faults
            faults.raise_any()
