"""The CES form (GSIM version 6), solved by Newton's method on log prices.

    P = p (S0 / S1)(1 + u)(T1 / T0)        I = (Σ θ P^(1 − Es))^(1 / (1 − Es))
    q = (P / I)^(−Es) I^(−Em)              Σ M S0 q = W^Ex Σ M S0,  with W = p G1 / G0

Sums are taken in logs, so that a prohibitive duty at Es = 99 neither overflows nor vanishes.
"""

import numpy as np

from semcli.arrays import Array, ratio
from semcli.gsim.world import Response, World

TOLERANCE = 1e-12
LONGEST_STEP = 3.0  # in log prices


class Clearing:
    """The log of each origin's demand over its supply, as a function of log prices. `share` scales the shock."""

    def __init__(self, world: World, share: float = 1.0) -> None:
        cells = np.ix_(world.sells, world.buys)
        self.es, self.em = world.substitution_elasticity[world.buys], world.demand_elasticity[world.buys]
        self.ex, self.theta = world.supply_elasticity[world.sells], world.import_share[cells]
        self.wedge = share * np.log(world.border_wedge * world.tariff_wedge * (1 + world.policy.undertaking))[cells]
        self.demand_shift = share * np.log(world.policy.demand_scale[world.buys])
        self.supply_shift = share * (
            np.log(world.policy.supply_scale[world.sells]) + self.ex * np.log(world.producer_wedge[world.sells])
        )
        self.weight = world.receipts[cells] / world.receipts[cells].sum(axis=1, keepdims=True)
        self.unused = np.where(self.theta > 0, 0.0, -1e300)

    def __call__(self, log_price: Array) -> Array:
        buyer_price = log_price[:, None] + self.wedge
        self.log_index = self._index(buyer_price)
        self.log_volume = (self.es - self.em) * self.log_index + self.demand_shift - self.es * buyer_price + self.unused
        top = self.log_volume.max(axis=1)
        self.sales = self.weight * np.exp(np.maximum(self.log_volume - top[:, None], -200))
        return top + np.log(self.sales.sum(axis=1)) - self.ex * log_price - self.supply_shift

    def _index(self, buyer_price: Array) -> Array:
        power, mean = 1 - self.es, (self.theta * buyer_price).sum(axis=0)
        spread = power * (buyer_price - mean) + self.unused
        top = spread.max(axis=0)
        self.spent = self.theta * np.exp(np.maximum(spread - top, -200))
        total = top + np.log(self.spent.sum(axis=0))
        if (
            near := (np.abs(power) < 0.01) & (top < 1)
        ).any():  # close to Cobb-Douglas, the digits are in the excess over 1
            total[near] = np.log1p((self.theta[:, near] * np.expm1(spread[:, near])).sum(axis=0))
        return mean + ratio(total, power)

    def jacobian(self) -> Array:
        """At the prices of the last call."""
        sales = self.sales / self.sales.sum(axis=1, keepdims=True)
        jacobian = (sales * ((self.es - self.em) / self.spent.sum(axis=0))) @ self.spent.T
        jacobian[np.diag_indices_from(jacobian)] -= sales @ self.es + self.ex
        return jacobian


def solve(world: World) -> Response:
    """If Newton's method fails from the baseline, the shock is applied by parts. The certificate judges the result."""
    log_price, done, stride = np.zeros(world.sells.sum()), 0.0, 1.0
    index, volume = np.zeros(len(world.buys)), np.ones(world.trade.shape)
    while len(log_price) and done < 1 and stride > 1e-4:
        clearing = Clearing(world, min(done + stride, 1.0))
        found = _newton(clearing, log_price)
        if found is None:
            stride /= 4
            continue
        log_price, done, stride = found, done + stride, stride * 2
        index[world.buys], volume[np.ix_(world.sells, world.buys)] = clearing.log_index, np.exp(clearing.log_volume)
    price = np.ones(len(world.sells))
    price[world.sells] = np.exp(log_price)
    producer_price = price * world.producer_wedge
    supply = world.policy.supply_scale * producer_price**world.supply_elasticity
    demand = world.policy.demand_scale * np.exp(-world.demand_elasticity * index)
    return Response(price, producer_price, np.exp(index), supply, demand, volume)


