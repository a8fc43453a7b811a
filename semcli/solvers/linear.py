"""The linear algebra of a Newton step.

H is block-diagonal, so the levels can be eliminated at little cost. What is left has one row for each market,
whatever the number of routes:  (useᵀ (H + D)⁻¹ pay + E) Δp = r.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from semcli.arrays import Array
from semcli.solvers.program import Program, UnsolvedError, row_entries
from semcli.solvers.weak_links import Solve, WeakLinks

Step = Callable[[Array, Array], tuple[Array, Array]]

ALWAYS_DENSE, LARGEST_DENSE = 150, 10_000  # rows
LINKED_FROM = 900  # rows, for the links between goods or periods to be worth leaving out
DENSE_FILL = 0.12  # past this share of filled cells, LAPACK beats SuperLU
SPARSE_PRODUCT_FROM, SPARSE_PRODUCT_FILL = 400, 0.03  # a block this large and this empty is faster multiplied sparse


def couplings(use: csr_array, pay: csr_array, left: Array, right: Array) -> tuple[Array, Array, Array, Array]:
    """Triplets of the outer products use[left[e]]ᵀ pay[right[e]], and the e that each came from."""
    first, pair = row_entries(use, left)
    second, which = row_entries(pay, right[pair])
    first = first[which]
    weights = use.data[first] * pay.data[second]
    return use.indices[first].astype(np.intp), pay.indices[second].astype(np.intp), weights, pair[which]


def _groups(links: csr_array) -> list[Array]:
    """The connected groups of rows, stacked by size: one array of members for each size."""
    group = connected_components(links, directed=False)[1]
    width, order = np.bincount(group)[group], np.argsort(group, kind="stable")
    return [order[width[order] == size].reshape(-1, size) for size in np.unique(width)]


def blocks_of(slope: Array, cross: csr_array | None) -> list[tuple[Array, Array]]:
    """The blocks of H that join several activities, stacked by size: (members, matrices)."""
    if cross is None:
        return []
    stacks = []
    for members in _groups(cross):
        if (size := members.shape[1]) > 1:
            rows, columns = np.repeat(members, size, axis=1).ravel(), np.tile(members, size).ravel()
            matrices = np.asarray(cross[rows, columns]).reshape(-1, size, size)
            stacks.append((members, matrices + slope[members][:, :, None] * np.eye(size)))
    return stacks


def _inverses(matrices: Array) -> Array:
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError as error:
        raise UnsolvedError from error


def _lu(matrix: Array) -> Solve:
    factors, pivots, info = dgetrf(matrix, overwrite_a=True)
    if info:
        raise UnsolvedError
    return lambda rhs: dgetrs(factors, pivots, rhs)[0]


def _dense(cells: Array, values: Array, order: int, leading: list[Array]) -> Solve:
    """The first rows form the small blocks in `leading`, which one matrix product eliminates."""
    matrix = np.bincount(cells, values, order**2).reshape(order, order).T
    if not leading:
        return _lu(matrix)
    apart = sum(members.size for members in leading)
    inverses = [_inverses(matrix[members[:, :, None], members[:, None, :]]) for members in leading]

    def divide(columns: Array) -> Array:
        if len(leading[0]) == apart:
            return inverses[0][:, 0] * columns
        result = np.empty(columns.shape)
        for members, inverse in zip(leading, inverses):
            result[members] = inverse @ columns[members]
        return result

    right, below = divide(matrix[:apart, apart:]), matrix[apart:, :apart]
    if apart > SPARSE_PRODUCT_FROM:
        columns, rows = np.divmod(cells, order)
        inside = np.flatnonzero((rows >= apart) & (columns < apart))
        if len(inside) < SPARSE_PRODUCT_FILL * below.size:
            below = csr_array((values[inside], (rows[inside] - apart, columns[inside])), shape=below.shape)
    rest = _lu(matrix[apart:, apart:] - below @ right)

    def solve(rhs: Array) -> Array:
        first = divide(rhs[:apart, None])[:, 0]
        second = rest(rhs[apart:] - below @ first)
        return np.concatenate([first - right @ second, second])

    return solve


def _leading_blocks(rows: Array, columns: Array, order: int, plain: int) -> list[Array]:
    """Sellers come first, and no route joins two of them, so eliminating them halves the order of the system.

    The first `plain` triplets are those of routes. Later ones may join a region's goods into a block.
    """
    apart = int(np.where(rows != columns, np.maximum(rows, columns), order - 1)[:plain].min(initial=order - 1))
    if apart <= max(order // 4, 20):
        return []
    joined = np.flatnonzero((np.maximum(rows, columns) < apart) & (rows != columns))
    if not len(joined):
        return [np.arange(apart)[:, None]]
    return _groups(csr_array((np.ones(len(joined)), (rows[joined], columns[joined])), shape=(apart, apart)))


def _prefers_dense(entries: int, order: int) -> bool:
    """SuperLU wins on a system that is close to a tree, or large."""
    return order <= ALWAYS_DENSE or entries > DENSE_FILL * order**2 or (order <= 600 and entries > 20 * order)


def factorise(rows: Array, columns: Array, values: Array, order: int, dominant: bool) -> Solve:
    """LU of a matrix given as triplets, whose repeats add up. A `dominant` diagonal needs no pivoting."""
    if _prefers_dense(len(values), order) and (dominant or not ALWAYS_DENSE < order <= 600):
        leading = _leading_blocks(rows, columns, order, len(rows)) if dominant else []
        return _dense(columns * order + rows, values, order, leading)
    return _superlu(csc_array((values, (rows, columns)), shape=(order, order)), "MMD_AT_PLUS_A", dominant).solve


def _superlu(matrix: csc_array, ordering: str, dominant: bool = True) -> SuperLU:
    try:
        return splu(
            matrix, ordering, 0.0 if dominant else 0.01, relax=2, panel_size=4, options={"SymmetricMode": dominant}
        )
    except RuntimeError as error:
        raise UnsolvedError from error


class _Pattern:
    """Matrices that have one pattern of triplets, of which the first `plain` are those of routes."""

    def __init__(self, rows: Array, columns: Array, order: int, plain: int, tangled: bool = False) -> None:
        self.rows, self.columns, self.order, self.cells = rows, columns, order, columns * order + rows
        self.leading = _leading_blocks(rows, columns, order, plain)
        tangled = tangled and order <= LARGEST_DENSE and any(members.shape[1] > 1 for members in self.leading)
        self.dense = tangled or _prefers_dense(len(rows) - order, order)
        self.position: Array | None = None

    def factorise(self, values: Array) -> Solve:
        """The first call finds an order that keeps the factors sparse, and later calls reuse it."""
        if self.dense:
            return _dense(self.cells, values, self.order, self.leading)
        if self.position is None:
            factors = _superlu(csc_array((values, (self.rows, self.columns)), shape=(self.order,) * 2), "MMD_AT_PLUS_A")
            self.position, self.dense = factors.perm_c.astype(np.intp), factors.nnz > DENSE_FILL * self.order**2
            return factors.solve
        matrix, slot, origin = self._layout
        matrix.data = np.bincount(slot, values)
        factors = _superlu(matrix, "NATURAL")
        return lambda rhs: factors.solve(rhs[origin])[self.position]

    @cached_property
    def _layout(self) -> tuple[csc_array, Array, Array]:
        """The reordered matrix, the place of each triplet in it, and where each of its rows came from."""
        position, order = self.position, self.order
        assert position is not None
        cells, slot = np.unique(position[self.columns] * order + position[self.rows], return_inverse=True)
        starts = np.searchsorted(cells, np.arange(order + 1) * order).astype(np.int32)
        matrix = csc_array((np.ones(len(cells)), (cells % order).astype(np.int32), starts), shape=(order, order))
        return matrix, slot, np.argsort(position)


class PriceSystem:
    """The Newton system of one program, laid out once and factorised for each new pair of diagonals."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.blocks = blocks_of(program.slope, program.cross)
        alone = np.ones(len(program.cost), dtype=bool)
        for members, _ in self.blocks:
            alone[members] = False
        self.alone = np.flatnonzero(alone)
        left = [self.alone, *(np.repeat(m, m.shape[1], axis=1).ravel() for m, _ in self.blocks)]
        right = [self.alone, *(np.tile(m, m.shape[1]).ravel() for m, _ in self.blocks)]
        rows, columns, self.weights, self.pair = couplings(
            program.use, program.pay, np.concatenate(left), np.concatenate(right)
        )
        self.order = len(program.stock)
        self.rows = np.concatenate([rows, np.arange(self.order)])
        self.columns = np.concatenate([columns, np.arange(self.order)])
        self.weak, self.links = WeakLinks(), np.zeros(0, dtype=np.intp)
        if self.order >= LINKED_FROM:
            activity = np.concatenate(left)[self.pair]
            self.links = np.flatnonzero((activity >= program.optional) & (rows != columns))
            self.weak.too_strong = not program.slope[activity[self.links]].all()

    @cached_property
    def _whole(self) -> _Pattern:
        plain = int(np.searchsorted(self.pair, len(self.alone)))
        # Cross slopes tie the goods' networks together, which fills the factors unless each is close to a tree.
        return _Pattern(self.rows, self.columns, self.order, plain, tangled=len(self.alone) > 2 * self.order)

    @cached_property
    def _networks(self) -> list[tuple[Array, Array, _Pattern]]:
        """What is left without the links: each network's markets, triplets and pattern. Trees go together."""
        kept = np.delete(np.arange(len(self.rows)), self.links)
        rows, columns, place = self.rows[kept], self.columns[kept], np.zeros(self.order, dtype=np.intp)
        network = connected_components(csr_array((np.ones(len(kept)), (rows, columns))), directed=False)[1]
        size, entries = np.bincount(network), np.bincount(network[rows])
        network, found = np.where((size > 50) & (entries > 20 * size), np.arange(len(size)), -1)[network], []
        for number in np.unique(network):
            markets, own = np.flatnonzero(network == number), np.flatnonzero(network[rows] == number)
            place[markets] = np.arange(len(markets))
            found.append((markets, kept[own], _Pattern(place[rows[own]], place[columns[own]], len(markets), len(own))))
        return found

    def _solver(self, values: Array) -> Solve:
        if self.weak.too_strong or not len(self.links):
            return self._whole.factorise(values)
        solves = [(markets, pattern.factorise(values[own])) for markets, own, pattern in self._networks]

        def without_links(rhs: Array) -> Array:
            found = np.empty(self.order)
            for markets, solve in solves:
                found[markets] = solve(rhs[markets])
            return found

        links = csr_array((values[self.links], (self.rows[self.links], self.columns[self.links])), (self.order,) * 2)
        return self.weak.solver(links, without_links, lambda: self._whole.factorise(values))

    def factorise(self, on_levels: Array, on_prices: Array) -> Step:
        """A solver of  (H + D) Δy + pay Δp = f,  −useᵀ Δy + E Δp = g,  with the diagonals D and E as given."""
        program = self.program
        reciprocal = 1 / (program.slope + on_levels)
        inverses = [_inverses(h + on_levels[m][:, :, None] * np.eye(m.shape[1])) for m, h in self.blocks]
        entries = np.concatenate([reciprocal[self.alone], *(inverse.ravel() for inverse in inverses)])
        values = np.concatenate([self.weights * entries[self.pair], on_prices])
        solve = self._solver(values)

        def divide(vector: Array) -> Array:
            result = reciprocal * vector
            for (members, _), inverse in zip(self.blocks, inverses):
                result[members] = np.einsum("bij,bj->bi", inverse, vector[members])
            return result

        def step(f: Array, g: Array) -> tuple[Array, Array]:
            prices = solve(g + program.users @ divide(f))
            return divide(f - program.pay @ prices), prices

        return step
