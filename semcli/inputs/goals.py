"""A scenario's `[goal]`: the record to aim at, and what to make of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from semcli.errors import Faults, InputError, suggest
from semcli.inputs import limits
from semcli.inputs.variations import Variation
from semcli.model.labels import Labels, label_key
from semcli.model.variables import VARIABLES, canonical

_PLACES = ("region", "partner", "good", "year")


@dataclass(frozen=True)
class Record:
    """One row of the records. A blank label is the world, all goods, or the present value."""

    variable: str
    labels: tuple[str, ...]  # region, partner, good, year

    def __str__(self) -> str:
        where = ", ".join(filter(None, (" to ".join(filter(None, self.labels[:2])), *self.labels[2:])))
        return f"{self.variable} ({where or 'the world'})"


@dataclass(frozen=True)
class Goal:
    place: str
    number: Variation
    record: Record
    value: float | None
    best: int  # 1 for the most, −1 for the least, and 0 with a value


def record_named(given: Mapping[str, Any], labels: Labels, place: str) -> Record:
    variable = canonical(str(given.get("variable", "")))
    if variable.removesuffix("_change").removesuffix("_percent") not in VARIABLES:
        known = [name + suffix for name in VARIABLES for suffix in ("", "_change")]
        raise InputError(f"{place}: there is no variable '{given.get('variable', '')}'. {suggest(variable, known)}")
    found = []
    for key in _PLACES:
        text = "" if given.get(key) is None else str(given[key])
        if key in _PLACES[:2] and len(members := labels.members(text) or []) == 1:
            text = labels.regions[members[0]]
        own = {"good": (labels.goods, labels.shown_goods), "year": (labels.years, labels.shown_years)}.get(
            key, ((), ())
        )
        found.append(next((shown for label, shown in zip(*own) if label_key(label) == label_key(text)), text))
    return Record(variable, tuple(found))


def read_goal(entry: Any, sought: list[Variation], labels: Labels, place: str) -> Goal | None:
    if entry is None and not sought:
        return None
    if not isinstance(entry, Mapping) or len(sought) != 1:
        raise InputError(
            f"{place}: a goal takes one section [goal], and exactly one number written as {{ seek = [low, high] }}."
        )
    place, faults, allowed = f"{place}, [goal]", Faults(), ("variable", *_PLACES, "value", "best")
    faults += [f"{place}: has the unknown key '{key}'. {suggest(key, allowed)}" for key in entry if key not in allowed]
    value, best = entry.get("value"), entry.get("best")
    if (value is None) == (best is None) or best not in (None, "max", "min"):
        faults.append(f'{place}: needs either value = NUMBER, or best = "max" or "min".')
    elif best is None and (type(value) not in (int, float) or not abs(entry["value"]) <= limits.MAGNITUDE):
        faults.append(f"{place}: value cannot be {value!r}. Give a number, without quotes.")
    faults.raise_any()
    return Goal(place, sought[0], record_named(entry, labels, place), value, {"max": 1, "min": -1}.get(str(best), 0))
