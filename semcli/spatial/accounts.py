"""The accounts of an equilibrium, gathered from the parts, and those of a change from one equilibrium to another."""

import numpy as np

from semcli.arrays import Array, abroad
from semcli.model.variables import VARIABLES
from semcli.spatial.market import PARTS, Equilibrium, Market
from semcli.spatial.part import Ledger
from semcli.spatial.parts.routes import Shipments

USUAL_PARTS = ("consumer_surplus", "producer_surplus", "public_revenue", "quota_rent", "trader_surplus")
RARE_PARTS = ("processor_surplus", "hub_surplus", "storage_surplus", "market_power_rent")  # few studies have these
WELFARE_PARTS = (*USUAL_PARTS, *RARE_PARTS)


def accounts(market: Market, result: Equilibrium) -> dict[str, Array]:
    """Every variable of an equilibrium. Those of an instrument appear only when it is in play."""
    ledger = Ledger(Shipments(market, result), np.zeros(market.shape), np.zeros(market.shape))
    for part in reversed(PARTS.values()):
        part.account(market, result, ledger)
    found = ledger.found
    found["welfare"] = np.sum([found[part] for part in WELFARE_PARTS if part in found], axis=0)
    return {name: found[name] for name in VARIABLES if name in found}


def creation_and_diversion(before: Market, old: Equilibrium, after: Market, new: Equilibrium) -> dict[str, Array]:
    """By importer: the rise in imports whose duty fell either displaces other imports, or is new trade."""
    unchanged = after.advalorem is before.advalorem and after.specific is before.specific
    if unchanged and len(after.quotas) == len(before.quotas):
        return {}
    base = old.producer_price[:, :, None] + (before.cost if before.cif else 0.0)
    duty = before.advalorem * base + before.specific
    preferred = after.advalorem * base + after.specific < duty
    for quota in after.quotas[len(before.quotas) :]:
        if quota.rates:
            preferred |= quota.selection.routes() & (quota.rates[0] * base + quota.rates[1] < duty)
    if not abroad(preferred & after.open).any():
        return {}
    change = abroad(new.flows - old.flows)
    gained = np.maximum((change * preferred).sum(axis=1), 0)
    diverted = np.minimum(gained, np.maximum(-(change * ~preferred).sum(axis=1), 0))
    return {"trade_created": gained - diverted, "trade_diverted": diverted}