def _newton(clearing: Clearing, log_price: Array) -> Array | None:
    gap = clearing(log_price)
    for _ in range(60):
        if np.abs(gap).max() <= TOLERANCE:
            return log_price
        step = regular_solve(clearing.jacobian(), -gap, clearing.ex.all())
        length, size = min(1.0, LONGEST_STEP / max(np.abs(step).max(), 1e-300)), np.linalg.norm(gap)
        while np.linalg.norm(tried := clearing(log_price + length * step)) > (1 - 1e-4 * length) * size:
            length /= 2
            if length < 1e-8:
                return log_price if np.abs(clearing(log_price)).max() <= 1e3 * TOLERANCE else None
        log_price, gap = log_price + length * step, tried
        if np.abs(log_price).max() > 100:
            break
    return None


def regular_solve(matrix: Array, rhs: Array, elastic: bool) -> Array:
    """With fixed supplies some prices may be free. Least squares leaves those where they are."""
    if elastic:
        try:
            return np.linalg.solve(matrix, rhs)
        except np.linalg.LinAlgError:
            pass
    return np.linalg.lstsq(matrix, rhs, rcond=1e-12)[0]


def accounts(world: World, response: Response) -> dict[str, Array]:
    """Changes since the baseline, and `border_value`: V, each flow's value before undertakings and duties."""

    def area(price: Array, elasticity: Array) -> Array:
        return ratio(np.expm1((1 + elasticity) * np.log(price)), 1 + elasticity, np.log(price))

    before, after, ex = world.baseline, world.policy, world.supply_elasticity
    value = world.trade * response.volume * response.market_price[:, None] * world.border_wedge
    sales, new_sales = world.receipts.sum(axis=1), (value * (1 + after.export_subsidy)).sum(axis=1)
    surplus = after.supply_scale * area(response.producer_price, ex) + (after.supply_scale - 1) / (1 + ex)
    return {
        "border_value": value,
        "producer_surplus_change": (1 + before.production_subsidy) * sales * surplus,
        "consumer_surplus_change": -world.spending.sum(axis=0)
        * after.demand_scale
        * area(response.consumer_price, -world.demand_elasticity),
        "subsidy_savings": before.production_subsidy * sales - after.production_subsidy * new_sales,
    }


def residual(world: World, response: Response) -> Array:
    """Each origin's excess demand over its supply, from the market prices alone and in plain powers."""
    es, em, used = world.substitution_elasticity, world.demand_elasticity, world.trade > 0
    price = response.market_price[:, None] * world.border_wedge * (1 + world.policy.undertaking) * world.tariff_wedge
    with np.errstate(all="ignore"):
        lowest = np.where(world.buys, np.where(used, price, np.inf).min(axis=0), 1.0)
        relative = np.where(used, price / lowest, 1.0)
        theta, power = world.import_share, 1 - es
        # Near Es = 1 the plain formula has no digits left, and at 1 it is Cobb-Douglas.
        excess = (theta * np.expm1(power * np.log(relative))).sum(axis=0)
        near_one = np.exp(ratio(np.log1p(excess), power, (theta * np.log(relative)).sum(axis=0)))
        index = np.where(np.abs(power) < 0.01, near_one, (theta * relative**power).sum(axis=0) ** (1 / power))
        volume = np.where(used, world.policy.demand_scale * (relative / index) ** -es * (index * lowest) ** -em, 0.0)
        supply = world.policy.supply_scale * (response.market_price * world.producer_wedge) ** world.supply_elasticity
        return ratio((world.receipts * volume).sum(axis=1), world.receipts.sum(axis=1) * supply, 1.0) - 1
