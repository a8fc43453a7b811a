"""Plants: processing, hubs and stocks. A plant buys at its region's consumer prices and sells at its producer prices.

z ⊥ bill + cost + λ + slope z + rent − revenue            rent ⊥ capacity − z

A stock sells in the next period. Linked periods are one market, in which each period's goods are goods of their own.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from semcli.arrays import Array
from semcli.errors import InputError
from semcli.model.labels import Labels
from semcli.model.shocks import Shock
from semcli.solvers.blocks import Activities
from semcli.spatial.part import Assembly, Audit, Ledger, Part, Solution

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market

PROCESS, HUB, STOCK = range(3)
KIND_NAMES = ("processing", "hub", "storage")  # as shocks and records start
PLANT_TABLES = ("Plants", "Hubs", "Stocks")  # by kind


@dataclass(frozen=True)
class Plants:
    """A cell is a flat index by good and region."""

    # By plant
    kind: Array
    process: Array  # an index into `processes`, or −1
    home: Array  # the cell of its first input, under which it is booked
    cost: Array
    adjustment: Array  # λ
    slope: Array
    capacity: Array
    fixed: Array  # a mask of those that run at `usual`, whatever the prices
    usual: Array  # z°
    # By line of a recipe, in the order of the plants
    plant: Array
    cell: Array
    amount: Array  # negative for an input
    discount: Array  # 1 / (1 + interest) for what a stock sells, else 1
    # Others
    opening: Array  # by good and region
    processes: tuple[str, ...]

    @property
    def held(self) -> Array:
        """The levels of the fixed plants, and zero for the others."""
        return np.minimum(self.usual, self.capacity) * self.fixed

    def traded(self, levels: Array) -> tuple[Array, Array]:
        """What the plants sell and what they buy, by good and region."""
        moved, shape = self.amount * levels[self.plant], self.opening.shape
        sold, bought = (np.bincount(self.cell, np.maximum(sign * moved, 0), self.opening.size) for sign in (1, -1))
        return sold.reshape(shape), bought.reshape(shape)

    def involved(self) -> tuple[Array, Array]:
        """Where any plant or opening stock sells, and where any plant buys, whether or not it runs."""
        sold, bought = self.traded(np.ones(len(self.kind)))
        return sold + self.opening > 0, bought > 0

    def can_sell(self) -> Array:
        return self.traded(np.where(self.fixed, self.held, 1.0 * (self.capacity > 0)))[0] + self.opening > 0

    def bill_and_revenue(self, producer_price: Array, consumer_price: Array) -> tuple[Array, Array]:
        """For one unit of each plant."""
        bill = np.where(self.amount < 0, -self.amount * consumer_price.flat[self.cell], 0.0)
        revenue = np.where(self.amount > 0, self.amount * self.discount * producer_price.flat[self.cell], 0.0)
        return np.bincount(self.plant, bill, len(self.kind)), np.bincount(self.plant, revenue, len(self.kind))

    def name(self, plant: int, labels: Labels) -> str:
        where = labels.name(*divmod(int(self.home[plant]), self.opening.shape[1]))
        kind = self.kind[plant]
        what = self.processes[self.process[plant]] if kind == PROCESS else "the hub" if kind == HUB else "the stock"
        return f"{what} in {where}"


@dataclass(frozen=True, kw_only=True)
class Data:
    plants: Plants | None = None


@dataclass(frozen=True, kw_only=True)
class Levels:
    throughput: Array = field(default_factory=lambda: np.zeros(0))  # z
    capacity_rents: Array = field(default_factory=lambda: np.zeros(0))


# The statement


def state(market: "Market", program: Assembly) -> None:
    if (plants := market.plants) is None:
        return
    sold, bought = plants.traded(plants.held)
    program.stock[program.sellers] += (sold + plants.opening).ravel()
    program.stock[program.buyers] -= bought.ravel()
    for balances, usual in zip((program.sellers, program.buyers), plants.traded(plants.usual)):
        program.size[balances] = np.maximum(program.size[balances], usual.ravel())
    limited = np.flatnonzero(~plants.fixed & np.isfinite(plants.capacity))
    capacity, unit = plants.capacity[limited], program.unit[program.buyers[plants.home[limited]]]
    limits = program.markets("capacity_rents", limited, np.where(capacity > 0, capacity, 1.0), unit, capacity)

    column = np.arange(len(plants.plant)) - np.searchsorted(plants.plant, plants.plant)
    markets = np.full((len(plants.kind), column.max(initial=0) + 2), -1)
    use, pay = np.ones((2, *markets.shape))
    balance = np.where(plants.amount > 0, program.sellers[plants.cell], program.buyers[plants.cell])
    markets[plants.plant, column], markets[limited, -1] = balance, limits
    use[plants.plant, column], pay[plants.plant, column] = -plants.amount, -plants.amount * plants.discount
    free, rising = np.flatnonzero(~plants.fixed), np.argsort(markets, axis=1)
    markets, use, pay = (np.take_along_axis(values, rising, axis=1) for values in (markets, use, pay))
    cost = plants.cost + plants.adjustment
    program.others["throughput"] = Activities(free, markets[free], use[free], cost[free], pay[free], plants.slope[free])


def start(market: "Market", near: "Equilibrium") -> dict[str, Array]:
    if market.plants is None or len(near.capacity_rents):
        return {}
    return {"throughput": market.plants.usual, "capacity_rents": np.zeros(len(market.plants.kind))}


def read(market: "Market", solution: Solution) -> dict[str, Array]:
    if (plants := market.plants) is None:
        return {}
    return {
        "throughput": plants.held + solution.spread("throughput", plants.kind.shape),
        "capacity_rents": solution.spread("capacity_rents", plants.kind.shape),
    }


# The certificate


def certify(market: "Market", result: "Equilibrium", audit: Audit) -> None:
    if (plants := market.plants) is None or not len(plants.kind):
        return
    z, rent, sells = result.throughput, result.capacity_rents, plants.amount > 0
    prices = np.where(
        sells, result.producer_price.flat[plants.cell] * plants.discount, result.consumer_price.flat[plants.cell]
    )
    margin, size = plants.cost + plants.adjustment + plants.slope * z + rent, np.full(len(z), np.inf)
    np.subtract.at(margin, plants.plant, plants.amount * prices)
    np.minimum.at(size, plants.plant, audit.size.flat[plants.cell] / np.abs(plants.amount))
    price = np.bincount(plants.plant, np.abs(plants.amount) * audit.price[plants.cell // market.shape[1], 0]) / 2
    size = np.maximum(size, z)
    for condition, violations in (
        (
            "the break-even",
            np.where(
                plants.fixed,
                (z - np.minimum(plants.usual, plants.capacity)) / size,
                np.minimum(z / size, margin / price),
            ),
        ),
        ("the capacity", np.minimum(rent / price, (plants.capacity - z) / size)),
    ):
        worst = int(np.abs(violations).argmax())
        audit.note(float(violations[worst]), f"{condition} of {plants.name(worst, audit.labels)}")
    audit.unshipped += plants.opening
    np.add.at(audit.unshipped.reshape(-1), plants.cell[sells], (plants.amount * z[plants.plant])[sells])
    np.add.at(audit.unbought.reshape(-1), plants.cell[~sells], (plants.amount * z[plants.plant])[~sells])


# The accounts


def account(market: "Market", result: "Equilibrium", ledger: Ledger) -> None:
    if (plants := market.plants) is None:
        return
    z, (goods, regions) = result.throughput, market.shape
    bill, revenue = plants.bill_and_revenue(result.producer_price, result.consumer_price)
    margin = revenue - bill - plants.cost - plants.adjustment - plants.slope * z / 2
    surplus = z * np.where(np.abs(margin) > 1e-10 * (revenue + bill), margin, 0.0)
    capacity = np.where(np.isfinite(plants.capacity), plants.capacity, np.nan)
    rent = np.where(np.isnan(capacity), np.nan, result.capacity_rents)
    names = (
        ("processing", "processor", "net_processing"),
        ("transit", "hub", "hub_loss"),
        ("stock", "storage", "net_release"),
    )
    for kind, (level, owner, balance) in enumerate(names):
        if not (own := plants.kind == kind).any():
            continue
        sold, bought = plants.traded(z * own)
        ledger.offered, ledger.wanted = ledger.offered + sold, ledger.wanted + bought
        ledger.book(balance, bought - sold if kind == HUB else sold - bought)
        ledger.book(f"{owner}_surplus", np.bincount(plants.home, surplus * own, goods * regions).reshape(market.shape))
        for name, values in (
            (level, z),
            (f"{KIND_NAMES[kind]}_capacity", capacity),
            (f"{KIND_NAMES[kind]}_rent", rent),
        ):
            if np.isnan(values[own]).all():
                continue
            found = np.full((goods, regions, len(plants.processes) if kind == PROCESS else 1), np.nan)
            found[*np.divmod(plants.home[own], regions), np.maximum(plants.process[own], 0)] = values[own]
            ledger.book(
                name, found if kind == PROCESS else np.nan_to_num(found[..., 0]) if name == level else found[..., 0]
            )
    if (plants.kind == STOCK).any():
        ledger.offered = ledger.offered + plants.opening
        ledger.book("net_release", plants.opening)
        ledger.book("storage_surplus", plants.opening * result.producer_price)


# The shocks


def _of_kind(market: "Market", kind: int, shock: Shock) -> tuple[Plants, Array, Array]:
    """The plants, a mask of those that the shock could mean, and one of their cells."""
    if (plants := market.plants) is None or not (plants.kind == kind).any():
        raise InputError(f"{shock.place}: the study has no table {PLANT_TABLES[kind]}. Add one, or remove this shock.")
    meant = plants.kind == kind
    if shock.processes:
        meant &= np.isin(plants.process, [plants.processes.index(name) for name in shock.processes])
    return plants, meant, np.isin(np.arange(plants.opening.size), plants.home[meant]).reshape(market.shape)


def change(kind: int, column: str, market: "Market", shock: Shock) -> "Market":
    plants, meant, cells = _of_kind(market, kind, shock)
    chosen, old = meant & shock.selected(cells).flat[plants.home], getattr(plants, column)
    if shock.change in ("add", "scale") and not (chosen := chosen & np.isfinite(old)).any():
        raise InputError(
            f"{shock.place}: there is no capacity yet for '{shock.change}' to change. Give one with 'set'."
        )
    value, new = np.broadcast_to(shock.value, market.shape).flat[plants.home[chosen]], old.copy()
    new[chosen] = replace(shock, value=value).changed(old[chosen])
    return replace(market, plants=replace(plants, **{column: np.maximum(new, 0) if column == "capacity" else new}))


def opening_stock(market: "Market", shock: Shock) -> "Market":
    plants, _, cells = _of_kind(market, STOCK, shock)
    first = np.arange(market.shape[0]) < market.shape[0] // market.periods
    carried_in = plants.traded(1.0 * (plants.kind == STOCK))[0][first].any()
    if carried_in or not shock.selection.goods[first].any():
        raise InputError(
            f"{shock.place}: only the first period has an opening stock, and none with cycle = true. Remove it."
        )
    return replace(
        market, plants=replace(plants, opening=np.maximum(shock.applied(plants.opening, cells & first[:, None]), 0))
    )


def surprised(market: "Market", old: "Equilibrium", period: int) -> "Market":
    """The stocks carried out of the periods before this one stay as they were."""
    if (plants := market.plants) is None or not period:
        return market
    past = (plants.kind == STOCK) & (plants.home < period * plants.opening.size // market.periods)
    return replace(
        market, plants=replace(plants, fixed=plants.fixed | past, usual=np.where(past, old.throughput, plants.usual))
    )


SHOCKS = {
    f"{name}_{column}": partial(change, kind, column)
    for kind, name in enumerate(KIND_NAMES)
    for column in ("cost", "capacity")
}
PART = Part(state, read, certify, account, {**SHOCKS, "opening_stock": opening_stock}, start)
