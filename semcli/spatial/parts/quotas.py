"""Quotas:  rent ⊥ limit − Σ x  over the routes that a quota covers.

A tariff quota gives its routes a second lane at the in-quota rates, and limits only that lane.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from semcli.arrays import Array, compact
from semcli.errors import InputError, suggest
from semcli.model.labels import label_key
from semcli.model.shocks import Selection, Shock
from semcli.solvers.blocks import pairs_within
from semcli.spatial.part import Assembly, Audit, CheaperLane, Ledger, Part, Rates, Solution
from semcli.spatial.parts import routes

if TYPE_CHECKING:
    from semcli.spatial.market import Equilibrium, Market

MOST_OVERLAPS = 20_000_000  # pairs of quotas that share a route, summed over the routes likely to be in use


@dataclass(frozen=True)
class Quota:
    name: str
    selection: Selection
    limit: float
    rent_to_exporter: bool
    rates: Rates | None = None  # those of a tariff quota
    period: int = 0  # among linked ones
    ended: bool = False  # it keeps its place, and covers no route


@dataclass(frozen=True, kw_only=True)
class Data:
    quotas: tuple[Quota, ...] = ()

    @cached_property
    def covered(self: Any) -> list[Array]:
        """For each quota, the flat indices of the open routes that it selects."""
        return [np.flatnonzero(quota.selection.routes() & self.open) for quota in self.quotas]


@dataclass(frozen=True, kw_only=True)
class Levels:
    rents: Array = field(default_factory=lambda: np.zeros(0))  # for each unit under each quota
    in_quota: tuple[Array, ...] = ()  # for each quota, its cheaper lane's flows on the routes it covers, if it has one


def under(market: "Market", result: "Equilibrium", number: int) -> Array:
    """The flows that count against a quota, on the routes that it covers."""
    return result.in_quota[number] if market.quotas[number].rates else np.take(result.flows, market.covered[number])


# The statement


def _alike(market: "Market") -> dict[int, list[int]]:
    """Quotas that are one condition, by the first of them. Of plain ones on the same routes, the tightest count."""
    groups = defaultdict(list)
    for number, (quota, covered) in enumerate(zip(market.quotas, market.covered)):
        if len(covered):
            groups[covered.tobytes(), quota.rates and (*quota.rates, quota.limit)].append(number)
    alike = {}
    for members in groups.values():
        least = min(market.quotas[number].limit for number in members)
        tightest = [number for number in members if market.quotas[number].limit == least]
        alike[tightest[0]] = tightest
    return dict(sorted(alike.items()))


def state(market: "Market", program: Assembly) -> None:
    if not (alike := _alike(market)):
        return
    members = {}
    for number in (number for number in alike if market.quotas[number].rates):
        first, covered = sum(len(lanes.cells) for lanes in program.routes.values()), market.covered[number]
        program.routes[f"lanes of quota {number}"] = routes.lanes(market, program, covered, market.quotas[number].rates)
        members[number] = first + np.arange(len(covered))
    route = program.lanes()
    _check_overlaps(market, alike)
    if members and compact(market.congestion).any():  # a route's cost rises with the sum of its lanes
        shared = np.flatnonzero(np.bincount(route)[route] > 1)
        lane, other = (shared[side] for side in pairs_within(route[shared]))
        slope = np.concatenate([lanes.slope for lanes in program.routes.values()])
        program.add_slopes(lane, other, slope[lane] * (lane != other))
    order = np.argsort(route, kind="stable")
    in_order = route[order]
    for number in (number for number in alike if number not in members):
        low = np.searchsorted(in_order, market.covered[number])
        count = np.searchsorted(in_order, market.covered[number], "right") - low
        members[number] = order[np.arange(count.sum()) + np.repeat(low - np.cumsum(count) + count, count)]

    quotas, typical = [market.quotas[number] for number in alike], market.typical_price()
    limits = np.array([quota.limit * (len(same) if quota.rates else 1) for quota, same in zip(quotas, alike.values())])
    unit = np.array([typical[quota.selection.goods].mean() for quota in quotas])
    limiting = program.markets("quotas", np.array(list(alike)), np.where(limits > 0, limits, 1), unit, limits)
    lanes = [members[number] for number in alike]
    program.add_entries(np.concatenate(lanes), np.repeat(limiting, list(map(len, lanes))), 1.0, 1.0)


def _check_overlaps(market: "Market", alike: dict[int, list[int]]) -> None:
    """The solver's memory grows with the square of the number of quotas on a route."""
    congested = compact(market.congestion).any()
    tied = [market.covered[number] for number in alike if congested or not market.quotas[number].rates]
    if len(tied) < 20:
        return
    depth = np.sort(np.bincount(np.concatenate(tied)).astype(float))[::-1][: 20 * market.supply.fixed.size]
    if (depth**2).sum() > MOST_OVERLAPS:
        raise InputError(
            f"Up to {depth[0]:,.0f} different quotas cover one route, which is more than sem can solve together. "
            "Merge the quotas that overlap, or leave out those that cannot bind."
        )


