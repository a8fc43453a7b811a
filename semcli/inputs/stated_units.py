"""Bringing numbers to one unit: within a table, and then among a study's tables."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, listing
from semcli.inputs.units import Measure, Unit, unit_of, units_in
from semcli.model.labels import tidy
from semcli.model.settings import Settings

if TYPE_CHECKING:
    from semcli.inputs.entries import Entries

_NEEDS = {
    "quantity": "a quantity",
    "money": "a value in money",
    "price": "a price",
    "rate": "a rate",
    "number": "a plain number",
}


def _suiting(units: Iterable[Unit], kind: str) -> list[Unit]:
    """A price may name only its currency, and a value only its thousands."""
    found = [unit for unit in units if unit.kind == kind]
    if kind == "money":
        found = found or [Unit("money", None, unit.measure) for unit in units if unit.measure and not unit.measure.base]
    return found or [replace(unit, kind="price") for unit in units if kind == "price" and unit.kind == "money"]


def stated(texts: Iterable[str], kind: str, place: str, faults: Faults) -> Unit | None:
    """The unit of this kind that headings or titles state."""
    units = list(dict.fromkeys(unit for text in texts for unit in units_in(text)))
    if kind == "quantity" and any(unit.measure and unit.measure.base for unit in units if unit.kind == kind):
        bare = [unit.measure.size for unit in units if unit.kind == kind and unit.measure and not unit.measure.base]
        units = [unit for unit in units if not unit.measure or unit.measure.base]
        units = [
            replace(u, measure=replace(u.measure, size=bare[0])) if bare and u.measure and u.measure.size == 1 else u
            for u in units
        ]
    if len(found := _suiting(units, kind)) > 1:
        faults.append(
            f"{place}: names the units {listing([str(unit) for unit in found])}. Keep the one that its numbers are in."
        )
    elif not found and (kind, {unit.kind for unit in units}) in (("quantity", {"money"}), ("money", {"quantity"})):
        faults.append(
            f"{place}: is said to be in {units[0]}, and this model needs {_NEEDS[kind]} here. Give that, or if the "
            "numbers are meant as they stand, remove the unit."
        )
    return found[0] if found else None


def in_column(text: str, kind: str) -> Unit | None:
    """From a column of units. One that we do not know is still told apart from the others."""
    if not (text := tidy(text)):
        return None
    units = units_in(text)
    if kind in ("quantity", "money") and not units:
        return Unit(
            kind, *((Measure(text.casefold()), None) if kind == "quantity" else (None, Measure(text.casefold())))
        )
    return next(iter(_suiting(units, kind) or units), None) if kind != "number" else None


def factor(unit: Unit, target: Unit) -> float | None:
    """What a number in one unit is multiplied by to be in the other. None if they cannot be compared."""
    ratios = []
    for own, other in ((unit.measure, target.measure), (unit.money, target.money)):
        if own and other and own.base != other.base and ((own.base and other.base) or own.size != other.size):
            return None
        ratios.append(own.size / other.size if own and other else 1.0)
    return ratios[1] / ratios[0] if unit.kind == "price" else ratios[0] * ratios[1]


def _cannot_convert(place: str, unit: Unit, other: str, target: Unit) -> str:
    currencies = unit.money and target.money and unit.money.base != target.money.base
    remedy = "sem knows no exchange rates: convert one of them" if currencies else "Give both in one unit"
    return f"{place}: is in {unit}, and {other} in {target}. {remedy}."


def _completed(unit: Unit, general: Unit | None) -> Unit:
    return (
        unit
        if general is None
        else replace(unit, measure=unit.measure or general.measure, money=unit.money or general.money)
    )


def in_one_unit(
    values: Array, general: Unit | None, own: Mapping[int, Unit], kind: str, at: Callable[[int], str], faults: Faults
) -> tuple[Array, Unit | None]:
    """Flat values, some of which state their `own` unit, in the `general` one or else the commonest."""
    own = {index: unit for index, unit in own.items() if not np.isnan(values[index])}
    suited = {unit: next(iter(_suiting([unit], kind)), None) for unit in set(own.values())}
    counts = Counter(found for unit in own.values() if (found := suited[unit]))
    target = general
    for unit, _ in counts.most_common():
        target = _completed(target or unit, unit)
    factors = {
        unit: None if found is None or target is None else factor(_completed(found, general), target)
        for unit, found in suited.items()
    }
    for unit in (unit for unit, ratio in factors.items() if ratio is None):
        place = at(next(index for index, other in own.items() if other == unit))
        wrong_kind = f"{place}: is in {unit}, and this table needs {_NEEDS[kind]}. Correct it."
        faults.append(
            _cannot_convert(place, unit, "other cells are", target) if suited[unit] and target else wrong_kind
        )
    unstated = np.setdiff1d(np.flatnonzero(np.nan_to_num(values)), list(own))
    if general is None and len(unstated) and len(set(factors.values())) > 1:
        faults.append(f"{at(int(unstated[0]))}: has no unit, in a table whose other cells have several. Give it one.")
    values = values.copy()
    values[list(own)] *= [factors[unit] or 1.0 for unit in own.values()]
    return values, target


def _targets(tables: Mapping[str, "Entries"], model: str) -> dict[str, tuple[str, Unit]]:
    """By kind, the unit that all tables are brought to, and the table that it comes from. Net_Trade is read first."""
    targets: dict[str, tuple[str, Unit]] = {}
    for name in sorted(tables, key=lambda name: name not in ("Net_Trade", "Prodprice")):
        for unit in tables[name].units.values():
            source, target = targets.get(unit.kind, (name, unit))
            targets[unit.kind] = source, _completed(target, unit)
    if "price" in targets and "quantity" in targets:
        (source, price), flows = targets["price"], targets["quantity"][1].measure
        columns = [(entries, column) for entries in tables.values() for column in entries.values]
        all_stated = all(column in e.units for e, column in columns if e.table.kind_of(column, model) == "price")
        # Flows in thousands of tonnes keep their prices by the tonne, and money is then in thousands.
        if flows and price.measure and flows.base == price.measure.base == "t" and (flows.size >= 1 or all_stated):
            targets["price"] = source, replace(price, measure=Measure("t", min(flows.size, 1.0)))
    return targets


def converted(entries: "Entries", targets: Mapping[str, tuple[str, Unit]], faults: Faults) -> "Entries":
    values, units, warnings = dict(entries.values), dict(entries.units), list(entries.warnings)
    for column, unit in entries.units.items():
        if unit.kind not in targets or unit.kind == "rate":
            continue
        source, target = targets[unit.kind]
        if (ratio := factor(unit, target)) is None:
            faults.append(_cannot_convert(entries.place, unit, f"{source} is", target))
        elif abs(ratio - 1) > 1e-12:
            values[column] = values[column] * ratio
            warnings.append(
                f"{entries.place}: is in {unit}, and is converted to {target}. A table that states no unit is taken "
                "to be in that."
            )
        units[column] = target
    return replace(entries, values=values, units=units, warnings=warnings)


def in_common_units(tables: Mapping[str, "Entries"], model: str, faults: Faults) -> dict[str, "Entries"]:
    targets = _targets(tables, model)
    return {name: converted(entries, targets, faults) for name, entries in tables.items()}


def targets_named(names: Mapping[str, str]) -> dict[str, tuple[str, Unit]]:
    """The units of a study that has been read, for a scenario's table."""
    units = ((kind, unit_of(name)) for kind, name in names.items())
    return {kind: ("the study", unit) for kind, unit in units if unit and unit.kind == kind}


