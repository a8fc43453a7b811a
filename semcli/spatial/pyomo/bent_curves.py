"""Curves of constant elasticity. They have conditions only: a general solver gets their tangents."""

from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from semcli.spatial.constant_elasticity import RANGE
from semcli.spatial.market import Market
from semcli.spatial.pyomo.symbols import Cell, Symbols
from semcli.spatial.straight_curves import SUPPLY, Curves


def relative_price(s: Symbols, curves: Curves, cell: Cell) -> tuple[Any, Any]:
    """P / P°, as it is and held within the range."""
    assert curves.bend is not None
    price = s.m.prodprice3 if curves.side == SUPPLY else s.m.consprice3
    relative = float(s.market.wedge(curves.side)[cell] / curves.bend.price[cell]) * price[s.key(*cell)]
    return relative, MinExpression((MaxExpression((relative, 1 / RANGE)), RANGE))


def conditions(s: Symbols) -> None:
    for name, variable, curves in (
        ("Eq_SCURVE", s.m.supply, s.market.supply),
        ("Eq_DCURVE", s.m.demand, s.market.demand),
    ):
        if (bend := curves.bend) is None:
            continue
        sides = {}
        for key, (good, region) in s.nodes(bend.moving).items():
            (relative, held), own = relative_price(s, curves, (good, region)), float(bend.own[good, region])
            quantity = float(bend.quantity[good, region]) * held**own * (1 + own * (relative / held - 1))
            cross = np.zeros(0) if bend.cross is None else bend.cross[region, good]
            for other in np.flatnonzero(cross).tolist():
                quantity *= relative_price(s, curves, (other, region))[1] ** float(cross[other])
            sides[key] = variable[key] - quantity
        s.m.add_component(name, s.pair(variable, sides))


def has_optimum(market: Market) -> bool:
    return market.supply.bend is None and market.demand.bend is None
