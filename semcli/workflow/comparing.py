"""Setting checkpoints side by side."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from semcli.errors import UsageError, suggest
from semcli.model.records import Records
from semcli.model.variables import WHEN_IN_PLAY, canonical
from semcli.outputs.tables import Table

KEYS = ["variable", "region", "partner", "good", "year"]


def comparison(named: dict[str, Records], variables: Sequence[str]) -> Table:
    """A row for each record, the largest difference first."""
    sides = list(named.values())
    wanted = _asked_for(variables, sides) or _worth_comparing(sides)
    frame = pd.concat([_values(records, wanted) for records in sides], axis=1, keys=range(len(sides))).astype(float)
    for column, records in enumerate(sides):
        frame.loc[_left_out_if_zero(frame.index, records) & frame[column].isna(), column] = 0.0
    finite = frame.where(np.isfinite(frame))
    if len(sides) == 2:
        difference = finite[1] - finite[0]
    else:
        difference = (finite.max(axis=1) - finite.min(axis=1)).where(finite.count(axis=1) > 1)
    order = np.argsort(-difference.abs().fillna(-1).to_numpy(), kind="stable")
    frame = frame.assign(difference=difference).iloc[order].reset_index()
    keys = KEYS if frame["year"].any() else KEYS[:-1]
    rows = frame.drop(columns=KEYS[len(keys) :]).to_numpy().tolist()
    headers = [*keys, *named, "difference"]
    return Table("", headers, rows, [""] * len(headers), len(keys))


def _asked_for(names: Sequence[str], sides: Sequence[Records]) -> set[str]:
    known = list(dict.fromkeys(name for records in sides for name in records.variables))
    if unknown := [name for name in names if canonical(name) not in known]:
        raise UsageError(f"None of the checkpoints has a variable '{unknown[0]}'. {suggest(unknown[0], known)}")
    return set(map(canonical, names))


def _worth_comparing(sides: Sequence[Records]) -> set[str]:
    """What all sides have, and what any scenario has. A change that would repeat its level's difference is left out."""
    shared = set.intersection(*(set(records.variables) for records in sides))
    shared.update(*(records.variables for records in sides if "welfare_change" in records.variables))
    repeats = {f"{name}{suffix}" for name in shared for suffix in ("_change", "_percent")} - {"welfare_change"}
    return shared - repeats - {"residual"}


def _values(records: Records, variables: Collection[str]) -> pd.Series:
    rows = pd.DataFrame(records.only(variables).rows(), columns=[*KEYS[:4], "value", "year"])
    return rows.set_index(KEYS)["value"]


def _left_out_if_zero(index: pd.Index, records: Records) -> np.ndarray:
    """The records that this side does not list when they are zero: those by route, and accounts not in play."""
    variable, region, partner = (index.get_level_values(key) for key in KEYS[:3])
    regions = records.labels.regions
    by_route = [name for name in records.variables if records.get(name, "ygrp") is not None]
    idle = [name for name in WHEN_IN_PLAY if name not in records.variables and "welfare" in records.variables]
    on_route = variable.isin(by_route) & region.isin(regions) & partner.isin(regions)
    return on_route | (variable.isin(idle) & region.isin(["", *regions]))
