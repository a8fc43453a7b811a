"""Tables that list things, such as plants, recipes and quotas: each row with its labels spelt as the study's."""

import numpy as np

from semcli.errors import Faults, suggest
from semcli.inputs.entries import REGION_KEYS, Entries, spellings
from semcli.model.labels import Labels, label_key
from semcli.model.study import Row


def goods_of_recipes(tables: dict[str, Entries]) -> list[str]:
    """A recipe brings in a good that another table names too, or that one process makes and another uses."""
    if (recipes := tables.get("Processes")) is None:
        return []
    others = (entries.keys["good"] for entries in tables.values() if "good" in entries.keys and entries is not recipes)
    known, key = set(map(label_key, spellings(others))), recipes.keys["good"]
    made, used = (key.codes[sign * recipes.values["amount"] > 0] for sign in (1, -1))
    return [good for code, good in enumerate(key.labels) if label_key(good) in known or (code in made and code in used)]


def corridors(entries: Entries | None, regions: tuple[str, ...]) -> dict[str, tuple[int, ...]]:
    """Routes to or from a region that the study lacks are passed over, since one table may serve many years."""
    if entries is None:
        return {}
    position, names = {label_key(region): index for index, region in enumerate(regions)}, entries.keys["corridor"]
    origin, destination = (
        np.array([*(position.get(label_key(label), -1) for label in entries.keys[end].labels), -1])[
            entries.keys[end].codes
        ]
        for end in ("from", "to")
    )
    route, known = origin * len(regions) + destination, (origin >= 0) & (destination >= 0)
    return {name: tuple(route[known & (names.codes == code)].tolist()) for code, name in enumerate(names.labels)}


def as_rows(entries: Entries, labels: Labels, faults: Faults) -> tuple[Row, ...]:
    """A row with a label that the study lacks is left out. Unknown regions have been reported already."""
    axes = {"good": labels.goods, "price_of": labels.goods, "year": labels.years, "process": labels.processes}
    axes |= dict.fromkeys(REGION_KEYS, labels.regions)
    spelt: dict[str, list[str | None]] = {}
    for name, key in entries.keys.items():
        known = axes.get(name, tuple(key.labels))
        if name == "year" and known == ("",) and len(key.labels) == 1:
            continue  # one year's table in a study that names no year
        own = {label_key(label): label for label in known}
        spelt[name] = [*(own.get(label_key(label)) for label in key.labels), ""]
        for label, place, found in zip(key.labels, key.places, spelt[name]):
            if found is None and name not in REGION_KEYS:
                what = {"price_of": "good", "process": "recipe for the process"}.get(name, name)
                faults.append(f"{place}: the study has no {what} '{label}'. {suggest(label, known)}")
    rows = []
    for number, place in enumerate(() if entries.places is None else entries.places):
        cells = {name: own[entries.keys[name].codes[number]] for name, own in spelt.items()}
        if None in cells.values() or not all(cells.get(name) for name in entries.table.keys):
            continue
        values = cells | {name: values[number] for name, values in entries.values.items()}
        texts = {name: value for name, value in values.items() if isinstance(value, str) and value}
        numbers = {name: float(value) for name, value in values.items() if isinstance(value, float) and value == value}
        rows.append(Row(place, texts, numbers))
    return tuple(rows)
