"""Giving the calibrated curves their final shape: constant elasticities, and cross elasticities."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, ratio
from semcli.errors import InputError
from semcli.model.labels import Labels
from semcli.spatial.calibration.observation import SIDES, Observation
from semcli.spatial.constant_elasticity import Bend
from semcli.spatial.market import Market
from semcli.spatial.straight_curves import NEGLIGIBLE, Curves


def shaped(market: Market, seen: Observation, labels: Labels) -> Market:
    """Each curve that was fitted to an elasticity keeps its anchor, and takes the shape that the settings ask for."""
    sides = []
    for curves, elasticity in ((market.supply, seen.supply_elasticity), (market.demand, seen.demand_elasticity)):
        cells = curves.present & ~np.isnan(elasticity)
        own = curves.side * np.where(cells & (elasticity >= NEGLIGIBLE), elasticity, 0.0)
        cross = _between_goods_in_use(curves, cells, seen.cross.get(curves.side), labels)
        if seen.bends and cells.any():
            curves = _bent(curves, cells, own, cross, labels)
        elif cross is not None:
            curves = _crossed(curves, own, cross, labels)
        sides.append(curves)
    return replace(market, supply=sides[0], demand=sides[1])


def _between_goods_in_use(curves: Curves, cells: Array, cross: Array | None, labels: Labels) -> Array | None:
    if cross is None:
        return None
    used = ((curves.quantity > 0) & (curves.price > 0)).T
    cross = cross * (used[:, :, None] & used[:, None, :])
    if (given := cross.any(axis=2).T & ~cells).any():
        raise InputError(
            f"Cross_Elasticities: the {SIDES[curves.side][0].lower()} of {labels.where(given)} has no elasticity of "
            "its own to go with these. Give it one, or give its cross slopes in the table of curves."
        )
    return cross if cross.any() else None


def _bent(curves: Curves, cells: Array, own: Array, cross: Array | None, labels: Labels) -> Curves:
    quantity = curves.quantity * cells
    if (free := (quantity > 0) & ~(curves.price > 0)).any():
        raise InputError(
            f"The price in {labels.where(free)} is zero, so no curve of constant elasticity fits. Check Prodprice."
        )
    straight = ~cells.T
    return replace(
        curves,
        intercept=curves.intercept * ~cells,
        slope=curves.slope * (straight[:, :, None] & straight[:, None, :]),
        fixed=curves.fixed | cells,
        bend=Bend(quantity > 0, own * (quantity > 0), cross, quantity, np.maximum(curves.price, 0)),
    )


def _crossed(curves: Curves, own: Array, cross: Array, labels: Labels) -> Curves:
    """Straight curves that have these elasticities at their anchor."""
    linked, name = (
        (np.count_nonzero(cross, axis=1) + np.count_nonzero(cross, axis=2)).T > 0,
        SIDES[curves.side][0].lower(),
    )
    if (rigid := linked & (own == 0)).any():
        raise InputError(
            f"Cross_Elasticities: the {name} of {labels.where(rigid)} has no own elasticity above 0, which straight "
            "curves "
            'need for a cross one. Give it one, or set curves = "constant-elasticity" under [model] in sem.toml.'
        )
    elasticities = cross + np.where(linked, own, curves.side).T[:, :, None] * np.eye(len(own))
    if (unstable := np.linalg.eigvals(curves.side * elasticities).real.min(axis=1) < 1e-9).any():
        raise InputError(
            f"Cross_Elasticities: in {replace(labels, goods=('',)).where(unstable[None])}, the cross elasticities of "
            f"{name} outweigh the own ones, so there is no equilibrium. Make them smaller."
        )
    response = elasticities * curves.quantity.T[:, :, None] * ratio(1.0, curves.price).T[:, None, :]
    return curves.responding(linked, response, curves.quantity, curves.price)
