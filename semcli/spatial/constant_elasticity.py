"""Curves of constant elasticity:  quantity = q° (P / P°)^E Π (P_l / P_l°)^e_l.

Beyond a thousandth of P° and a thousand times it, a curve goes on along its tangent, so that a seller with no buyer and
a buyer with no seller still have an equilibrium. Another good's price counts only within that range.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semcli.arrays import Array, ratio

RANGE = 1000.0
GAUSS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True)
class Bend:
    """One side of the market. Arrays run good, region; `cross` runs region, good, other good."""

    cells: Array  # a mask of the curves that are of this kind
    own: Array  # E, negative for demand
    cross: Array | None
    quantity: Array  # q°, times any scale shock
    price: Array  # P°, with the production subsidy or the consumption tax

    @cached_property
    def crossed(self) -> Array:
        return np.zeros_like(self.cells) if self.cross is None else np.count_nonzero(self.cross, axis=2).T > 0

    @cached_property
    def moving(self) -> Array:
        """The curves that answer to some price."""
        return (self.quantity > 0) & ((self.own != 0) | self.crossed)

    def relative(self, price: Array) -> tuple[Array, Array]:
        """P / P°, as it is and held within the range."""
        relative = ratio(price, self.price, 1.0)
        return relative, np.clip(relative, 1 / RANGE, RANGE)

    def tangent(self, price: Array) -> tuple[Array, Array]:
        """The quantity, which is negative past the price that chokes it off, and its derivative by its own price."""
        relative, held = self.relative(price)
        level = self.quantity * held**self.own
        if self.cross is not None:
            level = level * np.exp(np.einsum("nkl,...ln->...kn", self.cross, np.log(held)))
        return level * (1 + self.own * (relative / held - 1)), ratio(level * self.own, held * self.price)

    def at(self, price: Array) -> Array:
        return np.maximum(self.tangent(price)[0], 0)

    def cross_derivatives(self, price: Array, quantity: Array) -> Array:
        """By region, good and other good."""
        assert self.cross is not None
        relative, held = self.relative(price)
        return self.cross * quantity.T[:, :, None] * ratio(1.0 * (relative == held), price).T[:, None, :]

    def area(self, start: Array, end: Array) -> Array:
        """∫ quantity dP along the straight path between two sets of prices."""
        far = (np.minimum(start, end) < 0.5 * np.maximum(start, end))[self.cells].any()
        # Near a price of zero the curve is steep, so a long path is cut ever finer toward both its ends.
        half = np.append(0, 0.5 ** np.arange(24, 0, -0.5))
        edges = np.concatenate([half, 1 - half[-2::-1]]) if far else np.array([0.0, 1.0])
        nodes, weights = GAUSS
        along = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
        quantities = self.at(start + along[:, None, None] * (end - start))
        return np.tensordot(np.outer(np.diff(edges), weights / 2).ravel(), quantities, 1) * (end - start)

    def turned(self, chosen: Array, own: Array, quantity: Array, price: Array) -> "Bend":
        """New own elasticities, with the cross ones in proportion, about the point (`quantity`, `price`)."""
        own = np.where(chosen, own, self.own)
        cross = None if self.cross is None else self.cross * ratio(own, self.own, 1.0).T[:, :, None]
        new = replace(self, own=own, cross=cross)
        reached = new.at(price)
        return replace(
            new, quantity=np.where(chosen & (reached > 0), self.quantity * ratio(quantity, reached), self.quantity)
        )
