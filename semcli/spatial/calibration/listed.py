"""The tables that list things, as data of the market: plants, quotas, market power and cross elasticities.

Each function takes the years of one market. A row with no year holds in all of them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from semcli.arrays import Array
from semcli.errors import Faults, figure, suggest
from semcli.model.labels import Labels, label_key
from semcli.model.shocks import Selection
from semcli.model.study import Row, Study
from semcli.spatial.parts.market_power import Power, competition
from semcli.spatial.parts.plants import HUB, PLANT_TABLES, PROCESS, STOCK, Plants
from semcli.spatial.parts.quotas import Quota
from semcli.spatial.straight_curves import DEMAND, SUPPLY

SIDE_WORDS = {"supply": SUPPLY, "demand": DEMAND}


def _dated(study: Study, table: str, years: range) -> Iterator[tuple[int, Row]]:
    """Each row with its period. Rows that name more come later, so that they override the general ones."""
    for row in sorted(
        study.rows.get(table, ()), key=lambda row: sum(key in row.texts for key in ("region", "good", "year"))
    ):
        yield from ((year - years.start, row) for year in row.indices("year", study.labels.years) if year in years)


def _check_numbers(row: Row, faults: Faults, signed: tuple[str, ...]) -> None:
    faults += [
        f"{row.place}: {name} is {figure(value)}, and cannot be negative. Correct it."
        for name, value in row.numbers.items()
        if value < 0 and name not in signed
    ]


def plants_of(study: Study, years: range, faults: Faults) -> tuple[Plants | None, Array]:
    """The plants, and their elasticities, which are NaN if blank."""
    if not any(study.rows.get(table) for table in PLANT_TABLES):
        return None, np.zeros(0)
    labels, model = study.labels, study.settings.model
    goods, regions = len(labels.goods), len(labels.regions)
    listed: dict[tuple[int, int, int, int], Row] = {}  # by kind, period, region, and process or good
    for kind, table in enumerate(PLANT_TABLES):
        for period, row in _dated(study, table, years):
            _check_plant(row, model.cycle, faults)
            for what in (
                row.indices("process", labels.processes) if kind == PROCESS else row.indices("good", labels.goods)
            ):
                listed[kind, period, labels.regions.index(row.texts["region"]), what] = row
    recipes, opening = list(_dated(study, "Processes", years)), np.zeros((len(years) * goods, regions))
    plants: list[tuple] = []
    lines: list[tuple] = []
    for (kind, period, region, what), row in sorted(listed.items()):
        numbers, first, later = row.numbers, period * goods, (period + 1) % len(years) * goods
        elasticity, slope = numbers.get("elasticity", np.nan), numbers.get("slope", 0.0)
        usual, kept = numbers.get("throughput", numbers.get("stock", 0.0)), 1 - numbers.get("loss", 0.0)
        fixed = elasticity == 0 or (elasticity > 0 and not usual)
        recipe = [(first + what, -1.0, 1.0)]
        if kind == PROCESS:
            recipe = [(first + good, amount, 1.0) for good, amount in _recipe(labels, recipes, row, period, faults)]
        elif kind == HUB or model.cycle or later:
            recipe.append((first + what, kept, 1.0) if kind == HUB else (later + what, kept, 1 / (1 + model.interest)))
        else:  # it leaves the last period, and has a value only if calibration can give it one
            fixed |= study.settings.calibration.method == "none" or not (elasticity > 0 or slope > 0)
        if kind == STOCK and not period:
            opening[what, region] = numbers.get("opening", 0.0)
        if recipe:
            home = next((good for good, amount, _ in recipe if amount < 0), recipe[0][0]) * regions + region
            lines += [(len(plants), good * regions + region, amount, discount) for good, amount, discount in recipe]
            costs = numbers.get("cost", 0.0), 0.0, slope, numbers.get("capacity", math.inf)
            plants.append((kind, what if kind == PROCESS else -1, home, *costs, fixed, usual, elasticity))
    if not plants:
        return None, np.zeros(0)
    *columns, elasticities = map(np.array, zip(*plants))
    return Plants(*columns, *map(np.array, zip(*lines)), opening, labels.processes), elasticities  # type: ignore[call-arg,arg-type]


def _check_plant(row: Row, cycle: bool, faults: Faults) -> None:
    numbers = row.numbers
    _check_numbers(row, faults, signed=("cost",))
    if numbers.get("loss", 0) >= 1:
        faults.append(
            f"{row.place}: the loss is {figure(100 * numbers['loss'])}%, so nothing is left. Write 0.02 or 2% for two "
            "percent."
        )
    for name in ("throughput", "stock"):
        if numbers.get(name, 0) > numbers.get("capacity", math.inf):
            faults.append(
                f"{row.place}: the {name} of {figure(numbers[name])} is above the capacity of "
                f"{figure(numbers['capacity'])}. Correct one of the two."
            )
    if cycle and numbers.get("opening"):
        faults.append(
            f"{row.place}: has an opening stock, but with cycle = true the last period's stock opens the first. "
            "Remove one of the two."
        )


def _recipe(
    labels: Labels, recipes: list[tuple[int, Row]], plant: Row, period: int, faults: Faults
) -> list[tuple[int, float]]:
    region, process = plant.texts["region"], plant.texts["process"]
    amounts = {
        labels.goods.index(row.texts["good"]): row.numbers.get("amount", 0.0)
        for when, row in recipes
        if when == period and row.texts["process"] == process and row.texts.get("region", region) == region
    }
    if not any(amounts.values()):
        faults.append(
            f"{plant.place}: Processes has no recipe for '{process}' in {region}. Add its inputs and outputs."
        )
    return [(good, amount) for good, amount in amounts.items() if amount]


def quotas_of(study: Study, years: range, faults: Faults) -> tuple[tuple[Quota, ...], Array]:
    """The quotas, and the rents stated for them."""
    labels, rents = study.labels, {}
    quotas: dict[tuple[int, str], Quota] = {}
    for period, row in _dated(study, "Quotas", years):
        numbers, holder = row.numbers, label_key(row.texts.get("rent_to", "importer"))
        _check_numbers(row, faults, signed=("specific", "advalorem"))
        if "limit" not in numbers:
            faults.append(f"{row.place}: has no limit. Type one, or delete the row.")
        if holder not in ("importer", "exporter"):
            faults.append(f"{row.place}: rent_to cannot be '{row.texts['rent_to']}'. Write importer or exporter.")
        if not -1 < numbers.get("advalorem", 0) < 2:
            faults.append(
                f"{row.place}: advalorem is a rate of {figure(100 * numbers['advalorem'])}%. Write 0.1 or 10% for ten "
                "percent."
            )
        goods = np.zeros((len(years), len(labels.goods)), dtype=bool)
        goods[period, row.indices("good", labels.goods)] = True
        key = period, row.texts["name"]
        if key in quotas and not np.array_equal(quotas[key].selection.goods, goods.ravel()):
            faults.append(f"{row.place}: another quota is named '{key[1]}'. Give each its own name.")
        selection = Selection(goods.ravel(), _members(row, "from", labels, faults), _members(row, "to", labels, faults))
        rates = (
            (numbers.get("advalorem", 0.0), numbers.get("specific", 0.0))
            if {"advalorem", "specific"} & set(numbers)
            else None
        )
        quotas[key] = Quota(key[1], selection, numbers.get("limit", 0.0), holder == "exporter", rates, period)
        rents[key] = numbers.get("rent", 0.0)
    return tuple(quotas.values()), np.array(list(rents.values()))


def _members(row: Row, column: str, labels: Labels, faults: Faults) -> Array:
    mask = np.full(len(labels.regions), column not in row.texts)
    for name in filter(None, map(str.strip, row.texts.get(column, "").split(";"))):
        if (members := labels.members(name)) is None:
            faults.append(
                f"{row.place}: the study has no region or group '{name}'. "
                f"{suggest(name, [*labels.regions, *labels.groups])}"
            )
        mask[members or []] = True
    return mask


def power_of(study: Study, years: range, faults: Faults) -> Power | None:
    if not study.rows.get("Market_Power"):
        return None
    labels = study.labels
    power = competition((len(years) * len(labels.goods), len(labels.regions)))
    for period, row in _dated(study, "Market_Power", years):
        cells = np.zeros(power.conduct.shape, dtype=bool)
        cells[
            period * len(labels.goods) + np.array(row.indices("good", labels.goods)),
            row.indices("region", labels.regions),
        ] = True
        if (conduct := row.numbers.get("conduct", 0.0)) > 1:
            faults.append(
                f"{row.place}: the conduct is {figure(conduct)}. Give one from 0 (competition) to 1 (Cournot)."
            )
        power = replace(power, conduct=np.where(cells, conduct, power.conduct))
        power = power.joined(cells, row.texts["cartel"]) if "cartel" in row.texts else power
    return power


def cross_elasticities(study: Study, years: range, faults: Faults) -> dict[int, Array]:
    """For each side that has any: by region, good and other good."""
    labels, found = study.labels, {}
    goods = len(labels.goods)
    for period, row in _dated(study, "Cross_Elasticities", years):
        good, other = (period * goods + labels.goods.index(row.texts[name]) for name in ("good", "price_of"))
        if (side := SIDE_WORDS.get(label_key(row.texts["side"]))) is None:
            faults.append(f"{row.place}: side cannot be '{row.texts['side']}'. Write supply or demand.")
        elif good == other:
            faults.append(
                f"{row.place}: gives a good's elasticity to its own price. Put that in the table of its side."
            )
        else:
            if side not in found:
                found[side] = np.zeros((len(labels.regions), len(years) * goods, len(years) * goods))
            found[side][row.indices("region", labels.regions), good, other] = row.numbers.get("value", 0.0)
    return found
