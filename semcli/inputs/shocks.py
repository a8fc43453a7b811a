"""One entry of a scenario, checked and resolved against a study's labels."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, InputError, figure, listing, suggest
from semcli.inputs.variations import Variation, number, variation
from semcli.model.labels import Labels, label_key, tidy
from semcli.model.shocks import KINDS, Selection, Shock

_SELECTORS = {
    "routes": ("from", "to", "via", "good", "year", "local"),
    "regions": ("region", "good", "year"),
    "quotas": ("name", "year"),
}
PERIOD_WORDS = ("period", "month", "quarter", "season")  # each means `year`
_NUMBERS = ("set", "add", "scale", "limit", "advalorem", "specific")


def read_shock(
    kind: str, entry: Mapping[str, Any], place: str, labels: Labels, read_table: Callable[[str, str, str], Array]
) -> tuple[Shock, list[Variation], list[str]]:
    """The shock, the numbers in it that a sweep varies, and warnings."""
    about, faults = KINDS[kind], Faults()
    entry = {"year" if key in PERIOD_WORDS and "year" not in entry else key: value for key, value in entry.items()}
    allowed = (*_SELECTORS[about.selects], *about.changes, *about.options)
    faults += [f"{place}: has the unknown key '{key}'. {suggest(key, allowed)}" for key in entry if key not in allowed]
    changes = [key for key in about.changes if key in entry]
    if about.changes and len(changes) != 1 and (changes or not faults):
        faults.append(f"{place}: needs {'exactly one of ' * (len(about.changes) > 1)}{listing(about.changes)}.")
    if not isinstance(entry.get("local", False), bool):
        faults.append(f"{place}: local must be true or false.")
    if entry.get("rent_to", "importer") not in ("importer", "exporter"):
        faults.append(
            f"{place}: rent_to cannot be {entry['rent_to']!r}. "
            f"{suggest(str(entry['rent_to']), ['importer', 'exporter'])}"
        )
    faults += [
        f"{place}: {key} must be text in quotes."
        for key in ("table", "name", "cartel")
        if not isinstance(entry.get(key, ""), str)
    ]
    if about.selects == "quotas" and "name" not in entry:
        faults.append(f'{place}: needs the name of the quota, as name = "...".')
    processes = _names(entry, "process", labels.processes, "Processes", place, faults)
    via = None
    for corridor in _names(entry, "via", labels.corridors, "Corridors", place, faults):
        via = np.zeros((len(labels.regions),) * 2, dtype=bool) if via is None else via
        via.flat[list(labels.corridors[corridor])] = True
    shares = _shares(entry.get("limit"))
    if any(shares) and not all(shares):
        faults.append(f"{place}: limit mixes quantities with percentages. Give one kind.")
    masks = {key: _mask(entry, key, labels, place, faults) for key in ("from", "to", "region", "good", "year")}

    values: dict[str, Any] = {}
    varied: dict[str, Variation] = {}
    for key in (key for key in entry if key in _NUMBERS and key in allowed):
        with faults.gathering():
            if isinstance(entry[key], list | Mapping):
                varied[key] = _variation(kind, entry, key, masks, place)
            else:
                values[key] = number(entry[key], kind, key, place)
    if changes == ["table"] and isinstance(entry["table"], str):
        with faults.gathering():
            values["table"] = read_table(entry["table"], kind, place)
    faults.raise_any()

    change = changes[0] if changes else ""
    amounts = {key: amount_in_words(kind, key, value) for key, value in values.items() if key != "table"}
    amounts |= {key: numbers.words for key, numbers in varied.items()}
    if any(shares):
        share = f"{100 * values['limit']:.10g}%" if "limit" in values else f"{amounts['limit']}, as a share"
        amounts["limit"] = f"{share} of the baseline's flows"
    shock = Shock(
        kind=kind,
        place=place,
        words=_words(kind, entry, change, amounts, labels),
        selection=Selection(
            masks["good"], masks["from"] & masks["region"], masks["to"], entry.get("local", False), via
        ),
        years=masks["year"],
        change=change,
        value=values.get(change, 0.0),
        names_routes="from" in entry and "to" in entry,
        names_years="year" in entry,
        advalorem=values.get("advalorem", 0.0),
        specific=values.get("specific", 0.0),
        rent_to=entry.get("rent_to", "importer"),
        name=tidy(entry.get("name", entry.get("cartel", ""))),
        of_baseline=any(shares),
        processes=processes,
    )
    return shock, list(varied.values()), _suspects(kind, values, place)


def _labels_in(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _shares(limit: Any) -> list[bool]:
    """For each number given as a limit, whether it is a percentage."""
    given = _labels_in(
        limit.get("seek", [limit.get("start"), limit.get("stop")]) if isinstance(limit, Mapping) else limit
    )
    return [isinstance(value, str) and value.strip().endswith("%") for value in given]


def _names(
    entry: Mapping[str, Any], key: str, known: Collection[str], table: str, place: str, faults: Faults
) -> tuple[str, ...]:
    spelt, found = {label_key(name): name for name in known}, []
    if key in entry and not _labels_in(entry[key]):
        faults.append(f"{place}: {key} is an empty list, which selects nothing. Leave it out to select all.")
    for name in map(str, _labels_in(entry.get(key, []))):
        if label_key(name) in spelt:
            found.append(spelt[label_key(name)])
        else:
            remedy = suggest(name, known) if known else f"Add the table {table}."
            faults.append(f"{place}: {key} names '{name}', which the study does not know. {remedy}")
    return tuple(found)


def _mask(entry: Mapping[str, Any], key: str, labels: Labels, place: str, faults: Faults) -> Array:
    known = {"good": labels.goods, "year": labels.years}.get(key, labels.regions)
    mask = np.full(len(known), key not in entry)
    if key not in entry:
        return mask
    groups = labels.groups if known is labels.regions else {}
    what = key if key in ("good", "year") else "region or group"
    if not _labels_in(entry[key]):
        faults.append(f"{place}: {key} is an empty list, which selects nothing. Leave it out to select all.")
    for label in _labels_in(entry[key]):
        same = (index for index, own in enumerate(known) if label_key(own) == label_key(str(label)))
        members = labels.members(str(label)) if known is labels.regions else list(same)
        if type(label) in (str, int, date) and label != "" and members:
            mask[members] = True
        else:
            remedy = (
                suggest(str(label), [*known, *groups]) if known != ("",) else f"The study has no {key}s; remove {key}."
            )
            faults.append(f"{place}: {key} names the unknown {what} {label!r}. {remedy}")
    return mask


def _variation(kind: str, entry: Mapping[str, Any], key: str, masks: dict[str, Array], place: str) -> Variation:
    varied = variation(entry[key], kind, key, place)
    if not (isinstance(entry[key], Mapping) and entry[key].get("separate")):
        return varied
    if key not in ("set", "add", "scale"):
        raise InputError(f"{place}: a quota has one {key} for all its routes, so it cannot be drawn separately.")
    origins = masks["from"] & masks["region"]
    by_importer = "to" in entry and masks["to"].sum() > 1 and ("from" not in entry or origins.sum() == 1)
    return replace(
        varied,
        members=tuple(np.flatnonzero(masks["to"] if by_importer else origins).tolist()),
        by_importer=bool(by_importer),
    )


def amount_in_words(kind: str, key: str, value: float) -> str:
    if key == "advalorem" or (KINDS[kind].rate and key != "scale" and kind != "tariffs"):
        return f"{100 * value:,.10g}{' percentage points' if key == 'add' else '%'}"
    return f"{value:,.10g}"


def _words(kind: str, entry: Mapping[str, Any], change: str, amounts: dict[str, str], labels: Labels) -> str:
    def named(key: str, everything: str = "") -> str:
        return listing([str(label) for label in _labels_in(entry[key])], 12) if key in entry else everything

    about = KINDS[kind]
    if about.selects == "quotas":
        where = f"{'of the quota ' * bool(change)}'{entry['name']}'"
    elif about.selects == "regions":
        where = f"in {named('region', 'every region')}"
    elif "from" in entry or "to" in entry:
        where = f"from {named('from', 'every region')} to {named('to', 'every region')}"
    else:
        where = "on every route"
    where += ", local sales included," * entry.get("local", False)
    joins = (("via", "via"), ("process", "for"), ("good", "for"), ("year", "in period" if labels.linked else "in"))
    where += "".join(f" {word} {named(key)}" for key, word in joins if key in entry)
    what, amount, holder = f"{about.words} {where}", amounts.get(change), entry.get("rent_to", "importer")
    if kind == "tariff_quota":
        duty = " plus ".join(
            amounts[key] + " per unit" * (key == "specific") for key in ("advalorem", "specific") if key in amounts
        )
        return f"Admit up to {amount} of {what} at a duty of {duty or 0}, with the rent to the {holder}."
    return {
        "set": f"Set {what} to {amount}.",
        "add": f"Add {amount} to {what}.",
        "scale": f"Multiply {what} by {amount}.",
        "table": f"Take {what} from the table {entry.get('table')}.",
        "limit": f"Limit {what} to {amount} in all, with the rent to the {holder}.",
        "": f"{'Ban' if kind == 'ban' else 'End'} {what}.",
    }[change].replace(",.", ".") + f" They form the cartel '{entry.get('cartel')}'." * ("cartel" in entry)


def _suspects(kind: str, values: dict[str, Any], place: str) -> list[str]:
    rates = [values[key] for key in (("set", "add") if KINDS[kind].rate else ("advalorem",)) if key in values]
    return [
        f"{place}: rates are fractions, so {figure(rate)} means {figure(100 * rate)}%." for rate in rates if rate >= 2
    ]
