"""Market power: a markup in eq. 5, on exports only.

markup_ij = conduct_i × (−∂pD_j/∂d_j) × Σ x_mj  over the members m ≠ j of i's cartel, or i alone
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from semcli.arrays import Array, abroad, ratio
from semcli.errors import InputError
from semcli.model.labels import Labels, label_key
from semcli.model.shocks import Shock
from semcli.solvers.blocks import pairs_within
from semcli.spatial.part import Assembly, Audit, Ledger, Part
from semcli.spatial.parts.routes import route_ends
from semcli.spatial.straight_curves import DEMAND

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market


@dataclass(frozen=True)
class Power:
    """By good and region."""

    conduct: Array
    cartel: Array  # an index into `cartels`, or −1
    cartels: tuple[str, ...] = ()

    @property
    def firm(self) -> Array:
        """A number that the sellers who act together share."""
        return np.where(self.cartel < 0, len(self.cartels) + np.arange(self.cartel.shape[1]), self.cartel)

    def joined(self, members: Array, name: str) -> "Power":
        cartels = tuple(dict.fromkeys((*self.cartels, label_key(name))))
        return replace(self, cartel=np.where(members, cartels.index(label_key(name)), self.cartel), cartels=cartels)


@dataclass(frozen=True, kw_only=True)
class Data:
    power: Power | None = None


def competition(shape: tuple[int, ...]) -> Power:
    return Power(np.zeros(shape), np.full(shape, -1))


def markups(market: "Market", result: "Equilibrium") -> Array:
    """By route."""
    if (power := market.power) is None:
        return np.zeros(result.flows.shape)
    demand = market.demand.straightened(market.curve_prices(result)[1], with_cross=False)
    slope = demand.own_slope * ~demand.fixed / market.wedge(DEMAND)
    together = (power.firm[:, :, None] == power.firm[:, None, :]) @ abroad(result.flows)
    return abroad(power.conduct[:, :, None] * slope[:, None, :] * together)


def state(market: "Market", program: Assembly) -> None:
    """For straight curves. Bent ones are solved by their tangents."""
    if (power := market.power) is None:
        return
    seller, buyer = route_ends(program.lanes(), market.shape[1])
    slope = (market.demand.own_slope * ~market.demand.fixed / market.wedge(DEMAND)).flat[buyer]
    acting = (power.conduct > 0) | (power.cartel >= 0)
    lanes = np.flatnonzero(acting.flat[seller] & (seller != buyer) & (slope > 0))
    if len(lanes):
        group = power.firm.flat[seller[lanes]].astype(np.int64) * power.conduct.size + buyer[lanes]
        lane, other = (lanes[side] for side in pairs_within(group))
        program.add_slopes(lane, other, power.conduct.flat[seller[lane]] * slope[lane])


def certify(market: "Market", result: "Equilibrium", audit: Audit) -> None:
    if (power := market.power) is None:
        return
    demand, tax = market.demand, 1 + market.consumption_tax
    steepness = np.where(demand.fixed, 0.0, np.einsum("nkk->kn", demand.slope))
    if demand.bend is not None:
        steepness += ratio(-1.0, demand.bend.tangent(tax * result.consumer_price)[1]) * demand.bend.moving
    markup, exports = np.zeros(result.flows.shape), abroad(result.flows)
    for good, seller in np.argwhere(power.conduct > 0):
        cartel = power.cartel[good, seller]
        sales = exports[good, power.cartel[good] == cartel].sum(axis=0) if cartel >= 0 else exports[good, seller]
        markup[good, seller] = power.conduct[good, seller] * (steepness / tax)[good] * sales
    routes = np.flatnonzero(abroad(markup))
    audit.surcharges.append((routes, markup.flat[routes]))


def account(market: "Market", result: "Equilibrium", ledger: Ledger) -> None:
    if market.power is not None:
        ledger.book("market_power_rent", (markups(market, result) * result.flows).sum(axis=2))


def refuse(market: "Market", labels: Labels) -> None:
    if (power := market.power) is None:
        return
    demand = market.demand
    unmoved = demand.fixed if demand.bend is None else demand.fixed & (demand.bend.own == 0)
    captive = abroad(market.open & (power.conduct > 0)[:, :, None] & (unmoved & (demand.quantity > 0))[:, None, :])
    if captive.any():
        raise InputError(
            f"Market power has no limit toward a buyer whose demand is fixed, as from {labels.where(captive)}. "
            "Give that demand an elasticity above 0, or set the conduct to 0."
        )


def set_conduct(market: "Market", shock: Shock) -> "Market":
    power, sellers = market.power or competition(market.shape), market.supply.present
    conduct = shock.applied(power.conduct, sellers)
    if conduct.min() < 0 or conduct.max() > 1 + 1e-12:
        raise InputError(
            f"{shock.place}: takes a conduct out of its range, from 0 (competition) to 1 (Cournot). Correct it."
        )
    power = replace(power, conduct=conduct)
    return replace(market, power=power.joined(shock.selected(sellers), shock.name) if shock.name else power)


PART = Part(state, lambda market, solution: {}, certify, account, {"market_power": set_conduct}, refuse=refuse)
