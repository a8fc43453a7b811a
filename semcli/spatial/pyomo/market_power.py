"""The markups of sellers with market power."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.pyomo.bent_curves import relative_price
from semcli.spatial.pyomo.symbols import Cell, Symbols
from semcli.spatial.straight_curves import DEMAND


def _firms(s: Symbols) -> Iterator[tuple[Cell, dict[tuple, float]]]:
    """For each buyer and each firm or cartel that exports to it: the conduct on each of its lanes."""
    if (power := s.market.power) is None:
        return
    lanes, firm = defaultdict[tuple, dict[tuple, float]](dict), power.firm
    for key, lane in s.lanes.items():
        good, seller, buyer = lane.route
        if seller != buyer and not s.market.demand.rigid[good, buyer]:
            lanes[good, buyer, firm[good, seller]][key] = float(power.conduct[good, seller])
    yield from (((good, buyer), own) for (good, buyer, _), own in lanes.items() if any(own.values()))


def _slope(s: Symbols, cell: Cell) -> Any:
    """−∂pD/∂d."""
    demand, tax = s.market.demand, float(s.market.wedge(DEMAND)[cell])
    if demand.bend is None or not demand.bend.cells[cell]:
        return float(demand.own_slope[cell]) * s.unit / tax
    (relative, held), own = relative_price(s, demand, cell), float(demand.bend.own[cell])
    return (
        float(demand.bend.price[cell])
        / tax
        * held
        * (1 + own * (relative / held - 1))
        / (-own * s.m.demand[s.key(*cell)])
    )


def conditions(s: Symbols) -> None:
    for cell, conducts in _firms(s):
        sales = sum(s.m.trade3[key] for key in conducts)
        for key, conduct in conducts.items():
            s.surcharges[key].append(conduct * _slope(s, cell) * sales)


def costs(s: Symbols, last: Equilibrium) -> Iterator[Any]:
    """Where a cartel's members differ in conduct, the difference from the highest is held."""
    for cell, conducts in _firms(s):
        highest, slope = max(conducts.values()), _slope(s, cell)
        held = sum(float(last.flows[route]) for route in {s.lanes[key].route for key in conducts}) / s.unit
        yield highest * slope * sum(s.m.trade3[key] for key in conducts) ** 2 / 2
        yield from ((conduct - highest) * slope * held * s.m.trade3[key] for key, conduct in conducts.items())


def has_optimum(market: Market) -> bool:
    if (power := market.power) is None:
        return True
    together = power.firm[:, :, None] == power.firm[:, None, :]
    return not np.any(together & (power.conduct[:, :, None] != power.conduct[:, None, :]))
