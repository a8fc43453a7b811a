"""The certificate: every equilibrium condition on every route, written out in each part apart from its statement.

`a ⊥ b` is violated by |min(a, b)|, with quantities relative to their own region and prices to the mean price.
"""

import numpy as np

from semcli.arrays import positive_sizes, ratio
from semcli.model.labels import Labels
from semcli.spatial.market import PARTS, Equilibrium, Market
from semcli.spatial.part import Audit


def worst_violation(market: Market, result: Equilibrium, labels: Labels) -> tuple[float, str]:
    """The residual, and the condition and place where it occurs."""
    shipped, received = result.flows.sum(axis=2), result.flows.sum(axis=1)
    size = positive_sizes(np.max([result.supply, result.demand, market.supply.quantity, market.demand.quantity], 0))
    size = np.maximum(size, received)  # a negative cost can swamp a small market
    if market.plants is not None:
        size = np.maximum(size, shipped)
    present = np.concatenate([market.supply.present, market.demand.present], axis=1)
    prices = np.abs(np.concatenate([result.producer_price, result.consumer_price], axis=1))
    price, typical = ratio((prices * present).sum(axis=1), present.sum(axis=1)), market.typical_price()
    audit = Audit(labels, size, np.where(price > 1e-6 * typical, price, typical)[:, None], -shipped, received)
    for part in reversed(PARTS.values()):
        part.certify(market, result, audit)
    return max(reversed(audit.found), key=lambda pair: pair[0])
