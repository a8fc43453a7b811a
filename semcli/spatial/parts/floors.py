"""Price floors:  purchases ⊥ pS − floor.  What the government buys leaves the market."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from semcli.arrays import Array
from semcli.errors import InputError
from semcli.model.shocks import Shock
from semcli.solvers.blocks import Activities
from semcli.spatial.part import Assembly, Audit, Ledger, Part, Solution

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market


@dataclass(frozen=True, kw_only=True)
class Data:
    floor: Array  # zero where there is none


@dataclass(frozen=True, kw_only=True)
class Levels:
    purchases: Array


def state(market: "Market", program: Assembly) -> None:
    floored = np.flatnonzero((market.floor > 0) & market.supply.present)
    program.others["purchases"] = Activities(floored, program.sellers[floored, None], 1.0, -market.floor.flat[floored])


def read(market: "Market", solution: Solution) -> dict[str, Array]:
    return {"purchases": solution.spread("purchases", market.shape)}


def certify(market: "Market", result: "Equilibrium", audit: Audit) -> None:
    floor, bought = market.floor * market.supply.present, result.purchases / audit.size
    above_floor = (result.producer_price - floor) / audit.price
    audit.check("the price floor", np.where(floor > 0, np.minimum(bought, above_floor), bought))
    audit.unshipped -= result.purchases


def account(market: "Market", result: "Equilibrium", ledger: Ledger) -> None:
    if market.floor.any():
        ledger.book("public_purchases", result.purchases)
        ledger.book("public_revenue", -market.floor * result.purchases)


def set_floor(market: "Market", shock: Shock) -> "Market":
    if shock.change in ("add", "scale") and not market.floor[shock.selected(market.supply.present)].all():
        raise InputError(
            f"{shock.place}: there is no floor yet for '{shock.change}' to change. Give a price with 'set'."
        )
    return replace(market, floor=np.maximum(shock.applied(market.floor, market.supply.present), 0))


PART = Part(state, read, certify, account, {"price_floor": set_floor})
