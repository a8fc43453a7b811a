"""The equilibrium as Pyomo models, under the note's GAMS names.

`define_conditions` states eqs. 1 to 5 as they are. `define_optimum` states the QP whose optimality conditions they
are, which exists only with specific tariffs and symmetric slopes. Otherwise the parts that spoil it are held at the
last answer, and a sequence of such QPs reaches the equilibrium.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

from semcli.arrays import Array
from semcli.solvers import external
from semcli.solvers.finish import finish
from semcli.solvers.program import Point, UnsolvedError
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.statement import Statement

MOST_QPS = 60
AGREEMENT = 1e-4  # how closely the solver's own prices must match the finished ones


@dataclass(frozen=True)
class _Lane:
    """delivered = gain × producer price + cost + congestion × (the route's flow − usual)."""

    cell: tuple[int, int, int]
    quotas: list[int]
    gain: float
    cost: float
    congestion: float
    usual: float


class Symbols:
    """The variables and balances that both statements share, with quantities in multiples of `unit`."""

    def __init__(self, m: pyo.Block, market: Market, goods: Sequence, regions: Sequence, unit: float = 1.0) -> None:
        self.m, self.market, self.unit, self.goods, self.regions = m, market, unit, goods, regions
        self.lanes: dict[Any, _Lane] = {}
        limits = [(q, quota.selection.routes()) for q, quota in enumerate(market.quotas) if not quota.rates]
        cheaper = [(q, quota.rates, quota.selection.routes()) for q, quota in enumerate(market.quotas) if quota.rates]
        for q, rates, routes in [(None, None, True), *cheaper]:
            chain = market.chain(rates)
            terms = (
                chain.gain,
                chain.freight * market.cost + chain.specific,
                chain.freight * market.congestion * unit,
                market.usual / unit,
            )
            cells = np.nonzero(market.open & routes)
            for k, i, j, *numbers in zip(*(part.tolist() for part in (*cells, *(term[cells] for term in terms)))):
                key = (
                    *self.key(k, i),
                    regions[j],
                    *([f"quota{q + 1}" if q is not None else "ordinary"] * bool(cheaper)),
                )
                quotas = [n for n, mask in limits if mask[k, i, j]] + ([] if q is None else [q])
                self.lanes[key] = _Lane((k, i, j), quotas, *numbers)
        self.sellers, self.buyers = self.nodes(market.supply.present), self.nodes(market.demand.present)
        self.floors = self.nodes(market.supply.present & (market.floor > 0))
        m.trade3 = pyo.Var(list(self.lanes), within=pyo.NonNegativeReals)  # eq. 6
        m.supply = pyo.Var(list(self.sellers), within=pyo.NonNegativeReals)
        m.demand = pyo.Var(list(self.buyers), within=pyo.NonNegativeReals)
        m.purchases = pyo.Var(list(self.floors), within=pyo.NonNegativeReals)
        for variable, nodes, curves in (
            (m.supply, self.sellers, market.supply),
            (m.demand, self.buyers, market.demand),
        ):
            for key, cell in nodes.items():
                if curves.fixed[cell]:
                    variable[key].fix(float(curves.quantity[cell]) / unit)
        out, into, under = (defaultdict[Any, list](list) for _ in range(3))
        self.on_route: dict[tuple[int, int, int], list[Any]] = defaultdict(list)
        for key, lane in self.lanes.items():
            k, i, j = lane.cell
            for flows in (out[k, i], into[k, j], self.on_route[lane.cell], *(under[q] for q in lane.quotas)):
                flows.append(m.trade3[key])
        for key, cell in self.floors.items():
            out[cell].append(m.purchases[key])
        self.unshipped = {key: m.supply[key] - sum(out[cell]) for key, cell in self.sellers.items()}  # eq. 1
        self.unbought = {key: sum(into[cell]) - m.demand[key] for key, cell in self.buyers.items()}  # eq. 2
        self.unfilled = {(q + 1,): market.quotas[q].limit / unit - sum(flows) for q, flows in sorted(under.items())}

    def key(self, good: int, region: int) -> tuple:
        return (self.goods[good], self.regions[region]) if len(self.goods) > 1 else (self.regions[region],)

    def nodes(self, mask: Array) -> dict[tuple, tuple[int, int]]:
        return {self.key(k, i): (k, i) for k, i in np.argwhere(mask).tolist()}

    def rise(self, variable: pyo.Var, slope: Array, cell: tuple[int, int]) -> Any:
        """A row of slopes times the region's quantities."""
        k, i = cell
        return sum(a * self.unit * variable[self.key(other, i)] for other, a in enumerate(slope[i, k].tolist()) if a)


def define_conditions(s: Symbols) -> None:
    """Eqs. 1 to 5, each complementary to its variable."""
    m, market = s.m, s.market
    m.prodprice3 = pyo.Var(list(s.sellers), within=pyo.NonNegativeReals)
    m.consprice3 = pyo.Var(list(s.buyers), within=pyo.NonNegativeReals)
    m.rent = pyo.Var(list(s.unfilled), within=pyo.NonNegativeReals)

    def pair(variable: pyo.Var, sides: dict) -> Complementarity:
        live = [key for key, side in sides.items() if not variable[key].fixed and not pyo.is_fixed(side)]
        return Complementarity(live, rule=lambda m, *key: complements(variable[key] >= 0, sides[key] >= 0))

    def price_chain(lane: _Lane) -> Any:
        k, i, j = lane.cell
        delivered = (
            lane.gain * m.prodprice3[s.key(k, i)]
            + lane.cost
            + lane.congestion * (sum(s.on_route[k, i, j]) - lane.usual)
        )
        return delivered + sum(m.rent[q + 1] for q in lane.quotas) - m.consprice3[s.key(k, j)]

    a, b, g = market.demand.intercept, market.supply.intercept, market.production_subsidy
    m.Eq_PROD = pair(m.prodprice3, s.unshipped)
    m.Eq_DEM = pair(m.consprice3, s.unbought)
    m.Eq_DPRICEDIF = pair(
        m.demand,
        {
            key: m.consprice3[key] - (float(a[n]) - s.rise(m.demand, market.demand.slope, n))
            for key, n in s.buyers.items()
        },
    )
    m.Eq_SPRICEDIF = pair(
        m.supply,
        {
            key: float(b[n]) + s.rise(m.supply, market.supply.slope, n) - float(1 + g[n]) * m.prodprice3[key]
            for key, n in s.sellers.items()
        },
    )
    m.PRLINK2 = pair(m.trade3, {key: price_chain(lane) for key, lane in s.lanes.items()})
    m.Eq_QUOTA = pair(m.rent, s.unfilled)
    m.Eq_FLOOR = pair(m.purchases, {key: m.prodprice3[key] - float(market.floor[n]) for key, n in s.floors.items()})


def define_optimum(s: Symbols, last: Equilibrium) -> None:
    """The paper's eq. 17: `m.QSW`, quasi-welfare, is to be maximised. What is not a gradient is held at `last`."""
    m, market, terms = s.m, s.market, []
    for variable, nodes, curves, quantity, per_price in (
        (m.demand, s.buyers, market.demand, last.demand, np.ones(market.floor.shape)),
        (m.supply, s.sellers, market.supply, last.supply, 1 + market.production_subsidy),
    ):
        slope = curves.slope / per_price.T[:, :, None]
        symmetric = (slope + slope.transpose(0, 2, 1)) / 2
        start = curves.side * curves.intercept / per_price + np.einsum("nkl,ln->kn", slope - symmetric, quantity)
        terms += [(float(start[n]) + s.rise(variable, symmetric, n) / 2) * variable[key] for key, n in nodes.items()]
    terms += [-float(market.floor[n]) * m.purchases[key] for key, n in s.floors.items()]
    ordinary: dict[tuple[int, int, int], float] = {}
    for key, lane in s.lanes.items():
        if lane.cell not in ordinary:
            ordinary[lane.cell] = lane.congestion
            if lane.congestion:
                terms.append(lane.congestion * sum(s.on_route[lane.cell]) ** 2 / 2)
        held = (lane.gain - 1) * last.producer_price[lane.cell[:2]]
        held += (lane.congestion - ordinary[lane.cell]) * last.flows[lane.cell] / s.unit
        terms.append(float(lane.cost - lane.congestion * lane.usual + held) * m.trade3[key])
    m.QSW = pyo.Expression(expr=-pyo.quicksum(terms))

    def at_least_zero(sides: dict) -> pyo.Constraint:
        live = [key for key, side in sides.items() if not pyo.is_fixed(side)]
        return pyo.Constraint(live, rule=lambda m, *key: sides[key] >= 0)

    m.Eq_PROD, m.Eq_DEM, m.Eq_QUOTA = at_least_zero(s.unshipped), at_least_zero(s.unbought), at_least_zero(s.unfilled)


def solve_once(market: Market, last: Equilibrium, solver: str) -> Equilibrium:
    """The solver's own answer to one QP, neither finished nor checked."""
    shape, m = market.floor.shape, pyo.ConcreteModel()
    unit = float(max(market.supply.quantity.max(), market.demand.quantity.max())) / 100 or 1.0
    price = float(market.typical_price().mean()) / 100
    s = Symbols(m, market, range(shape[0]), range(shape[1]), unit)
    define_optimum(s, last)
    m.Eq_QSW = pyo.Objective(expr=-m.QSW / price)
    external.solve(m, solver)

    def level(variable: Any) -> float:
        return max(variable.value or 0.0, 0.0) * unit

    def dual(rows: pyo.Constraint, key: tuple) -> float:
        index = key if len(key) > 1 else key[0]
        return abs(m.dual[rows[index]]) * price if index in rows else 0.0

    flows, (supply, demand, purchases, producer, consumer) = np.zeros(market.exists.shape), np.zeros((5, *shape))
    in_quota: list[list[float]] = [[] for _ in market.quotas]
    for key, lane in s.lanes.items():
        flows[lane.cell] += level(m.trade3[key])
        if lane.quotas and market.quotas[lane.quotas[-1]].rates:
            in_quota[lane.quotas[-1]].append(level(m.trade3[key]))
    for key, cell in s.sellers.items():
        supply[cell], producer[cell] = level(m.supply[key]), dual(m.Eq_PROD, key)
    for key, cell in s.buyers.items():
        demand[cell], consumer[cell] = level(m.demand[key]), dual(m.Eq_DEM, key)
    for key, cell in s.floors.items():
        purchases[cell] = level(m.purchases[key])
    rents = np.array([dual(m.Eq_QUOTA, (q + 1,)) for q in range(len(market.quotas))])
    return Equilibrium(flows, supply, demand, producer, consumer, purchases, rents, tuple(map(np.array, in_quota)))


def solve_sequence(statement: Statement, last: Equilibrium, solver: str) -> Point:
    """Solve QPs until the finish only polishes the solver's answer. Each QP starts from the best point so far."""
    program = statement.program
    for _ in range(MOST_QPS):
        last = solve_once(statement.market, last, solver)
        rough = statement.point(last)
        if exact := finish(program.resized(rough.levels), rough, jumps=4, pivots=200 + len(program.stock)):
            value = program.turnover(exact.levels) * program.unit
            curves = slice(len(statement.route), None)
            repriced = (
                value
                @ (np.abs(exact.prices - rough.prices) / np.maximum(program.unit, exact.prices))
                / max(value.sum(), 1e-300)
            )
            moved = np.abs(exact.levels - rough.levels)[curves].sum() / max(exact.levels.sum(), program.size.min())
            if max(repriced, moved) <= AGREEMENT:
                return exact
            last = statement.equilibrium(exact, True)
    raise UnsolvedError
