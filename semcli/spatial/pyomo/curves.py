"""Eqs. 1 to 4."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from semcli.arrays import Array
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.pyomo.symbols import Cell, Symbols, nonnegative
from semcli.spatial.straight_curves import DEMAND, SUPPLY, asymmetric


def declare(s: Symbols) -> None:
    m, market = s.m, s.market
    sellers, buyers = s.nodes(market.supply.present), s.nodes(market.demand.present)
    m.supply, m.demand = nonnegative(sellers), nonnegative(buyers)
    for variable, nodes, curves in ((m.supply, sellers, market.supply), (m.demand, buyers, market.demand)):
        for key, cell in nodes.items():
            if curves.rigid[cell]:
                variable[key].fix(float(curves.quantity[cell]) / s.unit)
    s.limits["Eq_PROD"] = "prodprice3", lambda: {k: m.supply[k] + sum(s.unshipped[n]) for k, n in sellers.items()}
    s.limits["Eq_DEM"] = "consprice3", lambda: {k: sum(s.unbought[n]) - m.demand[k] for k, n in buyers.items()}


def _rise(s: Symbols, variable: pyo.Var, slope: Array, cell: Cell) -> Any:
    """A row of slopes times the region's quantities."""
    k, i = cell
    return sum(a * s.unit * variable[s.key(other, i)] for other, a in enumerate(slope[i, k].tolist()) if a)


def conditions(s: Symbols) -> None:
    m, supply, demand = s.m, s.market.supply, s.market.demand
    a, b, g, tax = demand.intercept, supply.intercept, s.market.production_subsidy, s.market.wedge(DEMAND)
    m.Eq_DPRICEDIF = s.pair(
        m.demand,
        {
            key: float(tax[n]) * m.consprice3[key] - (float(a[n]) - _rise(s, m.demand, demand.slope, n))
            for key, n in s.nodes(~demand.fixed).items()
        },
    )
    m.Eq_SPRICEDIF = s.pair(
        m.supply,
        {
            key: float(b[n]) + _rise(s, m.supply, supply.slope, n) - float(1 + g[n]) * m.prodprice3[key]
            for key, n in s.nodes(~supply.fixed).items()
        },
    )


def costs(s: Symbols, last: Equilibrium) -> Iterator[Any]:
    m, market = s.m, s.market
    for variable, curves, quantity, per_price in (
        (m.demand, market.demand, last.demand, market.wedge(DEMAND)),
        (m.supply, market.supply, last.supply, market.wedge(SUPPLY)),
    ):
        slope = curves.slope / per_price.T[:, :, None]
        symmetric = (slope + slope.transpose(0, 2, 1)) / 2
        start = curves.side * curves.intercept / per_price + np.einsum("nkl,ln->kn", slope - symmetric, quantity)
        for key, n in s.nodes(curves.present).items():
            yield (float(start[n]) + _rise(s, variable, symmetric, n) / 2) * variable[key]


def has_optimum(market: Market) -> bool:
    for curves in (market.supply, market.demand):
        wedge = market.wedge(curves.side)
        uneven = (np.ptp(wedge, axis=0) > 0) & (curves.slope * (1 - np.eye(len(wedge)))).any(axis=(1, 2))
        if (asymmetric(curves) | uneven).any():
            return False
    return True


def put(s: Symbols, result: Equilibrium) -> None:
    sellers, buyers = s.nodes(s.market.supply.present), s.nodes(s.market.demand.present)
    s.put(s.m.supply, sellers, result.supply)
    s.put(s.m.prodprice3, sellers, result.producer_price)
    s.put(s.m.demand, buyers, result.demand)
    s.put(s.m.consprice3, buyers, result.consumer_price)


def read(s: Symbols) -> dict[str, Any]:
    m, sellers, buyers = s.m, s.market.supply.present, s.market.demand.present
    return {
        "supply": s.by_region(sellers, lambda key: s.level(m.supply[key])),
        "demand": s.by_region(buyers, lambda key: s.level(m.demand[key])),
        "producer_price": s.by_region(sellers, lambda key: s.dual(m.Eq_PROD, key)),
        "consumer_price": s.by_region(buyers, lambda key: s.dual(m.Eq_DEM, key)),
    }