def unit_names(tables: Mapping[str, "Entries"], settings: Settings) -> tuple[dict[str, str], list[str]]:
    """What results call a quantity, money and a price; and warnings. What the tables state comes before `[units]`."""
    units, given = {kind: unit for kind, (_, unit) in _targets(tables, settings.model.kind).items()}, settings.units
    names: dict[str, str] = {kind: str(units[kind]) for kind in ("quantity", "money") if kind in units}
    quantity = units.get("quantity") or unit_of(given.quantity or "")
    if (price := units.get("price")) and price.money:
        names["price"] = str(price) if price.measure else f"{price.money}/unit"
        flows, each = quantity and quantity.measure, price.measure
        if flows and (each.base == flows.base if each else flows.size == 1):
            names["money"] = str(Measure(price.money.base, price.money.size * flows.size / (each or flows).size))
    warnings = []
    for kind, text in (("quantity", given.quantity), ("money", given.money)):
        if text and kind in names and (unit := unit_of(text)) and str(unit) != names[kind]:
            warnings.append(
                f'sem.toml: {kind} under [units] is "{text}", but the tables make it {names[kind]}, which results show.'
            )
        elif text:
            names[kind] = text
    if settings.model.kind == "gsim":  # its quantities are values, and its prices are indices
        return dict.fromkeys(("quantity", "money"), names["money"]) if "money" in names else {}, warnings
    if "price" not in names and {"quantity", "money"} <= set(names):
        scale = names["money"].partition(" ")[0]
        alike = " " in names["money"] and names["quantity"].startswith(f"{scale} ")
        names["price"] = "/".join(names[kind].removeprefix(f"{scale} " * alike) for kind in ("money", "quantity"))
    return names, warnings
