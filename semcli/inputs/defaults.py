"""`[defaults]`: one value for the blanks of a table, or for a table that is missing."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from semcli.arrays import compact
from semcli.errors import Faults, suggest
from semcli.inputs import limits
from semcli.inputs.tables import TABLES, table_named
from semcli.model.study import Study

# A default flow or harvest would be invented data, and the other tables have several columns.
_TAKE_DEFAULTS = [
    name
    for name, table in TABLES.items()
    if table.columns == ("value",) and table.by != "row" and not table.defines_goods
]


def checked_defaults(given: Mapping[str, Any], place: str, faults: Faults) -> dict[str, float]:
    """By each table's own name."""
    found: dict[str, float] = {}
    for key, value in given.items():
        where, table = f"{place}: {key} under [defaults]", table_named(key)
        if table is None or table.name not in _TAKE_DEFAULTS:
            faults.append(f"{where} is no table that takes a default. {suggest(key, _TAKE_DEFAULTS)}")
        elif table.name in found:
            faults.append(f"{where} is a second default for {table.name}. Keep one.")
        elif type(value) not in (int, float) or not abs(value) <= limits.MAGNITUDE:
            faults.append(f"{where} cannot be {value!r}. Give a number, without quotes.")
        elif not {"positive": value > 0, "not negative": value >= 0, "rate": -1 < value < 1}.get(table.sign, True):
            wanted = {"positive": "above 0", "rate": "between -1 and 1: 0.1 is 10%"}.get(table.sign, "of 0 or more")
            faults.append(f"{where} cannot be {value!r}. Give a number {wanted}.")
        else:
            found[table.name] = float(value)
    return found


def with_defaults(study: Study, wanted: Collection[str]) -> Study:
    """A default by route leaves the diagonal alone."""
    tables, filled = dict(study.tables), {}
    for name, value in study.settings.defaults.items():
        if name in wanted:
            by_route = TABLES[name].by == "route"
            values = study.by_route(name) if by_route else study.by_region(name)
            blank = np.isnan(compact(values)) & (~np.eye(len(study.labels.regions), dtype=bool) if by_route else True)
            tables[name] = np.broadcast_to(np.where(blank, value, compact(values)), values.shape)
            filled[name] = int(blank.sum()) * (values.size // blank.size)
    return replace(study, tables=tables, filled=filled)
