"""Quotas and tariff quotas."""

from typing import Any

import numpy as np

from semcli.spatial.market import Equilibrium
from semcli.spatial.pyomo.symbols import Symbols


def _lanes(s: Symbols, number: int) -> list[tuple]:
    """The keys of the lanes that count against a quota. Quotas are numbered from 1."""
    if (quota := s.market.quotas[number - 1]).rates:
        return [key for key in s.lanes if key[-1] == f"quota{number}"]
    selected = quota.selection.routes()
    return [key for key, lane in s.lanes.items() if selected[lane.route]]


def declare(s: Symbols) -> None:
    unfilled = {
        (number,): quota.limit / s.unit - sum(s.m.trade3[key] for key in keys)
        for number, quota in enumerate(s.market.quotas, 1)
        if (keys := _lanes(s, number))
    }
    s.limits["Eq_QUOTA"] = "rent", lambda: unfilled


def conditions(s: Symbols) -> None:
    for number in s.m.rent:
        for key in _lanes(s, number):
            s.surcharges[key].append(s.m.rent[number])


def put(s: Symbols, result: Equilibrium) -> None:
    s.put(s.m.rent, {(number,): number - 1 for number in s.m.rent}, result.rents)


def read(s: Symbols) -> dict[str, Any]:
    quotas = dict(enumerate(s.market.quotas, 1))
    return {
        "rents": np.array([s.dual(s.m.Eq_QUOTA, (number,)) for number in quotas]),
        "in_quota": tuple(
            np.array([s.level(s.m.trade3[key]) for key in _lanes(s, number)] if quota.rates else [])
            for number, quota in quotas.items()
        ),
    }
