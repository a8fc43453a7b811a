"""The spreadsheets' forms (GSIM version 3). A hat is a proportional change, and τ = T1 S0 / (T0 S1).

    linear     P̂ = p̂ + τ − 1                  M̂ = −Es P̂ + (Es − Em) Σ θ P̂
    compound   P̂ = (1 + p̂) τ − 1              Σ φ M̂ = Ex Ŵ,  with Ŵ = (1 + p̂) G1 / G0 − 1

Both are linear in p̂.
"""

import numpy as np

from semcli.arrays import Array
from semcli.gsim.ces import regular_solve
from semcli.gsim.world import Response, World


def _volume(world: World, price: Array, compound: bool) -> Array:
    """1 + M̂ at the market prices 1 + p̂."""
    wedge, es = world.tariff_wedge * world.border_wedge, world.substitution_elasticity
    hat = price[:, None] * wedge - 1 if compound else price[:, None] + wedge - 2
    return world.policy.demand_scale * (
        1 - es * hat + (es - world.demand_elasticity) * (world.import_share * hat).sum(axis=0)
    )


def _supply(world: World, price: Array) -> Array:
    return world.policy.supply_scale * (1 + world.supply_elasticity * (price * world.producer_wedge - 1))


def _excess_demand(world: World, price: Array, compound: bool) -> Array:
    return ((world.export_share * _volume(world, price, compound)).sum(axis=1) - _supply(world, price)) * world.sells


def solve(world: World, compound: bool) -> Response:
    wedge, es, sells = world.tariff_wedge * world.border_wedge, world.substitution_elasticity, world.sells
    pass_through, sales = wedge if compound else 1.0, world.export_share * world.policy.demand_scale
    jacobian = (sales * (es - world.demand_elasticity)) @ (world.import_share * pass_through).T
    own = (sales * es * pass_through).sum(
        axis=1
    ) + world.policy.supply_scale * world.supply_elasticity * world.producer_wedge
    price = np.ones(len(sells))
    jacobian, gap = (jacobian - np.diag(own))[np.ix_(sells, sells)], _excess_demand(world, price, compound)[sells]
    price[sells] -= regular_solve(jacobian, gap, bool(world.supply_elasticity[sells].all()))
    index = (world.import_share * (price[:, None] * wedge - 1)).sum(axis=0)
    demand = world.policy.demand_scale * (1 - world.demand_elasticity * index)
    return Response(
        price, price * world.producer_wedge, 1 + index, _supply(world, price), demand, _volume(world, price, compound)
    )


def accounts(world: World, response: Response) -> dict[str, Array]:
    before, after, ex = world.baseline, world.policy, world.supply_elasticity
    producer, index = response.producer_price - 1, response.consumer_price - 1
    revenue = world.trade.sum(axis=1)
    new_revenue = revenue * response.producer_price * response.supply
    surplus = after.supply_scale * producer * (1 + ex * producer / 2) + (after.supply_scale - 1) / (1 + ex)
    loss = world.demand_elasticity * index**2 * np.sign(index) / 2 + index  # the paper's eq. 15, sign and all
    paid, now_paid = (rate / (1 + rate) for rate in (before.production_subsidy, after.production_subsidy))
    return {
        "border_value": world.trade * response.volume * response.market_price[:, None],
        "producer_surplus_change": revenue * surplus,
        "consumer_surplus_change": -world.spending.sum(axis=0) * after.demand_scale * loss,
        "subsidy_savings": revenue * paid - new_revenue * now_paid,
    }


def residual(world: World, response: Response, compound: bool) -> Array:
    return _excess_demand(world, response.market_price, compound)
