"""Supply and demand of constant elasticity, in the place of eqs. 3 and 4. `constant_elasticity.py` has the formula.

Their shocks are those of the straight curves. Changes in surplus come from a straight path in prices.
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from semcli.arrays import Array
from semcli.solvers.blocks import Activities, Block
from semcli.solvers.program import Program
from semcli.solvers.rules import NOTHING, Response, Rule
from semcli.spatial.constant_elasticity import RANGE, Bend
from semcli.spatial.part import Assembly, Audit, Part

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market


# The statement


class _AlongCurves(Rule):
    """An activity's margin is the price that its curve answers to: negative for supply, which receives it."""

    def __init__(self, name: str, bend: Bend, side: int, program: Program, blocks: Mapping[str, Block]) -> None:
        self.bend, self.side, self.members, self.cells = bend, side, blocks[name].index, blocks[name].cells
        self.active, each = bend.moving.flat[self.cells], np.arange(len(self.cells))
        self.pattern = each, each
        if bend.cross is not None:
            self.crossing = region, good, other = np.nonzero(bend.cross * bend.moving.T[:, :, None])
            rows, columns = (np.searchsorted(self.cells, k * len(bend.cross) + region) for k in (good, other))
            self.pattern = np.append(each, rows), np.append(each, columns)

    def respond(self, margins: Array, own: Array, blur: float) -> Response:
        price = self.bend.price.copy()
        price.flat[self.cells] = -self.side * margins
        quantity, slope = self.bend.tangent(price)
        levels = np.maximum(quantity.flat[self.cells], 0) * self.active
        # Past the price that chokes it off, a curve keeps a faint slope, which points the way back.
        derivatives = slope.flat[self.cells] * np.where(levels > 0, 1.0, 1e-6) * self.active
        if self.bend.cross is not None:
            derivatives = np.append(
                derivatives, self.bend.cross_derivatives(price, np.maximum(quantity, 0))[self.crossing]
            )
        return Response(levels, -self.side * derivatives, NOTHING)


def state(market: "Market", program: Assembly) -> None:
    for name, curves, balances in (
        ("supply", market.supply, program.sellers),
        ("demand", market.demand, program.buyers),
    ):
        if (bend := curves.bend) is not None:
            cells = np.flatnonzero(bend.moving if bend.cross is None else bend.moving | bend.cross.any(axis=1).T)
            pay = -curves.side * market.wedge(curves.side).flat[cells][:, None]
            program.others[f"bent {name}"] = Activities(cells, balances[cells, None], -curves.side, 0.0, pay)
            program.rules.append(partial(_AlongCurves, f"bent {name}", bend, curves.side))


def start(market: "Market", near: "Equilibrium") -> dict[str, Array]:
    return {"bent supply": near.supply, "bent demand": near.demand}


# The certificate


def certify(market: "Market", result: "Equilibrium", audit: Audit) -> None:
    for name, bend, quantity, price in (
        ("supply", market.supply.bend, result.supply, (1 + market.production_subsidy) * result.producer_price),
        ("demand", market.demand.bend, result.demand, (1 + market.consumption_tax) * result.consumer_price),
    ):
        if bend is None:
            continue
        base = np.where(bend.price > 0, bend.price, 1.0)
        within = np.clip(price, base / RANGE, base * RANGE)
        logs = bend.own * np.log(within / base)
        if bend.cross is not None:
            logs += (bend.cross * np.log(within / base).T[:, None, :]).sum(axis=2).T
        on_curve = np.maximum(bend.quantity * np.exp(logs) * (1 + bend.own * (price - within) / within), 0)
        audit.check(f"the {name} curve of constant elasticity", (quantity - on_curve) * bend.moving / audit.size)


# The accounts


def surplus_changes(before: "Market", old: "Equilibrium", market: "Market", result: "Equilibrium") -> dict[str, Array]:
    """The changes that are no difference of two levels, and NaN elsewhere."""
    (received, paid), (receives, pays) = before.curve_prices(old), market.curve_prices(result)
    # A fixed demand has no surplus, but its change is what the same quantity now costs less.
    same = (market.demand.fixed | before.demand.fixed) & (np.abs(result.demand - old.demand) <= 1e-13 * old.demand)
    consumer, producer = np.where(same, (paid - pays) * old.demand, np.nan), np.full(market.shape, np.nan)
    if (bend := market.demand.bend) is not None:
        consumer = np.where(bend.cells, -bend.area(paid, pays), consumer)
    if (bend := market.supply.bend) is not None:
        shift = bend.at(received) - old.supply
        shift[np.abs(shift) <= 1e-9 * old.supply] = 0.0
        producer = np.where(bend.cells, bend.area(received, receives) + shift * received / (1 + bend.own), producer)
    return {"consumer_surplus": consumer, "producer_surplus": producer}


PART = Part(state, lambda market, solution: {}, certify, lambda market, result, ledger: None, start=start)
