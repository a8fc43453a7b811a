"""Building a `Program` from named blocks of markets and of activities."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import coo_array, csr_array

from semcli.arrays import Array
from semcli.solvers.program import Program

Numbers = Array | float
Triplets = tuple[Array, Array, Array]  # rows, columns, values


@dataclass(frozen=True)
class Block:
    """A run of a program's levels or prices. `cells` says what each stands for, as an index into a flat array."""

    span: slice
    cells: Array

    @property
    def index(self) -> Array:
        return np.arange(self.span.start, self.span.stop)


@dataclass(frozen=True)
class Activities:
    """Each row of `markets` lists those that one activity touches, in rising order, with −1 for none.

    `use` is what one unit draws from each, negative if it adds. `pay` weighs their prices, and is `use` if not given.
    """

    cells: Array
    markets: Array
    use: Numbers
    cost: Numbers
    pay: Numbers | None = None
    slope: Numbers = 0.0
    cross: Triplets | None = None  # among these activities


@dataclass
class Builder:
    """Routes are the optional activities. They come first in the program, whenever they are declared."""

    market_blocks: dict[str, Block] = field(default_factory=dict)
    routes: dict[str, Activities] = field(default_factory=dict)
    others: dict[str, Activities] = field(default_factory=dict)
    stock: Array = field(default_factory=lambda: np.zeros(0))
    size: Array = field(default_factory=lambda: np.zeros(0))
    unit: Array = field(default_factory=lambda: np.zeros(0))
    free: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))
    _entries: list[Triplets] = field(default_factory=list)
    _slopes: list[Triplets] = field(default_factory=list)

    def markets(
        self, name: str, cells: Array, size: Numbers, unit: Numbers, stock: Numbers = 0.0, free: bool = False
    ) -> Array:
        """Declare markets, and return their indices."""
        block = self.market_blocks[name] = Block(slice(len(self.stock), len(self.stock) + len(cells)), cells)
        self.stock, self.size, self.unit, self.free = (
            np.concatenate([old, np.broadcast_to(new, len(cells))])
            for old, new in ((self.stock, stock), (self.size, size), (self.unit, unit), (self.free, free))
        )
        return block.index

    def add_entries(self, routes: Array, markets: Array, use: Numbers, pay: Numbers) -> None:
        """Routes, numbered in the order declared, touch these markets too."""
        self._entries.append((routes, markets, np.broadcast_to(use + 1j * pay, len(routes))))

    def add_slopes(self, routes: Array, others: Array, values: Array) -> None:
        """The margin of each of `routes` rises with the level of one of `others`, which may be itself."""
        self._slopes.append((routes, others, values))

    def build(self) -> tuple[Program, dict[str, Block]]:
        """The program, and its blocks of activities."""
        declared, blocks, count = self.routes | self.others, {}, 0
        for name, activities in declared.items():
            blocks[name] = Block(slice(count, count := count + len(activities.cells)), activities.cells)
        use, pay = self._matrices(list(declared.values()), count)
        cost, slope = np.empty(count), np.empty(count)
        slopes = list(self._slopes)
        for name, activities in declared.items():
            span = blocks[name].span
            cost[span], slope[span] = activities.cost, activities.slope
            if activities.cross is not None:
                slopes.append((activities.cross[0] + span.start, activities.cross[1] + span.start, activities.cross[2]))
        cross = None
        if slopes:
            rows, columns, values = (np.concatenate(parts) for parts in zip(*slopes))
            np.add.at(slope, rows[rows == columns], values[rows == columns])
            if (apart := (rows != columns) & (values != 0)).any():
                cross = csr_array((values[apart], (rows[apart], columns[apart])), shape=(count, count))
        optional = sum(len(activities.cells) for activities in self.routes.values())
        free_levels = np.zeros(count, dtype=bool)
        program = Program(
            use, pay, cost, slope, self.stock, self.size, self.unit, free_levels, self.free, cross, optional
        )
        return program, blocks

    def _matrices(self, declared: list[Activities], count: int) -> tuple[csr_array, csr_array]:
        total, shape = sum(activities.markets.size for activities in declared), (count, len(self.stock))
        markets, use, pay = np.empty(total, dtype=np.int32), np.empty(total), np.empty(total)
        starts, row, entry = np.full(count + 1, total, dtype=np.int32), 0, 0
        for activities in declared:
            (length, width), span = activities.markets.shape, slice(entry, entry + activities.markets.size)
            starts[row : row + length] = np.arange(span.start, span.stop, width, dtype=np.int32)
            markets[span] = activities.markets.ravel()
            use[span].reshape(length, width)[:] = activities.use
            pay[span].reshape(length, width)[:] = activities.use if activities.pay is None else activities.pay
            row, entry = row + length, span.stop
        if self._entries or markets.min(initial=0) < 0:
            # As one complex number, use and pay keep one pattern while entries are added up.
            real = markets >= 0
            own = (np.repeat(np.arange(count), np.diff(starts))[real], markets[real], (use + 1j * pay)[real])
            rows, columns, values = (np.concatenate(parts) for parts in zip(own, *self._entries))
            both = coo_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape).tocsr()
            markets, starts, use, pay = both.indices, both.indptr, both.data.real.copy(), both.data.imag.copy()
        return csr_array((use, markets, starts), shape=shape), csr_array((pay, markets, starts), shape=shape)


def pairs_within(group: Array) -> tuple[Array, Array]:
    """Every ordered pair of positions, equal ones included, that have the same group."""
    count = len(group)
    member = csr_array((np.ones(count), np.unique(group, return_inverse=True)[1], np.arange(count + 1)), (count, count))
    pairs = (member @ member.T).tocoo()
    return pairs.row, pairs.col
