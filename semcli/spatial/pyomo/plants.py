"""Processing, hubs and stocks. Plants are numbered from 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts.plants import Plants
from semcli.spatial.pyomo.symbols import Cell, Symbols, nonnegative


def _lines(plants: Plants) -> Iterator[tuple[tuple[int], Cell, float, float]]:
    """The key of a plant, a cell, the amount and its discount."""
    for plant, cell, amount, discount in zip(
        *(a.tolist() for a in (plants.plant, plants.cell, plants.amount, plants.discount))
    ):
        yield (plant + 1,), divmod(cell, plants.opening.shape[1]), amount, discount


def _keys(plants: Plants) -> dict[tuple, int]:
    return {(plant + 1,): plant for plant in range(len(plants.kind))}


def declare(s: Symbols) -> None:
    if (plants := s.market.plants) is None:
        return
    z = s.m.throughput = nonnegative(_keys(plants))
    for key, plant in _keys(plants).items():
        if plants.fixed[plant]:
            z[key].fix(float(plants.held[plant]) / s.unit)
    for key, cell, amount, _ in _lines(plants):
        (s.unshipped if amount > 0 else s.unbought)[cell].append(amount * z[key])
    for cell in s.nodes(plants.opening > 0).values():
        s.unshipped[cell].append(float(plants.opening[cell]) / s.unit)
    limited = {key: p for key, p in _keys(plants).items() if np.isfinite(plants.capacity[p]) and not plants.fixed[p]}
    s.limits["Eq_CAPACITY"] = (
        "capacity_rent",
        lambda: {k: float(plants.capacity[p]) / s.unit - z[k] for k, p in limited.items()},
    )


def conditions(s: Symbols) -> None:
    if (plants := s.market.plants) is None:
        return
    m, cost = s.m, plants.cost + plants.adjustment
    sides = {key: float(cost[p]) + float(plants.slope[p]) * m.throughput[key] for key, p in _keys(plants).items()}
    for number in m.capacity_rent:
        sides[number,] += m.capacity_rent[number]
    for key, cell, amount, discount in _lines(plants):
        sides[key] -= amount * discount * (m.prodprice3 if amount > 0 else m.consprice3)[s.key(*cell)]
    m.Eq_PLANT = s.pair(m.throughput, sides)


def costs(s: Symbols, last: Equilibrium) -> Iterator[Any]:
    if (plants := s.market.plants) is None:
        return
    z, cost = s.m.throughput, plants.cost + plants.adjustment
    for key, plant in _keys(plants).items():
        yield (float(cost[plant]) + float(plants.slope[plant]) * s.unit * z[key] / 2) * z[key]
    for key, cell, amount, discount in _lines(plants):
        yield amount * (1 - discount) * float(last.producer_price[cell]) * z[key]  # the interest


def has_optimum(market: Market) -> bool:
    return market.plants is None or bool((market.plants.discount == 1).all())


def put(s: Symbols, result: Equilibrium) -> None:
    if (plants := s.market.plants) is not None:
        s.put(s.m.throughput, _keys(plants), result.throughput)
        s.put(s.m.capacity_rent, _keys(plants), result.capacity_rents)


def read(s: Symbols) -> dict[str, Any]:
    if (plants := s.market.plants) is None:
        return {}
    return {
        "throughput": np.array([s.level(s.m.throughput[key]) for key in _keys(plants)]),
        "capacity_rents": np.array([s.dual(s.m.Eq_CAPACITY, key) for key in _keys(plants)]),
    }
