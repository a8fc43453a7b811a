"""Eqs. 5 and 6."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from semcli.arrays import compact
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.part import Rates
from semcli.spatial.pyomo.symbols import Lane, Route, Symbols, nonnegative


def _kinds(market: Market) -> Iterator[tuple[str, Rates | None, Any]]:
    """The name, rates and routes of the ordinary lanes, and of each tariff quota's."""
    yield "ordinary", None, market.open
    for number, quota in enumerate(market.quotas, 1):
        if quota.rates:
            yield f"quota{number}", quota.rates, market.open & quota.selection.routes()


def declare(s: Symbols) -> None:
    market, kinds = s.market, list(_kinds(s.market))
    for name, rates, routes in kinds:
        chain, cells = market.chain(rates), np.nonzero(routes)
        terms = (
            chain.gain,
            chain.freight * market.cost + chain.specific,
            chain.freight * market.congestion * s.unit,
            market.usual / s.unit,
        )
        for k, i, j, *numbers in zip(*(part.tolist() for part in (*cells, *(term[cells] for term in terms)))):
            s.lanes[*s.key(k, i), s.regions[j], *[name] * (len(kinds) > 1)] = Lane((k, i, j), name, *numbers)
    s.m.trade3 = nonnegative(s.lanes)  # eq. 6
    for key, lane in s.lanes.items():
        (k, i, j), flow = lane.route, s.m.trade3[key]
        s.unshipped[k, i].append(-flow)
        s.unbought[k, j].append(flow)
        s.on_route[lane.route].append(flow)


def delivered(s: Symbols, key: tuple) -> Any:
    """With the rents."""
    lane = s.lanes[key]
    price = lane.gain * s.m.prodprice3[s.key(*lane.route[:2])] + lane.cost
    return price + lane.congestion * (sum(s.on_route[lane.route]) - lane.usual) + sum(s.surcharges[key])


def conditions(s: Symbols) -> None:
    sides = {
        key: delivered(s, key) - s.landed.get(lane.route, s.m.consprice3[s.key(*lane.route[::2])])
        for key, lane in s.lanes.items()
    }
    s.m.PRLINK2 = s.pair(s.m.trade3, sides)


def costs(s: Symbols, last: Equilibrium) -> Iterator[Any]:
    ordinary: dict[Route, float] = {}
    for key, lane in s.lanes.items():
        if lane.route not in ordinary:
            ordinary[lane.route] = lane.congestion
            if lane.congestion:
                yield lane.congestion * sum(s.on_route[lane.route]) ** 2 / 2
        held = (lane.gain - 1) * last.producer_price[lane.route[:2]]
        held += (lane.congestion - ordinary[lane.route]) * last.flows[lane.route] / s.unit
        yield float(lane.cost - lane.congestion * lane.usual + held) * s.m.trade3[key]


def has_optimum(market: Market) -> bool:
    chains = (market.chain(rates) for _, rates, _ in _kinds(market))
    return not any((market.open & ((compact(c.gain) != 1) | (compact(c.freight) != 1))).any() for c in chains)


def put(s: Symbols, result: Equilibrium) -> None:
    flows = {"ordinary": result.flows.copy()}
    for number, (covered, inside) in enumerate(zip(s.market.covered, result.in_quota), 1):
        flows[f"quota{number}"] = np.zeros(result.flows.shape)
        if len(inside):
            flows[f"quota{number}"].flat[covered] = inside
            flows["ordinary"].flat[covered] -= inside
    for key, lane in s.lanes.items():
        s.m.trade3[key].set_value(max(float(flows[lane.name][lane.route]), 0.0))


def read(s: Symbols) -> dict[str, Any]:
    flows = np.zeros(s.market.exists.shape)
    for key, lane in s.lanes.items():
        flows[lane.route] += s.level(s.m.trade3[key])
    return {"flows": flows}
