"""Straight supply and demand curves:  price = b + S s  and  price = a − D d  (the note's eqs. 3 and 4)."""

from dataclasses import dataclass, replace

import numpy as np

from semcli.arrays import Array, diagonal, ratio
from semcli.spatial.constant_elasticity import Bend

SUPPLY, DEMAND = 1, -1
NEGLIGIBLE = 1e-9  # a smaller scale or elasticity is zero: its slope would be too steep to compute with
IDLE_GAP = 0.001  # the note's epsilon: how far from trading a curve starts where its quantity is zero


@dataclass(frozen=True)
class Curves:
    """One side of every region's market. Arrays run good, region; `slope` runs region, good, other good."""

    side: int
    intercept: Array
    slope: Array
    present: Array  # the region has this side at all
    fixed: Array  # its quantity ignores the price; true, with a quantity of zero, where it is not present
    quantity: Array  # the baseline point, about which an elasticity turns the curve
    price: Array
    bend: Bend | None = None  # the curves of constant elasticity, which count as fixed in the arrays above

    @property
    def bent(self) -> Array:
        return np.zeros_like(self.fixed) if self.bend is None else self.bend.cells

    @property
    def rigid(self) -> Array:
        """The quantities that answer to no price, along a curve of either kind."""
        return self.fixed if self.bend is None else self.fixed & ~self.bend.moving

    @property
    def own_slope(self) -> Array:
        return diagonal(self.slope).T

    def rise(self, quantity: Array) -> Array:
        return np.einsum("nkl,ln->kn", self.slope, quantity)

    def price_at(self, quantity: Array) -> Array:
        return self.intercept + self.side * self.rise(quantity)

    def through(self, quantity: Array, price: Array) -> "Curves":
        """The same curves, anchored at an equilibrium. `price` matters only where the quantity is fixed."""
        quantity = np.where(self.rigid, self.quantity, quantity)
        return replace(self, quantity=quantity, price=np.where(self.fixed, price, self.price_at(quantity)))

    def shifted_to(self, quantity: Array, price: Array) -> "Curves":
        """The same slopes, with intercepts that put the curves through a point."""
        start = price + self.side * IDLE_GAP * (quantity == 0)
        intercept = np.where(self.fixed, 0.0, start - self.side * self.rise(quantity))
        return replace(self, intercept=intercept, quantity=quantity, price=price)

    def fitted(self, elasticity: Array, quantity: Array, price: Array) -> "Curves":
        """Curves through a point with slope price / (elasticity × quantity), wherever there is an elasticity.

        Where the quantity is zero, the slope is the mean over the regions where it is not.
        """
        elasticity = np.where(elasticity < NEGLIGIBLE, 0.0, elasticity)
        wanted = self.present & ~np.isnan(elasticity)
        sloped = wanted & (elasticity > 0) & (quantity > 0)
        slope = np.where(sloped, ratio(price, elasticity * quantity), 0.0)
        mean = ratio(slope.sum(axis=1), sloped.sum(axis=1))[:, None]
        slope = np.where(wanted & ~sloped & (elasticity > 0), mean, slope)
        fixed = np.where(wanted, (elasticity == 0) | ((quantity == 0) & (mean == 0)), self.fixed)
        new = replace(self, slope=self._with_own_slope(wanted, slope), fixed=fixed).shifted_to(quantity, price)
        return replace(
            new,
            intercept=np.where(wanted, new.intercept, self.intercept),
            quantity=np.where(self.fixed & ~wanted, self.quantity, quantity),
        )

    def elasticity(self) -> Array:
        """The own-price elasticity at the anchor, taken positive, with other prices held. NaN if it has none."""
        free = ~self.fixed.T
        slope = np.where(free[:, :, None] & free[:, None, :], self.slope, np.eye(free.shape[1]))
        regular = np.linalg.matrix_rank(slope / np.maximum(np.abs(slope).max(axis=2, keepdims=True), 1e-300))
        regular = regular == free.shape[1]
        response = np.full(free.shape, np.nan)
        response[regular] = diagonal(np.linalg.inv(slope[regular]))
        elasticity = np.where(self.fixed, 0.0, ratio(response.T * self.price, self.quantity, np.nan))
        if self.bend is not None:
            elasticity = np.where(self.bend.cells, np.abs(self.bend.own), elasticity)
        return np.where(self.present, elasticity, np.nan)

    def scaled(self, factor: Array) -> "Curves":
        """The quantity at every price times `factor`: each good's column of slopes is divided by it."""
        factor = np.where(factor < NEGLIGIBLE, 0.0, factor)
        slope = self.slope * ratio(1.0, factor).T[:, None, :]
        bend = self.bend and replace(self.bend, quantity=self.bend.quantity * factor)
        return replace(self, slope=slope, fixed=self.fixed | (factor == 0), quantity=self.quantity * factor, bend=bend)

    def turned(self, factor: Array) -> "Curves":
        """Every elasticity of each good times `factor`, about the anchor."""
        new = replace(self.scaled(factor), quantity=self.quantity, bend=self.bend)
        return replace(new, intercept=self.intercept + self.side * (self.rise(self.quantity) - new.rise(self.quantity)))

    def loosened(self, where: Array, elasticity: Array) -> "Curves":
        """Fixed quantities become curves with this elasticity at the anchor."""
        slope = self._with_own_slope(where, ratio(self.price, elasticity * self.quantity))
        new = replace(self, slope=slope, fixed=self.fixed & ~where)
        return replace(new, intercept=np.where(where, self.price - self.side * new.rise(self.quantity), self.intercept))

    def responding(self, where: Array, response: Array, quantity: Array, price: Array) -> "Curves":
        """Straight curves through a point, from ∂quantity/∂price by region, good and other good."""
        both = where.T[:, :, None] & where.T[:, None, :]
        inverse = np.linalg.inv(np.where(both, self.side * response, np.eye(len(where))))
        new = replace(self, slope=np.where(both, inverse, self.slope), fixed=self.fixed & ~where)
        return replace(new, intercept=np.where(where, price - self.side * new.rise(quantity * where), self.intercept))

    def straightened(self, price: Array, with_cross: bool) -> "Curves":
        """The bent curves' tangents at some prices. Other goods' prices are held there, unless `with_cross`."""
        if (bend := self.bend) is None:
            return self
        quantity, own = bend.tangent(price)
        response, sloped = own.T[:, :, None] * np.eye(len(own)), bend.moving & (own != 0)
        if with_cross and bend.cross is not None:
            crossed = response + bend.cross_derivatives(price, np.maximum(quantity, 0))
            crossed *= sloped.T[:, :, None] & sloped.T[:, None, :]
            response = np.where(indefinite(self.side * crossed)[:, None, None], response, crossed)
        held = np.where(bend.moving & ~sloped, quantity, self.quantity)
        return replace(self, bend=None, quantity=held).responding(sloped, response, quantity, price)

    def _with_own_slope(self, where: Array, own: Array) -> Array:
        return np.where(where.T[:, :, None], own.T[:, :, None] * np.eye(len(own)), self.slope)


def misshapen(curves: Curves) -> Array:
    """The regions whose slopes cannot give an equilibrium: their symmetric part is not positive semidefinite."""
    return indefinite(curves.slope)


def indefinite(matrices: Array) -> Array:
    root = np.sqrt(np.abs(diagonal(matrices)))
    root = np.where(root > 0, root, 1.0)
    slope = matrices / root[:, :, None] / root[:, None, :]
    return np.linalg.eigvalsh(slope + slope.transpose(0, 2, 1))[:, 0] < -1e-9


def asymmetric(curves: Curves) -> Array:
    return ~np.isclose(curves.slope, curves.slope.transpose(0, 2, 1), rtol=1e-9, atol=0).all(axis=(1, 2))
