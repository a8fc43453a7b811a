"""The one problem that the solvers take: activities that draw on markets.

With levels y and prices p, and `a ⊥ b` for a ≥ 0, b ≥ 0, a·b = 0:

    y ⊥ margin = cost + H y + pay p        no activity makes a profit
    p ⊥ excess = stock − useᵀ y            no market is short

A flow, a supply and a demand are activities; a region's balance and a quota are markets. H is block-diagonal:
`slope` is its diagonal and `cross` the rest. If `pay` equals `use` and H is symmetric, these are the optimality
conditions of a convex QP. A free level or price may take either sign, and its condition is an equation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from semcli.arrays import Array


class UnsolvedError(Exception):
    """A method gave up. The caller knows the economics, and words the cause."""


class SolverError(UnsolvedError):
    """A general solver gave up, for the reason in the message."""


@dataclass(frozen=True)
class Point:
    levels: Array
    prices: Array


@dataclass(frozen=True)
class Program:
    use: csr_array  # activity × market; no row is empty
    pay: csr_array  # with the same pattern
    cost: Array
    slope: Array
    stock: Array
    size: Array  # each market's typical quantity
    unit: Array  # each market's typical price
    free_levels: Array
    free_prices: Array
    cross: csr_array | None = None
    optional: int = 0  # the first activities, the routes: most stay at zero, so the solvers bring them in lazily

    def margins(self, point: Point) -> Array:
        margins = self.pay @ point.prices
        margins += self.cost
        margins += self.slope * point.levels
        if self.cross is not None:
            margins += self.cross @ point.levels
        return margins

    def excess(self, levels: Array) -> Array:
        return self.stock - self.users @ levels

    def error(self, point: Point) -> float:
        """The worst violation of the conditions, in each market's own size and unit."""
        levels = np.minimum(point.levels / self.level_size, self.margins(point) / self.level_unit)
        excess = self.excess(point.levels) / (self.size + self.turnover(point.levels))
        prices = np.where(self.free_prices, excess, np.minimum(point.prices / self.unit, excess))
        return float(max(np.abs(levels).max(initial=0), np.abs(prices).max()))

    def turnover(self, levels: Array) -> Array:
        """The gross quantity that passes through each market."""
        busy = np.flatnonzero(levels)
        entries, owner = row_entries(self.use, busy)
        drawn = np.abs(self.use.data[entries] * levels[busy][owner])
        return np.bincount(self.use.indices[entries], drawn, len(self.stock))

    @cached_property
    def users(self) -> csr_array:
        return self.use.T

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """Each activity's first two markets: a route's two ends. They are equal if it has only one."""
        starts = self.use.indptr[:-1]
        return self.use.indices[starts], self.use.indices[starts + (np.diff(self.use.indptr) > 1)]

    @cached_property
    def level_unit(self) -> Array:
        return self.unit[self.ends[0]]

    @cached_property
    def level_size(self) -> Array:
        """An activity is as large as its smallest market, so that 1 t keeps its digits beside 290 Mt."""
        if not len(self.cost):
            return np.zeros(0)
        return np.minimum.reduceat(self.size[self.use.indices], self.use.indptr[:-1])

    def take(self, chosen: Array) -> "Program":
        """The program with only the chosen activities, given by rising index."""
        entries, owner = row_entries(self.use, chosen)
        starts = np.searchsorted(owner, np.arange(len(chosen) + 1)).astype(self.use.indices.dtype)
        markets, shape = self.use.indices[entries], (len(chosen), len(self.stock))
        use = csr_array((self.use.data[entries], markets, starts), shape=shape)
        pay = use if self.pay is self.use else csr_array((self.pay.data[entries], markets, starts), shape=shape)
        cross = None if self.cross is None else self.cross[chosen][:, chosen]
        return replace(
            self,
            use=use,
            pay=pay,
            cost=self.cost[chosen],
            slope=self.slope[chosen],
            free_levels=self.free_levels[chosen],
            cross=cross if cross is not None and cross.nnz else None,
            optional=int(np.searchsorted(chosen, self.optional)),
        )

    def resized(self, levels: Array) -> "Program":
        """The program with its markets' sizes raised to the quantities at `levels`."""
        return replace(self, size=np.maximum(self.size, self.turnover(levels) / 2))

    def barred(self, network: int) -> Array:
        """The activities under a limit of zero. The limits are the markets after the first `network`."""
        return self.touching((self.stock == 0) & (np.arange(len(self.stock)) >= network))

    def touching(self, markets: Array) -> Array:
        """The activities that involve any of the markets in a mask."""
        entries = np.flatnonzero(markets[self.use.indices])
        rows = np.searchsorted(self.use.indptr, entries, side="right") - 1
        return rows[np.diff(rows, prepend=-1) > 0]


def row_entries(matrix: csr_array, rows: Array) -> tuple[Array, Array]:
    """Where the entries of `rows` lie in `matrix.data`, and which of `rows` each belongs to."""
    starts = matrix.indptr[rows]
    counts = matrix.indptr[rows + 1] - starts
    owner = np.repeat(np.arange(len(rows)), counts)
    return np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner], owner


def incidence(first: Array, first_values: Array | float, second: Array, markets: int) -> csr_array:
    """A row for each route: `first_values` in market `first`, and −1 in market `second`."""
    values, columns = np.full((len(first), 2), -1.0), np.empty((len(first), 2), dtype=np.int32)
    values[:, 0], columns[:, 0], columns[:, 1] = first_values, first, second
    starts = np.arange(0, values.size + 1, 2, dtype=np.int32)
    return csr_array((values.ravel(), columns.ravel(), starts), shape=(len(first), markets))


def singles(market: Array, values: Array | float, markets: int) -> csr_array:
    """A row for each activity that involves one market only."""
    starts = np.arange(len(market) + 1, dtype=np.int32)
    return csr_array((np.ones(len(market)) * values, market.astype(np.int32), starts), shape=(len(market), markets))
