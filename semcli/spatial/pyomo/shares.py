"""Market shares, as conditions only. Each route has a landed price, which its lanes get in eq. 5."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from semcli.arrays import Array, abroad
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts.shares import landed_prices
from semcli.spatial.pyomo.symbols import Cell, Route, Symbols, nonnegative


def _open(s: Symbols, flat: Array, *columns: Array) -> dict[Route, list[float]]:
    """Some numbers by route, for the routes that are open."""
    kept = np.take(s.market.open, flat)
    cells = zip(*(part.tolist() for part in np.unravel_index(flat[kept], s.market.open.shape)))
    return {(k, i, j): numbers for (k, i, j), *numbers in zip(cells, *(column[kept].tolist() for column in columns))}


def _key(s: Symbols, route: Route) -> tuple:
    return *s.key(*route[:2]), s.regions[route[2]]


def declare(s: Symbols) -> None:
    if s.market.shares is not None:
        routes = _open(s, np.flatnonzero(s.market.open))
        s.m.landed = nonnegative(_key(s, route) for route in routes)
        s.landed |= {route: s.m.landed[_key(s, route)] for route in routes}


def _pulls(s: Symbols) -> dict[Cell, dict[Route, Any]]:
    """By buyer and usual route: its weight times exp(−θ (Δ − the rise in the buyer's price)), with θh at home."""
    shares = s.market.shares
    assert shares is not None
    flows, pulls = np.zeros(s.market.open.shape), defaultdict[Cell, dict[Route, Any]](dict)
    flows.flat[shares.route] = shares.flow
    imports = abroad(flows).sum(axis=1)
    for (k, i, j), (flow, landed) in _open(s, shares.route, shares.flow, shares.landed).items():
        total, theta = (shares.received, shares.home_theta) if i == j else (imports, shares.theta)
        rise = s.landed[k, i, j] - landed - (s.m.consprice3[s.key(k, j)] - float(shares.price[k, j]))
        pulls[k, j][k, i, j] = flow / float(total[k, j]) * pyo.exp(-float(theta[k]) * rise)
    return pulls


def conditions(s: Symbols) -> None:
    if (shares := s.market.shares) is None:
        return
    m, pulls, extras = s.m, _pulls(s), s.market.extras
    abroad_routes = np.not_equal(*np.unravel_index(shares.route, s.market.open.shape)[1:])
    good, _, buyer = np.unravel_index(shares.route, s.market.open.shape)
    imported = np.zeros(s.market.shape)
    np.add.at(imported, (good, buyer), shares.flow * abroad_routes)
    m.taken = nonnegative(s.key(*cell) for cell in pulls)
    m.import_pull = nonnegative(s.key(*cell) for cell, own in pulls.items() if any(i != j for _, i, j in own))
    left = {route: sum(s.on_route[route]) for route in s.landed}
    sums, indices = {}, {}
    for (k, j), own in pulls.items():
        key, index, power = s.key(k, j), own.get((k, j, j), 0.0), float(shares.home_theta[k] / shares.theta[k])
        weight = float(imported[k, j] / shares.received[k, j])
        if foreign := [pull for (_, i, _), pull in own.items() if i != j]:
            sums[key] = m.import_pull[key] - sum(foreign)
            index = index + weight * m.import_pull[key] ** power
        indices[key] = 1 - index  # where b > 0 the index is 1, so that no share needs dividing by it
        for route, pull in own.items():
            left[route] -= m.taken[key] * pull * (1.0 if route[1] == j else weight * m.import_pull[key] ** (power - 1))
    more, gaps = _open(s, extras.route, extras.room, extras.barrier), {}
    m.extra = nonnegative(_key(s, route) for route in more)
    for route, (room, barrier) in more.items():
        extra = m.extra[_key(s, route)]
        left[route] -= extra
        rise = extra / (float(shares.theta[route[0]]) * room)
        gaps[_key(s, route)] = s.landed[route] + barrier + rise - m.consprice3[s.key(*route[::2])]
    m.Eq_IMPORTS, m.Eq_SOURCES, m.Eq_EXTRA = (
        s.pair(m.import_pull, sums),
        s.pair(m.taken, indices),
        s.pair(m.extra, gaps),
    )
    m.Eq_SHARE = s.pair(m.landed, {_key(s, route): side for route, side in left.items()})


def has_optimum(market: Market) -> bool:
    return market.shares is None


def put(s: Symbols, result: Equilibrium) -> None:
    if (shares := s.market.shares) is None:
        return
    routes, landed = {_key(s, route): route for route in s.landed}, np.zeros(result.flows.shape)
    landed[s.market.open] = landed_prices(s.market, result, np.flatnonzero(s.market.open))
    s.put(s.m.landed, routes, landed)
    s.put(s.m.extra, routes, np.zeros(landed.shape) if result.extra is None else result.extra)
    pulls, imports = _pulls(s), np.zeros(s.market.shape)
    for cell, own in pulls.items():
        imports[cell] = max(sum(pyo.value(pull) for (_, i, j), pull in own.items() if i != j), 1e-300)
    buyers = {s.key(*cell): cell for cell in pulls}
    s.put(s.m.taken, buyers, shares.received if result.taken is None else result.taken)
    s.put(s.m.import_pull, buyers, imports)