def start(market: "Market", near: "Equilibrium") -> dict[str, Array]:
    rents, found, ordinary = np.zeros(len(market.quotas)), {}, near.flows
    for first, same in _alike(market).items():
        known = [number for number in same if number < len(near.rents)]
        rents[first] = near.rents[known].sum() / (max(len(known), 1) if market.quotas[first].rates else 1)
        covered = market.covered[first]
        if market.quotas[first].rates:
            flows = found[f"lanes of quota {first}"] = np.zeros(near.flows.shape)
            for number in (n for n in known if len(near.in_quota[n]) == len(covered)):
                flows.reshape(-1)[covered] += near.in_quota[number]
            ordinary = np.maximum(ordinary - flows, 0)
    return found | {"quotas": rents, routes.ORDINARY: ordinary}


def read(market: "Market", solution: Solution) -> dict[str, Any]:
    rents = solution.spread("quotas", (len(market.quotas),))
    in_quota = [np.zeros(0)] * len(rents)
    for first, same in _alike(market).items():
        if market.quotas[first].rates:
            rents[same] = rents[first]
            for number in same:
                in_quota[number] = solution[f"lanes of quota {first}"] / len(same)
        else:
            rents[same] = rents[first] / len(same)
    return {"rents": rents, "in_quota": tuple(in_quota)}


# The certificate


def certify(market: "Market", result: "Equilibrium", audit: Audit) -> None:
    for quota, covered, rent, cheaper in zip(market.quotas, market.covered, result.rents, result.in_quota, strict=True):
        goods = quota.selection.goods
        used = cheaper.sum() if quota.rates else np.take(result.flows, covered).sum()
        room = (quota.limit - used) / max(quota.limit, audit.size[goods].min())
        audit.note(float(np.minimum(rent / audit.price[goods].mean(), room)), quota.name)
        if quota.rates:
            audit.cheaper_lanes.append(CheaperLane(covered, cheaper, quota.rates, rent))
        else:
            audit.surcharges.append((covered, rent))


# The accounts


def account(market: "Market", result: "Equilibrium", ledger: Ledger) -> None:
    shipped = ledger.shipments
    for number, (quota, rent) in enumerate(zip(market.quotas, result.rents)):
        flows = shipped.among(market.covered[number], under(market, result, number))
        to_holder = shipped.to_exporter if quota.rent_to_exporter else shipped.to_importer
        ledger.book("quota_rent", rent * to_holder(flows))
        if quota.rates:
            shipped.ordinary -= flows
            duty = quota.rates[0] * shipped.dutiable + quota.rates[1]
            ledger.book("tariff_revenue", shipped.to_importer(duty * flows))


def by_name(market: "Market", result: "Equilibrium", period: int = 0) -> dict[str, dict[str, float]]:
    """Each quota's own variables. Under market shares a quota of zero is a ban, and has no rent."""
    found, typical = {}, market.typical_price()
    for number, (quota, rent) in enumerate(zip(market.quotas, result.rents)):
        if quota.ended or quota.period != period:
            continue
        used, ban = float(under(market, result, number).sum()), bool(market.shares and not (quota.limit or quota.rates))
        found[quota.name] = {
            "quota_limit": quota.limit,
            "quota_use": used,
            "quota_fill": 100 * used / quota.limit if quota.limit else 100.0,
            "quota_unit_rent": np.nan if ban else float(rent),
            "quota_binds": float(ban or rent > 1e-9 * typical[quota.selection.goods].mean()),
        }
    return found


# The shocks


def add(market: "Market", shock: Shock) -> "Market":
    shock.selected(market.exists)
    names = [other.name for other in market.quotas if other.period == shock.period]
    name = shock.name or f"{shock.kind.replace('_', ' ')} {len(names) + 1}"
    if name in names:
        raise InputError(f"{shock.place}: there is already a quota named '{name}'. Give this one another name.")
    rates = (shock.advalorem, shock.specific) if shock.kind == "tariff_quota" else None
    new = Quota(name, shock.selection, float(shock.value), shock.rent_to == "exporter", rates, shock.period)
    return replace(market, quotas=(*market.quotas, new))


def _named(market: "Market", shock: Shock, changed: Callable[[Quota], Quota]) -> "Market":
    in_force = [quota for quota in market.quotas if not quota.ended]
    meant = [quota for quota in in_force if label_key(quota.name) == label_key(shock.name)]
    if not meant:
        names = list(dict.fromkeys(quota.name for quota in in_force))
        remedy = suggest(shock.name, names) if names else "List those of the baseline in the table Quotas."
        raise InputError(f"{shock.place}: no quota in force is named '{shock.name}'. {remedy}")
    chosen = {id(quota) for quota in meant if quota.period == shock.period}
    return replace(market, quotas=tuple(changed(quota) if id(quota) in chosen else quota for quota in market.quotas))


def change_limit(market: "Market", shock: Shock) -> "Market":
    return _named(market, shock, lambda quota: replace(quota, limit=max(float(shock.changed(quota.limit)), 0)))


def end(market: "Market", shock: Shock) -> "Market":
    def ended(quota: Quota) -> Quota:
        nowhere = replace(quota.selection, origins=np.zeros_like(quota.selection.origins))
        return replace(quota, selection=nowhere, rates=None, limit=1.0, ended=True)

    return _named(market, shock, ended)


def in_quantities(shock: Shock, flows: Array) -> Shock:
    """A limit that is a share of the baseline's flows, as a quantity."""
    return (
        replace(shock, value=shock.value * float(flows[shock.selection.routes()].sum())) if shock.of_baseline else shock
    )


SHOCKS = {"quota": add, "tariff_quota": add, "quota_limit": change_limit, "end_quota": end}
PART = Part(state, read, certify, account, SHOCKS, start)
