"""Calibration by market shares. Nothing is moved: the observed flows and costs are the baseline."""

from dataclasses import replace

import numpy as np

from semcli.arrays import Array, abroad, ratio
from semcli.errors import InputError
from semcli.model.labels import Labels
from semcli.model.settings import CalibrationSettings
from semcli.spatial.market import Equilibrium, Market
from semcli.spatial.parts.routes import route_ends
from semcli.spatial.parts.shares import LEAST_SHARE, Extras, Shares, landed_prices


def mean_landed_price(market: Market, point: Equilibrium) -> Array:
    """Over all that each region received; its local price, if that was nothing."""
    route = np.flatnonzero(point.flows)
    spent = np.take(point.flows, route) * landed_prices(market, point, route)
    spent = np.bincount(route_ends(route, market.shape[1])[1], spent, point.demand.size).reshape(market.shape)
    return ratio(spent, point.flows.sum(axis=1), point.consumer_price)


def calibrate(market: Market, point: Equilibrium, settings: CalibrationSettings, labels: Labels) -> Market:
    assert settings.route_elasticity
    assert settings.home_elasticity
    flows, (goods, regions) = point.flows, market.shape
    route = np.flatnonzero(flows)
    flow, landed, good = np.take(flows, route), landed_prices(market, point, route), route // regions**2
    traded = np.not_equal(*route_ends(route, regions))
    weight = flow * (traded | (np.bincount(good, traded, goods) == 0)[good])
    price = ratio(np.bincount(good, weight * landed, goods), np.bincount(good, weight, goods), 1.0)
    if (below := point.consumer_price < 0).any() or not (price > 0).all():
        raise InputError(
            f"Subsidies or negative costs leave a price of zero or less in {labels.where(below) or 'the world'}, so "
            "market shares cannot be calibrated. Check the tariffs and transport costs."
        )
    shipped, received, exports = flows.sum(axis=2), flows.sum(axis=1), abroad(flows).sum(axis=2)
    share = ratio(exports, exports.sum(axis=1, keepdims=True))
    extra = np.flatnonzero(market.exists & ((share >= LEAST_SHARE)[:, :, None] | np.eye(regions, dtype=bool)))
    seller, buyer = route_ends(extra, regions)
    room = np.minimum(np.where(seller == buyer, 1.0, share.flat[seller]) * received.flat[buyer], shipped.flat[seller])
    room -= np.take(flows, extra)
    extra, buyer, room = (values[room > 1e-14 * received.flat[buyer]] for values in (extra, buyer, room))
    barrier = (1 + settings.entry_margin) * point.consumer_price.flat[buyer] - landed_prices(market, point, extra)
    shares = Shares(
        route=route,
        flow=flow,
        landed=landed,
        extras=Extras(extra, room, np.maximum(barrier, 0)),
        existed=market.exists,
        price=point.consumer_price,
        received=received,
        shipped=shipped,
        export_share=share,
        theta=settings.route_elasticity / price,
        home_theta=settings.home_elasticity / price,
    )
    return replace(market, shares=shares)
