"""The instruments: each takes a market and a shock, and returns the market after it.

To add one, write a function here and list it in `INSTRUMENTS`, and declare its keys in `model/shocks.py`.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from semcli.arrays import ratio
from semcli.errors import InputError
from semcli.model.shocks import Instrument, Shock
from semcli.spatial.curves import SUPPLY, Curves
from semcli.spatial.market import Market, Quota


def advalorem_tariff(market: Market, shock: Shock) -> Market:
    return replace(market, advalorem=shock.applied_to_rate(market.advalorem, market.exists))


def specific_tariff(market: Market, shock: Shock) -> Market:
    return replace(market, specific=shock.applied(market.specific, market.exists))


def tariffs(market: Market, shock: Shock) -> Market:
    return specific_tariff(advalorem_tariff(market, shock), shock)


def transport(market: Market, shock: Shock) -> Market:
    """Giving a cost to a closed route that is named, by both its ends or in a table, builds it."""
    exists = market.exists
    if shock.change == "table" or (shock.change == "set" and shock.names_routes):
        exists = exists | shock.selected(market.supply.present[:, :, None] & market.demand.present[:, None, :])
    return replace(market, exists=exists, transport=shock.applied(market.transport, exists))


def export_tax(market: Market, shock: Shock) -> Market:
    return replace(market, export_tax=shock.applied_to_rate(market.export_tax, market.exists))


def export_subsidy(market: Market, shock: Shock) -> Market:
    return replace(market, export_subsidy=shock.applied_to_rate(market.export_subsidy, market.exists))


def production_subsidy(market: Market, shock: Shock) -> Market:
    return replace(market, production_subsidy=shock.applied_to_rate(market.production_subsidy, market.supply.present))


def price_floor(market: Market, shock: Shock) -> Market:
    if shock.change in ("add", "scale") and not market.floor[shock.selected(market.supply.present)].all():
        raise InputError(
            f"{shock.place}: there is no floor yet for '{shock.change}' to change. Give a price with 'set'."
        )
    return replace(market, floor=np.maximum(shock.applied(market.floor, market.supply.present), 0))


def ban(market: Market, shock: Shock) -> Market:
    return replace(market, banned=market.banned | shock.selected(market.exists))


def quota(market: Market, shock: Shock) -> Market:
    shock.selected(market.exists)
    names = [other.name for other in market.quotas]
    name = shock.name or f"{shock.kind.replace('_', ' ')} {len(names) + 1}"
    if name in names:
        raise InputError(f"{shock.place}: there is already a quota named '{name}'. Give this one another name.")
    rates = (shock.advalorem, shock.specific) if shock.kind == "tariff_quota" else None
    new = Quota(name, shock.selection, float(shock.value), shock.rent_to == "exporter", rates)
    return replace(market, quotas=(*market.quotas, new))


def scale_curves(side: str, market: Market, shock: Shock) -> Market:
    curves: Curves = getattr(market, side)
    return _with(market, curves.scaled(shock.applied(np.ones(curves.fixed.shape), curves.present)))


def turn_curves(side: str, market: Market, shock: Shock) -> Market:
    """A curve at a quantity of zero has no elasticity to set, and keeps its slope."""
    curves: Curves = getattr(market, side)
    chosen = shock.selected(curves.present)
    wanted = np.where(chosen, np.abs(shock.value), 1.0)
    if shock.change == "set":
        trading = chosen & (curves.quantity > 0) & (wanted > 0)
        curves = curves.loosened(trading & curves.fixed, wanted)
        now = curves.elasticity()
        if not (now[trading] > 0).all():
            raise InputError(
                f"{shock.place}: a selected curve is flat, or stands at a price of zero, so it has no elasticity "
                "to set. Leave that region out, or use 'scale'."
            )
        wanted = np.where(trading, ratio(wanted, now), np.where(wanted == 0, 0.0, 1.0))
    return _with(market, curves.turned(wanted))


def _with(market: Market, curves: Curves) -> Market:
    return replace(market, supply=curves) if curves.side == SUPPLY else replace(market, demand=curves)


INSTRUMENTS: dict[str, Instrument] = {
    "tariffs": tariffs,
    "advalorem_tariff": advalorem_tariff,
    "specific_tariff": specific_tariff,
    "transport": transport,
    "export_tax": export_tax,
    "export_subsidy": export_subsidy,
    "production_subsidy": production_subsidy,
    "price_floor": price_floor,
    "supply_elasticity": partial(turn_curves, "supply"),
    "demand_elasticity": partial(turn_curves, "demand"),
    "supply": partial(scale_curves, "supply"),
    "demand": partial(scale_curves, "demand"),
    "ban": ban,
    "quota": quota,
    "tariff_quota": quota,
}
